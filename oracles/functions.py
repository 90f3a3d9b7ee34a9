"""Convex functions. Calling one gives subgradients at a batch of points; `value` evaluates it.

They are classes, not closures, so that they can be sent to other processes.
"""

import attrs
import numpy as np

from oracles.problem import Floats


def _directions(vectors: Floats, length: float = 1.0) -> Floats:
    """Each row scaled to `length`. A row that is only rounding error has no direction."""
    norms = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
    scaled: Floats = vectors * (length / np.where(norms > 1e-14, norms, np.inf))[:, None]
    return scaled


@attrs.frozen(eq=False)
class Distance:
    """|x - target|."""

    target: Floats

    def value(self, x: Floats) -> float:
        return float(np.linalg.norm(x - self.target))

    def __call__(self, points: Floats, rng: np.random.Generator) -> Floats:
        return _directions(points - self.target)


@attrs.frozen(eq=False)
class Ravine:
    """slope |<axis, x> - end| + sqrt(1 - slope^2) (the distance from x to the axis)."""

    axis: Floats
    end: float
    slope: float

    def value(self, x: Floats) -> float:
        along = x @ self.axis
        across = np.linalg.norm(x - along * self.axis)
        return float(self.slope * abs(along - self.end) + np.sqrt(1 - self.slope**2) * across)

    def __call__(self, points: Floats, rng: np.random.Generator) -> Floats:
        along = (points @ self.axis)[:, None]
        across = points - along * self.axis
        # Close to the axis, rounding leaves a part along it, which scaling would magnify.
        near = np.einsum("ij,ij->i", across, across) < 1e-8 * along[:, 0] ** 2
        across[near] -= (across[near] @ self.axis)[:, None] * self.axis
        answers = _directions(across, np.sqrt(1 - self.slope**2))
        answers += self.slope * np.sign(along - self.end) * self.axis
        return answers


@attrs.frozen(eq=False)
class Funnel:
    """The larger of slope |<axis, x> - end| and the distance from x to the axis."""

    axis: Floats
    end: float
    slope: float

    def value(self, x: Floats) -> float:
        along = x @ self.axis
        across = float(np.linalg.norm(x - along * self.axis))
        return max(float(self.slope * abs(along - self.end)), across)

    def __call__(self, points: Floats, rng: np.random.Generator) -> Floats:
        along = (points @ self.axis)[:, None]
        across = points - along * self.axis
        floor = self.slope * (along - self.end)
        on_wall = np.einsum("ij,ij->i", across, across)[:, None] > floor**2
        return np.where(on_wall, _directions(across), self.slope * np.sign(floor) * self.axis)


@attrs.frozen(eq=False)
class Spikes:
    """slope |x - target|. An answer is 0, or with probability slope^2 the gradient over that."""

    target: Floats
    slope: float

    def value(self, x: Floats) -> float:
        return self.slope * float(np.linalg.norm(x - self.target))

    def __call__(self, points: Floats, rng: np.random.Generator) -> Floats:
        answers, seen = np.zeros(points.shape), rng.random(len(points)) < self.slope**2
        answers[seen] = _directions(points[seen] - self.target, 1 / self.slope)
        return answers


@attrs.frozen(eq=False)
class Kinks:
    """The sum of |<slopes[i], x> - offsets[i]|."""

    slopes: Floats
    offsets: Floats

    def value(self, x: Floats) -> float:
        return float(np.sum(np.abs(self.slopes @ x - self.offsets)))

    def __call__(self, points: Floats, rng: np.random.Generator) -> Floats:
        answers: Floats = np.sign(points @ self.slopes.T - self.offsets) @ self.slopes
        return answers


@attrs.frozen(eq=False)
class MaxAffine:
    """The largest of <slopes[i], x> + offsets[i]. A tie goes to the first."""

    slopes: Floats
    offsets: Floats

    def value(self, x: Floats) -> float:
        return float(np.max(self.slopes @ x + self.offsets))

    def __call__(self, points: Floats, rng: np.random.Generator) -> Floats:
        answers: Floats = self.slopes[np.argmax(points @ self.slopes.T + self.offsets, axis=1)]
        return answers


@attrs.frozen
class MaxCoordinate:
    """The largest x_i."""

    def value(self, x: Floats) -> float:
        return float(np.max(x))

    def __call__(self, points: Floats, rng: np.random.Generator) -> Floats:
        answers = np.zeros(points.shape)
        answers[np.arange(len(points)), np.argmax(points, axis=1)] = 1
        return answers


@attrs.frozen(eq=False)
class SampledL1:
    """The mean of |x_i - target_i|. A query sees one coordinate, drawn at random."""

    target: Floats

    def value(self, x: Floats) -> float:
        return float(np.mean(np.abs(x - self.target)))

    def __call__(self, points: Floats, rng: np.random.Generator) -> Floats:
        rows, seen = np.arange(len(points)), rng.integers(len(self.target), size=len(points))
        answers = np.zeros(points.shape)
        answers[rows, seen] = np.sign(points[rows, seen] - self.target[seen])
        return answers


@attrs.frozen(eq=False)
class MaxQuadratic:
    """The largest of h_k(|y|_k) - <linear[k], y>, for y = start + x and |y|_k^2 = y' forms[k] y.

    h_k(t) is t^2 up to limits[k] and follows its tangent from there. That keeps the function convex
    and bounds its gradient everywhere, which a quadratic's is not.
    """

    forms: Floats
    linear: Floats
    limits: Floats
    start: Floats

    def _pieces(self, points: Floats) -> tuple[Floats, Floats]:
        y = points + self.start
        images = y @ self.forms
        norms = np.sqrt(np.einsum("kni,ni->kn", images, y))
        limits = self.limits[:, None]
        capped = np.minimum(norms, limits)
        values = capped * (2 * norms - capped) - self.linear @ y.T
        top, rows = np.argmax(values, axis=0), np.arange(len(y))
        factors = (2 * limits / np.maximum(norms, limits))[top, rows]
        return values[top, rows], factors[:, None] * images[top, rows] - self.linear[top]

    def value(self, x: Floats) -> float:
        return float(self._pieces(np.atleast_2d(x))[0][0])

    def __call__(self, points: Floats, rng: np.random.Generator) -> Floats:
        return self._pieces(points)[1]

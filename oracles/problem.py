"""What a method is tried on: Problem 1 of the paper, with the means to mark the answer."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray

import pram

Floats = NDArray[np.float64]


def _positive(_: object, field: "attrs.Attribute[float]", value: float) -> None:
    if not 0 < value < math.inf:
        raise ValueError(f"{field.name} must be a positive, finite number, not {value}")


@attrs.frozen(eq=False)
class Problem:
    """Minimise the convex `objective` over the ball of this `radius` around the origin.

    At every point, inside the ball or not, the mean of `oracle` is a subgradient and its second
    moment is at most `lipschitz` squared. `optimum` is the least value on the ball and `minimiser`
    a point that attains it, where they are known.
    """

    name: str
    dim: int
    lipschitz: float = attrs.field(validator=_positive)
    radius: float = attrs.field(validator=_positive)
    objective: Callable[[Floats], float] = attrs.field(repr=False)
    oracle: pram.Oracle = attrs.field(repr=False)
    optimum: float | None = None
    minimiser: Floats | None = attrs.field(default=None, repr=False)

    def within(self, radius: float) -> "Problem":
        """The same function on another ball. The optimum is kept only if it still holds there."""
        if radius == self.radius:
            return self
        norm = math.inf if self.minimiser is None else float(np.linalg.norm(self.minimiser))
        # A convex function's minimiser that is clear of the boundary is a global one.
        if norm <= radius and norm < self.radius * (1 - 1e-9):
            return attrs.evolve(self, radius=radius)
        return attrs.evolve(self, radius=radius, optimum=None, minimiser=None)


@attrs.frozen(eq=False)
class _Noisy:
    fn: Callable[[Floats, np.random.Generator], Floats]
    deviation: float

    def __call__(self, points: Floats, rng: np.random.Generator) -> Floats:
        return self.fn(points, rng) + rng.normal(scale=self.deviation, size=points.shape)


def noisy(problem: Problem, sigma: float) -> Problem:
    """Add Gaussian noise of root-mean-square norm sigma L to each answer; L grows to match.

    >>> import oracles
    >>> noisy(oracles.builtin("distance"), 0.75).lipschitz
    1.25
    """
    if not 0 <= sigma < math.inf:
        raise ValueError(f"the noise must be zero or a positive, finite number, not {sigma}")
    if sigma == 0:
        return problem
    fn = _Noisy(problem.oracle.fn, sigma * problem.lipschitz / math.sqrt(problem.dim))
    return attrs.evolve(
        problem,
        name=f"{problem.name} with noise {sigma:g}",
        lipschitz=problem.lipschitz * math.hypot(1, sigma),
        oracle=attrs.evolve(problem.oracle, fn=fn),
    )

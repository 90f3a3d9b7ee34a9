"""Functions with exact answers: smoothed kinks in closed form, and quadratics over a ball."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import erf

import pram
from algorithms.composite_sgd import Model

Floats: TypeAlias = NDArray[np.float64]
Solver: TypeAlias = Callable[[Any], Floats]


def length(x: Any) -> float:
    return float(np.linalg.norm(x))


def value_of(fn: Callable[..., Any], *args: Any, seed: int = 0) -> Any:
    """What `fn` returns on the traced machine."""
    return pram.measure(fn, *args, graph=False, seed=seed).value


class Kinks(NamedTuple):
    """f(x) = the mean of |<a_i, x> - b_i| over unit rows a_i, so L = 1, and its smoothing f_rho."""

    a: Floats
    b: Floats
    rho: float = 1.0

    @classmethod
    def single(cls, dim: int = 1, rho: float = 1.0) -> "Kinks":
        """|x_1|, whose smoothing is as sharply curved as that of any 1-Lipschitz function."""
        return cls(np.eye(dim)[:1], np.zeros(1), rho)

    @classmethod
    def random(cls, seed: int, dim: int = 3, rho: float = 1.0) -> "Kinks":
        """Three kinks at an angle, within a few rho of 0: their Hessians do not commute."""
        rng = np.random.default_rng(seed)
        a = rng.standard_normal((3, dim))
        return cls(a / np.linalg.norm(a, axis=1, keepdims=True), rho * rng.normal(size=3), rho)

    @property
    def oracle(self) -> pram.Oracle:
        """The subgradient of one term, drawn afresh for each query."""

        def answer(points: Floats, rng: np.random.Generator) -> Any:
            terms = rng.integers(len(self.b), size=len(points))
            rows = self.a.take(terms, axis=0)
            return np.sign(np.einsum("ij,ij->i", rows, points) - self.b[terms])[:, None] * rows

        return pram.Oracle(answer, piece=2**15)

    def _terms(self, x: Floats) -> tuple[Any, Any, Any]:
        """Each term's offset t from its kink, and the slope and curvature of smoothed |t|."""
        t = x @ self.a.T - self.b
        bend = math.sqrt(2 / math.pi) / self.rho * np.exp(-((t / self.rho) ** 2) / 2)
        return t, erf(t / (self.rho * math.sqrt(2))), bend

    def value(self, x: Floats) -> Any:
        t, slope, bend = self._terms(x)
        return np.mean(t * slope + self.rho**2 * bend, axis=-1)

    def gradient(self, x: Floats) -> Any:
        return self._terms(x)[1] @ self.a / len(self.b)

    def hessian(self, x: Floats) -> Any:
        return (self.a.T * self._terms(x)[2][..., None, :]) @ self.a / len(self.b)

    def model(self, z: Floats, v: Floats, alpha: float) -> tuple[Model, "Quadratic"]:
        """The objective (5) under (7): as the algorithm sees it, and exactly."""
        twice = 2 * self.hessian(0 * z)
        exact = Quadratic(twice, self.gradient(z) + v - twice @ z).regularised(alpha)
        return Model(z, v, self.rho, 1.0), exact


class Quadratic(NamedTuple):
    """<b, x> + x'Hx / 2."""

    h: Floats
    b: Floats

    def __call__(self, x: Floats) -> Any:
        return np.vecdot(x, self.b + x @ self.h / 2)

    def regularised(self, alpha: float) -> "Quadratic":
        return Quadratic(self.h + alpha * np.eye(len(self.b)), self.b)

    def minimiser(self, radius: float = math.inf) -> Any:
        """The trust-region solution for a positive definite H, from its secular equation."""
        curvatures, axes = np.linalg.eigh(self.h)
        b, shift = self.b @ axes, 0.0
        if length(b / curvatures) > radius:
            most = 2 * length(b) / radius
            shift = brentq(lambda s: length(b / (curvatures + s)) - radius, 0, most, xtol=1e-14)
        return axes @ (-b / (curvatures + shift))

    def gap(self, x: Floats, radius: float = math.inf) -> float:
        """How far x, or its rows on average, is above the least value over B(radius)."""
        return float(np.mean(self(x)) - self(self.minimiser(radius)))


class Search(NamedTuple):
    """An instance of Proposition 4, with lam = r = 1: F, Delta and the two oracles."""

    f: Quadratic
    gap: float
    one: Solver
    two: Solver

    @classmethod
    def random(cls, seed: int) -> "Search":
        """A quadratic in four dimensions. Each oracle errs by all that its definition allows.

        By turns the errors point anywhere, outwards, inwards, and outwards or inwards at random.
        """
        rng = np.random.default_rng(seed)
        h, b, gap = 10 ** rng.uniform(-2, 1, 4), rng.normal(size=4), 10 ** rng.uniform(-6, -2)
        b *= 10 ** rng.uniform(0, 2) / length(b)

        def erring(alpha: float) -> tuple[Any, Any]:
            best = -b / (h + alpha)
            sign = (0, 1, -1, 1 if rng.random() < 0.5 else -1)[seed % 4]
            return best, sign * best if sign else rng.normal(size=4)

        def one(alpha: float) -> Any:
            best, way = erring(alpha)
            return best + way * (1 + length(best)) / (100 * length(way))

        def two(alpha: float) -> Any:
            best, way = erring(alpha)
            return best + way * math.sqrt(gap / ((h + alpha) @ way**2))

        return cls(Quadratic(np.diag(h), b), gap, one, two)

    @classmethod
    def linear(cls, slope: float, gap: float) -> "Search":
        """F(x) = -slope x, with exact oracles."""

        def exact(alpha: float) -> Floats:
            return np.array([slope / alpha])

        return cls(Quadratic(np.zeros((1, 1)), np.array([-slope])), gap, exact, exact)

    def error(self, x: Floats | None) -> float:
        """The gap of an answer as a share of Delta; infinite unless it is a point of the ball."""
        return (
            self.f.regularised(2).gap(x, 1) / self.gap if x is not None and inside(x) else math.inf
        )


def inside(x: Floats, radius: float = 1.0) -> bool:
    return length(x) <= radius * (1 + 1e-12)

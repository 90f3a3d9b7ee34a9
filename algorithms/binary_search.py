"""From unconstrained solves to a solve over a ball (Algorithm 4, Proposition 4).

Departures from the printed algorithm, each of which gives a wrong answer or none without it:
no oracle is asked twice at one alpha, x_1 comes from the phase-two oracle, the point returned when
the ball does not bind is one known to be feasible, and every loop has a limit.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

import pram
import pram.numpy as xp
from algorithms.geometry import norm, project
from pram import Tensor

Solver: TypeAlias = Callable[[Tensor], Tensor]
"""From alpha to an approximate minimiser of F + (alpha/2)|x|^2."""


class Limits(NamedTuple):
    """The range of alpha, and the passes of each loop that correct oracles never exceed."""

    largest_alpha: float
    tolerance: float
    phase_one: int
    phase_two: int

    @property
    def calls(self) -> int:
        return 2 + self.phase_one + self.phase_two


def search_limits(
    lam: float, radius: float, gap: float, lipschitz: float, passes: int | None = None
) -> Limits:
    """Proposition 4's counts, for |grad F(0)| <= lipschitz. `passes` caps each loop further."""
    if not min(lam, radius, gap, lipschitz) > 0:
        raise ValueError("lam, radius, gap and lipschitz must all be positive")
    largest = 4 * lipschitz / radius + 2 * lam
    span = math.log1p(2 * lipschitz / (lam * radius))
    tolerance = gap / (10 * (lipschitz * radius + lam * radius**2))
    one = math.ceil(span / math.log(2)) + 3  # the doublings, then at most three bisections
    two = max(0, math.ceil(math.log2(span / math.log1p(tolerance))))
    if passes is not None:
        one, two = min(one, passes), min(two, passes)
    return Limits(largest, tolerance, one, two)


class _Bracket(NamedTuple):
    """Multipliers whose solutions lie outside and inside the target, with those solutions."""

    lower: Tensor
    upper: Tensor
    outside: Tensor
    inside: Tensor

    def narrowed(self, alpha: Tensor, x: Tensor, too_long: Tensor) -> "_Bracket":
        return _Bracket(
            np.where(too_long, alpha, self.lower),
            np.where(too_long, self.upper, alpha),
            np.where(too_long, x, self.outside),
            np.where(too_long, self.inside, x),
        )


@pram.scope("binary search")
def binary_search(one: Solver, two: Solver, lam: float, radius: float, limits: Limits) -> Tensor:
    """A point of B(radius) that nearly minimises F + lam |x|^2 there.

    `one` and `two` are the phase-one and phase-two oracles; they may be the same function. With the
    limits for a gap Delta, and `two` accurate to Delta/2, the answer is within Delta. Whatever the
    oracles return, it lies in the ball.
    """
    alpha, x = _phase_one(one, lam, radius, limits)
    x = x if two is one else two(alpha)
    # A feasible unconstrained solution is the answer, so the printed bisection is skipped.
    return pram.branch(
        norm(x) <= radius, lambda: x, lambda: _phase_two(two, alpha, x, radius, limits)
    )


def _phase_one(one: Solver, lam: float, radius: float, limits: Limits) -> tuple[Tensor, Tensor]:
    """The least multiplier 2 lam, or else one whose solution has a norm between 2r and 3r."""
    State: TypeAlias = tuple[Tensor, Tensor, Tensor, Tensor, Tensor]
    least = xp.asarray(2.0 * lam)
    x = one(least)
    if not limits.phase_one:
        return least, x

    def step(state: State) -> State:
        *_, lower, upper = state
        doubling = np.isinf(upper)
        alpha = np.where(doubling, 2 * lower, np.sqrt(lower) * np.sqrt(upper))
        alpha = np.minimum(alpha, limits.largest_alpha)
        x = one(alpha)
        length = norm(x)
        too_long = length > 2.5 * radius
        found = ~doubling & (length >= 2.1 * radius) & (length <= 2.9 * radius)
        return found, alpha, x, np.where(too_long, alpha, lower), np.where(too_long, upper, alpha)

    state = norm(x) <= 2.5 * radius, least, x, least, xp.asarray(math.inf)
    return pram.loop(step, state, times=limits.phase_one, until=lambda state: state[0])[1:3]


def _phase_two(two: Solver, alpha: Tensor, x: Tensor, radius: float, limits: Limits) -> Tensor:
    def bisect(bracket: _Bracket) -> _Bracket:
        middle = np.sqrt(bracket.lower) * np.sqrt(bracket.upper)
        x = two(middle)
        return bracket.narrowed(middle, x, norm(x) > radius)

    # Correct oracles always move the upper end. Until then 0, the solution at infinity, stands in.
    _, _, outside, inside = pram.loop(
        bisect,
        _Bracket(alpha, xp.asarray(limits.largest_alpha), x, xp.zeros(x.shape)),
        times=limits.phase_two,
        until=lambda bracket: bracket.upper <= bracket.lower * (1 + limits.tolerance),
    )
    way = (outside - inside) / norm(outside - inside)
    along = inside @ way
    to_sphere = np.sqrt(np.maximum(along**2 + radius**2 - inside @ inside, 0)) - along
    return project(inside + to_sphere * way, radius)

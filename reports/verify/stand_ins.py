"""Functions whose ball problems have a closed form, so that BallAccel can run alone."""

import math
from typing import NamedTuple

import numpy as np

from oracles.problem import Floats


class Chain:
    """F(x) = max of x_i - i r, on which any method with balls of radius r needs about K calls.

    From a centre whose x_i is 0, a step of at most r cannot make piece i + 1 the largest. So a
    call uncovers at most one coordinate, and F stays at or above -r times their number.
    """

    def __init__(self, k: int) -> None:
        self.radius = k**-1.5
        self.drops = self.radius * np.arange(math.ceil(1.5 * k))
        self._last: tuple[object, Floats] = None, self.drops
        self.optimum = _level_within(-self.drops, 1)

    def __call__(self, x: Floats) -> float:
        return float(np.max(x - self.drops))

    def step(self, centre: Floats, lam: float, phi: float) -> Floats:
        """Exact, so a call that only asks for another phi gets the last answer."""
        if self._last[0] != (key := (centre.tobytes(), lam)):
            self._last = key, self._exact_step(centre, lam)
        return self._last[1].copy()

    def _exact_step(self, centre: Floats, lam: float) -> Floats:
        """It lowers the largest pieces to one level, as far as lam and r allow."""
        pieces = centre - self.drops
        pieces -= pieces.max()
        ordered = -np.sort(-pieces)
        level = np.max((np.cumsum(ordered) - 1 / lam) / np.arange(1, len(pieces) + 1))
        step = np.minimum(level - pieces, 0)
        if step @ step > self.radius**2:
            step = np.minimum(_level_within(ordered, self.radius) - pieces, 0)
        return step


def _level_within(ordered: Floats, radius: float) -> float:
    """The level to which a step of this length can lower some descending numbers."""
    sums, squares = np.cumsum(ordered), np.cumsum(ordered**2)
    counts = np.arange(1, len(ordered) + 1)
    last = np.count_nonzero(squares - 2 * ordered * sums + counts * ordered**2 <= radius**2) - 1
    mean = sums[last] / counts[last]
    return float(mean - math.sqrt((radius**2 - squares[last]) / counts[last] + mean**2))


class WeightedL1(NamedTuple):
    """F(x) = sum of slopes[i] |x[i] - target[i]|, with balls of this radius."""

    slopes: Floats
    target: Floats
    radius: float

    def __call__(self, x: Floats) -> float:
        return float(self.slopes @ np.abs(x - self.target))

    def step(self, centre: Floats, lam: float, phi: float) -> Floats:
        """The best step in the ball, cut short as far as phi allows: the error is all bias."""
        from scipy.optimize import brentq

        def free(mu: float) -> Floats:
            return np.clip(self.target - centre, -self.slopes / mu, self.slopes / mu)

        def excess(mu: float) -> float:
            return float(np.linalg.norm(free(mu))) - self.radius

        best = free(lam if excess(lam) <= 0 else brentq(excess, lam, 2 / self.radius))
        # No kink lies before the end of that step, so F falls linearly along it.
        fall, bend = float(self.slopes @ np.abs(best)), lam * float(best @ best)
        if fall - bend / 2 <= phi:
            return 0 * best
        slope = fall - bend
        return best * (1 - 2 * phi / (slope + math.sqrt(slope**2 + 2 * bend * phi)))

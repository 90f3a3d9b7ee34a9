"""Whether a ratio stays bounded along one direction.

Throughout, x is ln(size) and y is ln(cost / bound). A power of the size is a slope of y against x,
and a power of the logarithm is a slope against ln(x).
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Status = Literal["consistent", "refuted", "inconclusive"]

FEWEST = 4  # sizes along a direction: three unknowns, and one more to see whether they fit
NARROWEST = math.log(7.9)  # of the largest size over the smallest
WIDE = math.log(1e18)  # from here on, lower-order terms are taken to have died out
LEAST_GROWTH = math.log(1.5)  # of cost / bound, for a refutation
STEEPEST_POLYLOG = 20  # a higher power of the logarithm is taken for a power of the size
FAINTEST_POWER = 0.025  # a lower power of the size may pass for polylog


class Fit(NamedTuple):
    slopes: Floats
    errors: Floats
    scatter: float


def fit(y: Floats, *columns: Floats) -> Fit:
    """Least squares with an intercept: the slopes, their standard errors, the typical residual."""
    design = np.column_stack([c - c.mean() for c in columns])
    inverse = np.linalg.pinv(design, rtol=1e-10)
    slopes = inverse @ (y - y.mean())
    residual = y - y.mean() - design @ slopes
    scatter = math.sqrt(residual @ residual / max(len(y) - len(columns) - 1, 1))
    return Fit(slopes, scatter * np.linalg.norm(inverse, axis=1), scatter)


def powers(y: Floats, *logs: Floats) -> tuple[list[float], float, float]:
    """The power of each size, the power of the logarithm, and the scatter about that fit."""
    full = fit(y, *logs, np.log(np.maximum(np.sum(logs, axis=0), math.log(2))))
    if len(y) > len(logs) + 2 and abs(full.slopes[-1]) > max(0.25, 2 * full.errors[-1]):
        return full.slopes[:-1].tolist(), float(full.slopes[-1]), full.scatter
    plain = fit(y, *logs)
    return plain.slopes.tolist(), 0.0, plain.scatter


def enough(x: Floats) -> bool:
    return len(x) >= FEWEST and x[-1] - x[0] >= NARROWEST


def tail(x: Floats, least: int = FEWEST) -> slice:
    """The larger sizes, where lower-order terms matter least."""
    return slice(max(0, min(len(x) - least, int(np.searchsorted(x, x[-1] / 3)))), None)


def trend(x: Floats, y: Floats, polylog: bool) -> Status:
    """Is y bounded above: by a constant, or with `polylog` by a multiple of ln(x)?"""
    if not enough(x):
        return "inconclusive"
    x = np.maximum(x, math.log(1.5))
    plain = _against_constant(x, y)
    return plain if plain == "consistent" or not polylog else _against_polylog(x, y)


def _local(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Where, and with what power of the logarithm, y grows between (at most six) spread sizes."""
    if len(x) > 6:
        picks = np.unique(np.linspace(0, len(x) - 1, 6).round().astype(int))
        x, y = x[picks], y[picks]
    steps = np.diff(np.log(x))
    return np.diff(x) / steps, np.diff(y) / steps


def creeps(x: Floats, y: Floats) -> bool:
    """Whether y rises at a pace that does not slacken, however little it has risen so far."""
    local = _local(np.maximum(x, math.log(1.5)), y)[1][-3:]
    return bool(len(local) == 3 and local.min() > 1e-3 and (local[1:] > 0.98 * local[:-1]).all())


def _against_constant(x: Floats, y: Floats) -> Status:
    end = tail(x)
    u = np.log(x)
    at, local = _local(x, y)
    line = fit(y[end], u[end])
    power, error = line.slopes[0], line.errors[0]
    growth = y[-1] - y.min()
    # A lower-order term such as the 3 in (log n - 3) adds a pace that fades like 1 / x.
    limit = min(local[-1], (local[-1] * at[-1] - local[-2] * at[-2]) / (at[-1] - at[-2]))
    smooth = local[-3:].min() > 0 and abs(np.sign(np.diff(local[-3:]).round(6)).sum()) != 0
    smooth |= local[-3:].min() > 0 and np.ptp(local[-3:]) < 0.1 * local[-1]
    if smooth and limit > 0.35 and growth > LEAST_GROWTH and local[-2] > 0.2:
        return "refuted"
    wide = x[-1] - x[0] >= WIDE
    noise = min(fit(y[end], u[end], x[end]).scatter, line.scatter)
    still_rising = local[-2:].min() > 0.35 and limit > 0.35
    if still_rising and growth > max(math.log(2.2), 6 * noise) and power > 0.5:
        return "refuted"
    if wide and growth > max(math.log(2.2), 6 * noise) and power - 2 * error > 0.5:
        return "refuted" if local[-2:].sum() > 1 and local[-1] > 0.2 else "inconclusive"
    if wide and growth > math.log(100) and local[-2:].min() > 2:
        return "refuted"
    if creeps(x, y):
        return "inconclusive"
    if local[-1] <= 0.05 and (local[-2] <= 0.05 or abs(local[-1]) <= 0.05):
        return "consistent"
    if smooth and (limit < 0.1 * local[-1] or (limit < 0.05 and local[-1] < 0.15)):
        return "consistent"
    # A staircase goes up and down, and its late peaks are no higher than its early ones.
    half = len(y) // 2
    wobbles = np.count_nonzero(np.diff(np.sign(np.diff(y).round(3)))) >= 2
    if (wobbles or wide) and y[half:].max() <= y[:half].max() + 0.3:
        bounces = y[-1] - y[end].min() > math.log(8) or local[-3:].min() > 0.35
        return "inconclusive" if bounces else "consistent"
    return "consistent" if wide and abs(power) + error < 0.1 else "inconclusive"


def _against_polylog(x: Floats, y: Floats) -> Status:
    at, local = _local(x, y)
    # Under polylog the local power settles; under size^a it goes on rising, by a for each unit of x.
    rise = np.diff(local) / np.diff(at)
    if local[-2:].min() > STEEPEST_POLYLOG and local[-1] > 0.9 * local[-2]:
        return "refuted"
    if x[-1] - x[0] < WIDE:
        # log(size)^k plus a constant imitates a small power for a while, so more is asked here.
        least = min(rise[-2:].min(), local[-1] / at[-1])
        pure = rise[-1] > 0.9 * local[-1] / at[-1] and rise[-1] > 0.9 * rise[-2]
        if least * at[-1] > (2.3 if pure else 5):
            return "refuted"
        end = tail(x, 5)
        both = fit(y[end], x[end], np.log(x[end]))
        settled = max(rise[-1], 0) * at[-1] < 0.45 and local[-1] < STEEPEST_POLYLOG
        noisy = rise[-1] * rise[-2] < 0 and (both.slopes[0] + both.errors[0]) * at[-1] < 0.45
        return "consistent" if (settled and rise[-2] * at[-2] < 1) or noisy else "inconclusive"
    low, high = _power_range(x, y)
    if low > FAINTEST_POWER and low * x[-1] > 2.5 and local[-1] > low * at[-1] * 0.8:
        return "refuted"
    if local[-1] > STEEPEST_POLYLOG:
        return "inconclusive"
    return "consistent" if low < FAINTEST_POWER / 2 and high < 0.1 else "inconclusive"


def _power_range(x: Floats, y: Floats) -> tuple[float, float]:
    """The powers a with which size^a * log(c * size)^b explains the larger sizes, for some b, c."""
    shifts = x[-1] * np.array([0, 0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3])
    # The small sizes are dropped for as long as they belong to another regime.
    for start in range(min(tail(x, 6).start, len(x) - FEWEST), len(x) - FEWEST + 1):
        fits = [fit(y[start:], x[start:], np.log(x[start:] + shift)) for shift in shifts]
        best = min(f.scatter for f in fits)
        if best < 0.4:
            break
    near = [f for f in fits if f.scatter <= 2 * best + 0.02]
    low = min(f.slopes[0] - 2 * f.errors[0] for f in near)
    return float(low), float(min(f.slopes[0] + f.errors[0] for f in near))

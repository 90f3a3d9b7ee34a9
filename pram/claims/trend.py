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
STEEPEST_POLYLOG = 20  # a higher power of the logarithm passes only if it fits closely
FAINTEST_POWER = 0.025  # a lower power of the size may pass for polylog
_MODERATE_POLYLOG = 14.5
_STAIRS = 0.4  # the scatter in y that ceilings may cause
_TALLEST_STAIR = math.log(10)
_SHIFTS = math.log(10) * np.array([0, 1, 2, 3, 4, 5, 6, 8, 10, 12])  # constants inside a logarithm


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
    log_log = np.log(np.maximum(np.sum(logs, axis=0), math.log(2)))
    full, plain, logs_only = fit(y, *logs, log_log), fit(y, *logs), fit(y, log_log)
    if logs_only.scatter < min(0.02, plain.scatter) and abs(logs_only.slopes[0]) > 0.05:
        return [0.0] * len(logs), float(logs_only.slopes[0]), logs_only.scatter
    if len(logs) > 1 and len(y) > 5 * len(logs):
        # Each size may have logarithms of its own, which would otherwise be read as a power.
        own = fit(y, *logs, log_log, *np.log(np.maximum(logs, math.log(2))))
        if own.scatter < full.scatter / 2 and full.scatter > 0.05:
            return (
                own.slopes[: len(logs)].tolist(),
                float(own.slopes[len(logs) :].sum()),
                own.scatter,
            )
    if len(y) > len(logs) + 2 and abs(full.slopes[-1]) > max(0.25, 2 * full.errors[-1]):
        return full.slopes[:-1].tolist(), float(full.slopes[-1]), full.scatter
    return plain.slopes.tolist(), 0.0, plain.scatter


def enough(x: Floats) -> bool:
    return len(x) >= FEWEST and x[-1] - x[0] >= NARROWEST


def is_wide(x: Floats) -> bool:
    return bool(x[-1] - x[0] >= WIDE)


def tail(x: Floats, least: int = FEWEST) -> slice:
    """The larger sizes, where lower-order terms matter least."""
    return slice(max(0, min(len(x) - least, int(np.searchsorted(x, x[-1] / 3)))), None)


def trend(x: Floats, y: Floats, polylog: bool, fixed: float | None = None) -> Status:
    """Is y bounded above: by a constant, or with `polylog` by a multiple of ln(x)?

    `fixed` is ln of the product of the sizes that do not grow here, which logarithms may hold;
    None if the check has one size only.
    """
    if not enough(x):
        return "inconclusive"
    x = np.maximum(x, math.log(1.5))
    plain = _against_constant(x, y)
    if plain == "consistent" or not polylog:
        return plain
    return _wide_against_polylog(x, y, fixed) if is_wide(x) else _narrow_against_polylog(x, y)


def spread(count: int, most: int) -> list[int]:
    """At most `most` evenly spaced indices below `count`, with the first and the last."""
    return sorted({round(i) for i in np.linspace(0, count - 1, most)})


def _local(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Where, and with what power of the logarithm, y grows between (at most six) spread sizes."""
    picks = spread(len(x), 6)
    x, y = x[picks], y[picks]
    steps = np.diff(np.log(x))
    return np.diff(x) / steps, np.diff(y) / steps


def surges(x: Floats, y: Floats) -> bool:
    """Whether y ends on a rise that no moderate power of the logarithm explains."""
    return bool(_local(np.maximum(x, math.log(1.5)), y)[1][-1] > _MODERATE_POLYLOG)


def lasts(x: Floats, y: Floats) -> bool:
    """Whether y rises like a clear power of the size over each of the last three stretches."""
    at, local = _local(x, y)
    return bool((local / at)[-3:].min() > 0.1)


def _creeps(x: Floats, y: Floats) -> bool:
    """Whether y rises at a pace that does not slacken, however little it has risen so far."""
    local = _local(np.maximum(x, math.log(1.5)), y)[1][-3:]
    return bool(len(local) == 3 and local.min() > 1e-3 and (local[1:] > 0.98 * local[:-1]).all())


def _stair(x: Floats, y: Floats) -> float:
    """How far y may rise through rounding alone.

    Sizes can drift against the period of a rounding, so that one stair looks like a faint power.
    A stair is as high as its drop, plus the rise that the drop interrupted.
    """
    steps = np.diff(y)
    if steps.min() >= 0:
        slopes = steps / np.maximum(np.diff(x), 1e-9)
        drifts = slopes.max() < min(FAINTEST_POWER, 1.05 * slopes.min())
        return _TALLEST_STAIR if drifts else LEAST_GROWTH
    at, local = _local(x, y)
    late = (local / at)[-3:]
    bends = late[-1] > 0 and (late[1:] < 0.9 * late[:-1]).all()  # a drift is straight
    height = 0 if bends else max(steps[-1], 0) - steps.min()
    return float(np.clip(height, math.log(3.2), _TALLEST_STAIR))


def _against_constant(x: Floats, y: Floats) -> Status:
    end = tail(x)
    u = np.log(x)
    at, local = _local(x, y)
    line = fit(y[end], u[end])
    power, error = line.slopes[0], line.errors[0]
    wide = is_wide(x)
    # On a wide range the first size is far from the rest, and often in a regime of its own.
    growth = y[-1] - y[int(wide) :].min()
    # A lower-order term such as the 3 in (log n - 3) adds a pace that fades like 1 / x.
    limit = min(local[-1], (local[-1] * at[-1] - local[-2] * at[-2]) / (at[-1] - at[-2]))
    even = local[-3:].min() > 0 and np.ptp(local[-3:]) < 0.1 * local[-1]
    smooth = even or (local[-3:].min() > 0 and np.sign(np.diff(local[-3:]).round(6)).sum() != 0)
    if growth > _stair(x, y):
        noise = min(fit(y[end], u[end], x[end]).scatter, line.scatter)
        clear = growth > max(math.log(2.2), 6 * noise)
        if limit > 0.35 and smooth and local[-2] > 0.2:
            return "refuted"
        if limit > 0.35 and clear and local[-2] > 0.35 and power > 0.5:
            return "refuted"
        if wide and clear and power - 2 * error > 0.5:
            return "refuted" if local[-2:].sum() > 1 and local[-1] > 0.2 else "inconclusive"
        if wide and growth > math.log(100) and local[-2:].min() > 2:
            return "refuted"
    wobbles = np.count_nonzero(np.diff(np.sign(np.diff(y).round(3)))) >= 2
    # The few sizes that `local` is taken from may all miss the peaks of a rising staircase.
    if _creeps(x, y) or (wobbles and len(x) > 6 and power - error > 0.35):
        return "inconclusive"
    if wide and local[-2] < -4 and local[-1] > 1:
        return "inconclusive"  # a steep fall has just ended: a new term has come into view
    if local[-1] <= 0.05 and (local[-2] <= 0.05 or abs(local[-1]) <= 0.05):
        return "consistent"
    if smooth and local[-1] < 0.8 and limit < max(0.1 * local[-1], 0.05):
        return "consistent"
    # A staircase goes up and down, and its late peaks are no higher than its early ones.
    half = len(y) // 2
    if wide and wobbles and np.ptp(y) < math.log(3.2) and power - 2 * error < 0.2:
        return "consistent"
    if (wobbles or wide) and y[half:].max() <= y[:half].max() + 0.3:
        # A rise from a trough by more than a stair may be a new term coming into view.
        bounces = y[-1] - y[end].min() > math.log(4) or local[-3:].min() > 0.35
        return "inconclusive" if bounces else "consistent"
    return "consistent" if wide and abs(power) + error < 0.1 else "inconclusive"


def _narrow_against_polylog(x: Floats, y: Floats) -> Status:
    at, local = _local(x, y)
    # Under polylog the local power settles; under size^a it rises by a for each unit of x.
    rise = np.diff(local) / np.diff(at)
    slope = local[-1] / at[-1]
    # log(size)^k plus a constant imitates a small power for a while, but not a pure one.
    pure = rise[-1] > 0.9 * slope and rise[-1] > 0.9 * rise[-2]
    if min(local[-3], *rise[-3:]) > 0 and min(*rise[-2:], slope) * at[-1] > (2.3 if pure else 5):
        return "refuted"
    if rise[-1] * at[-1] < 0.45 and rise[-2] * at[-2] < 1 and not 0 < 0.85 * slope < rise[-1]:
        return "consistent"
    end = tail(x, 5)
    both = fit(y[end], x[end], np.log(x[end]))
    stairs = rise[-1] * rise[-2] < 0 and (both.slopes[0] + both.errors[0]) * at[-1] < 0.45
    return "consistent" if stairs else "inconclusive"


def _wide_against_polylog(x: Floats, y: Floats, fixed: float | None) -> Status:
    """Fit size^a * log(c * size)^b, and ask whether a can be 0."""
    at, local = _local(x, y)
    slopes = local[-2:] / at[-2:]
    shifts = [*_SHIFTS, *(_SHIFTS[::3] + fixed if fixed else [])]
    # The small sizes are dropped for as long as they belong to another regime.
    for start in range(min(tail(x, 6).start, len(x) - FEWEST), len(x) - FEWEST + 1):
        low, high, scatter = _power_range(x[start:], y[start:], shifts)
        if scatter < _STAIRS:
            break
    if max(abs(low), abs(high)) < FAINTEST_POWER / 2 or slopes.max() < FAINTEST_POWER:
        return "consistent"
    # A few uneven points of a mild polylog can bend like a power by chance.
    fitted = len(x) - start
    trusted = local[-2:].min() > 15 or fitted >= 8 or scatter < (0.02 if fitted > 4 else 0.005)
    if trusted and low > FAINTEST_POWER and low * x[-1] > 2.5 and slopes.min() > low / 2:
        return "refuted"
    logs_only = min(fit(y[start:], np.log(x[start:] + shift)).scatter for shift in shifts)
    if local[-2:].min() > STEEPEST_POLYLOG:
        if logs_only > _STAIRS:
            return "refuted"
        close = logs_only < _STAIRS / 3  # four uneven points of a power can pass a loose fit
        return "consistent" if close and high < 2 * FAINTEST_POWER else "inconclusive"
    straight = fit(y[start:], x[start:]).scatter
    if slopes.min() > 0.12 and logs_only > max(_STAIRS, 2.5 * straight):
        return "refuted"
    steady = slopes[-1] > 0.85 * local[-3] / at[-3] > 0.1 and slopes.min() > 0.12
    if steady and local[-2:].mean() > 16:
        return "refuted"
    # What is left is blurred by stairs. It passes only if a moderate power of log explains it.
    moderate = local[-2:].mean() < _MODERATE_POLYLOG and local[-1] < max(10, local[-2] + 5)
    moderate &= local[-2] > -4  # after a steep fall, the last step is in a regime of its own
    high = min(high, fit(y[tail(x)], x[tail(x)]).slopes[0])
    if not moderate or low > FAINTEST_POWER / (2 if fixed is None else 1) or high > 0.1:
        return "inconclusive"
    # With one size there is no product inside the logarithms, so the small sizes count too.
    whole = fit(y, x, np.log(x))
    faint = whole.scatter < 1.5 * _STAIRS and whole.slopes[0] - whole.errors[0] > FAINTEST_POWER
    return "inconclusive" if faint and fixed is None else "consistent"


def _power_range(x: Floats, y: Floats, shifts: list[float]) -> tuple[float, float, float]:
    """An interval for the least power that y needs besides logarithms; the best scatter."""
    fits = [fit(y, x, np.log(x + shift)) for shift in shifts]
    best = min(f.scatter for f in fits)
    near = [f for f in fits if f.scatter <= 2 * best + 0.002]
    low = min(f.slopes[0] - 2 * f.errors[0] for f in near)
    return low, min(f.slopes[0] + f.errors[0] for f in near), best

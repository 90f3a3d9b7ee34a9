"""Whether a ratio stays bounded along one direction.

Throughout, x is ln(size) and y is ln(cost / bound). A power of the size is a slope of y against x.
A power of the logarithm is a slope against ln(x), and is called a pace. A ratio is bounded if its
pace fades to 0, and within polylog if its pace stays bounded.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from pram.formulas.fitting import Floats

Status = Literal["consistent", "refuted", "inconclusive"]

# The range of the sizes.
FEWEST = 4  # sizes along a direction: three unknowns, and one more to see whether they fit
NARROWEST = math.log(7.9)  # the largest size over the smallest: 8, less what rounding takes
WIDE = math.log(1e18)  # from here on, lower-order terms are taken to have died out
_LEAST_X = math.log(1.5)  # stands for the size 1, whose x has no logarithm
_SPREAD = 6  # sizes that paces are taken between; closer ones would only show the stairs

# Stairs: what rounding a size up does to y.
LEAST_GROWTH = math.log(1.5)  # a smaller rise refutes nothing, however smooth
_USUAL_STAIR = math.log(3.2)  # padding to a power of 3, and a little more
_TALLEST_STAIR = math.log(10)  # padding to a power of 10
_STAIR_SCATTER = 0.4  # about a line, for a usual stair
_SMOOTH_SCATTER = 0.02  # about a line, where nothing is padded
_STEP_NOISE = 1e-3  # a smaller change of y or of a pace comes from rounding one count

# Paces.
_NO_PACE = 0.05  # what a lower-order term leaves at the largest sizes
CLEAR_PACE = 0.35  # above 1/3, which a shifted logarithm such as lg n - 3 imitates for long
_HALF_LOG = 0.5  # a fitted pace that is nearer to a whole logarithm than to none
_MODERATE_POLYLOG = 14.5  # the paper's costs reach log^12, and stairs add to that
_HIGH_PACE = 16  # clearly above a moderate one
STEEPEST_POLYLOG = 20  # a higher pace passes for polylog only if it fits closely
_STEEP_FALL = -4  # only a power of the size falls at such a pace

# Powers of the size.
FAINTEST_POWER = 0.025  # half of 0.05, the least that is to be told from polylog
_CLEAR_POWER = 0.1  # no polylog that passes is this steep on a wide range
_SURE_POWER = 0.12  # what stairs leave of a power of 1/6
POLYLOG_SHARE = 0.45  # the pace that a fitted power may add at the largest size, under polylog
POWER_SHARE = 2.4  # the pace that it must add to refute polylog: over two logarithms' worth

SURE = 2  # standard errors
_ALIKE = 0.9  # two paces or slopes with a ratio above this are steady; a fading one loses more
_KEPT_SLOPE = 0.85  # over two stretches, where that of a polylog falls by a third or more
_FAR_WORSE = 2.5  # one scatter over another, to tell two fits apart
_EQUAL = 0.98  # two slopes with a ratio above this are the same but for rounding
_SHIFTS = math.log(10) * np.array([0, 1, 2, 3, 4, 5, 6, 8, 10, 12])  # constants inside a logarithm


class Fit(NamedTuple):
    slopes: Floats
    errors: Floats
    scatter: float


def regression(y: Floats, *columns: Floats) -> Fit:
    """Least squares with an intercept: the slopes, their standard errors, the typical residual."""
    design = np.column_stack([c - c.mean() for c in columns])
    inverse = np.linalg.pinv(design, rtol=1e-10)
    slopes = inverse @ (y - y.mean())
    residual = y - y.mean() - design @ slopes
    scatter = math.sqrt(residual @ residual / max(len(y) - len(columns) - 1, 1))
    return Fit(slopes, scatter * np.linalg.norm(inverse, axis=1), scatter)


def powers(y: Floats, *logs: Floats) -> tuple[list[float], float, float]:
    """The power of each size, the power of the logarithm, and the scatter about that fit.

    They describe a cost, and no verdict uses them.
    """
    log_log = np.log(np.maximum(np.sum(logs, axis=0), math.log(2)))
    full, plain, only = regression(y, *logs, log_log), regression(y, *logs), regression(y, log_log)
    if only.scatter < min(_SMOOTH_SCATTER, plain.scatter) and abs(only.slopes[0]) > _NO_PACE:
        return [0.0] * len(logs), float(only.slopes[0]), only.scatter
    best = full
    if len(logs) > 1 and len(y) > (FEWEST + 1) * len(logs) and full.scatter > _SMOOTH_SCATTER:
        # Each size may have logarithms of its own, which would otherwise be read as a power.
        own = regression(y, *logs, log_log, *np.log(np.maximum(logs, math.log(2))))
        best = own if own.scatter < full.scatter / 2 else full
    clear = abs(full.slopes[-1]) > max(_HALF_LOG / 2, SURE * full.errors[-1])
    if best is full and not (len(y) > len(logs) + 2 and clear):
        best = plain
    return best.slopes[: len(logs)].tolist(), float(best.slopes[len(logs) :].sum()), best.scatter


def enough(x: Floats) -> bool:
    return len(x) >= FEWEST and x[-1] - x[0] >= NARROWEST


def is_wide(x: Floats) -> bool:
    return bool(x[-1] - x[0] >= WIDE)


def tail(x: Floats, least: int = FEWEST) -> slice:
    """The larger sizes, where lower-order terms matter least."""
    return slice(max(0, min(len(x) - least, int(np.searchsorted(x, x[-1] / 3)))), None)


def spread(count: int, most: int) -> list[int]:
    """At most `most` evenly spaced indices below `count`, with the first and the last."""
    return sorted({round(i) for i in np.linspace(0, count - 1, most)})


def _paces(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """At which x, and at what pace, y grows between a few evenly spread sizes."""
    picks = spread(len(x), _SPREAD)
    x, y = np.maximum(x[picks], _LEAST_X), y[picks]
    steps = np.diff(np.log(x))
    return np.diff(x) / steps, np.diff(y) / steps


def surges(x: Floats, y: Floats) -> bool:
    """Whether y ends on a rise that no moderate power of the logarithm explains."""
    return bool(_paces(x, y)[1][-1] > _MODERATE_POLYLOG)


def lasts(x: Floats, y: Floats) -> bool:
    """Whether y rises like a clear power of the size over each of the last three stretches."""
    at, pace = _paces(x, y)
    return bool((pace / at)[-3:].min() > _CLEAR_POWER)


def keeps_falling(x: Floats, y: Floats) -> bool:
    """Whether y falls over the later half of the sizes to its lowest, and is not about to rest."""
    later, pace = slice((len(x) - 1) // 2, None), _paces(x, y)[1]
    overall = (y[-1] - y[later][0]) / math.log(x[-1] / x[later][0])
    steady = pace[-1] < _ALIKE * pace[-2] < 0
    falls = np.diff(y[later]).max() < _STEP_NOISE and y[-1] < y.min() + _STEP_NOISE
    return bool(falls and (overall < -_HALF_LOG or steady))


def trend(x: Floats, y: Floats, polylog: bool, fixed: float | None = None) -> Status:
    """Is y bounded above: by a constant, or with `polylog` by a multiple of ln(x)?

    `fixed` is ln of the product of the sizes that do not grow here, which logarithms may hold;
    None if the check has one size only.
    """
    if not enough(x):
        return "inconclusive"
    x = np.maximum(x, _LEAST_X)
    plain = _against_constant(x, y)
    if plain == "consistent" or not polylog:
        return plain
    return _wide_against_polylog(x, y, fixed) if is_wide(x) else _narrow_against_polylog(x, y)


def _stair(x: Floats, y: Floats) -> float:
    """How far y may rise through rounding alone.

    Sizes can drift against the period of a rounding, so that one stair looks like a faint power.
    A stair is as high as its drop, plus the rise that the drop interrupted.
    """
    steps = np.diff(y)
    if steps.min() >= 0:
        slopes = steps / np.maximum(np.diff(x), _STEP_NOISE)
        drifts = slopes.max() < FAINTEST_POWER and slopes.min() > _ALIKE * slopes.max()
        return _TALLEST_STAIR if drifts else LEAST_GROWTH
    at, pace = _paces(x, y)
    late = (pace / at)[-3:]
    bends = late[-1] > 0 and (late[1:] < _ALIKE * late[:-1]).all()  # a drift is straight
    height = 0 if bends else max(steps[-1], 0) - steps.min()
    return float(np.clip(height, _USUAL_STAIR, _TALLEST_STAIR))


def _against_constant(x: Floats, y: Floats) -> Status:
    end, wide, log_x = tail(x), is_wide(x), np.log(x)
    at, pace = _paces(x, y)
    late = pace[-3:]
    (fitted,), (error,), scatter = regression(y[end], log_x[end])
    # A lower-order term such as the 3 in (log n - 3) adds a pace that fades like 1 / x.
    limit = min(pace[-1], (pace[-1] * at[-1] - pace[-2] * at[-2]) / (at[-1] - at[-2]))
    bends = np.diff(late)
    smooth = late.min() > 0 and (late.min() > _ALIKE * late.max() or bends.prod() >= 0)

    # Growth that passes every stair, at a pace that does not fade.
    growth = y[-1] - y[int(wide) :].min()  # a wide range's first size is often a case of its own
    if growth > _stair(x, y):
        noise = min(regression(y[end], log_x[end], x[end]).scatter, scatter)
        clear = growth > max(math.log(2), 3 * SURE * noise) and fitted > _HALF_LOG
        if min(limit, pace[-2]) > CLEAR_PACE and (smooth or clear):
            return "refuted"
        if wide and clear and fitted - SURE * error > _HALF_LOG:
            goes_on = pace[-2:].mean() > _HALF_LOG and pace[-1] > CLEAR_PACE / 2
            return "refuted" if goes_on else "inconclusive"

    # Signs of growth that is yet to show.
    wobbles = np.count_nonzero(np.diff(np.sign((np.diff(y) / _STEP_NOISE).round()))) >= 2
    creeps = late.min() > _STEP_NOISE and (late[1:] > _EQUAL * late[:-1]).all()
    climbs = wobbles and len(x) > _SPREAD and fitted - error > CLEAR_PACE  # peaks between paces
    new_term = wide and pace[-2] < _STEEP_FALL and pace[-1] > 1
    if creeps or climbs or new_term:
        return "inconclusive"

    # A ratio that falls, is level, or is levelling off.
    if pace[-1] <= _NO_PACE and (pace[-2] <= _NO_PACE or pace[-1] >= -_NO_PACE):
        return "consistent"
    if smooth and pace[-1] < _ALIKE and limit < max((1 - _ALIKE) * pace[-1], _NO_PACE):
        return "consistent"

    # A staircase goes up and down, and its late peaks are no higher than its early ones.
    if wide and wobbles and np.ptp(y) < _USUAL_STAIR and fitted - SURE * error < CLEAR_PACE / 2:
        return "consistent"
    half = len(y) // 2
    if (wobbles or wide) and y[half:].max() <= y[:half].max() + _USUAL_STAIR / 4:
        # A rise from a trough by more than a stair may be a new term coming into view.
        bounces = y[-1] - y[end].min() > math.log(4) or late.min() > CLEAR_PACE
        return "inconclusive" if bounces else "consistent"
    return "inconclusive"


def _narrow_against_polylog(x: Floats, y: Floats) -> Status:
    at, pace = _paces(x, y)
    # Under polylog the pace settles; under size^a it rises by a for each unit of x.
    rise, slope = np.diff(pace) / np.diff(at), pace[-1] / at[-1]
    # log(size)^k plus a constant imitates a small power for a while, but not a pure one.
    pure = rise[-1] > _ALIKE * max(slope, rise[-2])
    needed = POWER_SHARE if pure else 2 * POWER_SHARE
    if min(pace[-3], *rise[-3:]) > 0 and min(*rise[-2:], slope) * at[-1] > needed:
        return "refuted"
    settles = max(rise[-1], rise[-2] / 2) * at[-1] < POLYLOG_SHARE
    if settles and not 0 < _ALIKE * slope < rise[-1]:
        return "consistent"
    end = tail(x, FEWEST + 1)
    both = regression(y[end], x[end], np.log(x[end]))
    stairs = rise[-1] * rise[-2] < 0 and (both.slopes[0] + both.errors[0]) * at[-1] < POLYLOG_SHARE
    return "consistent" if stairs else "inconclusive"


def _wide_against_polylog(x: Floats, y: Floats, fixed: float | None) -> Status:
    """Fit size^a * log(c * size)^b, and ask whether a can be 0."""
    at, pace = _paces(x, y)
    slopes = pace[-2:] / at[-2:]
    shifts = [*_SHIFTS, *(_SHIFTS[::3] + fixed if fixed else [])]
    # The small sizes are dropped for as long as they belong to another regime.
    for start in range(min(tail(x, _SPREAD).start, len(x) - FEWEST), len(x) - FEWEST + 1):
        low, high, scatter = _power_range(x[start:], y[start:], shifts)
        if scatter < _STAIR_SCATTER:
            break
    if max(abs(low), abs(high)) < FAINTEST_POWER / 2 or slopes.max() < FAINTEST_POWER:
        return "consistent"

    # A few uneven points of a mild polylog can bend like a power by chance.
    count = len(x) - start
    close = scatter < (_SMOOTH_SCATTER if count > FEWEST else _SMOOTH_SCATTER / 4)
    trusted = pace[-2:].min() > _MODERATE_POLYLOG or count >= 2 * FEWEST or close
    if trusted and low > max(FAINTEST_POWER, POWER_SHARE / x[-1]) and slopes.min() > low / 2:
        return "refuted"
    logs_only = min(regression(y[start:], np.log(x[start:] + s)).scatter for s in shifts)
    if pace[-2:].min() > STEEPEST_POLYLOG:
        if logs_only > _STAIR_SCATTER:
            return "refuted"
        close = logs_only < _STAIR_SCATTER / 3  # four uneven points of a power pass a loose fit
        return "consistent" if close and high < 2 * FAINTEST_POWER else "inconclusive"

    # A clear power that logarithms fit far worse, or that keeps its slope past a moderate pace.
    worse = logs_only > max(_STAIR_SCATTER, _FAR_WORSE * regression(y[start:], x[start:]).scatter)
    kept = slopes[-1] > _KEPT_SLOPE * pace[-3] / at[-3] > _CLEAR_POWER
    if slopes.min() > _SURE_POWER and (worse or (kept and pace[-2:].mean() > _HIGH_PACE)):
        return "refuted"

    # What is left is blurred by stairs. It passes only if a moderate pace explains it.
    speeds_up = pace[-1] > max(STEEPEST_POLYLOG / 2, pace[-2] + STEEPEST_POLYLOG / 4)
    moderate = pace[-2:].mean() < _MODERATE_POLYLOG and pace[-2] > _STEEP_FALL and not speeds_up
    high = min(high, regression(y[tail(x)], x[tail(x)]).slopes[0])
    if not moderate or low > FAINTEST_POWER or high > _CLEAR_POWER:
        return "inconclusive"
    if fixed is not None:
        return "consistent"
    # With one size there is no product inside the logarithms, so fainter signs of a power count.
    (power, _), (error, _), scatter = regression(y, x, np.log(x))
    faint = scatter < _USUAL_STAIR / 2 and power - error > FAINTEST_POWER
    # The slope of a polylog fades like 1 / x. That of a power stays, but for an odd stair.
    steady = min(_EQUAL * slopes.max(), (pace / at).max() / 2)
    straight = slopes.min() > max(FAINTEST_POWER, steady)
    return "inconclusive" if faint or straight or low > FAINTEST_POWER / 2 else "consistent"


def _power_range(x: Floats, y: Floats, shifts: list[float]) -> tuple[float, float, float]:
    """An interval for the least power that y needs besides logarithms; the best scatter."""
    fits = [regression(y, x, np.log(x + shift)) for shift in shifts]
    best = min(f.scatter for f in fits)
    near = [f for f in fits if f.scatter <= 2 * (best + _STEP_NOISE)]
    low = min(f.slopes[0] - SURE * f.errors[0] for f in near)
    return low, min(f.slopes[0] + f.errors[0] for f in near), best

"""Weighing estimated costs. A rise, or its absence, counts only if chance cannot explain it.

As in `trend`, x is ln(size) and y is ln(cost / bound).
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from pram.claims.bounds import Bound, Region
from pram.claims.directions import Path
from pram.claims.evidence import Evidence
from pram.claims.trend import LEAST_GROWTH, POLYLOG_SHARE, POWER_SHARE, Status, enough, tail
from pram.formulas.fitting import Floats

_FLOOR = 0.01  # an error that no number of trials removes: rounding, and terms that no fit has
_LEVEL = 0.4  # a power of the logarithm that a fading lower-order term can imitate
_ROOM = 0.6  # the share of the last ratio that a rising logarithm must be shown not to have
_CANCELLING = {1: math.inf, 2: 3.0, 3: 1.6}  # the sizes of so many terms, over their sum
_SURE = 3.0  # standard errors, to refute
_LIKELY = 2.0  # and to accept


class Sampled(Evidence):
    """`errors` are the standard errors of the logarithms of the costs."""

    def __init__(
        self,
        points: list[dict[str, int]],
        costs: Sequence[float],
        bound: Bound,
        errors: Sequence[float],
        region: Region | None = None,
    ) -> None:
        super().__init__(points, costs, bound, region)
        self.errors = np.hypot(errors, _FLOOR)

    def _trend(self, path: Path, polylog: bool, sign: int = 1) -> Status:
        if not enough(path.x):
            return "inconclusive"
        x, errors = np.maximum(path.x, math.log(2)), self.errors[self._worst(path)]
        # Between powers of two, the bound may have to be read with its sizes rounded up.
        found = {noisy_trend(x, sign * y, errors, polylog) for y in self._ratios(path)}
        if "consistent" in found:
            return "inconclusive" if "refuted" in found else "consistent"
        return "refuted" if found == {"refuted"} else "inconclusive"

    def _doubtful(self, path: Path, at: list[int], polylog: bool) -> bool:
        return False  # `noisy_trend` has looked for hidden growth itself


def noisy_trend(x: Floats, y: Floats, errors: Floats, polylog: bool) -> Status:
    end = tail(x)
    power, error = _slope(y[end], errors[end], np.log(x[end]))
    bounded, growing = _misfits(x, y, errors)
    # Where no model fits, the scatter about the best one is the error.
    gain = (bounded - growing) / max(1, min(bounded, growing) / max(len(x) - 3, 1))
    highest = power + _LIKELY * error
    # A falling lower-order term can hold the ratio level while a logarithm rises beneath it.
    clear = highest < -_LEVEL / 4 or _room(x, y, errors) < _ROOM
    if highest < -1 or (highest < _LEVEL and gain < _LIKELY**2 and clear):
        return "consistent"
    if polylog:
        slope, error = _slope(y, errors, x, np.log(x))
        if (slope - _SURE * error) * x[-1] > POWER_SHARE:
            return "refuted"
        level = (slope + _LIKELY * error) * x[-1] < POWER_SHARE / 2 and (slope - error) * x[
            -1
        ] < POLYLOG_SHARE
        return "consistent" if level else "inconclusive"
    rises = power - _SURE * error > 0 and power > _LEVEL / 2
    if rises and gain > _SURE**2 and y[-1] - y.min() > LEAST_GROWTH:
        return "refuted"
    # The ratio rises, but as one that levels off does, and clearly not as one that goes on.
    return (
        "consistent" if gain < -(_LIKELY**2) and highest < 2 * _LEVEL and clear else "inconclusive"
    )


def _slope(y: Floats, errors: Floats, *columns: Floats) -> tuple[float, float]:
    """The weighted slope against the first column, and its standard error."""
    design = np.column_stack([*columns, np.ones(len(y))]) / errors[:, None]
    inverse = np.linalg.pinv(design)
    misfit = ((y / errors - design @ inverse @ (y / errors)) ** 2).sum()
    scatter = max(1, misfit / max(len(y) - len(columns) - 1, 1))
    return float(inverse[0] @ (y / errors)), math.sqrt(scatter * inverse[0] @ inverse[0])


def _room(x: Floats, y: Floats, errors: Floats) -> float:
    """The largest share of the last ratio that a term which grows like the logarithm may have."""
    ratio, log = np.exp(np.clip(y - y[-1], -50, 50)), x / x[-1]
    share, error = _slope(ratio, errors * ratio, log, 1 / log)
    return max(share, -error) + _SURE * error


def _misfits(x: Floats, y: Floats, errors: Floats) -> tuple[float, float]:
    """The least chi-square of a ratio that stays bounded, and of one that grows.

    Each is a leading term with a positive factor, and up to two lower-order terms.
    """
    log = np.log(x)
    fading = [-log, -2 * log, -x / 2, log - x, -x]
    rising = [log, 2 * log, 3 * log, x / 4, x / 2, x, 2 * x]

    def misfit(*ln_terms: Floats) -> float:
        terms = np.array(ln_terms) - y
        design = (np.exp(terms - terms.max(axis=1, keepdims=True)) / errors).T
        factors = np.linalg.lstsq(design, 1 / errors)[0]
        # Terms that cancel each other at the largest size could imitate anything.
        shares = factors * design[-1] * errors[-1]
        if shares[0] <= 0 or np.abs(shares).sum() > _CANCELLING[len(shares)]:
            return math.inf
        return float(((design @ factors - 1 / errors) ** 2).sum())

    level = np.zeros(len(x))
    bounded = [misfit(lead) for lead in [level, *fading]]
    bounded += [misfit(*pair) for pair in itertools.combinations([level, *fading], 2)]
    bounded += [misfit(level, fading[0], lower) for lower in fading[1:]]
    growing = [misfit(lead, *lower) for lead in rising for lower in [(), (level,), (level, -log)]]
    return min(bounded), min(growing)

"""Whether the costs on a narrow range could as well come from a formula that breaks the bound.

There a lower-order term can hide growth: 1000 + log(n)^2 falls against log(n). But counts are
exact, so the shape of the curve often shows it. As in `trend`, x is ln(size) and y is
ln(cost / bound).
"""

import functools
import itertools
import math

import numpy as np

from pram.claims.trend import keeps_falling, spread
from pram.formulas.fitting import Floats

_CLEAR_POWER = 0.25  # of the size: no logarithm offsets it, even on a narrow range
_LEVEL = 0.015  # a power of the size that is taken for none
_EXACT = 1e-4  # a relative misfit that leaves nothing to explain
_ROUGH = 0.03  # a relative misfit under which a small power could hide
_BETTER = 2.5  # one misfit over another, to tell two formulas apart
_LEAST_LEAD = 0.01  # the share of the last cost that a leading term must have
_MOST_POINTS = 12
_SHORT = math.log(1.2e6)  # on a longer range, growth shows in the ratio itself


def may_hide_growth(
    x: Floats, padded: Floats, ln_cost: Floats, ratios: list[Floats], polylog: bool
) -> bool:
    """`padded` is x with the sizes rounded up to powers of two; `ratios` holds readings of y."""
    at, falls = spread(len(x), _MOST_POINTS), keeps_falling(x, ratios[0])
    bounded, growing = np.min(
        [_misfits(x[at], padded[at], ln_cost[at], y[at], polylog) for y in ratios], axis=0
    )
    if bounded < _EXACT:
        return False
    if falls and growing > _ROUGH:
        return False
    y, half = ratios[0], len(x) // 2
    slope, short = (y[-1] - y[half]) / (x[-1] - x[half]), x[-1] - x[0] < _SHORT
    rounding = math.sqrt(np.exp(-2 * np.maximum(ln_cost, 0)).mean())
    if short and not falls and bounded > _ROUGH + rounding and slope > -_CLEAR_POWER:
        return True
    # A ratio that is level, or below 1 and falling, has the benefit of the doubt.
    calm = not short or abs(slope) < _LEVEL or (slope < 0 and y[-1] < 0)
    return bool(growing * _BETTER < bounded if calm else growing < bounded * _BETTER)


@functools.cache
def _formulas(polylog: bool) -> Floats:
    """Rows a, b, s, j for the ratios size^a * log^b * ((ceil(log) + s) / log)^j."""
    clear = [1 / 3, 1 / 2, 2 / 3, 1]
    powers = [-3, -2.5, -2, -1.5, *np.negative(clear), *np.arange(-10, 11) / 40, *clear]
    ceilings = [(0, 0), *itertools.product(range(-1, 4), range(1, 4))]
    return np.array(
        [
            (a, b, *ceiling)
            for a, b, ceiling in itertools.product(powers, range(-3, 7), ceilings)
            if a == 0 or b <= 3
            # A faint power against a logarithm would imitate anything.
            if a * b >= 0 or abs(a) >= _CLEAR_POWER or (polylog and a < 0)
        ]
    ).T


def _misfits(
    x: Floats, padded: Floats, ln_cost: Floats, y: Floats, polylog: bool
) -> tuple[float, float]:
    """The least relative error of a bounded formula, and of a growing one.

    A formula is a multiple of a leading term plus a multiple of one lower-order term.
    """
    a, b, s, j = _formulas(polylog)[:, :, None]
    log = np.maximum(x / math.log(2), 1)
    ln_lead = a * x + b * np.log(log) + j * np.log(np.maximum(padded / math.log(2) + s, 1) / log)
    # Terms are divided by the cost, so a formula that fits sums to 1 at every size.
    lead = np.exp(ln_lead - y - (ln_lead - y).max(axis=1, keepdims=True))
    constant, inverse = np.exp(ln_cost.min() - ln_cost), np.exp(x[0] - x)
    lower = np.stack(
        np.broadcast_arrays(
            constant, np.sqrt(lead * constant), lead / log, lead * np.sqrt(inverse), lead * inverse
        )
    )
    rest = lower - _projection(lower, lead) * lead
    second = _projection(np.ones(len(x)), rest) * lower
    first = _projection(1 - second, lead) * lead
    errors = np.sqrt(((1 - first - second) ** 2).mean(axis=-1))
    errors[first[..., -1] < _LEAST_LEAD] = np.inf  # a leading term has to be there, and positive
    grows = ((a > 0) | ((a == 0) & (b > 0) & (not polylog)))[:, 0]
    return errors[:, ~grows].min(), errors[:, grows].min()


def _projection(v: Floats, onto: Floats) -> Floats:
    """The multiple of `onto` that is nearest to v, along the last axis."""
    multiple: Floats = (v * onto).sum(axis=-1) / ((onto * onto).sum(axis=-1) + np.finfo(float).eps)
    return multiple[..., None]

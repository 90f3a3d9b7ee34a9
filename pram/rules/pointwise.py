"""Elementwise functions that are not ufuncs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pram.array.array import Array, Tensor, alias, data_of, ready, stamp_of
from pram.array.operands import lift, store
from pram.array.operations import Function, implements
from pram.machine import required
from pram.memory.placeholders import Placeholder, is_scalar
from pram.memory.shapes import sample
from pram.rules.ufuncs import elementwise

_clipped, _rounded = elementwise(np.clip), elementwise(np.round)


def _of_one_array(function: Function) -> Function:
    primitive = elementwise(function)
    return lambda x, out=None: store(primitive(x), out)


for _function in (np.isposinf, np.isneginf, np.isreal, np.iscomplex, np.sinc, np.fix):
    implements(_function)(_of_one_array(_function))
_angles, _finite = elementwise(np.angle), elementwise(np.nan_to_num)
implements(np.angle)(lambda z, deg=False: _angles(z, deg=deg))


@implements(np.clip, by_type=True)
def _clip(
    a: ArrayLike,
    a_min: ArrayLike | None = None,
    a_max: ArrayLike | None = None,
    out: Tensor | None = None,
    *,
    min: ArrayLike | None = None,
    max: ArrayLike | None = None,
    dtype: DTypeLike | None = None,
) -> Any:
    low, high = min if a_min is None else a_min, max if a_max is None else a_max
    return store(_clipped(a, low, high, dtype=dtype), out)


@implements(np.round, np.around)
def _round(a: Array, decimals: int = 0, out: Tensor | None = None) -> Any:
    result = _rounded(a, decimals=decimals)
    if type(data_of(result)) is Placeholder and not is_scalar(data_of(result)):
        probe = sample(data_of(result))
        if np.round(probe, int(decimals)) is probe:  # some versions return integers themselves
            result = alias(a, data_of(a), stamp_of(result))
    return store(result, out)


@implements(np.nan_to_num)
def _nan_to_num(
    x: Tensor,
    copy: bool = True,
    nan: ArrayLike = 0.0,
    posinf: ArrayLike | None = None,
    neginf: ArrayLike | None = None,
) -> Any:
    return store(_finite(x, nan=nan, posinf=posinf, neginf=neginf), None if copy else x)


@implements(np.isclose)
def _isclose(
    a: ArrayLike,
    b: ArrayLike,
    rtol: float | Tensor = 1e-5,
    atol: float | Tensor = 1e-8,
    equal_nan: bool = False,
) -> Any:
    a, b = lift(a), lift(b)
    b = b if b.dtype.kind in "fc" else b.astype(float)
    close = (abs(a - b) <= atol + rtol * abs(b)) & np.isfinite(b) | (a == b)
    return close | np.isnan(a) & np.isnan(b) if equal_nan else close


def _told(answer: object) -> object:
    """NumPy gives a Python bool here, so the answer is read."""
    required().tape.read([ready(lift(answer))])
    return answer


implements(np.allclose)(lambda a, b, *args, **kw: _told(np.all(_isclose(a, b, *args, **kw))))


@implements(np.array_equal)
def _array_equal(a1: ArrayLike, a2: ArrayLike, equal_nan: bool = False) -> object:
    a, b = lift(a1), lift(a2)
    if a.shape != b.shape:
        return False
    return _told(np.all((a == b) | np.isnan(a) & np.isnan(b) if equal_nan else a == b))

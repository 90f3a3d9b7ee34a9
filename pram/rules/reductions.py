"""Reductions, scans and sorting."""

import math
from typing import Any

import numpy as np

from pram.binding import Primitive, implements
from pram.rules.table import SORT
from pram.rules.ufuncs import reducer, reduction
from pram.shapes import Placeholder, axes_of


def _reduce_with(ufunc: np.ufunc) -> Any:
    def reduce(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
        return reducer(ufunc)(a, axis=axis, keepdims=keepdims)

    return reduce


def _locate_with(function: Any) -> Any:
    primitive = reduction(function.__name__, function)

    def locate(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
        return primitive(a, axis=axis, keepdims=keepdims)

    return locate


_UFUNCS: dict[Any, np.ufunc] = {
    np.sum: np.add,
    np.prod: np.multiply,
    np.max: np.maximum,
    np.min: np.minimum,
    np.any: np.logical_or,
    np.all: np.logical_and,
}
for _function, _ufunc in _UFUNCS.items():
    implements(_function)(_reduce_with(_ufunc))
for _function in (np.argmax, np.argmin):
    implements(_function)(_locate_with(_function))


@implements(np.mean)
def _mean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    count = math.prod(a.shape[i] for i in axes_of(axis, a.ndim))
    return np.sum(a, axis, keepdims=keepdims) / count


@implements(np.linalg.norm)
def _norm(x: Any, *, axis: Any = None, keepdims: bool = False) -> Any:
    return np.sqrt(np.sum(x * x, axis, keepdims=keepdims))


@implements(np.cumsum)
def _cumsum(a: Any, axis: int | None = None) -> Any:
    return np.add.accumulate(a.reshape(-1) if axis is None else a, axis or 0)


_sorted = Primitive("sort", np.sort, lambda a, axis: Placeholder(a.shape, a.dtype), SORT)


@implements(np.sort)
def _sort(a: Any, axis: int = -1) -> Any:
    return _sorted(a, axis=axis)

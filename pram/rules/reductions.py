"""Reductions and scans."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pram.array.array import Tensor
from pram.array.operands import lift, store
from pram.array.operations import Function, implements, require
from pram.array.primitives import shape_of
from pram.memory.placeholders import Data, Placeholder
from pram.memory.shapes import Axis, along, axes_of, resized, sample
from pram.rules.copies import fill
from pram.rules.table import PACKING
from pram.rules.ufuncs import accumulate, reduce, reduction


def _total(ufunc: np.ufunc) -> Function:
    return lambda a, axis=None, dtype=None, out=None, keepdims=False, initial=None, where=True: (
        reduce(ufunc, a, axis, dtype, out, keepdims, initial, where)
    )


def _extreme(ufunc: np.ufunc, dtype: DTypeLike | None = None) -> Function:
    return lambda a, axis=None, out=None, keepdims=False, initial=None, where=True: reduce(
        ufunc, a, axis, dtype, out, keepdims, initial, where
    )


def _position(function: Function) -> Function:
    primitive = reduction(function.__name__, function)
    return lambda a, axis=None, out=None, *, keepdims=False: store(
        primitive(a, axis=axis, keepdims=keepdims), out
    )


def _running(ufunc: np.ufunc) -> Function:
    return lambda a, axis=None, dtype=None, out=None: accumulate(
        ufunc, lift(a).ravel() if axis is None else a, axis or 0, dtype, out
    )


def _cumulative(ufunc: np.ufunc) -> Function:
    def scan(
        x: Tensor,
        /,
        *,
        axis: int | None = None,
        dtype: DTypeLike | None = None,
        include_initial: bool = False,
    ) -> Any:
        if axis is None and x.ndim > 1:
            raise ValueError("for arrays of more than one dimension, `axis` is required")
        result, axis = accumulate(ufunc, np.atleast_1d(x), axis or 0, dtype), axis or 0
        if not include_initial:
            return result
        first = fill(ufunc.identity, resized(result.shape, axis, 1), result.dtype)
        return np.concatenate([first, result], axis)

    return scan


def _skipping_nan(function: Function, neutral: float) -> Function:
    def skip(a: ArrayLike, *args: object, **kwargs: object) -> Any:
        a = lift(a)
        clean = np.where(np.isnan(a), neutral, a) if a.dtype.kind in "fc" else a
        return function(clean, *args, **kwargs)

    return skip


_TABLE: dict[Function, Function] = {
    np.sum: _total(np.add),
    np.prod: _total(np.multiply),
    np.max: _extreme(np.maximum),
    np.amax: _extreme(np.maximum),
    np.min: _extreme(np.minimum),
    np.amin: _extreme(np.minimum),
    np.any: _extreme(np.logical_or, bool),
    np.all: _extreme(np.logical_and, bool),
    np.argmax: _position(np.argmax),
    np.argmin: _position(np.argmin),
    np.cumsum: _running(np.add),
    np.cumprod: _running(np.multiply),
    np.cumulative_sum: _cumulative(np.add),
    np.cumulative_prod: _cumulative(np.multiply),
    np.nanmax: _extreme(np.fmax),
    np.nanmin: _extreme(np.fmin),
    np.nansum: _skipping_nan(np.sum, 0),
    np.nanprod: _skipping_nan(np.prod, 1),
    np.nancumsum: _skipping_nan(np.cumsum, 0),
    np.nancumprod: _skipping_nan(np.cumprod, 1),
    np.nanargmax: _skipping_nan(np.argmax, -np.inf),
    np.nanargmin: _skipping_nan(np.argmin, np.inf),
}
for _function, _rule in _TABLE.items():
    implements(_function)(_rule)


@implements(np.count_nonzero)
def _count_nonzero(a: Tensor, axis: Axis = None, *, keepdims: bool = False) -> np.intp | Tensor:
    return np.sum(a.astype(bool, copy=False), axis, np.intp, keepdims=keepdims)


@shape_of(np.packbits, PACKING)
def _packbits(a: Data, /, axis: int | None = None, bitorder: str = "big") -> Placeholder:
    np.packbits(sample(a), axis, bitorder)  # type: ignore[call-overload]  # for NumPy's errors
    shape = (a.size,) if axis is None or not a.ndim else a.shape
    return Placeholder(resized(shape, axis or 0, -(-shape[axis or 0] // 8)), np.uint8)


@implements(np.ptp)
def _ptp(a: Tensor, axis: Axis = None, out: Tensor | None = None, keepdims: bool = False) -> Any:
    return store(np.max(a, axis, keepdims=keepdims) - np.min(a, axis, keepdims=keepdims), out)


@implements(np.trace)
def _trace(
    a: Tensor,
    offset: int = 0,
    axis1: int = 0,
    axis2: int = 1,
    dtype: DTypeLike | None = None,
    out: Any = None,
) -> Any:
    return np.sum(np.diagonal(a, offset, axis1, axis2), -1, dtype, out)


implements(np.linalg.trace)(lambda x, /, *, offset=0, dtype=None: _trace(x, offset, -2, -1, dtype))


def _neighbours(a: Tensor, axis: int) -> tuple[Tensor, Tensor]:
    return a[along(axis, a.ndim, slice(1, None))], a[along(axis, a.ndim, slice(-1))]


@implements(np.diff)
def _diff(
    a: ArrayLike,
    n: int = 1,
    axis: int = -1,
    prepend: ArrayLike | None = None,
    append: ArrayLike | None = None,
) -> Tensor:
    a = lift(a)
    parts = [lift(part) for part in (prepend, a, append) if part is not None]
    if n and len(parts) > 1:
        edge = resized(a.shape, axis, 1)
        a = np.concatenate([p if p.ndim else np.broadcast_to(p, edge) for p in parts], axis)
    for _ in range(n):
        a = (np.not_equal if a.dtype == bool else np.subtract)(*_neighbours(a, axis))
    return a


@implements(np.ediff1d)
def _ediff1d(
    ary: ArrayLike, to_end: ArrayLike | None = None, to_begin: ArrayLike | None = None
) -> Tensor:
    steps = np.subtract(*_neighbours(lift(ary).ravel(), 0))
    parts = [lift(part).ravel() for part in (to_begin, steps, to_end) if part is not None]
    if not all(np.can_cast(part.dtype, steps.dtype, "same_kind") for part in parts):
        raise TypeError(f"`to_begin` and `to_end` must be of a kind that fits in {steps.dtype}")
    return np.concatenate(parts, dtype=steps.dtype) if len(parts) > 1 else steps


@implements(np.trapezoid)
def _trapezoid(
    y: ArrayLike, x: ArrayLike | None = None, dx: float | Tensor = 1.0, axis: int = -1
) -> Any:
    y = lift(y)
    if x is not None:
        x = lift(x)
        dx = _diff(x.reshape(resized((1,) * y.ndim, axis, -1)) if x.ndim == 1 else x, axis=axis)
    return np.sum(dx * np.add(*_neighbours(y, axis)) / 2.0, axis)


@implements(np.gradient)
def _gradient(
    f: Tensor, *varargs: float, axis: Axis = None, edge_order: int = 1
) -> Tensor | tuple[Tensor, ...]:
    if edge_order > 2:
        raise ValueError("'edge_order' greater than 2 not supported")
    axes, slopes = axes_of(axis, f.ndim), []
    steps = varargs if len(varargs) > 1 else (varargs or (1.0,)) * len(axes)
    for i, step in zip(axes, steps, strict=True):
        require("numpy.gradient", "numpy.ndim(spacing)", np.ndim(step), 0)
        a = np.moveaxis(f if f.dtype.kind in "fc" else f.astype(float), i, 0)
        if edge_order == 1:
            first, last = a[1:2] - a[:1], a[-1:] - a[-2:-1]
        else:
            first = 2 * a[1:2] - 1.5 * a[:1] - 0.5 * a[2:3]
            last = 1.5 * a[-1:] - 2 * a[-2:-1] + 0.5 * a[-3:-2]
        rises = [first, (a[2:] - a[:-2]) / 2, last]
        slopes.append(np.moveaxis(np.concatenate(rises) / step, 0, i))
    return slopes[0] if len(axes) == 1 else tuple(slopes)

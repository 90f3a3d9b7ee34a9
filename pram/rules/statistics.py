"""Means, spreads and norms, composed from sums."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pram.array.array import Array
from pram.array.operands import lift, store
from pram.array.operations import implements
from pram.memory.shapes import axes_of, extent, reduced


def _count(a: Any, axis: Any, keepdims: bool, where: Any) -> Any:
    if where is True:
        return extent(a.shape, axis)
    return np.sum(np.broadcast_to(lift(where), a.shape), axis, keepdims=keepdims)


def _divided(total: Any, count: Any) -> Any:
    return (total / count).astype(total.dtype, copy=False)


def _squared(x: Any) -> Any:
    return (x * x.conj()).real if x.dtype.kind in "fc" else np.multiply(x, x, dtype=float)


def _inexact(x: Any) -> Any:
    return x if x.dtype.kind in "fc" else x.astype(float)


@implements(np.mean)
def _mean(
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    out: Any = None,
    keepdims: bool = False,
    *,
    where: Any = True,
) -> Any:
    a = lift(a)
    half = dtype is None and a.dtype == np.float16  # NumPy sums these in single precision
    dtype = dtype or (np.float32 if half else None if a.dtype.kind in "fc" else float)
    total = a.sum(axis, dtype, keepdims=keepdims, where=where)
    mean = _divided(total, _count(a, axis, keepdims, where))
    return store(mean.astype(a.dtype) if half else mean, out)


@implements(np.var)
def _var(
    a: Any,
    axis: Any = None,
    dtype: Any = None,
    out: Any = None,
    ddof: Any = 0,
    keepdims: bool = False,
    *,
    where: Any = True,
    mean: Any = None,
    correction: Any = None,
) -> Any:
    a = lift(a)
    centre = _mean(a, axis, dtype, keepdims=True, where=where) if mean is None else mean
    total = _squared(a - centre).sum(axis, dtype, keepdims=keepdims, where=where)
    freedom = _count(a, axis, keepdims, where) - (ddof if correction is None else correction)
    freedom = np.maximum(freedom, 0) if type(freedom) is Array else max(freedom, 0)
    return store(_divided(total, freedom), out)


@implements(np.std)
def _std(a: Any, *args: Any, **kwargs: Any) -> Any:
    out = args[2] if len(args) > 2 else kwargs.get("out")
    return np.sqrt(np.var(a, *args, **kwargs), out=out)


def _skipping_nan(function: Callable[..., Any]) -> Callable[..., Any]:
    def skip(a: Any, *args: Any, where: Any = True, **kwargs: Any) -> Any:
        known = lift(a) == a
        return function(a, *args, where=known if where is True else known & where, **kwargs)

    return skip


implements(np.nanmean)(_skipping_nan(np.mean))
implements(np.nanvar)(_skipping_nan(np.var))
implements(np.nanstd)(_skipping_nan(np.std))


@implements(np.average)
def _average(
    a: Any, axis: Any = None, weights: Any = None, returned: bool = False, *, keepdims: bool = False
) -> Any:
    a = lift(a)
    if weights is None:
        mean = _mean(a, axis, keepdims=keepdims)
        return (mean, np.full_like(mean, extent(a.shape, axis))) if returned else mean
    weights = lift(weights)
    if weights.shape != a.shape:
        axes = axes_of(axis, a.ndim)
        if weights.shape != tuple(a.shape[i] for i in axes):
            raise ValueError(f"weights of shape {weights.shape} do not fit shape {a.shape}")
        shape = [n if i in axes else 1 for i, n in enumerate(a.shape)]
        weights = weights.transpose(np.argsort(axes)).reshape(shape)
    dtype = np.result_type(a, weights, *([] if a.dtype.kind in "fc" else [float]))
    scale = weights.sum(axis, dtype, keepdims=keepdims)
    mean = (a * weights).sum(axis, dtype, keepdims=keepdims) / scale
    return (mean, np.broadcast_to(scale, mean.shape)) if returned else mean


@implements(np.cov)
def _cov(
    m: Any,
    y: Any = None,
    rowvar: bool = True,
    bias: bool = False,
    ddof: int | None = None,
    *,
    dtype: Any = None,
) -> Any:
    parts = [lift(part) for part in (m, y) if part is not None]
    rows = [np.atleast_2d(part if rowvar else part.T) for part in parts]
    x = rows[0] if y is None else np.concatenate(rows)
    x = x.astype(dtype or np.result_type(x, float), copy=False)
    x = x - _mean(x, 1, keepdims=True)
    return (x @ x.conj().T / (x.shape[1] - (int(not bias) if ddof is None else ddof))).squeeze()


@implements(np.corrcoef)
def _corrcoef(x: Any, y: Any = None, rowvar: bool = True, *, dtype: Any = None) -> Any:
    covariance = _cov(x, y, rowvar, dtype=dtype)
    if not covariance.ndim:
        return covariance / covariance
    spread = np.sqrt(np.diagonal(covariance).real)
    result = covariance / spread[:, None] / spread
    return result if result.dtype.kind == "c" else np.clip(result, -1, 1)


@implements(np.linalg.vector_norm)
def _vector_norm(x: Any, /, *, axis: Any = None, keepdims: bool = False, ord: Any = 2) -> Any:
    if ord == 2:
        return np.sqrt(_squared(x).sum(axis, keepdims=keepdims))
    x = _inexact(x)
    if ord in (np.inf, -np.inf):
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    if ord in (0, 1):
        return (abs(x) if ord else x != 0).sum(axis, x.real.dtype, keepdims=keepdims)
    return (abs(x) ** ord).sum(axis, keepdims=keepdims) ** (1 / ord)


@implements(np.linalg.norm)
def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord is None:
        return _vector_norm(x, axis=axis, keepdims=keepdims)
    axes = axes_of(axis, x.ndim)
    if len(axes) == 1 and not isinstance(ord, str):
        return _vector_norm(x, axis=axis, keepdims=keepdims, ord=ord)
    if len(axes) != 2 or ord not in ("fro", "f", "nuc", 1, -1, 2, -2, np.inf, -np.inf):
        raise ValueError(f"there is no norm of order {ord!r} over {len(axes)} axes")
    if ord in ("fro", "f"):
        return _vector_norm(x, axis=axes, keepdims=keepdims)
    matrices = np.moveaxis(_inexact(x), axes, (-2, -1))
    if ord in ("nuc", 2, -2):
        sizes = np.linalg.svdvals(matrices)
    else:
        sizes = abs(matrices).sum(-2 if abs(ord) == 1 else -1)
    norm = sizes.sum(-1) if ord == "nuc" else sizes.max(-1) if ord > 0 else sizes.min(-1)
    return norm.reshape(reduced(x.shape, axes, keepdims=True)) if keepdims else norm


implements(np.linalg.matrix_norm)(
    lambda x, /, *, keepdims=False, ord="fro": _norm(x, ord, (-2, -1), keepdims)
)

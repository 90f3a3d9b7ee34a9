"""Means, spreads and norms, composed from sums."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pram.array.array import Array, Tensor
from pram.array.operands import lift, store
from pram.array.operations import Function, implements
from pram.memory.shapes import Axis, axes_of, extent, reduced
from pram.rules.arguments import Norm


def _count(a: Tensor, axis: Axis, keepdims: bool, where: bool | Tensor) -> int | Tensor:
    if where is True:
        return extent(a.shape, axis)
    return np.sum(np.broadcast_to(lift(where), a.shape), axis, keepdims=keepdims)


def _divided(total: Tensor, count: float | Tensor) -> Tensor:
    return (total / count).astype(total.dtype, copy=False)


def _squared(x: Tensor) -> Tensor:
    return (x * x.conj()).real if x.dtype.kind in "fc" else np.multiply(x, x, dtype=float)


def _inexact(x: Tensor) -> Tensor:
    return x if x.dtype.kind in "fc" else x.astype(float)


@implements(np.mean)
def _mean(
    a: ArrayLike,
    axis: Axis = None,
    dtype: DTypeLike | None = None,
    out: Tensor | None = None,
    keepdims: bool = False,
    *,
    where: bool | Tensor = True,
) -> Any:
    a = lift(a)
    half = dtype is None and a.dtype == np.float16  # NumPy sums these in single precision
    dtype = dtype or (np.float32 if half else None if a.dtype.kind in "fc" else float)
    total = a.sum(axis, dtype, keepdims=keepdims, where=where)
    mean = _divided(total, _count(a, axis, keepdims, where))
    return store(mean.astype(a.dtype) if half else mean, out)


@implements(np.var)
def _var(
    a: ArrayLike,
    axis: Axis = None,
    dtype: DTypeLike | None = None,
    out: Tensor | None = None,
    ddof: float = 0,
    keepdims: bool = False,
    *,
    where: bool | Tensor = True,
    mean: ArrayLike | None = None,
    correction: float | None = None,
) -> Any:
    a = lift(a)
    centre = _mean(a, axis, dtype, keepdims=True, where=where) if mean is None else mean
    total = _squared(a - centre).sum(axis, dtype, keepdims=keepdims, where=where)
    freedom: Any = _count(a, axis, keepdims, where) - (ddof if correction is None else correction)
    freedom = np.maximum(freedom, 0) if type(freedom) is Array else max(freedom, 0)
    return store(_divided(total, freedom), out)


@implements(np.std)
def _std(a: Tensor, *args: Any, **kwargs: Any) -> Any:
    out = args[2] if len(args) > 2 else kwargs.get("out")
    return np.sqrt(np.var(a, *args, **kwargs), out=out)


def _skipping_nan(function: Function) -> Function:
    def skip(a: ArrayLike, *args: object, where: bool | Tensor = True, **kwargs: object) -> Any:
        known = lift(a) == a
        return function(a, *args, where=known if where is True else known & where, **kwargs)

    return skip


implements(np.nanmean)(_skipping_nan(np.mean))
implements(np.nanvar)(_skipping_nan(np.var))
implements(np.nanstd)(_skipping_nan(np.std))


@implements(np.average)
def _average(
    a: ArrayLike,
    axis: Axis = None,
    weights: ArrayLike | None = None,
    returned: bool = False,
    *,
    keepdims: bool = False,
) -> Tensor | tuple[Tensor, Tensor]:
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
    m: ArrayLike,
    y: ArrayLike | None = None,
    rowvar: bool = True,
    bias: bool = False,
    ddof: int | None = None,
    fweights: ArrayLike | None = None,
    aweights: ArrayLike | None = None,
    *,
    dtype: DTypeLike | None = None,
) -> Any:
    parts = [lift(part) for part in (m, y) if part is not None]
    rows: list[Tensor] = [np.atleast_2d(part if rowvar else part.T) for part in parts]
    x = rows[0] if y is None else np.concatenate(rows)
    x = x.astype(dtype or np.result_type(x, float), copy=False)
    ddof = int(not bias) if ddof is None else ddof
    if fweights is None and aweights is None:
        x = x - _mean(x, 1, keepdims=True)
        return (x @ x.conj().T / (x.shape[1] - ddof)).squeeze()
    given = [lift(w).astype(float, copy=False) for w in (fweights, aweights) if w is not None]
    weights = given[0] if len(given) == 1 else given[0] * given[1]
    total = weights.sum()
    x = x - ((x * weights).sum(1, keepdims=True) / total).astype(x.dtype, copy=False)
    lost = ddof if aweights is None or not ddof else ddof * (weights @ given[-1]) / total
    return (x @ (x * weights).conj().T / (total - lost)).squeeze()


@implements(np.corrcoef)
def _corrcoef(
    x: ArrayLike, y: ArrayLike | None = None, rowvar: bool = True, *, dtype: DTypeLike | None = None
) -> Any:
    covariance = _cov(x, y, rowvar, dtype=dtype)
    if not covariance.ndim:
        return covariance / covariance
    spread = np.sqrt(np.diagonal(covariance).real)
    result = covariance / spread[:, None] / spread
    return result if result.dtype.kind == "c" else np.clip(result, -1, 1)


@implements(np.linalg.vector_norm)
def _vector_norm(x: Tensor, /, *, axis: Axis = None, keepdims: bool = False, ord: float = 2) -> Any:
    if ord == 2:
        return np.sqrt(_squared(x).sum(axis, keepdims=keepdims))
    x = _inexact(x)
    if ord in (np.inf, -np.inf):
        return (np.max if ord > 0 else np.min)(abs(x), axis, keepdims=keepdims)
    if ord in (0, 1):
        return (abs(x) if ord else x != 0).sum(axis, x.real.dtype, keepdims=keepdims)
    return (abs(x) ** ord).sum(axis, keepdims=keepdims) ** (1 / ord)


@implements(np.linalg.norm)
def _norm(x: Tensor, ord: Norm = None, axis: Axis = None, keepdims: bool = False) -> Any:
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

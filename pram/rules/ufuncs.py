"""Every ufunc and its methods, and the other elementwise functions."""

from functools import cache
from typing import Any

import numpy as np

from pram.array import Array, dispatch
from pram.binding import Primitive, implements, writable
from pram.rules.table import ELEMENTWISE, REDUCTION, SCAN
from pram.shapes import Placeholder, axes_of, broadcast, sample, spec


def elementwise(function: Any) -> Primitive:
    """The primitive of a function that broadcasts its positional arguments."""

    def shape(*args: Any, **kwargs: Any) -> Any:
        size = broadcast(spec(a).shape for a in args if type(a) not in (int, float))
        if isinstance(function, np.ufunc) and not kwargs:
            kinds: Any = [
                type(a) if type(a) in (int, float, complex) else spec(a).dtype for a in args
            ]
            dtypes = _result_dtypes(function, *kinds)
        else:
            with np.errstate(all="ignore"):
                probe = function(*map(sample, args), **kwargs)
            dtypes = [part.dtype for part in (probe if isinstance(probe, tuple) else [probe])]
        results = tuple(Placeholder(size, dtype) for dtype in dtypes)
        return results if len(results) > 1 else results[0]

    return Primitive(function.__name__, function, shape, ELEMENTWISE)


@cache
def _result_dtypes(ufunc: np.ufunc, *kinds: Any) -> Any:
    return ufunc.resolve_dtypes((*kinds, *[None] * ufunc.nout))[ufunc.nin :]


_ufunc_primitive = cache(elementwise)


def store(result: Array, out: Any) -> Array:
    """Let `result` be computed straight into `out`, at no further cost."""
    target = writable(out[0] if isinstance(out, tuple) else out)
    if result.shape != target.shape:
        raise ValueError(f"an output of shape {target.shape} cannot hold shape {result.shape}")
    if not isinstance(target._data, Placeholder):
        np.copyto(target._data, result._data)
    target._stamp[:] = result._stamp
    return target


@implements("__call__")
def _call(ufunc: np.ufunc, *args: Any, out: Any = None, **kwargs: Any) -> Any:
    if ufunc.signature is not None:
        result = dispatch(ufunc, f"numpy.{ufunc.__name__}")(*args, **kwargs)
        return result if out is None else store(result, out)
    if out is None:
        return _ufunc_primitive(ufunc)(*args, **kwargs)
    target = writable(out[0])
    result = _into(ufunc)(*args, out=target, **kwargs)
    target._stamp[:] = result._stamp
    return target


@cache
def _into(ufunc: np.ufunc) -> Primitive:
    def shape(*args: Any, out: Placeholder, **_: Any) -> Placeholder:
        if broadcast([out.shape, *(spec(a).shape for a in args)]) != out.shape:
            raise ValueError(f"the operands do not fit an output of shape {out.shape}")
        return out

    return Primitive(ufunc.__name__, ufunc, shape, ELEMENTWISE)


def reduction(name: str, function: Any) -> Primitive:
    """The primitive of `function(a, axis=..., keepdims=...)`."""

    def shape(a: Any, axis: Any = 0, keepdims: bool = False, **kwargs: Any) -> Placeholder:
        a = spec(a)
        axes = axes_of(axis, a.ndim)
        kept = [1 if i in axes else n for i, n in enumerate(a.shape) if keepdims or i not in axes]
        return Placeholder(tuple(kept), function(sample(a), axis=axis, **kwargs).dtype)

    return Primitive(name, function, shape, REDUCTION)


@cache
def reducer(ufunc: np.ufunc) -> Primitive:
    return reduction(f"{ufunc.__name__}.reduce", ufunc.reduce)


@implements("reduce")
def _reduce(
    ufunc: np.ufunc, a: Any, axis: Any = 0, dtype: Any = None, keepdims: Any = False
) -> Any:
    return reducer(ufunc)(a, axis=axis, dtype=dtype, keepdims=keepdims)


@implements("accumulate")
def _accumulate(ufunc: np.ufunc, a: Any, axis: int = 0, dtype: Any = None) -> Any:
    def shape(a: Any, **kwargs: Any) -> Placeholder:
        return Placeholder(a.shape, ufunc.accumulate(sample(a), **kwargs).dtype)

    scan = Primitive(f"{ufunc.__name__}.accumulate", ufunc.accumulate, shape, SCAN)
    return scan(a, axis=axis, dtype=dtype)


for _function in (np.where, np.clip):
    implements(_function)(elementwise(_function))

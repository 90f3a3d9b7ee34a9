"""Views, which are free, and questions about shape and dtype, which need no data."""

import itertools
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from pram.core.array import Array
from pram.core.binding import implements, lift, settled
from pram.core.shapes import (
    Placeholder,
    Shape,
    along,
    as_shape,
    axes_of,
    broadcast,
    extent,
    reduced,
    resized,
    sample,
)


def view(function: Any, shape: Callable[..., Shape]) -> None:
    """Register a function whose result shares the buffer, and so the stamp, of its argument."""

    @implements(function)
    def viewed(a: Array, *args: Any, **kwargs: Any) -> Array:
        args = settled(args)
        if isinstance(a._data, Placeholder):
            return Array(Placeholder(shape(a.shape, *args, **kwargs), a.dtype), a._stamp)
        return Array(function(a._data, *args, **kwargs), a._stamp)


def _reshaped(old: Shape, shape: Any, order: str = "C", copy: bool | None = None) -> Shape:
    new = tuple(map(int, shape if np.iterable(shape) else (shape,)))
    if new.count(-1) == 1 and (known := -math.prod(new)):
        new = tuple(math.prod(old) // known if n == -1 else n for n in new)
    if math.prod(new) != math.prod(old):
        raise ValueError(f"cannot reshape an array of shape {old} into shape {shape}")
    return as_shape(new)


@implements(np.reshape)
def _reshape(a: Array, /, shape: Any, order: Any = "C", *, copy: bool | None = None) -> Any:
    if copy:
        return _reshape(a.copy(), shape, order)
    data, shape = a._data, settled(shape)
    if isinstance(data, Placeholder):
        return Array(Placeholder(_reshaped(data.shape, shape), data.dtype), a._stamp)
    if order == "C" and copy is None:
        return Array(data.reshape(shape), a._stamp)
    return Array(np.reshape(data, shape, order, copy=copy), a._stamp)


@lru_cache
def _probe(ndim: int) -> Any:
    return np.empty(range(ndim), bool)


def _permuted(function: Any) -> Callable[..., Shape]:
    """The shape rule of a function that reorders axes, found by trying it on an empty array."""

    def shape(old: Shape, *args: Any, **kwargs: Any) -> Shape:
        return tuple([old[axis] for axis in function(_probe(len(old)), *args, **kwargs).shape])

    return shape


def _broadcast_to(old: Shape, shape: Any, subok: bool = False) -> Shape:
    if broadcast([old, as_shape(shape)]) != as_shape(shape):
        raise ValueError(f"cannot broadcast shape {old} to {shape}")
    return as_shape(shape)


def _expanded(old: Shape, axis: Any) -> Shape:
    ndim, sizes = len(old) + np.size(axis), iter(old)
    return tuple(1 if i in axes_of(axis, ndim) else next(sizes) for i in range(ndim))


def _squeezed(old: Shape, axis: Any = None) -> Shape:
    if axis is not None and extent(old, axis) != 1:
        raise ValueError(f"cannot squeeze axis {axis} of shape {old}: its size is not one")
    return tuple(n for n in old if n != 1) if axis is None else reduced(old, axis)


def _diagonal(old: Shape, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Shape:
    length = min(old[axis1] + min(int(offset), 0), old[axis2] - max(int(offset), 0))
    return (*reduced(old, (axis1, axis2)), max(length, 0))


def _windows(old: Shape, window_shape: Any, axis: Any = None) -> Shape:
    for i, width in zip(axes_of(axis, len(old)), as_shape(window_shape), strict=True):
        old = resized(old, i, old[i] - width + 1)
    return as_shape(old) + as_shape(window_shape)


view(np.broadcast_to, _broadcast_to)
view(np.expand_dims, _expanded)
view(np.squeeze, _squeezed)
view(np.diagonal, _diagonal)
view(np.lib.stride_tricks.sliding_window_view, _windows)
view(np.ravel, lambda old, order="C": (math.prod(old),))
view(np.flip, lambda old, axis=None: old)
view(np.fliplr, lambda old: old)
view(np.flipud, lambda old: old)
view(np.rot90, lambda old, k=1, axes=(0, 1): _permuted(np.rot90)(old, k, axes))
for _function in (np.transpose, np.swapaxes, np.moveaxis, np.rollaxis, np.matrix_transpose):
    view(_function, _permuted(_function))
view(np.linalg.matrix_transpose, _permuted(np.matrix_transpose))
implements(np.linalg.diagonal)(lambda x, /, *, offset=0: np.diagonal(x, offset, -2, -1))


def _part(function: Any) -> Callable[[Array], Array]:
    def part(val: Array) -> Array:
        if isinstance(val._data, Placeholder):
            return Array(Placeholder(val.shape, function(sample(val._data)).dtype), val._stamp)
        return Array(function(val._data), val._stamp)

    return part


implements(np.real)(_part(np.real))
implements(np.imag)(_part(np.imag))


def _at_least(*keys: Any) -> Callable[..., Any]:
    """`keys[k]` indexes an array of k axes so that it has enough."""

    def widen(*arrays: Any) -> Any:
        given = [a if isinstance(a, np.ndarray) else lift(a) for a in arrays]
        wide = tuple(a[keys[a.ndim]] if a.ndim < len(keys) else a for a in given)
        return wide[0] if len(wide) == 1 else wide

    return widen


implements(np.atleast_1d)(_at_least(None))
implements(np.atleast_2d)(_at_least((None, None), None))
implements(np.atleast_3d)(_at_least((None, None, None), (None, ..., None), (..., None)))


@implements(np.broadcast_arrays)
def _broadcast_arrays(*args: Any, subok: bool = False) -> tuple[Any, ...]:
    arrays = [lift(a) for a in args]
    shape = broadcast(a.shape for a in arrays)
    return tuple(np.broadcast_to(a, shape) for a in arrays)


@implements(np.array_split)
def _array_split(ary: Any, indices_or_sections: Any, axis: int = 0) -> list[Any]:
    cuts = settled(indices_or_sections)
    if not np.iterable(cuts):
        if cuts <= 0:
            raise ValueError("the number of sections must be larger than 0")
        each, extra = divmod(ary.shape[axis], int(cuts))
        cuts = [i * each + min(i, extra) for i in range(1, cuts)]
    pairs = itertools.pairwise([0, *cuts, None])
    return [ary[along(axis, ary.ndim, slice(*pair))] for pair in pairs]


@implements(np.split)
def _split(ary: Any, indices_or_sections: Any, axis: int = 0) -> list[Any]:
    cuts = settled(indices_or_sections)
    if not np.iterable(cuts) and ary.shape[axis] % cuts:
        raise ValueError("array split does not result in an equal division")
    return _array_split(ary, cuts, axis)


def _split_along(axis: int) -> Callable[..., Any]:
    return lambda ary, indices_or_sections: _split(
        ary, indices_or_sections, 0 if axis == ary.ndim == 1 else axis
    )


for _axis, _splitter in enumerate((np.vsplit, np.hsplit, np.dsplit)):
    implements(_splitter)(_split_along(_axis))
implements(np.unstack)(lambda x, /, *, axis=0: tuple(np.moveaxis(x, axis, 0)))
implements(np.shape)(lambda a: a.shape)
implements(np.ndim)(lambda a: a.ndim)
implements(np.size)(lambda a, axis=None: extent(a.shape, axis))


def _of_dtypes(function: Any) -> Callable[..., Any]:
    return lambda *args, **kwargs: function(
        *[sample(a._data) if isinstance(a, Array) else a for a in args], **kwargs
    )


for _question in (np.result_type, np.can_cast, np.iscomplexobj, np.isrealobj, np.common_type):
    implements(_question)(_of_dtypes(_question))

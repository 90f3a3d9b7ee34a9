"""Views, which are free, and joins and copies, which cost one step."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pram.array import Array
from pram.binding import Primitive, implements
from pram.rules.table import ELEMENTWISE
from pram.shapes import Placeholder, Shape, as_shape, axes_of, broadcast, spec


def view(function: Any, shape: Callable[..., Shape]) -> None:
    """Register a function whose result shares the buffer, and so the stamp, of its argument."""

    @implements(function)
    def viewed(a: Array, *args: Any, **kwargs: Any) -> Array:
        if isinstance(a._data, Placeholder):
            return Array(Placeholder(shape(a.shape, *args, **kwargs), a.dtype), a._stamp)
        return Array(function(a._data, *args, **kwargs), a._stamp)


def _reshaped(old: Shape, shape: Any) -> Shape:
    new = tuple(shape) if isinstance(shape, tuple | list) else (shape,)
    if new.count(-1) == 1 and (known := -math.prod(new)):
        new = tuple(math.prod(old) // known if n == -1 else n for n in new)
    if math.prod(new) != math.prod(old):
        raise ValueError(f"cannot reshape an array of shape {old} into shape {shape}")
    return as_shape(new)


def _permuted(function: Any) -> Callable[..., Shape]:
    """The shape rule of a function that reorders axes, found by trying it on an empty array."""

    def shape(old: Shape, *args: Any, **kwargs: Any) -> Shape:
        order = function(np.empty(range(len(old)), bool), *args, **kwargs).shape
        return tuple(old[axis] for axis in order)

    return shape


def _broadcast_to(old: Shape, shape: Any) -> Shape:
    if broadcast([old, as_shape(shape)]) != as_shape(shape):
        raise ValueError(f"cannot broadcast shape {old} to {shape}")
    return as_shape(shape)


view(np.reshape, _reshaped)
view(np.broadcast_to, _broadcast_to)
for _function in (np.transpose, np.swapaxes, np.moveaxis, np.matrix_transpose):
    view(_function, _permuted(_function))


def _joined(arrays: Any, axis: int = 0) -> Placeholder:
    parts = [spec(a) for a in arrays]
    (axis,) = axes_of(axis, parts[0].ndim)
    others = {(part.shape[:axis], part.shape[axis + 1 :]) for part in parts}
    if len(others) > 1:
        raise ValueError(f"cannot join shapes {[part.shape for part in parts]} on axis {axis}")
    before, after = others.pop()
    shape = (*before, sum(part.shape[axis] for part in parts), *after)
    return Placeholder(shape, np.result_type(*{part.dtype for part in parts}))


def _stacked(arrays: Any, axis: int = 0) -> Placeholder:
    parts = [spec(a) for a in arrays]
    (axis,) = axes_of(axis, parts[0].ndim + 1)
    return _joined(
        [Placeholder((*p.shape[:axis], 1, *p.shape[axis:]), p.dtype) for p in parts], axis
    )


_COPIES: dict[Any, Callable[..., Placeholder]] = {
    np.concatenate: _joined,
    np.stack: _stacked,
    np.copy: lambda a: Placeholder(a.shape, a.dtype),
    np.astype: lambda a, dtype: Placeholder(a.shape, dtype),
}
for _function, _shape in _COPIES.items():
    implements(_function)(Primitive(_function.__name__, _function, _shape, ELEMENTWISE))

"""Shapes without data, in Python integers of any size."""

import math
import operator
from collections.abc import Iterable, Sequence
from types import EllipsisType, NoneType
from typing import Any, SupportsIndex, TypeAlias

import numpy as np

from pram.memory.placeholders import Data, Placeholder, Shape

Subscript: TypeAlias = Any
"""Whatever NumPy takes between brackets. Its own stubs have no name for that."""
Key: TypeAlias = tuple[Subscript, ...]
"""A subscript as a tuple of its parts."""
Axis: TypeAlias = int | Sequence[int] | None
"""NumPy's `axis` argument."""

NUMPY_INTEGERS = {np.dtype(code).type for code in "bhilqBHILQ"}
BASIC = {int, slice, NoneType, EllipsisType} | NUMPY_INTEGERS
"""The types of the indices that give a view."""


_SHAPED = (Placeholder, np.ndarray, np.generic)


def spec(value: object) -> Data:
    """Something with the shape, size, ndim and dtype of `value`."""
    if isinstance(value, _SHAPED):
        return value
    data = np.asarray(value)
    if data.dtype.hasobject and isinstance(value, list | tuple):  # it may hold placeholders
        parts = [spec(item) for item in value]
        if any(isinstance(part, Placeholder) for part in parts):
            dtype = np.result_type(*[part.dtype for part in parts])
            return Placeholder((len(parts), *parts[0].shape), dtype)
    return data


def sample(value: object) -> Any:
    """A stand-in of one element, on which NumPy can be asked for a result's dtype."""
    if isinstance(value, Placeholder | np.ndarray | list | tuple):
        value = spec(value)
        return np.ones((1,) * value.ndim, value.dtype)
    return 1 if type(value) is int else value


def as_shape(shape: Any) -> Shape:
    several = isinstance(shape, tuple | list) or getattr(shape, "ndim", 0) > 0
    sizes = tuple(map(operator.index, shape if several else (shape,)))
    if sizes and min(sizes) < 0:
        raise ValueError(f"negative dimensions are not allowed: {sizes}")
    return sizes


def broadcast(shapes: Iterable[Shape]) -> Shape:
    result: Shape = ()
    for shape in shapes:
        if len(shape) > len(result):
            result, shape = shape, result
        if shape and shape != result:
            lead = len(result) - len(shape)
            pairs = list(zip(result[lead:], shape, strict=True))
            if any(a != b and a != 1 and b != 1 for a, b in pairs):
                raise ValueError(f"shapes {result} and {shape} could not be broadcast together")
            result = result[:lead] + tuple(b if a == 1 else a for a, b in pairs)
    return result


def axes_of(axis: Axis, ndim: int) -> Shape:
    """NumPy's `axis` argument as non-negative positions; None means all."""
    if axis is None:
        return tuple(range(ndim))
    if type(axis) is int:
        return (axis_of(axis, ndim),)
    return np.lib.array_utils.normalize_axis_tuple(axis, ndim)


def axis_of(axis: SupportsIndex, ndim: int) -> int:
    return np.lib.array_utils.normalize_axis_index(operator.index(axis), ndim)


def resized(shape: Shape, axis: int, *sizes: int) -> Shape:
    """`shape` with `sizes` in place of one axis."""
    axis = axis_of(axis, len(shape))
    return (*shape[:axis], *sizes, *shape[axis + 1 :])


def reduced(shape: Shape, axis: Axis, keepdims: bool = False) -> Shape:
    axes = axes_of(axis, len(shape))
    return tuple([1 if i in axes else n for i, n in enumerate(shape) if keepdims or i not in axes])


def extent(shape: Shape, axis: Axis) -> int:
    """How many elements a reduction along `axis` combines into each result."""
    return math.prod([shape[i] for i in axes_of(axis, len(shape))])


def along(axis: int, ndim: int, key: Subscript) -> Key:
    """The index that applies `key` to one axis."""
    return (*[slice(None)] * axis_of(axis, ndim), key)


def is_basic(key: Subscript) -> bool:
    return BASIC.issuperset(map(type, key)) if type(key) is tuple else type(key) in BASIC


def is_static_key(key: Subscript) -> bool:
    """Whether a key is basic, with no traced bound in its slices."""
    if type(key) is slice:
        return type(key.start) in BASIC and type(key.stop) in BASIC and type(key.step) in BASIC
    if type(key) is not tuple:
        return type(key) in BASIC
    for part in key:
        kind = type(part)
        if kind is slice:
            if not (
                type(part.start) in BASIC and type(part.stop) in BASIC and type(part.step) in BASIC
            ):
                return False
        elif kind not in BASIC:
            return False
    return True


def _length(key: slice, n: int) -> int:
    start, stop, step = key.indices(n)
    return max(0, -((start - stop) // step))


def indexed_shape(shape: Shape, key: Subscript) -> Shape:
    """The shape of `a[key]`, for basic and integer-array indices."""
    parts = key if isinstance(key, tuple) else (key,)
    kinds = list(map(type, parts))
    dots = kinds.count(EllipsisType)
    spare = len(shape) - len(parts) + dots + kinds.count(NoneType)
    if spare < 0 or dots > 1:
        raise IndexError(f"too many indices for an array of shape {shape}")
    sizes = iter(shape)
    kept: list[int] = []
    picks: dict[int, Shape] = {}
    first = 0
    for position, part in enumerate(parts):
        if part is None:
            kept.append(1)
        elif part is Ellipsis:
            kept.extend(next(sizes) for _ in range(spare))
        elif type(part) is slice:
            kept.append(_length(part, next(sizes)))
        else:
            n = next(sizes)
            if type(part) in BASIC and not -n <= int(part) < n:
                raise IndexError(f"index {part} is out of bounds for an axis of size {n}")
            first = first if picks else len(kept)
            picks[position] = () if type(part) is int else spec(part).shape
    if picks and max(picks) - min(picks) >= len(picks):
        first = 0  # NumPy puts the axes of separated array indices first
    return (*kept[:first], *broadcast(picks.values()), *kept[first:], *sizes)

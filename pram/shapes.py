"""Shapes without data, in Python integers of any size."""

import math
import operator
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

Shape: TypeAlias = tuple[int, ...]


class Placeholder:
    """What an array holds in a shape-only run."""

    __slots__ = ("dtype", "ndim", "shape", "size")

    def __init__(self, shape: Shape, dtype: Any) -> None:
        self.shape = shape
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self.ndim = len(shape)
        self.size = math.prod(shape)

    def __repr__(self) -> str:
        return f"placeholder({self.shape}, {self.dtype})"


def spec(value: Any) -> Any:
    """Something with the shape, size, ndim and dtype of `value`."""
    return value if isinstance(value, Placeholder | np.ndarray | np.generic) else np.asarray(value)


def sample(value: Any) -> Any:
    """A stand-in of one element, on which NumPy can be asked for a result's dtype."""
    if isinstance(value, Placeholder | np.ndarray):
        return np.ones((1,) * value.ndim, value.dtype)
    return 1 if type(value) is int else value


def as_shape(shape: Any) -> Shape:
    sizes = tuple(map(operator.index, shape if isinstance(shape, tuple | list) else (shape,)))
    if any(size < 0 for size in sizes):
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


def axes_of(axis: Any, ndim: int) -> Shape:
    """NumPy's `axis` argument as non-negative positions; None means all."""
    if axis is None:
        return tuple(range(ndim))
    return np.lib.array_utils.normalize_axis_tuple(axis, ndim)

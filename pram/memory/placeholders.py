"""Arrays without data, and where their views lie in a buffer."""

import math
from collections.abc import Sequence
from functools import lru_cache
from types import EllipsisType, NoneType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pram.memory.regions import Axes

Shape: TypeAlias = tuple[int, ...]


class Placeholder:
    """What an array holds in a shape-only run.

    `offset` and `axes` place it in its buffer, in cells. `scalar` tells a NumPy scalar, which is
    immutable, from an array of no axes. `loose` means that NumPy might have chosen another order
    in memory than C's, which decides whether a reshape copies. `base` is what it is a view of.
    """

    __slots__ = ("_axes", "base", "dtype", "loose", "ndim", "offset", "scalar", "shape", "size")

    def __init__(self, shape: Shape, dtype: DTypeLike) -> None:
        self.shape = shape
        self.dtype: np.dtype[Any] = np.dtype(dtype)
        self.ndim = len(shape)
        self.size = math.prod(shape)
        self.offset, self.scalar, self.loose = 0, not shape, False
        self._axes: Axes | None = None
        self.base: Placeholder | None = None

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        """The first release pickled only the shape, the dtype and what follows from them."""
        Placeholder.__init__(self, state[1]["shape"], state[1]["dtype"])
        for name, value in state[1].items():
            setattr(self, name, value)

    def like(self) -> "Placeholder":
        """A new array of the same kind."""
        new = Placeholder(self.shape, self.dtype)
        new.scalar, new.loose = self.scalar, self.loose
        return new

    @property
    def axes(self) -> Axes:
        if self._axes is None:
            self._axes = in_c_order(self.shape)
        return self._axes

    def viewed(self, axes: Axes, shift: int = 0) -> "Placeholder":
        """An array in the same buffer."""
        view = Placeholder(tuple([count for count, _ in axes]), self.dtype)
        view._axes, view.offset, view.base = axes, self.offset + shift, self.base or self
        view.scalar, view.loose = False, self.loose
        return view

    def __getitem__(self, key: object) -> "Placeholder":
        """A view, by a basic index. Slices cannot be hashed before Python 3.12."""
        parts = key if type(key) is tuple else (key,)
        frozen = [(p.start, p.stop, p.step) if type(p) is slice else p for p in parts]
        view = self.viewed(*_indexed(self.axes, *frozen))
        view.scalar = not view.ndim and ... not in parts
        return view

    def reshaped(self, shape: Shape) -> "Placeholder | None":
        """A view with this shape, if C's order has one."""
        axes = _regrouped(self.axes, shape) if self.size else in_c_order(shape)
        return None if axes is None else self.viewed(axes)

    __iter__ = None  # or Python would iterate with __getitem__, perhaps 10**30 times

    def __repr__(self) -> str:
        return f"placeholder({self.shape}, {self.dtype})"


Data: TypeAlias = NDArray[Any] | np.generic | Placeholder
"""What a traced array holds."""


def array_of(shape: Shape, dtype: DTypeLike, loose: bool = False) -> Placeholder:
    """A placeholder that is an array even if it has no axes."""
    result = Placeholder(shape, dtype)
    result.scalar, result.loose = False, loose and len(shape) > 1
    return result


def is_scalar(data: object) -> bool:
    return data.scalar if type(data) is Placeholder else type(data) is not np.ndarray


def is_turned(data: object) -> bool:
    """Whether a result that is computed from `data` may have another order than C's."""
    if type(data) is Placeholder:
        return data.ndim > 1 and (data.loose or (data._axes is not None and _turned(data._axes)))
    return type(data) is np.ndarray and not data.flags.c_contiguous


def in_c_order(shape: Sequence[int], stride: int = 1) -> Axes:
    axes = []
    for count in reversed(shape):
        axes.append((count, stride))
        stride *= count
    return tuple(axes[::-1])


@lru_cache(maxsize=4096)
def _turned(axes: Axes) -> bool:
    strides = [abs(stride) for count, stride in axes if count > 1]
    return strides != sorted(set(strides), reverse=True)


@lru_cache(maxsize=16384)
def _indexed(axes: Axes, *parts: Any) -> tuple[Axes, int]:
    kinds = list(map(type, parts))
    dots = kinds.count(EllipsisType)
    spare = len(axes) - len(parts) + dots + kinds.count(NoneType)
    if spare < 0 or dots > 1:
        raise IndexError(f"too many indices for an array of shape {tuple(n for n, _ in axes)}")
    rest, shift = iter(axes), 0
    kept: list[tuple[int, int]] = []
    for part in parts:
        if part is None:
            kept.append((1, 0))
        elif part is Ellipsis:
            kept.extend(next(rest) for _ in range(spare))
        elif type(part) is tuple:
            count, stride = next(rest)
            start, stop, step = slice(*part).indices(count)
            kept.append((max(0, -((start - stop) // step)), step * stride))
            shift += start * stride
        else:
            count, stride = next(rest)
            if not -count <= int(part) < count:
                raise IndexError(f"index {part} is out of bounds for an axis of size {count}")
            shift += int(part) % count * stride
    return (*kept, *rest), shift


def splits_only(old: Shape, new: Shape) -> bool:
    """Whether a reshape joins no axes, which makes it a view in any order."""
    return _regrouped(tuple([(count, 1) for count in old]), new) is not None


@lru_cache(maxsize=4096)
def _regrouped(axes: Axes, shape: Shape) -> Axes | None:
    old = [axis for axis in axes if axis[0] != 1]
    new: list[tuple[int, int]] = []
    left = stride = 1
    for count in reversed(shape):
        if left == 1 and old and count != 1:
            left, stride = old.pop()
        while count and left % count:
            if not old or old[-1][1] != left * stride:
                return None
            left *= old.pop()[0]
        new.append((count, stride))
        left, stride = left // (count or 1), stride * count
    return tuple(new[::-1])


def overlapping_like(datas: Sequence[NDArray[Any]]) -> list[Placeholder] | None:
    """Placeholders that overlap as these arrays do, if whole cells can say how."""
    unit, start = datas[0].itemsize, datas[0].ctypes.data
    places = []
    for data in datas:
        shift = data.ctypes.data - start
        if data.itemsize != unit or any(step % unit for step in (shift, *data.strides)):
            return None
        axes = tuple(zip(data.shape, [stride // unit for stride in data.strides], strict=True))
        places.append(array_of(data.shape, data.dtype).viewed(axes, shift // unit))
    return places

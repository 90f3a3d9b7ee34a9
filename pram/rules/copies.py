"""Joins, copies and fills, which cost one step."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pram.array.array import Array, Tensor
from pram.array.operands import lift, settled, store
from pram.array.operations import Function, implements, require
from pram.array.prices import never_cached
from pram.array.primitives import Primitive, shape_of, sharing
from pram.memory.placeholders import Data, Placeholder, array_of, is_scalar
from pram.memory.shapes import along, as_shape, axis_of, broadcast, resized, sample, spec
from pram.rules.arguments import Sizes
from pram.rules.segments import repeated
from pram.rules.table import ELEMENTWISE


def _of_first(n: int, a: Tensor, *_: object, **__: object) -> int:
    return sharing(n, a)


def _joined(
    arrays: Sequence[Data],
    axis: int = 0,
    dtype: DTypeLike | None = None,
    casting: str | None = None,
) -> Placeholder:
    parts = [spec(a) for a in arrays]
    if len({resized(part.shape, axis, 0) for part in parts}) > 1:
        raise ValueError(f"cannot join shapes {[part.shape for part in parts]} on axis {axis}")
    shape = resized(parts[0].shape, axis, sum(part.shape[axis] for part in parts))
    return Placeholder(shape, dtype or np.result_type(*{part.dtype for part in parts}))


def _stacked(
    arrays: Sequence[Data],
    axis: int = 0,
    dtype: DTypeLike | None = None,
    casting: str | None = None,
) -> Placeholder:
    parts = [spec(a) for a in arrays]
    axis = axis_of(axis, parts[0].ndim + 1)
    widened = [Placeholder((*p.shape[:axis], 1, *p.shape[axis:]), p.dtype) for p in parts]
    return _joined(widened, axis, dtype)


def _most_often(_: int, arrays: Sequence[Tensor], *__: object, **___: object) -> int:
    """A few operands can take turns, as those of `x + x` do."""
    if len(arrays) <= 4:
        return 1
    never_cached()
    return max(Counter(id(a) for a in arrays if type(a) is Array).values(), default=1)


_join = Primitive("concatenate", np.concatenate, _joined, ELEMENTWISE, 1, readers=_most_often)
_pile = Primitive("stack", np.stack, _stacked, ELEMENTWISE, 1, readers=_most_often)


@implements(np.concatenate)
def _concatenate(
    arrays: Sequence[Tensor],
    /,
    axis: int | None = 0,
    out: Tensor | None = None,
    *,
    dtype: DTypeLike | None = None,
    casting: str = "same_kind",
) -> Any:
    parts = [lift(a).ravel() for a in arrays] if axis is None else list(arrays)
    return store(_join(parts, axis or 0, dtype=dtype, casting=casting), out)


@implements(np.stack)
def _stack(
    arrays: Sequence[Tensor],
    axis: int = 0,
    out: Tensor | None = None,
    *,
    dtype: DTypeLike | None = None,
    casting: str = "same_kind",
) -> Any:
    return store(_pile(list(arrays), axis, dtype=dtype, casting=casting), out)


def _stacker(widen: Callable[[Tensor], Tensor], axis: int) -> Function:
    def join(
        tup: Sequence[ArrayLike], *, dtype: DTypeLike | None = None, casting: str = "same_kind"
    ) -> Any:
        parts = [widen(lift(a)) for a in tup]
        return _concatenate(parts, min(axis, parts[0].ndim - 1), dtype=dtype, casting=casting)

    return join


implements(np.vstack)(_stacker(np.atleast_2d, 0))
implements(np.hstack)(_stacker(np.atleast_1d, 1))
implements(np.dstack)(_stacker(np.atleast_3d, 2))
implements(np.column_stack)(_stacker(lambda a: a if a.ndim > 1 else a.reshape(-1, 1), 1))
implements(np.append)(lambda arr, values, axis=None: _concatenate([arr, values], axis))


def _blocked(arrays: Sequence[Data]) -> Placeholder:
    def nesting(item: object) -> tuple[int, int]:
        """How deep the lists go, and the most axes that a block has."""
        if type(item) is not list:
            return 0, spec(item).ndim
        levels, axes = zip(*map(nesting, item), strict=True)
        return 1 + max(levels), max(axes)

    def join(item: object, axis: int) -> Placeholder:
        if type(item) is list:
            return _joined([join(part, axis + 1) for part in item], axis)
        block = spec(item)
        return Placeholder((1,) * (max(levels, axes) - block.ndim) + block.shape, block.dtype)

    levels, axes = nesting(arrays)
    return join(arrays, -levels)


shape_of(np.block, ELEMENTWISE)(_blocked)
shape_of(np.copy, ELEMENTWISE)(lambda a, order="K", subok=False: array_of(a.shape, a.dtype))
shape_of(np.roll, ELEMENTWISE, 2, lambda n, a, shift=0, *_, **__: sharing(n, shift))(
    lambda a, shift, axis=None: array_of(a.shape, a.dtype)
)
shape_of(np.resize, ELEMENTWISE, 1, _of_first)(
    lambda a, new_shape: array_of(as_shape(new_shape), a.dtype)
)
for _function in (np.fft.fftshift, np.fft.ifftshift):
    shape_of(_function, ELEMENTWISE)(lambda x, axes=None: Placeholder(x.shape, x.dtype))
for _triangle in (np.tril, np.triu):
    shape_of(_triangle, ELEMENTWISE, 1, _of_first)(
        lambda m, k=0: Placeholder(m.shape * 2 if m.ndim == 1 else m.shape, m.dtype)
    )

_cast = Primitive(
    "astype",
    lambda a, dtype, **options: a.astype(dtype, **options),
    lambda a, dtype, **options: (Placeholder if is_scalar(a) else array_of)(a.shape, dtype),
    ELEMENTWISE,
)


@implements(np.astype)
def _astype(
    x: Tensor,
    /,
    dtype: DTypeLike | None,
    order: str = "K",
    casting: str = "unsafe",
    *,
    copy: bool = True,
    device: str | None = None,
) -> Tensor:
    return _cast(x, dtype, order=order, casting=casting) if copy or x.dtype != dtype else x


@shape_of(np.tile, ELEMENTWISE, 1, _of_first)
def _tiled(A: Data, reps: Sizes) -> Placeholder:
    pairs = itertools.zip_longest(A.shape[::-1], as_shape(reps)[::-1], fillvalue=1)
    return array_of(tuple(n * count for n, count in pairs)[::-1], A.dtype)


def _repeated(a: Data, repeats: ArrayLike, axis: int) -> Placeholder:
    counts = as_shape(repeats)
    total = a.shape[axis] * counts[0] if len(counts) == 1 else sum(counts)
    return Placeholder(resized(a.shape, axis, total), a.dtype)


_spread = Primitive(
    "repeat", np.repeat, _repeated, ELEMENTWISE, 1, readers=lambda n, a, r, _: max(as_shape(r))
)


@implements(np.repeat, cached=False)
def _repeat(a: ArrayLike, repeats: ArrayLike, axis: int | None = None) -> Any:
    a = lift(a).ravel() if axis is None else lift(a)
    if isinstance(repeats, Array) and repeats.size > 1:
        return repeated(a, repeats, axis or 0)
    return _spread(a, repeats, axis or 0)


def _padded(array: Data, constant_values: Data, *, pad_width: ArrayLike, mode: str) -> Placeholder:
    widths = np.broadcast_to(np.array(pad_width, object), (array.ndim, 2))
    sizes = [n + before + after for n, (before, after) in zip(array.shape, widths, strict=True)]
    return Placeholder(as_shape(sizes), array.dtype)


def _pad_with(array: Tensor, constant_values: ArrayLike, *, pad_width: Any, mode: Any) -> Any:
    options = {"constant_values": constant_values} if mode == "constant" else {}
    return np.pad(array, pad_width, mode, **options)


def _pad_readers(
    n: int, array: Tensor, constant_values: ArrayLike, *, pad_width: ArrayLike, mode: str
) -> int:
    if mode == "constant":
        return sharing(n - array.size, constant_values)
    widest = 1 + max(map(int, np.ravel(np.array(pad_width, object))))
    return widest ** int(array.ndim) if mode == "edge" else sharing(n, array)


_border = Primitive("pad", _pad_with, _padded, ELEMENTWISE, readers=_pad_readers)


@implements(np.pad)
def _pad(
    array: Tensor,
    pad_width: ArrayLike,
    mode: str = "constant",
    *,
    constant_values: ArrayLike = 0,
    reflect_type: str = "even",
) -> Any:
    require("numpy.pad", "reflect_type", reflect_type, "even")
    require("numpy.pad", "mode", mode, "constant", "edge", "reflect", "symmetric", "wrap")
    return _border(array, constant_values, pad_width=pad_width, mode=mode)


@shape_of(np.diagflat, ELEMENTWISE)
def _on_diagonal(v: Data, k: int = 0) -> Placeholder:
    return Placeholder((v.size + abs(int(k)),) * 2, v.dtype)


@implements(np.diag)
def _diag(v: Tensor, k: int = 0) -> Tensor:
    if v.ndim not in (1, 2):
        raise ValueError("Input must be 1- or 2-d.")
    return np.diagflat(v, k) if v.ndim == 1 else np.diagonal(v, k)


@implements(np.delete, cached=False)
def _delete(arr: ArrayLike, obj: ArrayLike | slice, axis: int | None = None) -> Tensor:
    arr, axis = (lift(arr).ravel(), 0) if axis is None else (lift(arr), axis)
    if type(obj) is int and -arr.shape[axis] <= obj < arr.shape[axis]:
        cut = obj % arr.shape[axis]
        halves = slice(cut), slice(cut + 1, None)
        return _concatenate([arr[along(axis, arr.ndim, half)] for half in halves], axis)
    keep = fill(True, arr.shape[axis], bool)
    keep[obj] = False
    return arr[along(axis, arr.ndim, keep)]


@implements(np.meshgrid)
def _meshgrid(
    *xi: Tensor, copy: bool = True, sparse: bool = False, indexing: str = "xy"
) -> tuple[Tensor, ...]:
    require("numpy.meshgrid", "indexing", indexing, "xy", "ij")
    ones = (1,) * len(xi)
    grids: Any = [lift(x).reshape(resized(ones, i, -1)) for i, x in enumerate(xi)]
    if indexing == "xy" and len(xi) > 1:
        grids = [grid.swapaxes(0, 1) for grid in grids]
    grids = grids if sparse else np.broadcast_arrays(*grids)
    return tuple(grid.copy() if copy else grid for grid in grids)


def _filled(value: object, shape: Sizes, dtype: DTypeLike | None) -> Placeholder:
    shape = as_shape(shape)
    if type(value) is not int and broadcast([spec(value).shape, shape]) != shape:
        raise ValueError(f"cannot fill shape {shape} from shape {spec(value).shape}")
    return array_of(shape, spec(sample(value)).dtype if dtype is None else dtype)


def _range(start: float, stop: float, step: float, dtype: DTypeLike | None) -> Placeholder:
    whole = all(isinstance(end, int | np.integer) for end in (start, stop, step))
    count = -((int(start) - int(stop)) // int(step)) if whole else np.ceil((stop - start) / step)
    return Placeholder((max(0, int(count)),), dtype or (int if whole else float))


def _full(value: ArrayLike, shape: Sizes, dtype: DTypeLike | None) -> Tensor:
    return np.full(shape, value, dtype)


fill = Primitive("fill", _full, _filled, ELEMENTWISE, 1, readers=_of_first)
arange = Primitive("arange", np.arange, _range, ELEMENTWISE, 0)


@implements(np.full_like)
def _full_like(
    a: Tensor,
    fill_value: ArrayLike,
    dtype: DTypeLike | None = None,
    order: str = "K",
    subok: bool = True,
    shape: Sizes | None = None,
    *,
    device: str | None = None,
) -> Any:
    shape = a.shape if shape is None else settled(shape)
    return fill(fill_value, shape, a.dtype if dtype is None else dtype)


implements(np.zeros_like, np.empty_like)(lambda a, *args, **kw: _full_like(a, 0, *args, **kw))
implements(np.ones_like)(lambda a, *args, **kw: _full_like(a, 1, *args, **kw))


def _spaced(
    start: object, stop: object, num: int, endpoint: bool, dtype: DTypeLike | None, axis: int
) -> Placeholder:
    ends = [spec(sample(end) if type(end) is int else end).shape for end in (start, stop)]
    shape = list(broadcast(ends))
    shape.insert(axis_of(axis, len(shape) + 1), num)
    probe = np.linspace(sample(start), sample(stop), 1, dtype=dtype)
    return array_of(as_shape(shape), probe.dtype, loose=True)


_points = Primitive("linspace", np.linspace, _spaced, ELEMENTWISE, 2, readers=sharing)


@implements(np.linspace)
def linspace(
    start: complex | Tensor,
    stop: complex | Tensor,
    num: int = 50,
    endpoint: bool = True,
    retstep: bool = False,
    dtype: DTypeLike | None = None,
    axis: int = 0,
    *,
    device: str | None = None,
) -> Tensor | tuple[Tensor, ArrayLike]:
    points = _points(start, stop, num, endpoint=endpoint, dtype=dtype, axis=axis)
    return (points, (stop - start) / (num - endpoint)) if retstep else points

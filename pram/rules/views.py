"""Views, which are free, and questions about shape and dtype, which need no data."""

import inspect
import itertools
import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pram.array.array import (
    Array,
    Tensor,
    alias,
    awaited,
    data_of,
    detached,
    machine_of,
    ready,
    stamped,
    tell_shape,
    view_of,
)
from pram.array.operands import lift, may_alias, settled
from pram.array.operations import Function, implements
from pram.array.primitives import sharing
from pram.cost import Charge, lg
from pram.host.tree import map_arguments
from pram.memory.placeholders import (
    Data,
    Placeholder,
    Shape,
    array_of,
    in_c_order,
    is_scalar,
    splits_only,
)
from pram.memory.shapes import (
    Axis,
    Subscript,
    along,
    as_shape,
    axes_of,
    broadcast,
    extent,
    reduced,
    sample,
)
from pram.memory.without_data import shape_buffer
from pram.models import EREW
from pram.rules.arguments import Order, Sizes


def _is_copy(data: Data, source: Tensor) -> bool:
    return not (isinstance(data, Placeholder) or not data.size or np.may_share_memory(data, source))


def _of(a: Array, data: Data, may_copy: bool = False) -> Array:
    """A view of `a`. A scalar has no views, and a copy that NumPy makes instead is as free."""
    source = data_of(a)
    if is_scalar(source) or (may_copy and _is_copy(data, source)):
        return detached(a, data)
    return alias(a, data)


def shown_as(a: Array, data: Data) -> Array:
    """The view `data` of `a`, which may show a cell many times.

    Under EREW that is a broadcast, paid for when the view is made.
    """
    machine = machine_of(a)
    if machine.model is not EREW or data.size <= a.size:
        return _of(a, data)
    charge = Charge(0, lg(sharing(data.size, a)))
    stamp = machine.tape.record(
        "broadcast", charge, [ready(a) if is_scalar(data_of(a)) else awaited(a)]
    )
    return stamped(machine, data, stamp) if is_scalar(data_of(a)) else alias(a, data, stamp)


def view(function: Function, place: Callable[..., Placeholder]) -> None:
    """Register a function whose result lies in the buffer of its argument, where `place` says."""
    first = next(iter(inspect.signature(function).parameters))

    @implements(function, cached=False, direct=True)
    def viewed(given: Array | None = None, /, *args: object, **kwargs: object) -> Array:
        a = lift(kwargs.pop(first)) if given is None else given
        options = {name: settled(value) for name, value in kwargs.items()}
        make = machine_of(a).memory.either(function, place)
        return shown_as(a, make(data_of(a), *settled(args), **options))


def _completed(old: Shape, shape: Sizes) -> Shape:
    new = tuple(map(int, shape if np.iterable(shape) else (shape,)))
    if new.count(-1) == 1 and (known := -math.prod(new)):
        new = tuple(math.prod(old) // known if n == -1 else n for n in new)
    if math.prod(new) != math.prod(old):
        raise ValueError(f"cannot reshape an array of shape {old} into shape {shape}")
    return as_shape(new)


def _reshaped(a: Array, shape: Shape, order: Order, needs_no_gaps: bool = False) -> Array:
    """Without data: a view if NumPy would make one, a copy if not, or possibly either."""
    data = data_of(a)
    result = data.reshaped(shape)
    if data.scalar:
        return detached(a, Placeholder(shape, data.dtype))
    in_order = order == "C" or max(data.ndim, len(shape)) <= 1
    if in_order and splits_only(data.shape, shape) and not needs_no_gaps:
        return alias(a, result)
    buffer = shape_buffer(view_of(a).buffer)
    buffer.reshaped = min(buffer.reshaped, buffer.birth.node)
    if data.loose or not in_order:
        copy = may_alias(detached(a, array_of(shape, data.dtype, loose=True)), [a])
    elif result is None or (needs_no_gaps and data.size > 1 and result.axes != in_c_order(shape)):
        copy = detached(a, array_of(shape, data.dtype))
    else:
        return alias(a, result)
    shape_buffer(view_of(copy).buffer).reshaped = buffer.reshaped
    return copy


@implements(np.reshape)
def _reshape(
    a: Array, /, shape: Sizes, order: Literal["C", "F", "A"] = "C", *, copy: bool | None = None
) -> Tensor:
    if copy:
        return _reshape(a.copy(), shape, order)
    data, shape = data_of(a), settled(shape)
    if type(data) is Placeholder:
        return _reshaped(a, _completed(data.shape, shape), order)
    if order != "C" or copy is not None:
        return _of(a, np.reshape(data, shape, order, copy=copy), may_copy=True)
    return _of(a, data.reshape(shape), not data.flags.c_contiguous)


@implements(np.ravel)
def _ravel(a: Array, order: Order = "C") -> Array:
    if type(data_of(a)) is Placeholder:
        return _reshaped(a, (a.size,), order, needs_no_gaps=True)
    return _of(a, data_of(a).ravel(order), order != "C" or not data_of(a).flags.c_contiguous)


@lru_cache
def _probe(ndim: int) -> Tensor:
    return np.empty(range(ndim), bool)


def _unchanged(a: Placeholder, view: Placeholder) -> Placeholder:
    view.scalar = a.scalar and not view.ndim
    return view


def _permuted(function: Function) -> Callable[..., Placeholder]:
    """The rule of a function that reorders axes, found by trying it on an empty array."""

    def place(a: Placeholder, *args: object, **kwargs: object) -> Placeholder:
        order = function(_probe(a.ndim), *args, **kwargs).shape
        return _unchanged(a, a.viewed(tuple([a.axes[axis] for axis in order])))

    return place


def _broadcast_to(a: Placeholder, shape: Sizes, subok: bool = False) -> Placeholder:
    if broadcast([a.shape, shape := as_shape(shape)]) != shape:
        raise ValueError(f"cannot broadcast shape {a.shape} to {shape}")
    axes = zip(shape, ((1, 0),) * (len(shape) - a.ndim) + a.axes, strict=True)
    return a.viewed(tuple([(n, stride if count == n else 0) for n, (count, stride) in axes]))


def _expanded(a: Placeholder, axis: int | Shape) -> Placeholder:
    ndim = a.ndim + np.size(axis)
    return a[(*[None if i in axes_of(axis, ndim) else slice(None) for i in range(ndim)], ...)]


def _squeezed(a: Placeholder, axis: Axis = None) -> Placeholder:
    if axis is not None and extent(a.shape, axis) != 1:
        raise ValueError(f"cannot squeeze axis {axis} of shape {a.shape}: its size is not one")
    gone = axes_of(axis, a.ndim)
    kept = [pair for i, pair in enumerate(a.axes) if i not in gone or pair[0] != 1]
    return _unchanged(a, a.viewed(tuple(kept)))


def _diagonal(a: Placeholder, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Placeholder:
    (rows, down), (columns, right) = a.axes[axis1], a.axes[axis2]
    below, above = max(-int(offset), 0), max(int(offset), 0)
    others: Any = reduced(a.axes, (axis1, axis2))  # type: ignore[arg-type]
    diagonal = max(min(rows - below, columns - above), 0), down + right
    return a.viewed((*others, diagonal), below * down + above * right)


def _windows(
    a: Placeholder,
    window_shape: Sizes,
    axis: Axis = None,
    *,
    subok: bool = False,
    writeable: bool = False,
) -> Placeholder:
    axes = list(a.axes)
    for i, width in zip(axes_of(axis, a.ndim), as_shape(window_shape), strict=True):
        count, stride = axes[i]
        axes[i] = as_shape(count - width + 1)[0], stride
        axes.append((width, stride))
    return a.viewed(tuple(axes))


def _flipped(a: Placeholder, axis: Axis = None) -> Placeholder:
    flips = axes_of(axis, a.ndim)
    return a[tuple([slice(None, None, -1 if i in flips else 1) for i in range(a.ndim)])]


def _rotated(a: Placeholder, k: int = 1, axes: Sequence[int] = (0, 1)) -> Placeholder:
    for _ in range(k % 4):
        a = _permuted(np.swapaxes)(_flipped(a, axes[1]), *axes)
    return a


view(np.broadcast_to, _broadcast_to)
view(np.expand_dims, _expanded)
view(np.squeeze, _squeezed)
view(np.diagonal, _diagonal)
view(np.lib.stride_tricks.sliding_window_view, _windows)
view(np.flip, _flipped)
view(np.fliplr, lambda a: _flipped(a, 1))
view(np.flipud, lambda a: _flipped(a, 0))
view(np.rot90, _rotated)
for _function in (np.transpose, np.swapaxes, np.moveaxis, np.rollaxis, np.matrix_transpose):
    view(_function, _permuted(_function))
view(np.linalg.matrix_transpose, _permuted(np.matrix_transpose))
implements(np.linalg.diagonal)(lambda x, /, *, offset=0: np.diagonal(x, offset, -2, -1))


def _part(function: Function) -> Callable[[Array], Array]:
    def part(val: Array) -> Array:
        data = data_of(val)
        if type(data) is not Placeholder:
            return _of(val, function(data), may_copy=True)
        if function is np.real and data.dtype.kind != "c":
            return val
        half = array_of(data.shape, function(sample(data)).dtype, loose=True)
        half.scalar = data.scalar
        return may_alias(detached(val, half), [val] if data.dtype.kind == "c" else [])

    return part


implements(np.real)(_part(np.real))
implements(np.imag)(_part(np.imag))


def _at_least(*keys: Subscript) -> Function:
    """`keys[k]` indexes an array of k axes so that it has enough."""

    def widen(*arrays: ArrayLike) -> Tensor | tuple[Tensor, ...]:
        given = [a if type(a) is np.ndarray else lift(a) for a in arrays]
        wide = tuple(a[keys[a.ndim]] if a.ndim < len(keys) else a for a in given)
        return wide[0] if len(wide) == 1 else wide

    return widen


implements(np.atleast_1d)(_at_least(None))
implements(np.atleast_2d)(_at_least((None, None), None))
implements(np.atleast_3d)(_at_least((None, None, None), (None, ..., None), (..., None)))


@implements(np.broadcast_arrays)
def _broadcast_arrays(*args: ArrayLike, subok: bool = False) -> tuple[Tensor, ...]:
    arrays = [lift(a) for a in args]
    shape = broadcast(a.shape for a in arrays)
    return tuple(np.broadcast_to(a, shape) for a in arrays)


@implements(np.array_split, cached=False)
def _array_split(ary: Tensor, indices_or_sections: Sizes, axis: int = 0) -> list[Tensor]:
    cuts = settled(indices_or_sections)
    if not np.iterable(cuts):
        if cuts <= 0:
            raise ValueError("the number of sections must be larger than 0")
        each, extra = divmod(ary.shape[axis], int(cuts))
        cuts = [i * each + min(i, extra) for i in range(1, cuts)]
    pairs = itertools.pairwise([0, *cuts, None])
    return [ary[along(axis, ary.ndim, slice(*pair))] for pair in pairs]


@implements(np.split, cached=False)
def _split(ary: Tensor, indices_or_sections: Sizes, axis: int = 0) -> list[Tensor]:
    cuts = settled(indices_or_sections)
    if not np.iterable(cuts) and ary.shape[axis] % cuts:
        raise ValueError("array split does not result in an equal division")
    return _array_split(ary, cuts, axis)


def _split_along(axis: int) -> Function:
    return lambda ary, indices_or_sections: _split(
        ary, indices_or_sections, 0 if axis == ary.ndim == 1 else axis
    )


for _axis, _splitter in enumerate((np.vsplit, np.hsplit, np.dsplit)):
    implements(_splitter, cached=False)(_split_along(_axis))
implements(np.unstack)(lambda x, /, *, axis=0: tuple(np.moveaxis(x, axis, 0)))
implements(np.ndim, cached=False, direct=True)(lambda a: a.ndim)
implements(np.size, cached=False)(lambda a, axis=None: extent(np.shape(a), axis))


@implements(np.shape, cached=False, direct=True)
def _shape(a: Array) -> Shape:
    tell_shape(a)
    return a.shape


def _of_dtypes(function: Function) -> Function:
    def plain(value: object) -> object:
        return sample(data_of(value)) if isinstance(value, Array) else value

    return lambda *args, **kwargs: function(*map(plain, args), **map_arguments(plain, kwargs))


for _question in (np.result_type, np.can_cast, np.iscomplexobj, np.isrealobj, np.common_type):
    implements(_question)(_of_dtypes(_question))

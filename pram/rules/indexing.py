"""Reading and writing through an index: views, gathers and scatters."""

import math
import operator
from typing import Any

import attrs
import numpy as np

from pram.core import frames
from pram.core import trace as tracing
from pram.core.array import Array, stamped
from pram.core.binding import (
    Primitive,
    Rule,
    alias,
    data_of,
    implements,
    indices_of,
    is_spared,
    lift,
    sharing,
    sized_by_data,
    survived,
    wrap,
    writable,
)
from pram.core.calls import priced_as
from pram.core.dispatch import DIRECT, require
from pram.core.memory import Pick, Via
from pram.core.placeholders import Placeholder, array_of, is_scalar
from pram.core.shapes import BASIC, Key, broadcast, indexed_shape, is_basic, spec
from pram.core.trace import Stamp
from pram.cost import Charge
from pram.models import EREW
from pram.rules.conflicts import check_gather, check_scatter
from pram.rules.table import COMBINING, COMPACTION, ELEMENTWISE, WRITE
from pram.rules.ufuncs import ASSOCIATIVE
from pram.source import refusal

_ALL = slice(None)


def _write(a: Any, key: Any, value: Any, *_: Any) -> Any:
    a[key] = value
    return a


def _written(a: Any, key: Any, value: Any = 0, *_: Any) -> Placeholder:
    region, given = indexed_shape(a.shape, key), spec(value).shape
    if broadcast([region, given]) != (1,) * (len(given) - len(region)) + region:
        raise ValueError(f"could not broadcast input array from shape {given} into shape {region}")
    return Placeholder(a.shape, a.dtype)


def _gathered(a: Any, key: Key) -> Placeholder:
    shape = indexed_shape(a.shape, key)
    if not shape and not any(part is ... for part in key):
        return Placeholder(shape, a.dtype)
    # NumPy lays out the axes of index arrays first, and in their own order.
    return array_of(shape, a.dtype, loose=type(key[0]) in BASIC)


def _as_slices(key: Any) -> Any:
    """`key` with each mask replaced by the whole axes that it chooses from."""
    spans = [[slice(None)] * _ndim(part) if _is_mask(part) else [part] for part in key]
    return tuple(part for span in spans for part in span)


MASKED = Rule(
    "write of one value through a mask",
    "one processor for each of the n elements that the mask covers",
    "n",
    "1",
    lambda result, a, key, *_: Charge(math.prod(indexed_shape(a.shape, _as_slices(key))), 1),
)
_gather = Primitive(
    "gather", operator.getitem, _gathered, ELEMENTWISE, readers=lambda n, a, key: sharing(n, *key)
)
_scatter = Primitive(
    "write", _write, _written, WRITE, readers=lambda n, a, key, *rest: sharing(n, *key, *rest)
)
_masked = attrs.evolve(_scatter, shape=lambda a, key, *_: _written(a, _as_slices(key)), rule=MASKED)
DIRECT.update([np.nonzero, np.ndarray.nonzero])
_nonzero = implements(np.nonzero)(sized_by_data("nonzero", np.nonzero, COMPACTION))


def _ndim(part: Any) -> int:
    return (part if type(part) is Array else spec(part)).ndim


def _is_mask(part: Any) -> bool:
    return type(part) not in BASIC and (part if type(part) is Array else spec(part)).dtype == bool


def _without_flags(a: Array, parts: Key) -> tuple[Array, Key]:
    """A single True or False in an index is a mask on a new axis of length one."""
    flags = [_is_mask(part) and _ndim(part) == 0 for part in parts]
    if not any(flags):
        return a, parts
    wider: list[Any] = []
    for part, flag in zip(parts, flags, strict=True):
        spans = _ndim(part) if _is_mask(part) else part is not None
        wider += [None] if flag else [part] if part is ... else [_ALL] * spans
    masks = [np.reshape(part, 1) if flag else part for part, flag in zip(parts, flags, strict=True)]
    return a[tuple(wider)], tuple(masks)


def _bounded(part: Any) -> Any:
    """A slice with its traced bounds read, once."""
    if type(part) is not slice or Array not in map(
        type, ends := (part.start, part.stop, part.step)
    ):
        return part
    return slice(*[end if end is None else operator.index(end) for end in ends])


def _parts(key: Any) -> tuple[Any, ...]:
    parts = key if isinstance(key, tuple) else (key,)
    return tuple(
        [lift(p) if type(p) is list and Array in map(type, p) else _bounded(p) for p in parts]
    )


def _without_masks(a: Array, parts: tuple[Any, ...]) -> tuple[Any, ...]:
    """The same index with positions in place of masks. For a traced mask that is a read."""
    if not any(map(_is_mask, parts)):
        return parts
    masks = [p if type(p) is Array or not _is_mask(p) else np.asarray(p) for p in parts]
    spans = [mask.ndim if _is_mask(mask) else int(mask is not None) for mask in masks]
    result: list[Any] = []
    axis = 0
    for part, span in zip(masks, spans, strict=True):
        if _is_mask(part) and part.size and part.shape != a.shape[axis : axis + span]:
            raise IndexError(f"a mask of shape {part.shape} does not match shape {a.shape}")
        find = _nonzero if type(part) is Array else np.nonzero
        result.extend(find(part) if _is_mask(part) else [part])
        axis += a.ndim - sum(spans) + 1 if part is Ellipsis else span
    return tuple(result)


def by_axis(ndim: int, parts: Key) -> list[Any]:
    """The parts with Ellipsis spelled out and None dropped."""
    parts = tuple([part for part in parts if part is not None])
    dots = next((at for at, part in enumerate(parts) if part is ...), len(parts))
    rest = parts[:dots], parts[dots + 1 :]
    used = sum(_ndim(p) if _is_mask(p) else 1 for side in rest for p in side)
    return [*rest[0], *[_ALL] * (ndim - used), *rest[1]]


def pick(a: Array, parts: Key) -> Pick:
    """The cells that an index picks, and those that it could have picked."""
    key: list[Any] = []
    reach: list[Any] = []
    indices, hits = [], True
    for part in by_axis(a.ndim, parts):
        traced = type(part) is Array
        data = part._data if traced else part if type(part) in BASIC else np.asarray(part)
        if not _is_mask(part):
            found = [data.astype(np.intp, copy=False) if type(data) is np.ndarray else data]
        elif type(data) is Placeholder:
            found, hits = [_ALL] * data.ndim, False
        else:
            found = list(data.nonzero())
        key += found
        reach += [_ALL] * len(found) if traced else found
        indices += [part._ready(used=False)] if traced else []
    via = a._via if a._buffer is not None else None
    return Pick(a._data, tuple(key), via, tuple(reach) if indices else None, tuple(indices), hits)


def is_uneven(a: Array) -> bool:
    """Whether it matters which of its cells are used."""
    return a._stamp.trace.watcher is not None or (a._buffer and a._buffer.cells) is not None


def require_exclusive(a: Array, parts: Key) -> None:
    if a._stamp.trace.model is EREW and not is_basic(parts):
        check_gather(a._stamp.trace, pick(a, parts), _count(a, parts))


def _count(a: Array, parts: Key) -> int:
    """How many cells the arrays of an index pick, for each step of its slices."""
    return math.prod(broadcast(spec(data_of(p)).shape for p in parts if type(p) not in BASIC))


def _located(a: Array, key: Any) -> tuple[Array, Any]:
    """Inside a step without data, an index may hold the number of a processor."""
    holder = a._stamp.trace.holder
    return (a, key) if holder is None else holder.located(a, key)


def narrowed(a: Array, parts: Key) -> Array:
    """`a` as the operand of a gather: it is ready when the cells that `parts` pick are."""
    if not is_uneven(a):
        return a
    try:
        return stamped(a._data, a._ready(pick(a, parts)))
    except IndexError:  # the gather will raise it
        return a


@implements(operator.getitem)
def _getitem(a: Array, key: Any) -> Any:
    """Any index but a basic one, which is a view and needs no rule."""
    found, place = _located(a, key)
    if found is not a:
        result = found[place]
        result._origin = a._data, key
        return result
    a, parts = _without_flags(a, _parts(key))
    masked = any(map(_is_mask, parts))
    parts = _without_masks(a, parts)
    if not masked:
        require_exclusive(a, parts)
    result, stamp = _gather.run((narrowed(a, parts), parts), {})
    assert stamp is not None
    if Array not in map(type, parts):
        return wrap(result, stamp)
    survived(stamp.trace, stamp, IndexError)
    numbers = all(type(p) in BASIC or (type(p) is Array and is_scalar(p._data)) for p in parts)
    if not numbers or is_scalar(result) or is_scalar(a._data):
        return wrap(result, stamp)
    return _row(a, parts, result, stamp)


def _row(a: Array, parts: Key, data: Any, stamp: Stamp) -> Array:
    """Traced integers pick a view, as plain ones do."""
    source = a._data
    without_data = type(source) is Placeholder
    axes = source.axes if without_data else zip(source.shape, source.strides, strict=True)
    steps = [
        (p, axis) for p, axis in zip(by_axis(a.ndim, parts), axes, strict=True) if type(p) is Array
    ]
    if without_data:
        data, shift = source[tuple([0 if type(p) is Array else p for p in parts])], 0
    else:
        shift = sum(int(p._data) % count * stride for p, (count, stride) in steps)
    row = alias(a, data, stamp)
    old = row._via or Via((), 0, ())
    indices = (*old.indices, *[p._ready() for p, _ in steps])
    row._via = Via(indices, old.shift + shift, (*old.sweep, *[axis for _, axis in steps]))
    return row


def _scattered(primitive: Primitive, a: Array, parts: Key, value: Any, used: Any = None) -> None:
    """Write to `a[parts]`. The node waits for the index, the value and what else is `used`."""
    waits = [stamped(None, index) for index in indices_of(writable(a))]
    target = a._data if used is None else used
    spared = is_spared(a)
    _, stamp = primitive.run((target, parts, value, *waits), {}, spared)
    assert stamp is not None
    if not is_basic(parts):
        cells, trace = pick(a, parts), stamp.trace
        if trace.model and primitive is _scatter and (spared or trace.shape_only):
            check_scatter(trace, cells, _count(a, parts), parts, value)
    elif is_scalar(part := a._data[parts]):
        cells = Pick(a._data, parts, a._via if a._buffer else None)
    else:
        cells = Pick(part, ..., a._via if a._buffer else None)
    a._memory().write(cells, stamp)
    if cells.indices and primitive is not _masked:
        survived(stamp.trace, stamp, IndexError)


@implements(operator.setitem)
def _setitem(a: Array, key: Any, value: Any) -> None:
    source, source_key = getattr(value, "_origin", (None, None))
    if source is a._data and source_key is key and value._buffer is a._buffer:
        return  # the last step of `a[key] += ...`, which has already written in place
    trace = a._stamp.trace
    holder = trace.holder
    if holder and holder.has_just_written(a, value):
        return
    if source is a._data and type(key) is int and frames.is_shuffling(frames.caller()):
        raise refusal(
            "NumPy's shuffle would overwrite rows of a traced array. "
            f"{tracing.capture_or()} use pram.numpy.random.shuffle."
        )
    if is_scalar(a._data):  # the array API has no scalars, and writes to any result
        a._data = array_of((), a.dtype) if type(a._data) is Placeholder else np.array(a._data)
    a, key = _located(a, key)
    a, parts = _without_flags(a, _parts(key))
    # A write that may be refused or held back is priced before NumPy makes it.
    careful = holder or (trace.model and not is_basic(parts))
    (_carefully if careful else _store)(a, parts, value)


def _store(a: Array, parts: Key, value: Any) -> None:
    picks = [part for part in parts if type(part) not in BASIC]
    if not picks:
        _scattered(_scatter, a, parts, value)
    elif len(picks) == 1 and _is_mask(picks[0]) and lift(value).shape in ((), (1,)):
        _scattered(_masked, a, parts, value)  # no positions are needed, so no read
    elif any(map(_is_mask, picks)):
        _through_masks(a, parts, value)
    else:
        _scattered(_scatter, a, parts, value)


_carefully = priced_as(operator.setitem, _store)
_through_masks = priced_as(
    operator.setitem,
    lambda a, parts, value: _scattered(_scatter, a, _without_masks(a, parts), value),
)


@implements("at")
def _at(ufunc: np.ufunc, a: Any, indices: Any, b: Any, /) -> None:
    require("ufunc.at", "ufunc", ufunc.__name__, "subtract", *sorted(ASSOCIATIVE))

    def combine(a: Any, key: Any, b: Any, *_: Any) -> Any:
        ufunc.at(a, key, b)
        return a

    def readers(_: int, a: Any, key: Any, b: Any, *__: Any) -> int:
        return sharing(math.prod(indexed_shape(a.shape, data_of(key))), b)

    update = Primitive(f"{ufunc.__name__}.at", combine, _written, COMBINING, readers=readers)
    a, indices = _located(writable(a), indices)
    a, parts = _without_flags(a, _parts(indices))
    parts = _without_masks(a, parts)
    if (holder := a._stamp.trace.holder) and holder.shares(a._memory().birth):
        _scatter.run((a._data, parts, b), {}, dry=True)
        holder.hold_update(ufunc, a, pick(a, parts), *data_of((parts, b)))
    else:
        _scattered(update, a, parts, b, narrowed(a, parts))

"""An index of any kind: its parts, and the cells that it picks."""

import math
import operator
from typing import Any

import numpy as np

from pram.core.array import Array, stamped
from pram.core.binding import (
    data_of,
    implements,
    lift,
    sized_by_data,
)
from pram.core.dispatch import DIRECT
from pram.core.memory import Pick
from pram.core.placeholders import Placeholder
from pram.core.shapes import BASIC, Key, broadcast, is_basic, spec
from pram.models import EREW
from pram.rules.conflicts import check_gather
from pram.rules.table import COMPACTION

_ALL = slice(None)
DIRECT.update([np.nonzero, np.ndarray.nonzero])
_nonzero = implements(np.nonzero)(sized_by_data("nonzero", np.nonzero, COMPACTION))


def ndim_of(part: Any) -> int:
    return (part if type(part) is Array else spec(part)).ndim


def is_mask(part: Any) -> bool:
    return type(part) not in BASIC and (part if type(part) is Array else spec(part)).dtype == bool


def without_flags(a: Array, parts: Key) -> tuple[Array, Key]:
    """A single True or False in an index is a mask on a new axis of length one."""
    flags = [is_mask(part) and ndim_of(part) == 0 for part in parts]
    if not any(flags):
        return a, parts
    wider: list[Any] = []
    for part, flag in zip(parts, flags, strict=True):
        spans = ndim_of(part) if is_mask(part) else part is not None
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


def parts_of(key: Any) -> tuple[Any, ...]:
    parts = key if isinstance(key, tuple) else (key,)
    return tuple(
        [lift(p) if type(p) is list and Array in map(type, p) else _bounded(p) for p in parts]
    )


def without_masks(a: Array, parts: tuple[Any, ...]) -> tuple[Any, ...]:
    """The same index with positions in place of masks. For a traced mask that is a read."""
    if not any(map(is_mask, parts)):
        return parts
    masks = [p if type(p) is Array or not is_mask(p) else np.asarray(p) for p in parts]
    spans = [mask.ndim if is_mask(mask) else int(mask is not None) for mask in masks]
    result: list[Any] = []
    axis = 0
    for part, span in zip(masks, spans, strict=True):
        if is_mask(part) and part.size and part.shape != a.shape[axis : axis + span]:
            raise IndexError(f"a mask of shape {part.shape} does not match shape {a.shape}")
        find = _nonzero if type(part) is Array else np.nonzero
        result.extend(find(part) if is_mask(part) else [part])
        axis += a.ndim - sum(spans) + 1 if part is Ellipsis else span
    return tuple(result)


def by_axis(ndim: int, parts: Key) -> list[Any]:
    """The parts with Ellipsis spelled out and None dropped."""
    parts = tuple([part for part in parts if part is not None])
    dots = next((at for at, part in enumerate(parts) if part is ...), len(parts))
    rest = parts[:dots], parts[dots + 1 :]
    used = sum(ndim_of(p) if is_mask(p) else 1 for side in rest for p in side)
    return [*rest[0], *[_ALL] * (ndim - used), *rest[1]]


def pick(a: Array, parts: Key) -> Pick:
    """The cells that an index picks, and those that it could have picked."""
    key: list[Any] = []
    reach: list[Any] = []
    indices, hits = [], True
    for part in by_axis(a.ndim, parts):
        traced = type(part) is Array
        data = part._data if traced else part if type(part) in BASIC else np.asarray(part)
        if not is_mask(part):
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
        check_gather(a._stamp.trace, pick(a, parts), count_of(parts))


def count_of(parts: Key) -> int:
    """How many cells the arrays of an index pick, for each step of its slices."""
    return math.prod(broadcast(spec(data_of(p)).shape for p in parts if type(p) not in BASIC))


def located(a: Array, key: Any) -> tuple[Array, Any]:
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

"""An index of any kind: its parts, and the cells that it picks."""

import math

import numpy as np

from pram.array.array import Array, awaited, data_of, is_uneven, machine_of, ready, stamped, view_of
from pram.array.operands import lift
from pram.array.operations import implements
from pram.array.primitives import sized_by_data
from pram.memory.placeholders import Placeholder
from pram.memory.shapes import BASIC, Key, Subscript, broadcast, is_basic, spec
from pram.memory.views import Pick, TracedKey
from pram.models import EREW
from pram.rules.conflicts import check_gather
from pram.rules.table import COMPACTION

_ALL = slice(None)
_nonzero = sized_by_data("nonzero", np.nonzero, COMPACTION)
implements(np.nonzero, cached=False, direct=True)(_nonzero)


def ndim_of(part: Subscript) -> int:
    return (part if type(part) is Array else spec(part)).ndim


def is_mask(part: Subscript) -> bool:
    return type(part) not in BASIC and (part if type(part) is Array else spec(part)).dtype == bool


def without_flags(a: Array, parts: Key) -> tuple[Array, Key]:
    """A single True or False in an index is a mask on a new axis of length one."""
    flags = [is_mask(part) and ndim_of(part) == 0 for part in parts]
    if not any(flags):
        return a, parts
    wider: list[Subscript] = []
    for part, flag in zip(parts, flags, strict=True):
        spans = ndim_of(part) if is_mask(part) else part is not None
        wider += [None] if flag else [part] if part is ... else [_ALL] * spans
    masks = [np.reshape(part, 1) if flag else part for part, flag in zip(parts, flags, strict=True)]
    return a[tuple(wider)], tuple(masks)


def parts_of(key: Subscript) -> Key:
    parts = key if isinstance(key, tuple) else (key,)
    return tuple([lift(p) if type(p) is list and Array in map(type, p) else p for p in parts])


def without_masks(a: Array, parts: Key) -> Key:
    """The same index with positions in place of masks. For a traced mask that is a read."""
    if not any(map(is_mask, parts)):
        return parts
    masks = [p if type(p) is Array or not is_mask(p) else np.asarray(p) for p in parts]
    spans = [mask.ndim if is_mask(mask) else int(mask is not None) for mask in masks]
    result: list[Subscript] = []
    axis = 0
    for part, span in zip(masks, spans, strict=True):
        if is_mask(part) and part.size and part.shape != a.shape[axis : axis + span]:
            raise IndexError(f"a mask of shape {part.shape} does not match shape {a.shape}")
        find = _nonzero if type(part) is Array else np.nonzero
        result.extend(find(part) if is_mask(part) else [part])
        axis += a.ndim - sum(spans) + 1 if part is Ellipsis else span
    return tuple(result)


def by_axis(ndim: int, parts: Key) -> list[Subscript]:
    """The parts with Ellipsis spelled out and None dropped."""
    parts = tuple([part for part in parts if part is not None])
    dots = next((at for at, part in enumerate(parts) if part is ...), len(parts))
    rest = parts[:dots], parts[dots + 1 :]
    used = sum(ndim_of(p) if is_mask(p) else 1 for side in rest for p in side)
    return [*rest[0], *[_ALL] * (ndim - used), *rest[1]]


def pick(a: Array, parts: Key) -> Pick:
    """The cells that an index picks, and those that it could have picked."""
    key: list[Subscript] = []
    reach: list[Subscript] = []
    indices, hits = [], True
    for part in by_axis(a.ndim, parts):
        traced = type(part) is Array
        data = data_of(part) if traced else part if type(part) in BASIC else np.asarray(part)
        if not is_mask(part):
            found = [data.astype(np.intp, copy=False) if type(data) is np.ndarray else data]
        elif type(data) is Placeholder:
            found, hits = [_ALL] * data.ndim, False
        else:
            found = list(data.nonzero())
        key += found
        reach += [_ALL] * len(found) if traced else found
        indices += [awaited(part)] if traced else []
    return Pick(
        view_of(a), tuple(key), TracedKey(tuple(reach), tuple(indices), hits) if indices else None
    )


def require_exclusive(a: Array, parts: Key) -> None:
    if machine_of(a).model is EREW and not is_basic(parts):
        check_gather(machine_of(a), pick(a, parts), count_of(parts))


def count_of(parts: Key) -> int:
    """How many cells the arrays of an index pick, for each step of its slices."""
    return math.prod(broadcast(spec(data_of(p)).shape for p in parts if type(p) not in BASIC))


def narrowed(a: Array, parts: Key) -> Array:
    """`a` as the operand of a gather: it is ready when the cells that `parts` pick are."""
    if not is_uneven(a):
        return a
    try:
        _, key, traced = pick(a, parts)
        return stamped(machine_of(a), data_of(a), ready(a, key, traced))
    except IndexError:  # the gather will raise it
        return a

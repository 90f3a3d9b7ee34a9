"""Reading and writing through an index: views, gathers and scatters."""

import math
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np

from pram.core.array import Array
from pram.core.binding import Primitive, Rule, implements, lift, sized_by_data, writable
from pram.core.dispatch import require
from pram.core.shapes import BASIC, Placeholder, broadcast, indexed_shape, is_basic, spec
from pram.core.trace import Stamp
from pram.cost import FREE, Charge
from pram.rules.table import COMBINING, COMPACTION, ELEMENTWISE, WRITE
from pram.rules.ufuncs import ASSOCIATIVE


class _Following(list[Any]):
    """The stamp of `a[i]` for a traced integer i: a view of `a` that also waits for i.

    It cannot be the stamp of `a` itself, or every other use of `a` would wait for i too.
    """

    def __init__(self, own: Stamp, base: Stamp) -> None:
        super().__init__(own)
        self.base, self.seen = base, list(base)

    def __iter__(self) -> Iterator[Any]:
        if (now := list(self.base)) != self.seen:
            self.seen = now
            super().__setitem__(slice(None), now[0].record("view", FREE, [self[:], now]))
        return super().__iter__()

    def __setitem__(self, key: Any, stamp: Any) -> None:
        super().__setitem__(key, stamp)
        self.base[key] = self.seen = list(stamp)

    def copy(self) -> Stamp:
        return [*iter(self)]


def _write(a: Any, key: Any, value: Any) -> Any:
    a[key] = value
    return a


def _written(a: Any, key: Any, value: Any = 0) -> Placeholder:
    region, given = indexed_shape(a.shape, key), spec(value).shape
    if broadcast([region, given]) != (1,) * (len(given) - len(region)) + region:
        raise ValueError(f"could not broadcast input array from shape {given} into shape {region}")
    return Placeholder(a.shape, a.dtype)


def _as_slices(key: Any) -> Any:
    """`key` with each mask replaced by the whole axes that it chooses from."""
    spans = [[slice(None)] * spec(part).ndim if _is_mask(part) else [part] for part in key]
    return tuple(part for span in spans for part in span)


MASKED = Rule(
    "write of one value through a mask",
    "one processor for each of the n elements that the mask covers",
    "n",
    "1",
    lambda result, a, key, value: Charge(math.prod(indexed_shape(a.shape, _as_slices(key))), 1),
)
_gather = Primitive(
    "gather",
    operator.getitem,
    lambda a, key: Placeholder(indexed_shape(a.shape, key), a.dtype),
    ELEMENTWISE,
)
_scatter = Primitive("write", _write, _written, WRITE)
_masked = Primitive("write", _write, lambda a, key, _: _written(a, _as_slices(key)), MASKED)
implements(np.nonzero)(sized_by_data("nonzero", np.nonzero, COMPACTION))


def _is_mask(part: Any) -> bool:
    return type(part) not in BASIC and (part if type(part) is Array else spec(part)).dtype == bool


def _is_one_flag(parts: tuple[Any, ...]) -> bool:
    return len(parts) == 1 and _is_mask(parts[0]) and np.ndim(parts[0]) == 0


def _parts(key: Any) -> tuple[Any, ...]:
    parts = key if isinstance(key, tuple) else (key,)
    return tuple([lift(p) if type(p) is list and Array in map(type, p) else p for p in parts])


def _without_masks(a: Array, parts: tuple[Any, ...]) -> tuple[Any, ...]:
    """The same index with positions in place of masks. For a traced mask that is a read."""
    if not any(map(_is_mask, parts)):
        return parts
    masks = [p if type(p) is Array or not _is_mask(p) else np.asarray(p) for p in parts]
    spans = [mask.ndim if _is_mask(mask) else int(mask is not None) for mask in masks]
    result: list[Any] = []
    axis = 0
    for part, span in zip(masks, spans, strict=True):
        if _is_mask(part):
            require("a boolean index", "ndim", min(span, 1), 1)
            if part.shape != a.shape[axis : axis + span]:
                raise IndexError(f"a mask of shape {part.shape} does not match shape {a.shape}")
        result.extend(part.nonzero() if _is_mask(part) else [part])
        axis += a.ndim - sum(spans) + 1 if part is Ellipsis else span
    return tuple(result)


@implements(operator.getitem)
def _getitem(a: Array, key: Any) -> Any:
    """Any index but a basic one, which is a view and needs no rule."""
    parts = _parts(key)
    if _is_one_flag(parts):
        return a[None][np.reshape(parts[0], 1)]
    result = _gather(a, _without_masks(a, parts))
    if result.ndim and all(type(p) in BASIC or np.ndim(p) == 0 for p in parts):
        result._stamp = _Following(result._stamp, a._stamp)
    return result


@implements(operator.setitem)
def _setitem(a: Array, key: Any, value: Any) -> None:
    source, source_key = getattr(value, "_origin", (None, None))
    if source is a._data and source_key is key and value._stamp is a._stamp:
        return  # the last step of `a[key] += ...`, which has already written in place
    if isinstance(a._data, np.generic):  # the array API has no scalars, and writes to any result
        a._data = np.array(a._data)
    if is_basic(key):
        a._stamp[:] = _scatter(a, key, value)._stamp
        return
    parts = _parts(key)
    picks = [part for part in parts if type(part) not in BASIC]
    if _is_one_flag(parts):
        a[None][np.reshape(parts[0], 1)] = value
    elif len(picks) == 1 and _is_mask(picks[0]) and np.shape(lift(value)) in ((), (1,)):
        a._stamp[:] = _masked(a, parts, value)._stamp  # no positions are needed, so no read
    else:
        a._stamp[:] = _scatter(a, _without_masks(a, parts), value)._stamp


@implements("at")
def _at(ufunc: np.ufunc, a: Any, indices: Any, b: Any, /) -> None:
    require("ufunc.at", "ufunc", ufunc.__name__, "subtract", *sorted(ASSOCIATIVE))

    def combine(a: Any, key: Any, b: Any) -> Any:
        ufunc.at(a, key, b)
        return a

    update = Primitive(f"{ufunc.__name__}.at", combine, _written, COMBINING)
    a._stamp[:] = update(writable(a), _without_masks(a, _parts(indices)), b)._stamp

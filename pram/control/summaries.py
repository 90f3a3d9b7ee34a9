"""What a shape-only call cost, wrote and returned, in terms that suit another call like it.

Arrays are named by their position among all that the call could reach.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from pram.core.array import Array, stamped
from pram.core.binding import may_alias
from pram.core.ledger import Entry
from pram.core.log import NO_NODE
from pram.core.memory import Buffer, Journal, Pick, region_of
from pram.core.placeholders import is_scalar
from pram.core.regions import Region, Undecided, within, without
from pram.core.trace import Stamp
from pram.core.tree import Opaque, leaves, map_leaves
from pram.core.watching import Watcher
from pram.cost import Charge
from pram.state.reach import Reach, is_sealed

_NEW, _UNKNOWN = -1, -2
MOST_EFFECTS = 64
"""Of more writes than this to one buffer, the earlier ones are remembered only roughly."""


class Effect(NamedTuple):
    """A write of the call. `owner` is the array that holds it, if one is known to."""

    buffer: Buffer
    region: Region
    covers: bool
    hits: bool
    owner: int

    def apply(self, end: Stamp) -> None:
        self.buffer.enter(Entry(self.region, end, self.covers, end.times, hits=self.hits))


def _places(arrays: Sequence[Array], buffer: Buffer | None) -> list[tuple[int, Region]]:
    inside = [(i, a) for i, a in enumerate(arrays) if a._buffer is buffer and buffer and a.size]
    return [(i, region_of(a._data, a._via)) for i, a in inside]


def _owner(places: list[tuple[int, Region]], part: Region) -> int:
    return next((at for at, place in places if within(part, place)), _UNKNOWN)


def effects_of(journal: Journal, arrays: Sequence[Array]) -> list[Effect]:
    """The journal in few words, since a recursion would otherwise double it at each level."""
    effects = []
    for buffer, writes in journal.writes.items():
        places = _places(arrays, buffer)
        parts = list(dict.fromkeys((e.region, e.covers, e.hits) for _, e, _ in writes))
        for _, place in places:
            if _is_covered(place, [part for part, covers, _ in parts if covers]):
                parts = [*(p for p in parts if not within(p[0], place)), (place, True, True)]
        found = [Effect(buffer, *part, _owner(places, part[0])) for part in parts]
        regions = dict(places)
        for owner in dict.fromkeys(effect.owner for effect in found[:-MOST_EFFECTS]):
            reach = regions.get(owner, buffer.whole)
            effects.append(Effect(buffer, reach, False, True, owner))
        effects += found[-MOST_EFFECTS:]
    return effects


def _is_covered(place: Region, parts: list[Region]) -> bool:
    if sum(part.size for part in parts) < place.size:
        return False
    left = [place]
    try:
        for part in parts:
            left = without(left, part)
    except Undecided:
        return False
    return not left


@attrs.frozen
class _Result(Opaque):
    """A view of the array `owner`, or else a part of the new buffer `number`."""

    data: Any
    owner: int = _NEW
    number: int = 0
    roots: Any = None
    twins: tuple[int, ...] = ()
    reshaped: float = math.inf


class Price(NamedTuple):
    """What a call cost, whether that is an expectation, and whether it read anything."""

    charge: Charge
    averaged: bool
    read: bool


@attrs.frozen
class Summary:
    """It is `portable` if it also suits arguments that lie differently in their buffers."""

    price: Price
    value: Any
    effects: list[Effect]
    offsets: list[int]
    portable: bool

    @classmethod
    def of(
        cls, price: Price, value: Any, journal: Journal, arrays: Sequence[Array], start: Stamp
    ) -> "Summary | None":
        """None if the call wrote or returned what another call could not."""
        value = map_leaves(lambda leaf: _describe(leaf, arrays), value)
        results = [leaf for leaf in leaves(value) if type(leaf) is _Result]
        others = tuple(a for a in leaves(value) if not isinstance(a, _Result | np.ndarray | None))
        effects = effects_of(journal, arrays)
        if _UNKNOWN in [e.owner for e in effects] + [r.owner for r in results]:
            return None
        if others and (Reach(start.trace, others).arrays or not is_sealed(start.trace, others, ())):
            return None
        portable = (
            all(e.region == _whole(arrays[e.owner]) for e in effects)
            and all(r.owner == _NEW or r.data is arrays[r.owner]._data for r in results)
            and min([start.trace.reshaped, *(r.reshaped for r in results)]) > start.node
        )
        return cls(price, value, effects, [a._data.offset for a in arrays], portable)

    def show(self, watcher: Watcher, arrays: Sequence[Array]) -> None:
        """A call that is not traced again may have read all that it can reach."""
        for array in arrays:
            watcher.read(array, None, sure=False)
        written = [arrays[effect.owner] for effect in self.effects]
        for array in arrays if watcher.holder else written:
            if not is_scalar(array._data):
                watcher.note_write(array._memory(), Pick(array._data, via=array._via), sure=False)

    def replay(self, start: Stamp, arrays: Sequence[Array]) -> tuple[Stamp, Any]:
        trace = start.trace
        end = trace.record("subroutine", self.price.charge, [start])
        trace.horizon = end.node
        trace.averaged |= self.price.averaged
        for effect in self.effects:
            array = arrays[effect.owner]
            shift = array._data.offset - self.offsets[effect.owner]
            part = _whole(array) if self.portable else effect.region.shifted(shift)
            effect._replace(buffer=array._memory(), region=part).apply(end)
        if not self.portable:
            trace.reshaped = NO_NODE
        buffers: dict[int, Buffer] = {}

        def result(leaf: Any) -> Any:
            if type(leaf) is not _Result:
                return leaf.copy() if isinstance(leaf, np.ndarray) else leaf
            if leaf.owner != _NEW:
                array = arrays[leaf.owner]
                if self.portable:
                    return array
                shift = array._data.offset - self.offsets[leaf.owner]
                return array._view(leaf.data.viewed(leaf.data.axes, shift))
            array = stamped(leaf.data, end)
            if not is_scalar(leaf.data):
                array._buffer = buffers.setdefault(leaf.number, Buffer(leaf.roots, end))
                array._via = None
            return may_alias(array, [arrays[at] for at in leaf.twins])

        return end, map_leaves(result, self.value)


def _whole(array: Array) -> Region:
    return region_of(array._data, array._via)


def _describe(leaf: Any, arrays: Sequence[Array]) -> Any:
    if type(leaf) is not Array:
        return leaf.copy() if isinstance(leaf, np.ndarray) else leaf
    if is_scalar(leaf._data) or not leaf.size:
        return _Result(leaf._data, roots=[leaf._data], number=id(leaf))
    buffer = leaf._memory()
    if places := _places(arrays, buffer):
        same = [at for at, _ in places if arrays[at]._data is leaf._data]
        owner = same[0] if same else _owner(places, _whole(leaf))
        fits = owner != _UNKNOWN and arrays[owner]._via is leaf._via
        return _Result(leaf._data, owner if fits else _UNKNOWN)
    twins = [twin for twin, _ in buffer.possible_aliases(buffer.whole)]
    sources = tuple(at for at, a in enumerate(arrays) if a._buffer in twins)
    return _Result(leaf._data, _NEW, id(buffer), buffer.roots, sources, buffer.reshaped)

"""What a shape-only call cost, wrote and returned, in terms that suit another call like it.

Arrays are named by their position among all that the call could reach.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from pram.array.array import (
    Array,
    alias,
    data_of,
    note_use,
    place,
    stamped,
    sweep_of,
    view_if_any,
    view_of,
)
from pram.array.operands import may_alias
from pram.control.bodies import Summary
from pram.control.state import State, is_sealed
from pram.cost import Charge
from pram.host.tree import Opaque, leaves, map_leaves
from pram.machine import Machine
from pram.memory.journal import Journal
from pram.memory.ledger import Entry
from pram.memory.placeholders import Placeholder, is_scalar
from pram.memory.regions import Region, Undecided, within, without
from pram.memory.views import Buffer, Pick, View
from pram.memory.watching import Watcher
from pram.memory.without_data import shape_buffer, shape_memory
from pram.tape.clock import Stamp
from pram.tape.log import NO_NODE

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
        entry = Entry(self.region, end, self.covers, end.times, hits=self.hits)
        shape_buffer(self.buffer).enter(entry)


def _places(arrays: Sequence[Array], buffer: Buffer) -> list[tuple[int, Region]]:
    """The arrays that lie in a buffer, each with its region."""
    views = enumerate(map(view_if_any, arrays))
    return [(at, v.region) for at, v in views if v and v.buffer is buffer and v.data.size]


def _owner(places: list[tuple[int, Region]], part: Region) -> int:
    return next((at for at, region in places if within(part, region)), _UNKNOWN)


def effects_of(journal: Journal, arrays: Sequence[Array]) -> list[Effect]:
    """The journal in few words, since a recursion would otherwise double it at each level."""
    effects = []
    for buffer, writes in journal.writes.items():
        places = _places(arrays, buffer)
        entries = [write.entry for write in writes]
        parts = list(dict.fromkeys((e.region, e.covers, e.hits) for e in entries))
        for _, region in places:
            if _is_covered(region, [part for part, covers, _ in parts if covers]):
                parts = [*(p for p in parts if not within(p[0], region)), (region, True, True)]
        found = [Effect(buffer, *part, _owner(places, part[0])) for part in parts]
        regions = dict(places)
        for owner in dict.fromkeys(effect.owner for effect in found[:-MOST_EFFECTS]):
            reach = regions.get(owner, shape_buffer(buffer).whole)
            effects.append(Effect(buffer, reach, False, True, owner))
        effects += found[-MOST_EFFECTS:]
    return effects


def _is_covered(region: Region, parts: list[Region]) -> bool:
    if sum(part.size for part in parts) < region.size:
        return False
    left = [region]
    try:
        for part in parts:
            left = without(left, part)
    except Undecided:
        return False
    return not left


@attrs.frozen
class _Result(Opaque):
    """A view of the array `owner`, or else a part of the new buffer `number`.

    That buffer has `roots`, and may really be a view of the arrays `aliases`.
    """

    data: Placeholder
    owner: int = _NEW
    number: int = 0
    roots: Sequence[Placeholder] = ()
    aliases: tuple[int, ...] = ()
    reshaped: float = math.inf


@attrs.frozen
class Memo:
    """`averaged` says that the charge is an expectation, and `portable` that the memo also suits
    arguments that lie differently in their buffers. `offsets` are where its own arrays lay."""

    charge: Charge
    averaged: bool
    has_read: bool
    value: object
    effects: list[Effect]
    offsets: list[int]
    portable: bool

    @classmethod
    def of(cls, summary: Summary[object], arrays: Sequence[Array]) -> "Memo | None":
        """None if the call wrote or returned what another call could not."""
        machine = summary.machine
        value = map_leaves(lambda leaf: _describe(leaf, arrays), summary.result())
        results = [leaf for leaf in leaves(value) if type(leaf) is _Result]
        others = tuple(a for a in leaves(value) if not isinstance(a, _Result | np.ndarray | None))
        effects = effects_of(summary.journal, arrays)
        if _UNKNOWN in [e.owner for e in effects] + [r.owner for r in results]:
            return None
        if others and (State(machine, others).arrays or not is_sealed(machine, others)):
            return None
        reshaped = min([shape_memory(machine.memory).reshaped, *(r.reshaped for r in results)])
        portable = (
            all(e.region == view_of(arrays[e.owner]).region for e in effects)
            and all(r.owner == _NEW or r.data is data_of(arrays[r.owner]) for r in results)
            and reshaped > summary.start.clock.control.node
        )
        price = summary.totals.as_charge(), machine.tape.caveats.averaged, summary.has_read
        return cls(*price, value, effects, [data_of(a).offset for a in arrays], portable)

    def show(self, watcher: Watcher, arrays: Sequence[Array]) -> None:
        """A call that is not traced again may have read all that it can reach."""
        for array in arrays:
            note_use(array, sure=False)
        written = [arrays[effect.owner] for effect in self.effects]
        for array in arrays if watcher.processor else written:
            if not is_scalar(data_of(array)):
                watcher.note_write(Pick(view_of(array)), sure=False)

    def replay(
        self, machine: Machine, start: Stamp, arrays: Sequence[Array]
    ) -> tuple[Stamp, object]:
        """Do for these arrays what the call did for its own. Returns the end, and the value."""
        tape = machine.tape
        end = tape.record("subroutine", self.charge, [start])
        tape.last_free = end.node
        tape.caveats.averaged |= self.averaged

        def shift(owner: int) -> int:
            return int(data_of(arrays[owner]).offset - self.offsets[owner])

        for effect in self.effects:
            view = view_of(arrays[effect.owner])
            part = view.region if self.portable else effect.region.shifted(shift(effect.owner))
            effect._replace(buffer=view.buffer, region=part).apply(end)
        if not self.portable:
            shape_memory(machine.memory).reshaped = NO_NODE
        buffers: dict[int, Buffer] = {}

        def result(leaf: object) -> object:
            if type(leaf) is not _Result:
                return leaf.copy() if isinstance(leaf, np.ndarray) else leaf
            if leaf.owner != _NEW and self.portable:
                return arrays[leaf.owner]
            if leaf.owner != _NEW:
                return alias(
                    arrays[leaf.owner], leaf.data.viewed(leaf.data.axes, shift(leaf.owner))
                )
            array = stamped(machine, leaf.data, end)
            if not is_scalar(leaf.data):
                buffer = buffers.setdefault(leaf.number, machine.memory.buffer(leaf.roots, end))
                place(array, View(buffer, leaf.data))
            return may_alias(array, [arrays[at] for at in leaf.aliases])

        return end, map_leaves(result, self.value)


def _describe(leaf: object, arrays: Sequence[Array]) -> object:
    if type(leaf) is not Array:
        return leaf.copy() if isinstance(leaf, np.ndarray) else leaf
    if is_scalar(data := data_of(leaf)) or not leaf.size:
        return _Result(data, roots=[data], number=id(leaf))
    view = view_of(leaf)
    if places := _places(arrays, view.buffer):
        same = [at for at, _ in places if data_of(arrays[at]) is data]
        owner = same[0] if same else _owner(places, view.region)
        fits = owner != _UNKNOWN and sweep_of(arrays[owner]) is view.sweep
        return _Result(data, owner if fits else _UNKNOWN)
    buffer = shape_buffer(view.buffer)
    others = [other for other, _ in buffer.possible_aliases(buffer.whole)]
    views = enumerate(map(view_if_any, arrays))
    aliases = tuple(at for at, v in views if v and v.buffer in others)
    return _Result(data, _NEW, id(buffer), buffer.roots, aliases, buffer.reshaped)

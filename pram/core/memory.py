"""Buffers, and when their cells are ready.

An array that has no view and was never written is ready at its stamp, and has no buffer. A buffer
that was only ever written whole has one stamp. At its first partial write it gets a `Shadow`, or
without data a `Ledger`.
"""

import itertools
import math
import weakref
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pram.core.ledger import START, Entry, Ledger, earliest, latest
from pram.core.placeholders import Placeholder
from pram.core.regions import Axes, Region, Undecided, hull, interval, may_meet, region
from pram.core.shadow import Shadow
from pram.core.shapes import BASIC, Key, is_basic
from pram.core.trace import Stamp

MOST_PICKS = 10_000
"""Without data, a plain index that picks more than this is treated like an unknown one."""


class Via(NamedTuple):
    """How a view was picked, if by a traced integer or as the row of a loop.

    It could as well have been any step of `sweep`, which starts `shift` before it. The unit is a
    byte with data, and a cell without, where the view is taken to be the first.
    """

    indices: tuple[Stamp, ...]
    shift: int
    sweep: Axes


class Pick(NamedTuple):
    """The cells `data[key]` of a view. `reach` is the key with a slice for each traced part.

    A key is basic, or else has an integer, a slice or an array of integers for each axis.
    """

    data: Any
    key: Any = ...
    via: Via | None = None
    reach: Key | None = None
    indices: tuple[Stamp, ...] = ()
    hits: bool = True
    """False where a mask may pick nothing."""


class Write(NamedTuple):
    """`cells` is a Pick with data. Without, it is an Entry that only `via` keeps from covering."""

    buffer: "Buffer"
    cells: Any
    via: Via | None = None


class Journal:
    """The writes to the buffers that were there at the node `since`."""

    def __init__(self, since: int) -> None:
        self.since = since
        self.writes: dict[Buffer, list[Write]] = {}

    def add(self, write: Write, whole: bool = False) -> bool:
        if kept := write.buffer.birth.node <= self.since:
            writes = self.writes.setdefault(write.buffer, [])
            writes[0 if whole else len(writes) :] = [write]
        return kept

    def __iter__(self) -> Iterator[Write]:
        return itertools.chain.from_iterable(self.writes.values())


class Buffer:
    """The memory that `roots` span. `birth` is the node that made it."""

    __slots__ = ("__weakref__", "birth", "cells", "reshaped", "roots", "stamp", "twins")

    def __init__(self, roots: Sequence[Any], birth: Stamp) -> None:
        self.roots, self.birth, self.stamp = roots, birth, birth
        self.cells: Any = None
        self.twins: Any = ()
        # Without data: the birth of the oldest buffer whose layout decided whether this one shares
        # its cells with a reshaped array.
        self.reshaped: float = math.inf

    def ready(self, pick: Pick, known: Stamp | None) -> Stamp:
        """When the cells are ready, for a node that waits for `known` and the indices anyway."""
        if self.cells is None:
            return self.stamp
        if not pick.data.size or (pick.key is not ... and _is_empty(pick)):
            return self.birth.trace.start
        if type(self.cells) is Shadow:
            return self.cells.ready(pick.data, pick.key)
        trace, (parts, sure) = self.birth.trace, regions_of(pick)
        sure = sure and pick.via is None
        anyway = latest(*[s.times for s in (trace.control, known, *pick.indices) if s])
        found = [w for part in parts for w in self.cells.writers(part, anyway, sure)]
        stamp = trace.merge("cells", [writer for writer, _ in found if writer is not trace.start])
        floors = [floor for _, floor in found]
        floor = latest(anyway, latest(*floors) if sure else earliest(*floors))
        trace.bounded |= stamp.depth > floor[0] or stamp.rounds > floor[1]
        return stamp

    def write(self, pick: Pick, stamp: Stamp) -> None:
        """Make `stamp`, the newest node, the writer of the cells."""
        data, key, via, reach, indices, _ = pick
        trace = stamp.trace
        indices += via.indices if via else ()
        if not data.size or (_is_empty(pick) and not indices):
            return
        if trace.watcher is not None and trace.watcher.write(self, pick):
            return
        if type(data) is Placeholder:
            parts, sure = regions_of(pick)
            missed = latest(START, *(index.times for index in indices))
            hits = pick.hits and len(parts) == 1 and not _is_empty(pick)
            for part in parts:
                entry = Entry(part, stamp, sure and via is None, stamp.times, missed, hits)
                self.enter(entry, via if sure else None)
            return
        whole = key is ... and len(self.roots) == 1 and data.nbytes == self.roots[0].nbytes
        if trace.journal is not None:
            trace.journal.add(Write(self, Pick(data, frozen(key))), whole)
        if whole:
            self.stamp, self.cells = stamp, None
            return
        if self.cells is None:
            self.cells = Shadow(self.roots, self.stamp)
        self.cells.write(data, key, stamp)
        if indices:
            reach = reach or (key if type(key) is tuple else (key,))
            shift, sweep = (via.shift, via.sweep) if via else (0, ())
            self.cells.guard(data, reach, shift, sweep, stamp, trace.merge("index", indices))

    @property
    def whole(self) -> Region:
        parts = [hull(root.offset, root.axes) for root in self.roots]
        return interval(min(part.first for part in parts), max(part.last for part in parts))

    def enter(self, entry: Entry, via: Via | None = None) -> None:
        """Record a write without data, here and wherever else it may have landed."""
        journal = self.birth.trace.journal
        if journal is not None and journal.add(Write(self, entry, via)):
            journal = None  # entering it again will reach the twins again
        self._enter(entry)
        for twin, part in self.possible_aliases(entry.region):
            twin._enter(guess := Entry(part, entry.stamp, False, entry.written))
            if journal is not None:
                journal.add(Write(twin, guess))

    def _enter(self, entry: Entry) -> None:
        trace = self.birth.trace
        trace.reshaped = min(trace.reshaped, self.reshaped)
        if trace.undo is not None and self not in trace.undo:
            trace.undo[self] = self.stamp, self.cells and self.cells.copy()
        whole = self.whole if self.cells is None else self.cells.whole
        if entry.covers and entry.region == whole and entry.written == entry.stamp.times:
            self.stamp, self.cells = entry.stamp, None
        else:
            self.cells = self.cells or Ledger(whole, self.stamp)
            self.cells.add(entry)

    def may_be(self, other: "Buffer", part: Region) -> None:
        """Without data: this new buffer is either a copy of a part of another, or that part."""
        if other.cells is not None:  # as a view, some of its cells would be ready sooner
            self.cells = Ledger(self.whole, self.stamp)
            self.cells.add(Entry(self.whole, self.stamp, False, START))
        self.twins = [*self.twins, (lambda: other, self.whole, part)]
        alive = [twin for twin in other.twins if twin[0]() is not None]
        other.twins = [*alive, (weakref.ref(self), part, self.whole)]

    def possible_aliases(self, part: Region) -> Iterator[tuple["Buffer", Region]]:
        todo, seen = [(self, part)], {self}
        while todo:
            buffer, part = todo.pop()
            for link, here, there in buffer.twins:
                if (twin := link()) is not None and twin not in seen and may_meet(here, part):
                    seen.add(twin)
                    todo.append((twin, there))
                    yield twin, there


def frozen(key: Any) -> Any:
    """A key that outlives later changes to its arrays."""
    if type(key) is tuple:
        return tuple([frozen(part) for part in key])
    return np.array(key) if isinstance(key, np.ndarray | list) else key


def _is_empty(pick: Pick) -> bool:
    data, key = pick.data, pick.key
    if key is ... or is_basic(key):
        return key is not ... and not data[key].size
    return not (data[_with(key, slice(None))].size and all(getattr(p, "size", 1) for p in key))


def _with(key: Key, part: Any) -> Key:
    """`key` with `part` in place of each array."""
    return tuple([p if type(p) in BASIC else part for p in key])


def regions_of(pick: Pick) -> tuple[list[Region], bool]:
    """Without data: regions that hold the cells, and whether they hold no others.

    The regions take in every step of the sweep, which the answer does not hold against them.
    """
    data, key = pick.data, pick.key if pick.reach is None else pick.reach
    sure = pick.reach is None
    shifts, axes = [0], pick.via.sweep if pick.via else ()
    if not is_basic(key):
        found = _shifts(data, key)
        gaps = {b - a for a, b in itertools.pairwise(found)}
        if len(gaps) == 1:
            shifts, axes, key = found[:1], (*axes, (len(found), gaps.pop())), _with(key, 0)
        elif 0 < len(found) <= MOST_PICKS:
            shifts, key = found, _with(key, 0)
        else:
            sure, key = False, _with(key, slice(None))
    view = data if key is ... else data[key]
    try:
        first = region(view.offset, axes + view.axes)
    except Undecided:
        first, sure = hull(view.offset, axes + view.axes), False
    return [first.shifted(shift) for shift in shifts], sure


def region_of(data: Placeholder, via: Via | None) -> Region:
    """Without data: a region that holds all of a view."""
    return regions_of(Pick(data, via=via))[0][0]


def _shifts(data: Placeholder, key: Key) -> list[int]:
    """How far the cells that plain index arrays pick lie from those at index 0."""
    parts = zip(key, data.axes, strict=True)
    steps = [p.astype(object) % n * stride for p, (n, stride) in parts if type(p) not in BASIC]
    return sorted(set(np.ravel(np.array(sum(steps), object)).tolist()))

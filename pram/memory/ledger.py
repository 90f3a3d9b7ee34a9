"""Who last wrote each cell of a buffer that has no data: a list of writes, read newest first.

A write through an unknown index may have hit any cell in its reach. So the ledger answers with
every possible writer, and with a time that the true ones are sure to reach. Where the two agree,
the cost is exact.
"""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

from pram.memory.regions import Region, Undecided, total, within, without
from pram.memory.shapes import Subscript
from pram.memory.views import Pick, TracedKey, View
from pram.tape.clock import Stamp, Times
from pram.tape.tape import Tape

START: Times = 0, 0
_SHORT = 8
_MOST_UNSURE = 32
"""More writes to unknown cells than this are lumped together, to keep reading quick."""


def earliest(*times: Times) -> Times:
    depths, rounds = zip(*times, strict=True)
    return min(depths), min(rounds)


def latest(*times: Times) -> Times:
    depths, rounds = zip(*times, strict=True)
    return max(depths), max(rounds)


class Entry(NamedTuple):
    """A write to all cells of `region` if it `covers` it, and otherwise to some of them.

    It is over by `stamp`. A cell that it wrote is ready no sooner than `written`, and one that it
    passed over no sooner than `missed`. `hits` says that it wrote at least one.
    """

    region: Region
    stamp: Stamp
    covers: bool
    written: Times
    missed: Times = START
    hits: bool = False


class _Line(NamedTuple):
    """An entry with its place in time, and the latest stamp of all entries up to it."""

    number: int
    entry: Entry
    high: Times


class Ledger:
    """`whole` is the buffer's region, and `count` the number of writes so far."""

    def __init__(self, tape: Tape, whole: Region, stamp: Stamp) -> None:
        self.tape, self.whole, self.count = tape, whole, 0
        self.high: Times = stamp.times
        first = _Line(0, Entry(whole, stamp, True, stamp.times), self.high)
        self.entries: dict[Region | int, _Line] = {whole: first}
        self.points: dict[int, _Line] = {}  # single cells are kept apart, for scalar loops
        self.unsure: list[int] = []  # the numbers of the entries that do not cover

    def copy(self) -> "Ledger":
        clone = copy.copy(self)
        clone.entries, clone.points = dict(self.entries), dict(self.points)
        clone.unsure = list(self.unsure)
        return clone

    def add(self, entry: Entry) -> None:
        self.count, self.high = self.count + 1, latest(self.high, entry.stamp.times)
        line = _Line(self.count, entry, self.high)
        part, entries = entry.region, self.entries
        if not entry.covers:
            entries[self.count] = line
            self.unsure.append(self.count)
            if len(self.unsure) > _MOST_UNSURE:
                self._lump()
        elif part.size == 1:
            self.points.pop(part.first, None)
            self.points[part.first] = line
        else:
            entries.pop(part, None)
            while entries and within(next(reversed(entries.values())).entry.region, part):
                entries.popitem()
            entries[part] = line

    def _lump(self) -> None:
        old = [number for number in self.unsure[: _MOST_UNSURE // 2] if number in self.entries]
        del self.unsure[: _MOST_UNSURE // 2]
        if old:
            lumped = [self.entries[number].entry for number in old]
            reach = lumped[0].region if len({e.region for e in lumped}) == 1 else self.whole
            stamp = self.tape.merge("cells", [e.stamp for e in lumped])
            self.entries[old[-1]] = self.entries[old[-1]]._replace(
                entry=Entry(reach, stamp, False, START)
            )
            self.unsure.insert(0, old[-1])
            for number in old[:-1]:
                del self.entries[number]

    def ids_of(self, view: View, key: Subscript) -> None:
        return None

    def ready(self, view: View, key: Subscript, own: Stamp, traced: TracedKey | None) -> Stamp:
        """If the cells may be ready sooner than this says, the run's cost is an upper bound."""
        tape, pick = self.tape, Pick(view, key, traced)
        if not view.data.size or (key is not ... and pick.is_empty):
            return tape.start
        parts, sure = pick.regions()
        sure = sure and view.sweep is None
        awaited = [tape.clock.control, *(traced.stamps if traced else ())]
        awaited += [] if own is view.buffer.birth else [own]
        anyway = latest(*[stamp.times for stamp in awaited])
        found = [writer for part in parts for writer in self._relevant(part, anyway, sure)]
        stamp = tape.merge("cells", [writer for writer, _ in found if writer is not tape.start])
        floors = [floor for _, floor in found]
        floor = latest(anyway, latest(*floors) if sure else earliest(*floors))
        tape.caveats.bounded |= stamp.depth > floor[0] or stamp.rounds > floor[1]
        return stamp

    def _relevant(self, part: Region, known: Times, whole: bool) -> Iterator[tuple[Stamp, Times]]:
        """Each possible writer of `part`, with a time that some cell there is sure to reach.

        In a long ledger, writers that are surely no later than what the reader waits for anyway are
        left out. That is `known`, and the writers so far if it uses the `whole` part.
        """
        for stamp, floor, high in self._writers(part):
            yield stamp, floor
            if self.tape.caveats.bounded:  # only the latest possible time still matters
                known = latest(known, stamp.times)
            elif whole:
                known = latest(known, floor)
            if len(self.entries) + len(self.points) > _SHORT and latest(known, high) == known:
                yield self.tape.start, START
                return

    def _writers(self, part: Region) -> Iterator[tuple[Stamp, Times, Times]]:
        points = self._points_in(part)
        point = next(points, None)
        covered: list[Region] = []
        newer: list[int] = []
        left = [part]
        cap: Times = math.inf, math.inf  # a later write may have made a cell this early
        for number, entry, high in reversed(self.entries.values()):
            reach = entry.region
            if reach.last < part.first or part.last < reach.first:
                continue
            while point is not None and point.number > number:
                cell = point.entry.region.first
                if not any(later.holds(cell) for later in covered):
                    newer.append(cell)
                    yield point.entry.stamp, earliest(point.entry.written, cap), point.high
                point = next(points, None)
            if len(newer) == total(left):
                return
            try:
                rest = without(left, reach)
            except Undecided:
                yield entry.stamp, START, high
                cap = earliest(cap, entry.written)
                continue
            beside = [cell for cell in newer if not reach.holds(cell)]
            if seen := total(left) - total(rest) - (len(newer) - len(beside)):
                sure = entry.covers or (entry.hits and seen == reach.size)
                least = entry.written if sure else earliest(entry.written, entry.missed)
                yield entry.stamp, earliest(least, cap), high
            if entry.covers:
                left, newer = rest, beside
                covered.append(reach)
            elif seen:
                cap = earliest(cap, entry.written)

    def _points_in(self, part: Region) -> Iterator[_Line]:
        """Newest first."""
        points = self.points
        if 8 * part.size < len(points):
            return iter(sorted([points[c] for c in part.cells() if c in points], reverse=True))
        return (point for cell, point in reversed(points.items()) if part.holds(cell))

"""Noting what one branch or processor reads and writes, to compare it with its siblings."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from pram.core.array import Array
from pram.core.footprints import Access, Footprint, unequal
from pram.core.memory import Buffer, Pick, frozen
from pram.core.placeholders import Placeholder, is_scalar
from pram.core.regions import Region
from pram.core.trace import Stamp, Trace

_serials = itertools.count()


class _Own(Stamp):
    """The stamp of an array that a watched branch made with no node, so that it looks older."""

    __slots__ = ("serial",)
    serial: int


class Meeting(NamedTuple):
    """Two siblings at the same cells. Without data, None stands for cells that may be the same."""

    buffer: Buffer
    cells: list[int] | Region | None
    first: Access
    second: Access

    @property
    def cell(self) -> int:
        assert self.cells is not None
        return self.cells.first if isinstance(self.cells, Region) else self.cells[0]

    def difference(self) -> "Meeting | None":
        """Of two writes with data: a cell to which they gave different values."""
        for cell in self.cells.cells() if isinstance(self.cells, Region) else self.cells or ():
            if unequal(self.first.value_at(cell), self.second.value_at(cell)):
                return self._replace(cells=[cell])
        return None


class Touched:
    """The cells of each buffer that some code read, wrote, and updated by `ufunc.at` in a step."""

    def __init__(self) -> None:
        self.reads: dict[Buffer, Footprint] = defaultdict(Footprint)
        self.writes: dict[Buffer, Footprint] = defaultdict(Footprint)
        self.updates: dict[Buffer, Footprint] = defaultdict(Footprint)
        self.sides = self.reads, self.writes, self.updates

    def accesses(self) -> Iterator[tuple[int, Buffer, Access]]:
        for side, buffers in enumerate(self.sides):
            for buffer, footprint in buffers.items():
                yield from ((side, buffer, access) for access in footprint.accesses())

    def absorb(self, other: "Touched") -> None:
        for mine, theirs in zip(self.sides, other.sides, strict=True):
            for buffer, footprint in theirs.items():
                if self.shares(buffer.birth):
                    mine[buffer].absorb(footprint)

    def shares(self, birth: Stamp) -> bool:
        return True


def meetings(a: dict[Buffer, Footprint], b: dict[Buffer, Footprint]) -> Iterator[Meeting]:
    for buffer in filter(a.__contains__, b) if len(b) < len(a) else filter(b.__contains__, a):
        for found in a[buffer].meetings(b[buffer]):
            yield Meeting(buffer, *found)


class Watcher(Touched):
    """While it is the trace's watcher, it is told of every read and write of an array.

    `holder` is the processor of the enclosing `pram.step`, which holds writes back.
    """

    def __init__(self, trace: Trace, who: Any) -> None:
        super().__init__()
        self.trace, self.who = trace, who
        self.since, self.heard, self.serial = trace.newest, trace.heard, next(_serials)
        self.holder: Any = trace.holder
        self.sure = True

    def shares(self, birth: Stamp) -> bool:
        """Whether an array was there before the branches parted."""
        own = type(birth) is _Own and birth.serial >= self.serial
        return birth.node <= self.since and not own

    def own(self, stamp: Stamp) -> Stamp:
        twin = _Own()
        twin.trace, twin.node, twin.serial = stamp.trace, stamp.node, self.serial
        twin.depth, twin.rounds = stamp.times
        return twin

    def access(self, pick: Pick, sure: bool = True) -> Access:
        trace = self.trace
        if type(pick.key) is not int:
            pick = pick._replace(key=frozen(pick.key))
        sure &= self.sure and trace.heard is self.heard  # after a read, it may be one of two sides
        return Access(pick, trace.files.running_line(), self.who, sure)

    def read(self, array: Array, pick: Pick | None, sure: bool = True) -> None:
        data, birth = array._data, array._buffer.birth if array._buffer else array._stamp
        if data is None or not data.size or not self.shares(birth):
            return
        if not is_scalar(data):
            footprint = self.reads[array._memory()]
            footprint.pending.append(self.access(pick or Pick(data, via=array._via), sure))
        elif self.holder is not None:
            self.holder.read_number(array)

    def note_write(self, buffer: Buffer, pick: Pick, sure: bool = True) -> Access | None:
        if not self.shares(buffer.birth):
            return None
        self.writes[buffer].pending.append(access := self.access(pick, sure))
        return access

    def write(self, buffer: Buffer, pick: Pick) -> bool:
        """Say whether the write is held back. If so, it must be yet to happen."""
        access = self.note_write(buffer, pick)
        return bool(access and self.holder and self.holder.hold(buffer, access))

    def keep_values(self) -> None:
        """Note what the writes left, before a sibling overwrites it."""
        for footprint in self.writes.values():
            for access in footprint.accesses():
                data, key = access.pick[:2]
                if access.values is None and type(data) is not Placeholder:
                    access.values = data[key].copy()


@contextmanager
def watched_by(trace: Trace, watcher: Watcher | None) -> Iterator[None]:
    outer, trace.watcher = trace.watcher, watcher
    try:
        yield
    finally:
        trace.watcher = outer

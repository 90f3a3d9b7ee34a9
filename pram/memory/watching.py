"""Noting what one branch or processor reads and writes, to compare it with its siblings."""

import itertools
import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from pram.memory.footprints import Access, Footprint, unequal
from pram.memory.placeholders import Placeholder
from pram.memory.regions import Region
from pram.memory.shapes import Key, Subscript, indexed_shape
from pram.memory.views import Buffer, Pick, View, frozen
from pram.tape.clock import Stamp
from pram.tape.tape import Tape

Footprints: TypeAlias = dict[Buffer, Footprint]

_serials = itertools.count()


class _Private(Stamp):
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


def meetings(a: Footprints, b: Footprints) -> Iterator[Meeting]:
    for buffer in filter(a.__contains__, b) if len(b) < len(a) else filter(b.__contains__, a):
        for found in a[buffer].meetings(b[buffer]):
            yield Meeting(buffer, *found)


class Touched:
    """The cells of each buffer that some code read, wrote, and updated by `ufunc.at`."""

    def __init__(self) -> None:
        self.reads: Footprints = defaultdict(Footprint)
        self.writes: Footprints = defaultdict(Footprint)
        self.updates: Footprints = defaultdict(Footprint)
        self.sides = self.reads, self.writes, self.updates

    def accesses(self) -> Iterator[tuple[int, Buffer, Access]]:
        """Each with its position in `sides`."""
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


class Watcher(Touched):
    """While it is the memory's watcher, it is told of every read and write of an array.

    `who` names the branch. `outer` watches the branch that this one was forked from, and
    `processor` is the one of the enclosing `pram.step`. `sure` is false on a path that a run
    without data only supposes.
    """

    def __init__(self, tape: Tape, who: object, outer: "Watcher | None") -> None:
        super().__init__()
        self.tape, self.who, self.outer = tape, who, outer
        self.processor: Processor | None = None if outer is None else outer.processor
        self.sure = True
        self._since, self._serial = tape.newest, next(_serials)
        self._last_read = tape.clock.last_read
        self.deferred: dict[Buffer, list[Access]] = {}
        """Its updates by `ufunc.at`, which land when the branches join. Then they are simultaneous
        with those of its siblings."""
        self._is_landing = False

    def shares(self, birth: Stamp) -> bool:
        """Whether an array was there before the branches parted."""
        private = type(birth) is _Private and birth.serial >= self._serial
        return birth.node <= self._since and not private

    def private(self, stamp: Stamp) -> Stamp:
        """The stamp for an array that this branch makes, and that is ready at `stamp`."""
        if not self.shares(stamp):
            return stamp
        private = _Private.of(stamp.node, stamp.depth, stamp.rounds)
        private.serial = self._serial
        return private

    @property
    def is_certain(self) -> bool:
        """Whether the branch comes here whatever the data. After a read, it may not."""
        return self.sure and self.tape.clock.last_read is self._last_read

    def access(self, pick: Pick, sure: bool = True) -> Access:
        tape = self.tape
        line = (tape.site or tape.program.site(2)).line
        return Access(pick.frozen(), line, self.who, sure and self.is_certain)

    def note_use(self, pick: Pick, sure: bool = True) -> None:
        """The caller has made sure that the buffer is shared."""
        self.land(pick.view.buffer)
        self.reads[pick.view.buffer].pending.append(self.access(pick, sure))

    def note_write(self, pick: Pick, sure: bool = True) -> Access | None:
        buffer = pick.view.buffer
        if not self.shares(buffer.birth):
            return None
        self.land(buffer)
        self.writes[buffer].pending.append(access := self.access(pick, sure))
        return access

    def holds_back(self, pick: Pick) -> bool:
        """Note a write, and say whether it is held back. If so, it must be yet to happen."""
        access = None if self._is_landing else self.note_write(pick)
        return bool(access and self.processor and self.processor.hold(access))

    def _ancestry(self) -> Iterator["Watcher"]:
        watcher: Watcher | None = self
        while watcher is not None:
            yield watcher
            watcher = watcher.outer

    def updates_before(self, pick: Pick) -> list[Stamp]:
        """The deferred updates of these cells that this branch comes after."""
        buffer, cells = pick.view.buffer, Footprint([self.access(pick)])
        earlier = [w.updates[buffer] for w in self._ancestry() if buffer in w.deferred]
        return [a.stamp for some in earlier for _, a, _ in some.meetings(cells) if a.stamp]

    def defer_update(self, ufunc: np.ufunc, pick: Pick, stamp: Stamp) -> None:
        access = self.access(pick)
        access.ufunc, access.stamp = np.add if ufunc is np.subtract else ufunc, stamp
        self.updates[pick.view.buffer].pending.append(access)
        self.deferred.setdefault(pick.view.buffer, []).append(access)

    def land(self, buffer: Buffer | None = None) -> bool:
        """Land deferred updates early, since this branch is about to need them: those of one
        buffer, or all. Says whether there were any."""
        if self.outer is None and not self.deferred:
            return False
        found: list[Access] = []
        for watcher in self._ancestry():
            for some in list(watcher.deferred) if buffer is None else [buffer]:
                found += watcher.deferred.pop(some, ())
        self._is_landing = True
        try:
            land_updates(found)
        finally:
            self._is_landing = False
        return bool(found)

    def keep_values(self) -> None:
        """Note what the writes left, before a sibling overwrites it."""
        for footprint in self.writes.values():
            for access in footprint.accesses():
                data, key = access.pick.view.data, access.pick.key
                if access.values is None and type(data) is not Placeholder:
                    access.values = data[key].copy()


def land_updates(updates: list[Access]) -> None:
    """The cells of each are ready when it has ended, and all that have landed there before."""
    for access in updates:
        (view, key, traced), buffer = access.pick, access.pick.view.buffer
        assert access.stamp is not None
        both = view.ready(buffer.birth, key, traced), access.stamp
        buffer.write(view, buffer.tape.merge("combine", both), key, traced)
        access.stamp = None


class Update(NamedTuple):
    """A call of `ufunc.at(pick.view.data, key, values)`. Those of one step are combined."""

    ufunc: np.ufunc
    pick: Pick
    key: Key
    values: object

    @property
    def size(self) -> int:
        return math.prod(indexed_shape(self.pick.view.data.shape, self.key))


class Processor(Watcher, ABC):
    """One processor of a synchronous step. It sees the memory as it was, and its writes wait.

    NumPy does make each write. It is taken back at once, by a function put into `after_write`.
    """

    def __init__(
        self, tape: Tape, who: object, outer: Watcher | None, after_write: list[Callable[[], None]]
    ) -> None:
        super().__init__(tape, who, outer)
        self.processor, self._after_write = self, after_write
        self.held: list[Access] = []
        self.held_updates: list[Update] = []

    def hold(self, access: Access) -> bool:
        """Hold a write back, if it is one to the shared memory."""
        view, key, _ = access.pick
        if not self.shares(view.buffer.birth):
            return False
        self.held.append(access)
        if type(data := view.data) is not Placeholder:
            before = data[key].copy()

            def take_back() -> None:
                access.values, data[key] = data[key].copy(), before

            self._after_write.append(take_back)
        return True

    def hold_update(self, ufunc: np.ufunc, pick: Pick, key: Key, values: object) -> None:
        self.updates[pick.view.buffer].pending.append(self.access(pick))
        self.held_updates.append(Update(ufunc, pick, frozen(key), frozen(values)))

    def has_just_written(self, view: View) -> bool:
        """Whether its last write was to all of this view."""
        last = self.held[-1].pick if self.held else None
        return last is not None and last.view.data is view.data and last.key is ...

    @abstractmethod
    def note_number(self, number: object) -> None:
        """It uses a traced scalar that was there before the step."""

    @abstractmethod
    def located(self, view: View, key: Subscript) -> tuple[View, Subscript]:
        """Without data, a key may hold the number of any processor. This gives the key of the
        first processor, and a view whose sweep tells where the cells of the others lie."""

    @abstractmethod
    def guess(self) -> bool:
        """Without data: which way to go at an `if`. The other way is traced afterwards."""

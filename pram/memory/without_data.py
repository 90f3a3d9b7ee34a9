"""The memory of a shape-only run. A buffer gets a ledger at its first partial write."""

import math
import weakref
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from pram.memory.interface import Memory
from pram.memory.journal import Write
from pram.memory.ledger import START, Entry, Ledger, latest
from pram.memory.placeholders import Data, Placeholder, array_of, is_scalar, is_turned
from pram.memory.regions import Region, hull, interval, may_meet
from pram.memory.shapes import Subscript
from pram.memory.views import Buffer, Pick, Sweep, TracedKey, View
from pram.tape.clock import Stamp
from pram.tape.tape import Tape

T = TypeVar("T")


class ShapeMemory(Memory):
    """`reshaped` is the least `ShapeBuffer.reshaped` of all the buffers that were written."""

    has_data = False

    def __init__(self, tape: Tape) -> None:
        super().__init__(tape)
        self.reshaped = math.inf

    def buffer(self, roots: Sequence[Data], birth: Stamp) -> "ShapeBuffer":
        return ShapeBuffer(self, roots, birth)

    def admit(self, data: Data) -> Placeholder:
        blank = array_of(data.shape, data.dtype, is_turned(data))
        blank.scalar = is_scalar(data)
        return blank

    def either(self, with_data: T, without_data: T) -> T:
        return without_data

    def laid_out(self, result: T, operands: Sequence[object], order: object) -> T:
        return _loosened(result) if order == "F" or any_turned(operands) else result

    def is_load(self, stamp: Stamp) -> bool:
        """Times without data may be too late. So a number counts as new only if an operation made
        it after the last node that could have passed an old one on."""
        return stamp.node <= self.tape.last_free or stamp.is_by(self.tape.clock.control)


def any_turned(values: Sequence[object]) -> bool:
    for value in values:
        if any_turned(value) if type(value) in (tuple, list) else is_turned(value):  # type: ignore[arg-type]
            return True
    return False


def _loosened(result: Any) -> Any:
    if isinstance(result, tuple):
        return getattr(result, "_make", tuple)([_loosened(part) for part in result])
    return array_of(result.shape, result.dtype, loose=True) if result.ndim > 1 else result


class _Alias(NamedTuple):
    """The cells `here` may be the cells `there` of another buffer, if that is still alive."""

    other: Callable[[], "ShapeBuffer | None"]
    here: Region
    there: Region


class ShapeBuffer(Buffer):
    """Without data it is not always known whether NumPy would make a view or a copy.

    Such a buffer has `aliases`, which its writes may reach too. `reshaped` is the birth of the
    oldest buffer whose layout decided whether this one shares its cells with a reshaped array.
    """

    __slots__ = ("_memory", "aliases", "reshaped")
    roots: Sequence[Placeholder]
    writers: Ledger | None

    def __init__(self, memory: ShapeMemory, roots: Sequence[Data], birth: Stamp) -> None:
        super().__init__(memory.tape, roots, birth)
        self._memory = memory
        self.aliases: Sequence[_Alias] = ()
        self.reshaped = math.inf

    @property
    def whole(self) -> Region:
        parts = [hull(root.offset, root.axes) for root in self.roots]
        return interval(min(part.first for part in parts), max(part.last for part in parts))

    def write(
        self, view: View, stamp: Stamp, key: Subscript = ..., traced: TracedKey | None = None
    ) -> None:
        pick, watcher = Pick(view, key, traced), self._memory.watcher
        indices = (traced.stamps if traced else ()) + view.indices
        is_empty = key is not ... and pick.is_empty
        if not view.data.size or (is_empty and not indices):
            return
        if watcher is not None and watcher.holds_back(pick):
            return
        parts, sure = pick.regions()
        missed = latest(START, *(index.times for index in indices))
        hits = (traced is None or traced.hits) and len(parts) == 1 and not is_empty
        for part in parts:
            entry = Entry(part, stamp, sure and view.sweep is None, stamp.times, missed, hits)
            self.enter(entry, view.sweep if sure else None)

    def enter(self, entry: Entry, sweep: Sweep | None = None) -> None:
        """Record a write, here and wherever else it may have landed."""
        journal = self._memory.journal
        if journal is not None and journal.add(Write(self, entry, sweep)):
            journal = None  # entering it again will reach the aliases again
        self._enter(entry)
        for alias, part in self.possible_aliases(entry.region):
            alias._enter(possible := Entry(part, entry.stamp, False, entry.written))
            if journal is not None:
                journal.add(Write(alias, possible))

    def _enter(self, entry: Entry) -> None:
        memory = self._memory
        memory.reshaped = min(memory.reshaped, self.reshaped)
        if memory.journal is not None:
            memory.journal.save(self, self.writers)
        whole = self.whole if self.writers is None else self.writers.whole
        if entry.covers and entry.region == whole and entry.written == entry.stamp.times:
            self.stamp, self.writers = entry.stamp, None
        else:
            self.writers = self.writers or Ledger(self.tape, whole, self.stamp)
            self.writers.add(entry)

    def may_be(self, other: "ShapeBuffer", part: Region) -> None:
        """This new buffer is either a copy of a part of another, or that part itself."""
        if other.writers is not None:  # as a view, some of its cells would be ready sooner
            self.writers = Ledger(self.tape, self.whole, self.stamp)
            self.writers.add(Entry(self.whole, self.stamp, False, START))
        self.aliases = [*self.aliases, _Alias(lambda: other, self.whole, part)]
        alive = [alias for alias in other.aliases if alias.other() is not None]
        other.aliases = [*alive, _Alias(weakref.ref(self), part, self.whole)]

    def possible_aliases(self, part: Region) -> Iterator[tuple["ShapeBuffer", Region]]:
        todo, seen = [(self, part)], {self}
        while todo:
            buffer, part = todo.pop()
            for link, here, there in buffer.aliases:
                if (alias := link()) is not None and alias not in seen and may_meet(here, part):
                    seen.add(alias)
                    todo.append((alias, there))
                    yield alias, there


def shape_buffer(buffer: Buffer) -> ShapeBuffer:
    """A buffer that is known to have no data, as such."""
    assert isinstance(buffer, ShapeBuffer)
    return buffer


def shape_memory(memory: Memory) -> ShapeMemory:
    assert isinstance(memory, ShapeMemory)
    return memory

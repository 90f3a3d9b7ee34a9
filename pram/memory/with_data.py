"""The memory of a run with data. A buffer gets a shadow at its first partial write."""

from collections.abc import Sequence
from typing import TypeVar

from pram.host.program import refusal
from pram.memory.interface import Memory
from pram.memory.journal import Write
from pram.memory.placeholders import Data, Placeholder
from pram.memory.shadow import Shadow
from pram.memory.shapes import Subscript
from pram.memory.views import Buffer, Pick, TracedKey, View, frozen
from pram.tape.clock import Stamp

T = TypeVar("T")


class DataMemory(Memory):
    has_data = True

    def buffer(self, roots: Sequence[Data], birth: Stamp) -> Buffer:
        return _DataBuffer(self, roots, birth)

    def admit(self, data: Data) -> Data:
        if isinstance(data, Placeholder):
            raise refusal(
                "this run has data, and a placeholder has none. Pass the placeholder as an "
                "argument of pram.measure, which makes the whole run shape-only."
            )
        return data

    def either(self, with_data: T, without_data: T) -> T:
        return with_data

    def laid_out(self, result: T, operands: Sequence[object], order: object) -> T:
        return result

    def is_load(self, stamp: Stamp) -> bool:
        clock = self.tape.clock  # a subroutine may start before the previous read, so ask both
        return stamp.is_by(clock.last_read) and stamp.is_by(clock.control)


class _DataBuffer(Buffer):
    __slots__ = ("_memory", "_nbytes", "_shadow")

    def __init__(self, memory: Memory, roots: Sequence[Data], birth: Stamp) -> None:
        Buffer.__init__(self, memory.tape, roots, birth)
        self._memory = memory
        self._nbytes = roots[0].nbytes if len(roots) == 1 else None  # type: ignore[union-attr]
        self._shadow: Shadow | None = None  # kept after a whole write, for the next partial one

    def write(
        self, view: View, stamp: Stamp, key: Subscript = ..., traced: TracedKey | None = None
    ) -> None:
        memory = self._memory
        nbytes = view.data.nbytes
        indices = () if view.sweep is None else view.sweep.indices
        if traced is not None:
            indices = traced.stamps + indices
        if not nbytes or (key is not ... and not indices and Pick(view, key).is_empty):
            return
        if memory.watcher is not None and memory.watcher.holds_back(Pick(view, key, traced)):
            return
        whole = nbytes == self._nbytes and key is ...
        if memory.journal is not None:
            memory.journal.add(Write(self, Pick(View(self, view.data), frozen(key))), whole)
        if whole:
            self.stamp = stamp
            self.writers = None
            return
        shadow = self._shadow
        if shadow is None:
            shadow = self.writers = self._shadow = Shadow(self.tape, self.roots, self.stamp)
        elif self.writers is None:
            shadow.reset(self.stamp)
            self.writers = shadow
        shadow.write(view, key, stamp)
        if indices:
            reach = traced.reach if traced else key if type(key) is tuple else (key,)
            shadow.guard(view, reach, stamp, self.tape.merge("index", indices))

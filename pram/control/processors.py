"""One processor of a synchronous step. It sees the memory as it was, and its writes wait."""

import math
from typing import Any, NamedTuple

import attrs
import numpy as np

from pram.control.ids import located
from pram.control.stretches import Stretch, count_of
from pram.core.array import Array
from pram.core.footprints import Access
from pram.core.memory import Buffer, Pick, frozen
from pram.core.placeholders import Placeholder
from pram.core.shapes import indexed_shape
from pram.core.trace import Trace
from pram.core.watching import Touched, Watcher
from pram.models import CREW, EREW, breach
from pram.source import refusal

MOST_GUESSES = 16


class Update(NamedTuple):
    """A call of `ufunc.at`. Those of one step are combined, as in one call."""

    ufunc: np.ufunc
    buffer: Buffer
    pick: Pick
    key: Any
    values: Any

    @property
    def size(self) -> int:
        return math.prod(indexed_shape(self.pick.data.shape, self.key))


class Processor(Watcher):
    """Without data it stands for a whole `stretch`, and its `if`s go as `guesses` say, then not.

    `numbers` has, for all processors of the step, who first read each traced scalar.
    """

    def __init__(self, trace: Trace, stretch: Stretch, numbers: dict[int, Any]) -> None:
        super().__init__(trace, stretch.ids[0])
        self.holder, self.numbers, self.stretch = self, numbers, stretch
        self.count, self.sure = count_of(stretch.ids), not stretch.left_out
        self.interruption: BaseException | None = None
        self.held: list[tuple[Buffer, Access]] = []
        self.held_updates: list[Update] = []
        self.guesses: list[bool] = []
        self.guessed = 0

    def hold(self, buffer: Buffer, access: Access) -> bool:
        if not self.shares(buffer.birth):
            return False
        self.held.append((buffer, access))
        data, key = access.pick[:2]
        if type(data) is not Placeholder:
            before = data[key].copy()

            def take_back() -> None:
                access.values, data[key] = data[key].copy(), before

            self.trace.after.append(take_back)
        return True

    def hold_update(self, ufunc: np.ufunc, a: Array, pick: Pick, key: Any, values: Any) -> None:
        self.updates[a._memory()].pending.append(self.access(pick))
        self.held_updates.append(Update(ufunc, a._memory(), pick, frozen(key), frozen(values)))

    def has_just_written(self, a: Array, value: Any) -> bool:
        """Whether this ends `a[key] += ...` on a view, and would store the old values."""
        if not self.held or type(value) is not Array:
            return False
        buffer, access = self.held[-1]
        return buffer is a._buffer and access.pick.data is value._data and access.pick.key is ...

    def read_number(self, number: Array) -> None:
        if self.trace.model is not EREW:
            return
        line = self.trace.files.running_line()
        _, who, first = self.numbers.setdefault(id(number), (number, self.who, line))
        if who is self.who and self.count == 1:
            return
        if self.trace.shape_only and not (self.sure and self.trace.heard is self.heard):
            self.trace.assume("model", "without data, processors are taken to share no number")
        else:
            raise breach(EREW, [first, line], "two processors read one traced number", CREW)

    def located(self, a: Array, key: Any) -> tuple[Array, Any]:
        return located(a, key, self) if self.trace.shape_only else (a, key)

    def guess(self) -> bool:
        if self.guessed == MOST_GUESSES:
            self.interruption = refusal(
                "without data, a processor of pram.step follows both sides of each `if`, and this "
                "one has too many. Use pram.loop(..., until=...) for a `while`."
            )
            raise self.interruption
        if self.guessed == len(self.guesses):
            self.guesses.append(False)
        self.sure, self.trace.bounded, self.guessed = False, True, self.guessed + 1
        return self.guesses[self.guessed - 1]

    def part(self, span: range) -> Touched:
        """What some of the processors touch that this one stands for."""
        part = Touched()
        for side, buffer, access in self.accesses():
            part.sides[side][buffer].pending.append(attrs.evolve(access, lanes=self, span=span))
        return part

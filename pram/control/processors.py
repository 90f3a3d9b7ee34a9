"""One processor of a step: a real one with data, and one that stands for many without."""

import attrs

from pram.control.ids import Id, located
from pram.control.stretches import Stretch, count_of
from pram.host.program import refusal
from pram.machine import Machine
from pram.memory.shapes import Subscript
from pram.memory.views import View
from pram.memory.watching import Processor, Touched
from pram.models import CREW, EREW, breach
from pram.source import Line

MOST_GUESSES = 16

Readers = dict[int, tuple[object, object, Line]]
"""For all processors of a step: each traced scalar by its id, and who first read it, and where."""


class OneProcessor(Processor):
    """`interruption` is an error that ends it even if its body catches that."""

    def __init__(self, machine: Machine, stretch: Stretch, readers: Readers) -> None:
        memory = machine.memory
        super().__init__(machine.tape, stretch.ids[0], memory.watcher, memory.after_write)
        self._model, self.readers, self.stretch = machine.model, readers, stretch
        self.count = count_of(stretch.ids)
        self.interruption: BaseException | None = None

    def note_number(self, number: object) -> None:
        if self._model is EREW:
            line = self.tape.program.line()
            _, who, first = self.readers.setdefault(id(number), (number, self.who, line))
            if who is not self.who or self.count > 1:
                self._share_number([first, line])

    def _share_number(self, lines: list[Line]) -> None:
        raise breach(EREW, lines, "two processors read one traced number", CREW)

    def located(self, view: View, key: Subscript) -> tuple[View, Subscript]:
        return view, key

    def guess(self) -> bool:
        raise AssertionError("with data, there is nothing to guess")


class AnyProcessor(OneProcessor):
    """It stands for its whole stretch. Its `if`s go as `guesses` say, and later ones are false."""

    def __init__(
        self, machine: Machine, stretch: Stretch, readers: Readers, guesses: list[bool]
    ) -> None:
        super().__init__(machine, stretch, readers)
        self.sure = not stretch.left_out
        self._guesses, self.guessed = guesses, 0

    @property
    def number(self) -> object:
        """What the body is given."""
        ids = self.stretch.ids
        return Id(self, ids.start, ids.step) if type(ids) is range and self.count > 1 else self.who

    def _share_number(self, lines: list[Line]) -> None:
        if self.is_certain:
            super()._share_number(lines)
        self.tape.caveats.assume("model", "without data, processors are taken to share no number")

    def located(self, view: View, key: Subscript) -> tuple[View, Subscript]:
        return located(view, key, self)

    def guess(self) -> bool:
        if self.guessed == MOST_GUESSES:
            self.interruption = refusal(
                "without data, a processor of pram.step follows both sides of each `if`, and this "
                "one has too many. Use pram.loop(..., until=...) for a `while`."
            )
            raise self.interruption
        if self.guessed == len(self._guesses):
            self._guesses.append(False)
        self.sure, self.tape.caveats.bounded = False, True
        self.guessed += 1
        return self._guesses[self.guessed - 1]

    def part(self, span: range) -> Touched:
        """What some of the processors touch that this one stands for."""
        part = Touched()
        for side, buffer, access in self.accesses():
            part.sides[side][buffer].pending.append(attrs.evolve(access, lanes=self, span=span))
        return part

"""The passes of a comprehension, as parallel branches.

They do run one after the other. Each starts from the clock of the fork, and the clocks are joined
at the end. If the passes turn out to depend on each other, the rest run on one clock.
"""

from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from itertools import repeat
from types import GeneratorType
from typing import Literal, TypeAlias

import attrs

from pram.cost import lg
from pram.hooks.meter import MOST_WAITING, Meter, Pass, Value, active
from pram.tape.clock import Clock
from pram.tape.steps import Step

Mode: TypeAlias = Literal["eager", "lazy", "in turn"]
"""Side by side; side by side only if a builtin takes all the items; one after the other."""


@attrs.define
class Source:
    """The items of one `for` in a comprehension. Those of a generator come one after the other."""

    items: Iterator[Value]
    mode: Mode
    is_generator: bool

    @classmethod
    def of(cls, iterable: Iterable[Value], mode: Mode) -> "Source":
        items = iter(iterable)
        if type(items).__module__ != "builtins":  # a second `iter` could start it again
            items = map(next, repeat(items))
        return cls(items, mode, type(iterable) is GeneratorType)


class Passes(Pass):
    """Most passes take a few steps and make no node. Those that take the same steps are tallied in
    `_alike`, and share their nodes. Each of the others has a clock of its own."""

    def __init__(self, meter: Meter, at: int, is_filtered: bool = False) -> None:
        super().__init__(meter.passes)
        self._meter, self._tape, self._at, self._is_filtered = meter, meter.tape, at, is_filtered
        self._fork = self._tape.clock
        self._tape.tell_supervisor()  # it is not told while a comprehension ends
        self._alike = Counter[tuple[Step, ...]]()
        self._branches: list[Clock] = []
        self._count = self._total_depth = 0
        self.is_open, meter.passes = True, self
        self._tape.clock = self._fork.copy()
        self._begin()

    def _begin(self) -> None:
        self._meter.births.epoch = self.epoch = self._meter.births.epoch + 1
        self.node = self._tape.newest

    def advance(self) -> None:
        """End the running pass, and begin the next."""
        tape = self._tape
        self._count += 1
        if tape.newest == self.node:
            self._alike[tuple(tape.steps)] += 1
            tape.steps.clear()
            if not self._count % MOST_WAITING:
                tape.spend(4 * MOST_WAITING)
        else:
            self._close_branch(1)
        self._begin()

    def _close_branch(self, copies: int) -> None:
        self._branches.append(branch := self._tape.clock)
        self._total_depth += copies * (branch.control.depth - self._fork.control.depth)
        self._tape.clock = self._fork.copy()

    def end(self) -> None:
        if not self.is_open:
            return
        self.is_open, self._meter.passes, tape = False, self.outer, self._tape
        # An error that is raised while Python closes a generator would be lost.
        supervisor, tape.supervisor = tape.supervisor, None
        try:
            self._join()
        finally:
            tape.supervisor = supervisor

    def _join(self) -> None:
        tape = self._tape
        self._close_branch(1)  # a pass that was left early, or the look for one more item
        for steps, copies in self._alike.items():
            tape.add_steps(steps, copies)
            self._close_branch(copies)
        tape.clock = self._fork
        start = self._fork.control.depth
        tape.join(self._branches)
        if self.in_turn:  # the passes so far take the sum of their depths
            if (longer := self._total_depth - (tape.clock.control.depth - start)) > 0:
                tape.steps.append((self._at, 0, longer))
        elif self._is_filtered and self._count > 1:  # a scan finds the places of what is kept
            tape.steps.append((self._at, self._count, lg(self._count)))


def passes(clause: Source, first: Source, is_filtered: bool, at: int) -> Iterator[Value]:
    """The items of a clause of the comprehension whose first clause is `first`."""
    meter = active()
    if first.mode == "lazy":
        first.mode = "eager" if meter is not None and meter.is_consuming else "in turn"
    if meter is not None:
        meter.is_consuming = False
        is_parallel = meter.is_fork_join and first.mode == "eager" and not clause.is_generator
        if is_parallel and (yield from _side_by_side(meter, clause.items, is_filtered, at)):
            return
    for item in clause.items:
        if (meter := active()) is not None:
            meter.step(at)
        yield item


def _takes_time(step: Step) -> bool:
    return isinstance(step, int) or step[2] > 0


def _side_by_side(
    meter: Meter, items: Iterator[Value], filtered: bool, at: int
) -> Generator[Value, None, bool]:
    """Returns whether the items are used up. It stops early if the passes have to run in turn."""
    running, tape = Passes(meter, at, filtered), meter.tape
    steps, work = tape.steps, tape.work
    try:
        for item in items:
            # It may have taken time to get the item, as from a generator.
            if tape.work != work or (steps and any(map(_takes_time, steps))):
                running.in_turn = True
            steps.append(at)
            yield item
            if running.in_turn or not running.is_open:
                return False
            running.advance()
            work = tape.work
        return True
    finally:
        running.end()

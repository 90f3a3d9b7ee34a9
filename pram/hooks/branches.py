"""What the hooks keep for the branches of a fork. Without hooks, all of it does nothing."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import TypeVar

from pram.hooks.calls import callee
from pram.hooks.meter import Meter, active
from pram.memory.objects import Accesses
from pram.models import conflict
from pram.source import line_number

Item = TypeVar("Item")
Result = TypeVar("Result")


def adopt(function: object) -> None:
    """Give hooks to a function that the machine was handed before the run."""
    if (meter := active()) is not None:
        meter.adoption.meet(function)


def followed(function: Callable[[Item], Result]) -> Callable[[Item], Result]:
    """A function that the machine is about to call, as if the running line called it."""
    if (meter := active()) is None:
        return function
    at = line_number(meter.machine.program.line())
    if function is operator.call:
        return lambda item: callee(item, at)()
    return lambda item: callee(function, at)(item)


def by_position(function: Callable[..., Result], keywords: Sequence[str]) -> Callable[..., Result]:
    """A function whose last arguments go to these keywords. `measure` passes on none."""

    @functools.wraps(function)
    def call(*values: object) -> Result:
        first, last = values[: -len(keywords)], values[-len(keywords) :]
        adopt(function)
        return function(*first, **dict(zip(keywords, last, strict=True)))

    return call


class Strand:
    """One branch's own: its accesses to Python's memory, and its running comprehensions."""

    def __init__(self, meter: Meter, accesses: Accesses | None) -> None:
        self._meter, self.accesses, self._passes = meter, accesses, meter.passes

    def swap(self) -> None:
        """Enter the branch, or leave it."""
        meter = self._meter
        meter.branch, self.accesses = self.accesses, meter.branch
        meter.passes, self._passes = self._passes, meter.passes


class Strands:
    """The branches of one fork. At the end of its block, what they did is their parent's doing."""

    def __init__(self, count: int) -> None:
        self._meter = meter = active()
        self._finished = (
            Accesses(meter.births) if meter and meter.is_fork_join and count > 1 else None
        )

    def new(self) -> Strand | None:
        if (meter := self._meter) is None:
            return None
        return Strand(meter, meter.branch if self._finished is None else Accesses(meter.births))

    def finish(self, strand: Strand | None) -> None:
        """See whether this branch races with one that has finished."""
        meter = self._meter
        if not (meter and self._finished and strand and strand.accesses):
            return
        for race in self._finished.races(strand.accesses, meter.machine.model):
            if meter.forbids_races:
                raise conflict(race.lines, race.what, race.remedy)
            if race.is_read:
                meter.tape.caveats.notice("race", race.what, race.lines[0])
                break
        self._finished.absorb(strand.accesses)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        if self._meter and self._meter.branch and self._finished:
            self._meter.branch.absorb(self._finished)

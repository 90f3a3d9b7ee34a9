"""What it means when two branches, or two processors of a step, meet at a cell."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from pram.memory.footprints import Access, index_of
from pram.memory.interface import Memory
from pram.memory.views import Buffer
from pram.memory.watching import Footprints, Meeting, Touched, Watcher, land_updates, meetings
from pram.models import (
    ARBITRARY,
    COMBINING,
    COMMON,
    CREW,
    EREW,
    UNLESS_UNEQUAL,
    Model,
    allowed_by,
    breach,
    conflict,
)
from pram.source import Line, TraceError

_SYNCHRONISE = "No model allows a race. Write to another array, or use pram.step."
_IN_TURN = " If they read it at different instructions, split the step in two."
_ONE_BY_ONE = (
    "branches update one cell inside a subroutine or loop, or use the array again afterwards, so "
    "their updates are counted one after another"
)
_DROPPED = (
    "processors write one cell, and all but the lowest one's write are dropped. To add the values "
    "up, write np.add.at(s, i, v) for s[i] += v"
)


class Referee:
    """Holds branches and processors to the run's model."""

    def __init__(self, memory: Memory, model: Model) -> None:
        self._model, self._has_data = model, memory.has_data
        self._caveats = memory.tape.caveats

    def _certain(self, a: Footprints, b: Footprints, doubt: str) -> Iterator[Meeting]:
        """Where these meet. Where they only may, the run assumes that they do not."""
        for met in meetings(a, b) if a and b else ():
            if met.cells is None:
                self._caveats.assume("model", f"without data, {doubt}", met.second.line)
            else:
                yield met

    def _unequal(self, met: Meeting) -> Meeting | None:
        """Of two writes: a cell at which they differ, if that can be told."""
        if self._has_data:
            return met.difference()
        what = "without data, writes to one cell are taken to agree"
        self._caveats.assume("model", what, met.second.line)
        return None

    def check_branch(self, finished: Touched, branch: Watcher, in_turn: bool) -> None:
        """Raise if a branch races with its finished siblings.

        Branches that did not run `in_turn` have overwritten each other's values.
        """
        branch.keep_values()
        doubt = "branches are taken not to race"
        for mine, first in zip(finished.sides, ("reads", "writes", "updates"), strict=True):
            for theirs, second in zip(branch.sides, ("reads", "writes", "updates"), strict=True):
                if first != second:
                    for met in self._certain(mine, theirs, doubt):
                        raise _race(met, first, second, _SYNCHRONISE)
        for met in self._certain(finished.updates, branch.updates, doubt):
            if not self._model.combines:
                raise _race(met, "updates", "updates too", allowed_by(COMBINING))
            if met.first.ufunc is not met.second.ufunc:
                raise _race(met, "updates", "updates by another function", _SYNCHRONISE)
            if met.first.stamp is None:
                self._caveats.assume("model", _ONE_BY_ONE, met.second.line)
        may_agree = self._model.winner and in_turn
        for met in self._certain(finished.writes, branch.writes, doubt):
            if (race := self._unequal(met) if may_agree else met) is not None:
                equal = in_turn and not may_agree and self._has_data and not met.difference()
                remedy = allowed_by(COMMON) if equal else _SYNCHRONISE
                raise _race(race, "writes", "writes too", remedy)

    def check_processors(self, some: Touched, others: Touched) -> None:
        """Raise if the model forbids what two sets of processors did in one step."""
        model = self._model
        if model is EREW:
            doubt = "processors are taken to read no cell together"
            for met in self._certain(some.reads, others.reads, doubt):
                raise breach(model, _lines(met), f"{_pair(met)} read {_cell(met)}", CREW, _IN_TURN)
        if model.combines:
            self._note_dropped(meetings(some.writes, others.writes))
        if model.winner not in (None, "equal"):
            return
        doubt = "processors are taken to write no cell together"
        for writer, updater in ((some, others), (others, some)):
            for met in self._certain(writer.writes, updater.updates, doubt):
                raise breach(model, _lines(met), f"{_pair(met)} write {_cell(met)}", ARBITRARY)
        for met in self._certain(some.writes, others.writes, doubt):
            if (unequal := self._unequal(met)) is not None:
                a, b = (access.value_at(unequal.cell) for access in (met.first, met.second))
                what = f"{_pair(met)} write {a} and {b} to {_cell(unequal)}"
                raise breach(model, _lines(met), what, ARBITRARY)
            if model.winner is None:
                unless = "" if self._has_data else UNLESS_UNEQUAL
                raise breach(model, _lines(met), f"{_pair(met)} write {_cell(met)}", COMMON, unless)

    def _note_dropped(self, found: Iterable[Meeting]) -> None:
        """The model's name suggests that such writes are added up, and they are not."""
        for met in found:
            if met.cells is not None:
                self._caveats.assume("model", _DROPPED, met.second.line)


class Siblings:
    """The branches of one fork. Under a `model` each has a watcher, and a race is an error."""

    def __init__(self, memory: Memory, model: Model | None) -> None:
        self._tape, self._outer = memory.tape, memory.watcher
        self._referee = None if model is None else Referee(memory, model)
        self._finished = Touched()
        self._deferring: list[dict[Buffer, list[Access]]] = []

    def watcher(self, who: object) -> Watcher | None:
        """That of a new branch."""
        if self._referee is None:
            return self._outer
        watcher = Watcher(self._tape, who, self._outer)
        self._deferring.append(watcher.deferred)
        return watcher

    def finish(self, branch: Watcher | None, in_turn: bool) -> None:
        if self._referee is not None and branch is not None:
            self._referee.check_branch(self._finished, branch, in_turn)
            self._finished.absorb(branch)

    @contextmanager
    def joined(self) -> Iterator[None]:
        """At the end of this block, what the branches did becomes their parent's doing."""
        try:
            yield
        finally:
            if (outer := self._outer) is not None:
                outer.absorb(self._finished)
            for buffer, updates in (item for some in self._deferring for item in some.items()):
                if outer is not None and outer.shares(buffer.birth):
                    outer.deferred.setdefault(buffer, []).extend(updates)
                else:
                    land_updates(updates)


def _race(met: Meeting, first: str, second: str, remedy: str) -> TraceError:
    what = (
        f"a branch of pram.parallel {first} {_cell(met)} at line {met.first.line.number}, "
        f"which another {second} at line {met.second.line.number}"
    )
    return conflict(_lines(met), what, remedy)


def _lines(met: Meeting) -> list[Line]:
    return [met.first.line, met.second.line]


def _cell(met: Meeting) -> str:
    return index_of(met.buffer, met.cell)


def _pair(met: Meeting) -> str:
    if met.first.lanes or met.second.lanes or str(met.first.who) == str(met.second.who):
        return "two processors"
    return f"processors {met.first.who} and {met.second.who}"

"""What it means when two branches, or two processors of a step, meet at a cell."""

from collections.abc import Iterable

from pram.core.footprints import index_of
from pram.core.placeholders import Placeholder
from pram.core.trace import Trace
from pram.core.watching import Meeting, Touched, Watcher, meetings
from pram.models import ARBITRARY, COMMON, CREW, EREW, UNLESS_UNEQUAL, allowed_by, breach, conflict

_SYNCHRONISE = "No model allows a race. Write to another array, or use pram.step."
_IN_TURN = " If they read it at different instructions, split the step in two."


def _lines(met: Meeting) -> list[tuple[str, int]]:
    return [met.first.line, met.second.line]


def _cell(met: Meeting) -> str:
    return index_of(met.buffer, met.cell)


def _certain(trace: Trace, found: Iterable[Meeting], what: str) -> Iterable[Meeting]:
    for met in found:
        if met.cells is None:
            trace.assume("model", f"without data, {what}", met.second.line)
        else:
            yield met


def _unequal(trace: Trace, met: Meeting) -> Meeting | None:
    """Of two writes: a cell at which they differ, if that can be told."""
    if type(met.first.pick.data) is not Placeholder:
        return met.difference()
    trace.assume("model", "without data, writes to one cell are taken to agree", met.second.line)
    return None


class Races(Touched):
    """What the finished branches of one `pram.parallel` have touched."""

    def add(self, branch: Watcher, in_turn: bool) -> None:
        """Branches that did not run `in_turn` have overwritten each other's values."""
        trace = branch.trace
        assert trace.model is not None
        agree = trace.model.winner and in_turn
        branch.keep_values()
        pairs = (
            (self.writes, branch.reads, "writes", "reads"),
            (self.reads, branch.writes, "reads", "writes"),
            (self.writes, branch.writes, "writes", "writes too"),
        )
        for mine, theirs, first, second in pairs:
            found = meetings(mine, theirs) if mine and theirs else ()
            for met in _certain(trace, found, "branches are taken not to race"):
                both = mine is self.writes and theirs is branch.writes
                if (race := _unequal(trace, met) if both and agree else met) is None:
                    continue
                what = (
                    f"a branch of pram.parallel {first} {_cell(race)} at line {met.first.line[1]}, "
                    f"which another {second} at line {met.second.line[1]}"
                )
                remedy = _SYNCHRONISE
                if both and in_turn and not agree and not trace.shape_only and not met.difference():
                    remedy = allowed_by(COMMON)
                raise conflict(_lines(met), what, remedy)
        self.absorb(branch)


def check_processors(trace: Trace, some: Touched, others: Touched) -> None:
    """Raise if the model forbids what two sets of processors did in one step."""
    if (model := trace.model) is None:
        return
    if model is EREW:
        found = meetings(some.reads, others.reads)
        for met in _certain(trace, found, "processors are taken to read no cell together"):
            raise breach(model, _lines(met), f"{_pair(met)} read {_cell(met)}", CREW, _IN_TURN)
    if model.winner not in (None, "equal"):
        return
    doubt = "processors are taken to write no cell together"
    for writer, updater in ((some, others), (others, some)):
        for met in _certain(trace, meetings(writer.writes, updater.updates), doubt):
            raise breach(model, _lines(met), f"{_pair(met)} write {_cell(met)}", ARBITRARY)
    for met in _certain(trace, meetings(some.writes, others.writes), doubt):
        if (unequal := _unequal(trace, met)) is not None:
            a, b = (access.value_at(unequal.cell) for access in met[2:])
            what = f"{_pair(met)} write {a} and {b} to {_cell(unequal)}"
            raise breach(model, _lines(met), what, ARBITRARY)
        if model.winner is None:
            unless = UNLESS_UNEQUAL * trace.shape_only
            raise breach(model, _lines(met), f"{_pair(met)} write {_cell(met)}", COMMON, unless)


def _pair(met: Meeting) -> str:
    if met.first.lanes or met.second.lanes or str(met.first.who) == str(met.second.who):
        return "two processors"
    return f"processors {met.first.who} and {met.second.who}"

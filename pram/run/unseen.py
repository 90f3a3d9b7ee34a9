"""What a finished run says about the work that it did not see."""

from collections.abc import Mapping
from typing import NamedTuple

from pram.array.array import Array
from pram.host.tree import leaves
from pram.source import Unseen
from pram.tape.log import NO_NODE
from pram.tape.steps import Level, StepTape
from pram.tape.tape import Tape

INTO_PYTHON = "number", "read", "collection"
"""The kinds of place at which data come into the hands of Python's own operations."""


class Traces(NamedTuple):
    """What `pram.check` needs to know of a run, beyond its cost.

    `handled` has the most items that were handled at each unseen place. `python_work` is the part
    of the work that Python's own steps took, and `is_answer_pythons` says that they computed the
    answer. `has_users_code` says that the hooks met a function of the user's.
    """

    handled: Mapping[Unseen, int] = {}
    python_work: int = 0
    is_answer_pythons: bool = False
    has_users_code: bool = False


def traces_of(tape: Tape, is_answer_pythons: bool) -> Traces:
    """Hooks see what Python does with data. So with them, the places where it gets data are listed
    only if its steps were left out, and are more than all that was counted or could not be seen."""
    level = tape.level if isinstance(tape, StepTape) else Level.ARRAYS
    if tape.newest == NO_NODE and level in (Level.ARRAYS, Level.NUMPY):
        what = "nothing was traced. Pass NumPy arrays, or count Python itself with python=True"
        tape.caveats.notice("nothing", what)
    places = tape.caveats.unseen
    if not isinstance(tape, StepTape):
        return Traces(places)
    is_blind = any(place.kind == "source" for place in places)
    if not is_blind and not (level is Level.NUMPY and tape.uncounted > tape.work):
        dropped = ("number", "collection") if level is Level.NUMPY else INTO_PYTHON
        places = {place: size for place, size in places.items() if place.kind not in dropped}
    return Traces(places, tape.counted, is_answer_pythons, tape.program.has_users_code)


def is_computed_by_python(tape: Tape, value: object) -> bool:
    """Whether the answer is plain, and counted steps came after the last read."""
    if not isinstance(tape, StepTape) or tape.clock.last_read is not tape.computed_after:
        return False
    parts = leaves(value)
    return value is not None and not any(type(part) is Array for part in parts)

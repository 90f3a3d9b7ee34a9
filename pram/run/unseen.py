"""What a finished run says about the work that it did not see."""

from collections.abc import Mapping
from typing import NamedTuple

from pram.array.array import Array
from pram.host.tree import leaves
from pram.source import Unseen
from pram.tape.log import NO_NODE
from pram.tape.steps import Level, StepTape
from pram.tape.tape import Tape

_INTO_PYTHON = "number", "read", "collection"
"""The kinds of place at which data come into the hands of Python's own operations."""


class Traces(NamedTuple):
    """For `pram.check`: how many items were `handled` at each unseen place, and whether Python's
    own counted steps led to the answer."""

    handled: Mapping[Unseen, int] = {}
    is_answer_pythons: bool = False


def left_unseen(tape: Tape) -> dict[Unseen, int]:
    """The places to list. Hooks see what Python does with data, so with them those places matter
    only if Python's steps are left out and are more than all that was counted."""
    level = tape.level if isinstance(tape, StepTape) else Level.ARRAYS
    if tape.newest == NO_NODE and level in (Level.ARRAYS, Level.NUMPY):
        what = "nothing was traced. Pass NumPy arrays, or count Python itself with python=True"
        tape.caveats.notice("nothing", what)
    places = tape.caveats.unseen
    if not isinstance(tape, StepTape) or (level is Level.NUMPY and tape.uncounted > tape.work):
        return places
    dropped = ("number", "collection") if level is Level.NUMPY else _INTO_PYTHON
    return {place: size for place, size in places.items() if place.kind not in dropped}


def is_computed_by_python(tape: Tape, value: object) -> bool:
    """Whether the answer is plain, and counted steps came after the last read."""
    if not isinstance(tape, StepTape) or tape.clock.last_read is not tape.computed_after:
        return False
    parts = leaves(value)
    return value is not None and not any(type(part) is Array for part in parts)

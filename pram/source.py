"""A line of the user's program, and what a run has to say about one."""

import threading
from typing import NamedTuple

from pram.cells import cell_name


class Line(NamedTuple):
    file: str
    number: int

    def __str__(self) -> str:
        return f"{cell_name(self.file) or self.file}, line {self.number}"


LINES: list[Line] = []
"""The lines that have hooks. A hook is told its line by the place in this list."""
_places: dict[Line, int] = {}
_numbering = threading.Lock()


def line_number(line: Line) -> int:
    with _numbering:
        if line not in _places:
            _places[line] = len(LINES)
            LINES.append(line)
        return _places[line]


class Unseen(NamedTuple):
    """A place where work may have gone uncounted, or where the run had to assume something.

    In `run.unseen`, `kind` is one of these:

    - "number", "read": Python took a number, or a whole array, out of the trace.
    - "store": a traced number went into a plain array.
    - "argument", "collection": an argument hides its arrays, or is a plain collection.
    - "nothing": nothing at all was traced.
    - "call": a call could be neither followed nor priced.
    - "source": some code has no source, and ran without hooks.
    - "race", "python": a check found a race on Python's memory, or work that outgrows the rest.
    - "constant": without data, a use of a plain array could not be counted.
    - "assumed": without data, one path was taken for all.
    - "refused": the program caught one of the machine's errors and went on.
    """

    file: str
    line: int
    kind: str
    what: str

    def __str__(self) -> str:
        return f"{cell_name(self.file) or self.file}, line {self.line}: {self.what}"


class TraceError(RuntimeError):
    """The program did something that the machine cannot count."""

"""A line of the user's program, and what a run has to say about one."""

from typing import NamedTuple

from pram.cells import cell_name


class Line(NamedTuple):
    file: str
    number: int

    def __str__(self) -> str:
        return f"{cell_name(self.file) or self.file}, line {self.number}"


class Unseen(NamedTuple):
    """A place where work may have gone uncounted, or where the run had to assume something.

    In `run.unseen`, `kind` is "store" (a traced number went into a plain array), "read" (a whole
    array was read), "argument" (its arrays are not traced), "assumed" (a shape-only run took one
    path for all) or "refused" (the program caught one of the machine's errors and went on).
    """

    file: str
    line: int
    kind: str
    what: str

    def __str__(self) -> str:
        return f"{cell_name(self.file) or self.file}, line {self.line}: {self.what}"


class TraceError(RuntimeError):
    """The program did something that the machine cannot count."""

"""The user's program while it is measured: which line is running, and errors that name it."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from sys import _getframe
from types import CodeType, FrameType

import numpy as np

from pram.host.files import OwnFiles, is_library, is_machine
from pram.source import Line, TraceError, Unseen

_NUMPY = np.__path__[0] + os.sep
_NOWHERE = Line("<unknown>", 0)


class Site:
    """One instruction of the user's. Whoever is told of it may keep `notes` on it."""

    __slots__ = ("line", "notes")

    def __init__(self, line: Line) -> None:
        self.line, self.notes = line, dict[object, int]()


_Sites = tuple[CodeType | None, dict[int, Site]]
"""A code object, and those of its instructions that were asked about."""


class Program:
    """`captured` says that the user's code runs with hooks, `has_users_code` that they met some.

    `refused` has each error that the machine raised. If the run ends all the same, the program has
    caught them, and did something else than it would do on plain NumPy.
    """

    def __init__(self, measured: object = None, captured: bool = False) -> None:
        self.files, self.captured = OwnFiles(measured), captured
        self.has_users_code = False
        self.refused: dict[Unseen, None] = {}
        self._top: FrameType | None = None
        self._codes: dict[int, _Sites] = {}  # by id, which is quicker to hash than code is
        self._latest: _Sites = None, {}

    def start(self) -> None:
        """The program is what the calling function calls from now on."""
        self._top = _getframe(1)

    def end(self) -> None:
        self._top = None

    @contextmanager
    def refusals_expected(self) -> Iterator[None]:
        """For a block whose refusal the machine itself will catch."""
        before = len(self.refused)
        try:
            yield
        except (TraceError, ValueError):
            while len(self.refused) > before:
                self.refused.popitem()
            raise

    def line(self) -> Line:
        """The user's innermost running line."""
        return self.site(1).line

    def site(self, skip: int = 0) -> Site:
        """The same, as an instruction. `skip` frames above the caller are not the user's."""
        frame = _getframe(skip + 1)
        code, sites = self._latest
        if frame.f_code is code and (site := sites.get(frame.f_lasti)) is not None:
            return site
        return self._find_site(frame)

    def _find_site(self, frame: FrameType | None) -> Site:
        while frame is not None and not self.files[frame.f_code.co_filename]:
            frame = frame.f_back
        if frame is None:
            return Site(_NOWHERE)
        code = frame.f_code
        _, sites = self._latest = self._codes.get(id(code)) or (code, {})
        if (site := sites.get(frame.f_lasti)) is None:
            site = sites[frame.f_lasti] = Site(Line(code.co_filename, frame.f_lineno))
            self._codes[id(code)] = self._latest
        return site

    def guarded_frames(self, below: FrameType | None = None, skip: int = 0) -> list[FrameType]:
        """The program's running frames that have a `try` or a `with`, also across greenlets."""
        top, greenlet, found = below or self._top, None, []
        frame: FrameType | None = _getframe(skip + 1)
        while frame is not None and frame is not top:
            code = frame.f_code
            if code.co_exceptiontable and not is_machine(code.co_filename):
                found.append(frame)
            if (frame := frame.f_back) is None and "greenlet" in sys.modules:
                greenlet = (greenlet or sys.modules["greenlet"].getcurrent()).parent
                frame = greenlet and greenlet.gr_frame
        return found

    def is_callers(self) -> bool:
        """Whether the function that asks this was called by the user's own code."""
        return self.files[_getframe(2).f_code.co_filename]

    def caller_expects_numpy(self) -> bool:
        """Whether the code that called the asking function should take a traced array for NumPy's.

        A library should not, or it would leave its array API code for NumPy's own.
        """
        file = _getframe(2).f_code.co_filename
        if self.files[file] or file.startswith(_NUMPY):
            return True
        return not (is_machine(file) or is_library(file))


def caller_is_machine() -> bool:
    """Whether the function that asks this was called by the machine's own code."""
    return is_machine(_getframe(2).f_code.co_filename)


def caller_module() -> str:
    """The name of the module that called the asking function, for the wording of an error."""
    return str(_getframe(2).f_globals.get("__name__", ""))


_running: ContextVar[Program | None] = ContextVar("pram_program", default=None)
running_program = _running.get


@contextmanager
def running(program: Program | None) -> Iterator[None]:
    """Let `program` hear of the refusals in this block."""
    token = _running.set(program)
    try:
        yield
    finally:
        _running.reset(token)


def refusal(
    message: str, *lines: Line, kind: type[TraceError] = TraceError, noted: bool = True
) -> TraceError:
    """An error that starts with the user's file and line: these, or else the running one."""
    program = _running.get() or Program()
    lines = lines or (program.line(),)
    if noted:
        reason = message.partition(". ")[0].removesuffix(".")
        what = f"the program caught an error of the machine, and went another way ({reason})"
        program.refused[Unseen(*lines[-1], "refused", what)] = None
    return kind(f"{' and '.join(map(str, dict.fromkeys(lines)))}: {message}")

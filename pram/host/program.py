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


class Program:
    """`captured` says that NumPy's names in the user's modules stand for counted ones.

    `refused` has each error that the machine raised. If the run ends all the same, the program has
    caught them, and did something else than it would do on plain NumPy.
    """

    def __init__(self, measured: object = None, captured: bool = False) -> None:
        self.files, self.captured = OwnFiles(measured), captured
        self.refused: dict[Unseen, None] = {}
        self._top: FrameType | None = None
        self._lines: dict[int, Line] = {}  # by the address of an instruction
        self._codes: list[CodeType] = []  # kept alive, so that no other code gets their addresses

    def start(self) -> None:
        """The program is what the calling function calls from now on."""
        self._top = _getframe(1)

    def end(self) -> None:
        self._top = None

    def line(self, skip: int = 0) -> Line:
        """The user's innermost running line. `skip` frames above the caller are not the user's."""
        frame = _getframe(skip + 1)
        # A code object contains its instructions, so this sum is the address of one.
        return self._lines.get(id(frame.f_code) + frame.f_lasti) or self._find_line(frame)

    def _find_line(self, frame: FrameType | None) -> Line:
        while frame is not None and not self.files[frame.f_code.co_filename]:
            frame = frame.f_back
        if frame is None:
            return _NOWHERE
        if (address := id(frame.f_code) + frame.f_lasti) not in self._lines:
            self._lines[address] = Line(frame.f_code.co_filename, frame.f_lineno)
            self._codes.append(frame.f_code)
        return self._lines[address]

    def frames(self, below: FrameType | None = None, skip: int = 0) -> Iterator[FrameType]:
        """The program's running frames from the innermost outwards, also across greenlets."""
        top, greenlet = below or self._top, None
        frame: FrameType | None = _getframe(skip + 1)
        while frame is not None and frame is not top:
            yield frame
            if (frame := frame.f_back) is None and "greenlet" in sys.modules:
                greenlet = (greenlet or sys.modules["greenlet"].getcurrent()).parent
                frame = greenlet and greenlet.gr_frame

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

"""Which line of the user's program is running, and the error that names it."""

import os
import sys
import sysconfig
from types import FrameType
from typing import NamedTuple

from pram.cells import cell_name

_MACHINE = os.path.dirname(__file__) + os.sep
_INSTALLED = (
    *(sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")),
    "<frozen ",
)


def is_machine(file: str) -> bool:
    return file.startswith(_MACHINE)


def is_library(file: str) -> bool:
    return "site-packages" in file or "dist-packages" in file


class OwnFiles(dict[str, bool]):
    """Whether a file is the user's: not the machine's, and not an installed library's.

    `home` is the package of the measured function, which is the user's wherever it is installed.
    """

    def __init__(self, home: str | None = None) -> None:
        self.home = home

    def __missing__(self, file: str) -> bool:
        at_home = self.home is not None and file.startswith(self.home)
        self[file] = not is_machine(file) and (at_home or not file.startswith(_INSTALLED))
        return self[file]

    def running_line(self) -> tuple[str, int]:
        frame: FrameType | None = sys._getframe(1)
        while frame is not None:
            if self[frame.f_code.co_filename]:
                return frame.f_code.co_filename, frame.f_lineno
            frame = frame.f_back
        return "<unknown>", 0


def home_of(fn: object) -> str | None:
    """The folder of the top-level package that defines `fn`, if it is in one."""
    package = sys.modules.get(str(getattr(fn, "__module__", "")).partition(".")[0])
    folders = list(getattr(package, "__path__", ()))
    return folders[0] + os.sep if folders else None


class Unseen(NamedTuple):
    """A place where work may have gone uncounted.

    `kind` is "store" (a traced number went into a plain array), "read" (a whole array was read),
    "argument" (its arrays are not traced) or "assumed" (a shape-only run took one path for all).
    """

    file: str
    line: int
    kind: str
    what: str

    def __str__(self) -> str:
        return f"{cell_name(self.file) or self.file}, line {self.line}: {self.what}"


class TraceError(RuntimeError):
    """The program did something that the machine cannot count."""


def refusal(message: str) -> TraceError:
    """A TraceError that starts with the user's file and line."""
    file, line = OwnFiles().running_line()
    return TraceError(f"{cell_name(file) or file}, line {line}: {message}")

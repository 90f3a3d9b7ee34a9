"""Counting the lines that the user's code runs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from pram.host.files import OwnFiles

_CALL = 48  # lines that a call of the user's counts for: it often starts a branch of the machine
LINES_AT_ONCE = 4096  # so that the few lines that only a first call runs do not show


@contextmanager
def counting_lines(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` after every `LINES_AT_ONCE` lines, before one of the user's. It may raise."""
    own, lines = OwnFiles(), 0

    def at_call(frame: FrameType, event: str, arg: object) -> Callable[..., None] | None:
        nonlocal lines
        if not own[frame.f_code.co_filename]:
            return None
        # Methods that attrs and namedtuple generate for the machine have no file to tell them by.
        if str(frame.f_globals.get("__name__")).startswith(("pram.", "namedtuple_")):
            return None
        lines += _CALL
        return at_line

    def at_line(frame: FrameType, event: str, arg: object) -> None:
        nonlocal lines
        lines += event == "line"
        if lines >= LINES_AT_ONCE and event == "line":
            lines -= LINES_AT_ONCE
            tell()

    before = sys.gettrace()
    sys.settrace(at_call)
    try:
        yield
    finally:
        sys.settrace(before)

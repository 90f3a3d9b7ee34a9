"""Stopping a run that takes too long. A program may turn slow at any size, without warning."""

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

Value = TypeVar("Value")
_POLL = 0.05
_AGAIN = 2.0  # seconds to unwind, before a program that swallowed the interrupt gets another
_WAITING = 0.1
"""What a second of waiting counts for, so that a program that sleeps is stopped too."""


class OutOfTime(BaseException):
    """Like KeyboardInterrupt, it passes through a program's `except Exception`."""


def clock() -> float:
    """Mostly processor seconds, so that a busy machine finds what an idle one does."""
    return (1 - _WAITING) * time.process_time() + _WAITING * time.monotonic()


def within(seconds: float, call: Callable[[], Value]) -> Value:
    """`call()`, unless it is interrupted by OutOfTime."""
    thread, end = ctypes.c_ulong(threading.get_ident()), clock() + seconds
    done, lock = threading.Event(), threading.Lock()
    interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc

    def watch() -> None:
        pause = _POLL
        while not done.wait(pause):
            with lock:
                if not done.is_set() and clock() > end:
                    interrupt(thread, ctypes.py_object(OutOfTime))
                    pause = _AGAIN

    threading.Thread(target=watch, daemon=True).start()
    try:
        return call()
    finally:
        with lock:
            done.set()

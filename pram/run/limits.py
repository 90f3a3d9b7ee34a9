"""Ending a run early, at a point between two nodes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Check = Callable[[int], None]

_checks: ContextVar[tuple[Check, ...]] = ContextVar("pram_checks", default=())


@contextmanager
def checked_by(callback: Check) -> Iterator[None]:
    """Runs that start inside call `callback(number of nodes so far)` about every 512 nodes.

    The callback may raise. The run then ends as it does when the program itself raises.
    """
    token = _checks.set((*_checks.get(), callback))
    try:
        yield
    finally:
        _checks.reset(token)


def checks() -> tuple[Check, ...]:
    """The callbacks for a run that starts now."""
    return _checks.get()

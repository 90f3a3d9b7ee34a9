"""Which run, if any, the code that is executing belongs to."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import get_ident
from typing import Any

import numpy as np

from pram.core.trace import Trace, foreign
from pram.models import Model
from pram.source import refusal

_UNTRACED = object()
_context: ContextVar[Any] = ContextVar("pram_trace", default=None)
_running: set[Trace] = set()
peek_context = _context.get


def current() -> Trace | None:
    """The run that this code belongs to, or None where the code is not being measured."""
    trace = _context.get()
    if isinstance(trace, Trace) and trace.thread == get_ident():
        return trace
    if trace is _UNTRACED or not _running:
        return None
    raise refusal(
        "a run is being measured in another thread, and work done in this one cannot be placed in "
        "it. Use pram.parallel for branches, or give this thread its own pram.measure."
    )


def enclosing() -> Trace | None:
    """The run that a new run would be nested in."""
    trace = _context.get()
    return trace if isinstance(trace, Trace) and trace.thread == get_ident() else None


def active_model() -> Model | None:
    trace = enclosing()
    return None if trace is None else trace.model


def required() -> Trace:
    """The current run, for an operation on traced arrays."""
    trace = current()
    if trace is None:
        raise foreign()
    return trace


def capture_or() -> str:
    """The start of a list of remedies for leaving the trace."""
    trace = enclosing()
    if trace is not None and trace.captured:
        return "capture=True does not reach installed libraries or global arrays, so"
    return "Measure with capture=True, or"


@contextmanager
def activate(trace: Trace) -> Iterator[None]:
    token = _context.set(trace)
    _running.add(trace)
    try:
        yield
    finally:
        trace.thread = None  # a copy of the context may outlive the run, and must not add to it
        _running.discard(trace)
        _context.reset(token)


@contextmanager
def untraced() -> Iterator[None]:
    """For code that is no part of the measured program: oracles and observers."""
    token = _context.set(_UNTRACED)
    try:
        yield
    finally:
        _context.reset(token)


def generator() -> "np.random.Generator":
    """The run's source of randomness; outside a run, a fresh unseeded one."""
    trace = current()
    return np.random.default_rng() if trace is None else trace.rng

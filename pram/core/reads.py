"""Reads, observers and scopes: where a program meets Python."""

from collections.abc import Callable
from contextlib import ContextDecorator
from typing import Any

import numpy as np

from pram.core import context as tracing
from pram.core.array import Array
from pram.core.tree import map_leaves


def _plain(data: Any) -> Any:
    return data.item() if data.ndim == 0 else data.copy()


def read(x: Any, *, at_most: Any = None, at_least: Any = None) -> Any:
    """The value of `x` as plain NumPy or Python. The rest of the branch depends on it.

    With a limit, the scalar is clamped to it. A shape-only run then takes the limit itself and
    labels its cost an upper bound, so name the end at which the program is dearest.
    """
    if at_most is None and at_least is None:
        return map_leaves(lambda a: _plain(a._read()) if isinstance(a, Array) else a, x)
    if at_most is not None and at_least is not None:
        raise ValueError("give at_most or at_least, whichever makes the program dearer, not both")
    trace = tracing.current()
    if trace is not None and trace.shape_only and isinstance(x, Array):
        trace.read_number(x._ready())
        trace.bounded = True
        return at_least if at_most is None else at_most
    value = _plain(np.asarray(x._read(as_index=True) if isinstance(x, Array) else x))
    return max(value, at_least) if at_most is None else min(value, at_most)


def watch(observer: Callable[..., object], *values: Any) -> None:
    """Call `observer(cost so far, *plain copies of values)` without changing the cost.

    For progress bars, error curves and checkpoints. Nothing that the observer learns may flow back
    into the program. Only numeric runs call it.
    """
    trace = tracing.current()
    if trace is not None and not trace.shape_only:
        copies = map_leaves(lambda a: a._data.copy() if isinstance(a, Array) else a, values)
        with tracing.untraced():
            observer(trace.cost, *copies)


class scope(ContextDecorator):
    """Label the nodes of a block, or of a decorated function. It changes no cost."""

    def __init__(self, name: str) -> None:
        self.name = str(name)

    # The state is all in the trace, so one scope can be open in many branches and threads at once.
    def __enter__(self) -> None:
        if (trace := tracing.current()) is not None:
            trace.scope += (self.name,)

    def __exit__(self, *_: object) -> None:
        if (trace := tracing.enclosing()) is not None:
            trace.scope = trace.scope[:-1]

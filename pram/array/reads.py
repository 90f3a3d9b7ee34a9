"""Reads, observers and scopes: where a program meets Python."""

from collections.abc import Callable
from contextlib import ContextDecorator
from typing import Any

import numpy as np

from pram.array.array import Array, Tensor, read_data, ready
from pram.host.tree import map_leaves
from pram.machine import current, enclosing, untraced


def _plain(data: Tensor) -> Any:
    return data.item() if data.ndim == 0 else data.copy()


def read(x: Any, *, at_most: Any = None, at_least: Any = None) -> Any:
    """The value of `x` as plain NumPy or Python. The rest of the branch depends on it.

    With a limit, the scalar is clamped to it. A shape-only run then takes the limit itself and
    labels its cost an upper bound, so name the end at which the program is dearest.
    """
    if at_most is None and at_least is None:
        return map_leaves(lambda a: _plain(read_data(a)) if type(a) is Array else a, x)
    if at_most is not None and at_least is not None:
        raise ValueError("give at_most or at_least, whichever makes the program dearer, not both")
    machine = current()
    if machine is not None and not machine.memory.has_data and type(x) is Array:
        machine.read_number(ready(x))
        machine.tape.caveats.bounded = True
        return at_least if at_most is None else at_most
    # A number with a limit only sets a size, so it is not listed as data that Python works on.
    data = read_data(x, as_index=True, by_value=False) if type(x) is Array else x
    value = _plain(np.asarray(data))
    return max(value, at_least) if at_most is None else min(value, at_most)


def watch(observer: Callable[..., object], *values: object) -> None:
    """Call `observer(cost so far, *plain copies of values)` without changing the cost.

    For progress bars, error curves and checkpoints. Nothing that the observer learns may flow back
    into the program. Only numeric runs call it.
    """
    machine = current()
    if machine is not None and machine.memory.has_data:
        copies = map_leaves(lambda a: a._data.copy() if type(a) is Array else a, values)
        with untraced():
            observer(machine.tape.cost, *copies)


class scope(ContextDecorator):
    """Label the nodes of a block, or of a decorated function. It changes no cost."""

    def __init__(self, name: str) -> None:
        self.name = str(name)

    # The state is all in the clock, so one scope can be open in many branches and threads at once.
    def __enter__(self) -> None:
        if (machine := current()) is not None:
            machine.tape.clock.scope += (self.name,)

    def __exit__(self, *_: object) -> None:
        if (machine := enclosing()) is not None:
            machine.tape.clock.scope = machine.tape.clock.scope[:-1]

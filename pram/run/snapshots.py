"""Leaving a run between two passes of a loop, and taking it up again in another run."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import attrs

from pram.core import context as tracing
from pram.core.array import Array, stamped
from pram.core.tree import leaves, map_leaves
from pram.cost import Charge, Cost


class Snapshot(NamedTuple):
    """The traced arrays of a loop's state in order, the cost so far and the generator's state."""

    arrays: list[Any]
    cost: Cost
    generator: Mapping[str, Any]


def take(state: Any) -> Snapshot:
    """A snapshot of the current run. Like `pram.watch`, it changes no cost."""
    trace = tracing.required()
    arrays = [a._data.copy("K") for a in _traced(state)]
    return Snapshot(arrays, trace.cost, trace.rng.bit_generator.state)


def _traced(state: Any) -> list[Array]:
    if isinstance(state, tuple) and all(type(a) is Array for a in state):
        return list(state)  # the usual case, for which `leaves` would be half of the time
    return [a for a in leaves(state) if type(a) is Array]


def plain(snapshot: Snapshot, like: Any) -> Any:
    """The state as it was, in plain arrays of its own."""
    arrays = iter(snapshot.arrays)
    return map_leaves(lambda a: next(arrays).copy("K") if type(a) is Array else a, like)


def restore(snapshot: Snapshot, like: Any) -> Any:
    """Bring the current run to where the snapshot was taken, and return the loop's state.

    A loop waits for everything after each pass, so the four totals are all that later passes
    depend on. `like` is the loop's first state; whatever changes in it must be traced.
    """
    if [a.shape for a in _traced(like)] != [a.shape for a in snapshot.arrays]:
        raise ValueError("the saved arrays do not have the shapes of this loop's state")
    carry("earlier run", snapshot.cost)
    trace, arrays = tracing.required(), iter(snapshot.arrays)
    trace.rng.bit_generator.state = snapshot.generator
    return map_leaves(
        lambda a: stamped(next(arrays).copy("K")[()], trace.control) if type(a) is Array else a,
        like,
    )


def carry(name: str, cost: Cost) -> None:
    """Raise the run's totals to `cost`, which another run measured, by one node."""
    trace = tracing.required()
    rest = [a - b for a, b in zip(attrs.astuple(cost), attrs.astuple(trace.cost), strict=True)]
    if min(rest) < 0:
        raise ValueError("the saved cost is less than that of starting the run")
    trace.barrier()
    outer, trace.scope = trace.scope, (*trace.scope, name)
    trace.control = trace.record("run", Charge(rest[0], rest[1], rest[2], rest[3]))
    trace.scope = outer

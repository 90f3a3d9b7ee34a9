"""Leaving a run between two passes of a loop, and taking it up again in another run."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar, cast

import attrs

from pram.array.array import Array, Tensor, data_of, stamped
from pram.array.reads import scope
from pram.cost import Charge, Cost
from pram.host.tree import leaves, map_leaves
from pram.machine import required

State = TypeVar("State")


class Snapshot(NamedTuple):
    """The traced arrays of a loop's state in order, the cost so far and the generator's state."""

    arrays: list[Tensor]
    cost: Cost
    generator: Mapping[str, Any]


def take(state: object) -> Snapshot:
    """A snapshot of the current run. Like `pram.watch`, it changes no cost."""
    machine = required()
    arrays = [data_of(a).copy("K") for a in _traced(state)]
    return Snapshot(arrays, machine.tape.cost, machine.rng.bit_generator.state)


def _traced(state: object) -> list[Array]:
    if isinstance(state, tuple) and all(type(a) is Array for a in state):
        return list(state)  # the usual case, for which `leaves` would be half of the time
    return [a for a in leaves(state) if type(a) is Array]


def plain(snapshot: Snapshot, like: State) -> State:
    """The state as it was, in plain arrays of its own."""
    arrays = iter(snapshot.arrays)
    return cast(
        State, map_leaves(lambda a: next(arrays).copy("K") if type(a) is Array else a, like)
    )


def restore(snapshot: Snapshot, like: State) -> State:
    """Bring the current run to where the snapshot was taken, and return the loop's state.

    A loop waits for everything after each pass, so the four totals are all that later passes
    depend on. `like` is the loop's first state; whatever changes in it must be traced.
    """
    if [a.shape for a in _traced(like)] != [a.shape for a in snapshot.arrays]:
        raise ValueError("the saved arrays do not have the shapes of this loop's state")
    carry("earlier run", snapshot.cost)
    machine, arrays = required(), iter(snapshot.arrays)
    machine.rng.bit_generator.state = snapshot.generator
    now = machine.tape.clock.control

    def saved(leaf: object) -> object:
        return stamped(machine, next(arrays).copy("K")[()], now) if type(leaf) is Array else leaf

    return cast(State, map_leaves(saved, like))


def carry(name: str, cost: Cost) -> None:
    """Raise the run's totals to `cost`, which another run measured, by one node."""
    tape = required().tape
    rest = [a - b for a, b in zip(attrs.astuple(cost), attrs.astuple(tape.cost), strict=True)]
    if min(rest) < 0:
        raise ValueError("the saved cost is less than that of starting the run")
    tape.barrier()
    with scope(name):
        tape.clock.control = tape.record("run", Charge(rest[0], rest[1], rest[2], rest[3]))

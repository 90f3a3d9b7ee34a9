"""Counting a run that was started inside another one."""

import attrs

from pram.array.array import Array, machine_of, ready, stamp_of, view_if_any, write
from pram.cost import Charge
from pram.host.tree import leaves
from pram.machine import Machine
from pram.tape.clock import Stamp
from pram.tape.log import NO_NODE
from pram.tape.tape import LOAD, Tape


def charge_enclosing(
    outer: Machine, inner: Machine, borrowed: list[tuple[Array, Array]], value: object
) -> None:
    """The nested run's arguments and its value are both reads.

    `borrowed` pairs each array of the enclosing run with the one that stood for it.
    """
    tape = outer.tape
    tape.read([ready(a) for a, _ in borrowed])
    tape.caveats.absorb(inner.tape.caveats)
    tape.read(_copy_nodes(inner.tape, tape))
    for array in (a for a in leaves(value) if type(a) is Array and machine_of(a) is inner):
        if array.size > 1:
            tape.caveats.notice("read", "a nested run hands a whole array to Python")
        elif not any(stamp_of(array).times):  # the nested run only picked it
            tape.read([], LOAD)
    for array, stand_in in borrowed:
        if (view := view_if_any(stand_in)) is not None and view.buffer.was_written:
            write(array, tape.clock.control)


def _copy_nodes(inner: Tape, outer: Tape) -> list[Stamp]:
    """Returns the ends of the longest paths. Without a graph, one node stands for all."""
    if outer.log is None or inner.log is None:
        whole = Charge(*attrs.astuple(inner.cost))
        return [outer.record("run", whole._replace(oracles=tuple(inner.oracles.items())))]
    stamps: list[Stamp] = []
    kinds, scope = list(inner.log.kinds), outer.clock.scope
    for number, parents in inner.log:
        kind = kinds[number]
        outer.clock.scope = scope + kind.scope
        inputs = [stamps[p] for p in parents if p != NO_NODE]
        stamps.append(outer.record(kind.op, kind.charge, inputs, kind.declared, kind.times))
    outer.clock.scope = scope
    return [stamps[n] for n in (inner.clock.deepest, inner.clock.last_round) if n != NO_NODE]

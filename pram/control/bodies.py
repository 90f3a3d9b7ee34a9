"""Tracing a body of code once. Loops, choices, copies, calls and steps all do it this way."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

import attrs
import numpy as np

from pram.array.array import Array, birth_of, data_of, redate, stamped
from pram.array.operands import may_alias
from pram.control.state import State
from pram.host.program import refusal
from pram.host.tree import leaves, map_leaves
from pram.machine import Machine
from pram.memory.journal import Journal, Write
from pram.memory.ledger import START
from pram.memory.placeholders import Placeholder, array_of
from pram.memory.without_data import shape_buffer
from pram.tape.clock import Clock, Stamp
from pram.tape.tape import Mark
from pram.tape.totals import Totals

Value = TypeVar("Value")

UNROLLED = 1000
"""Without data, up to this many passes or copies are traced one by one if they may differ."""


@attrs.frozen
class Summary(Generic[Value]):
    """What a body cost, what it wrote, whether it read data, and the node at which it was over."""

    machine: Machine
    start: Mark
    totals: Totals
    journal: Journal
    has_read: bool
    end: Stamp
    _value: Value
    error: BaseException | None

    def result(self) -> Value:
        """Return what the body returned, or raise what it raised."""
        if self.error is not None:
            raise self.error
        return self._value

    def take_back(self) -> None:
        """Forget the nodes and the writes of an undoable body."""
        self.journal.undo()
        self.machine.tape.go_back(self.start)


def trace_once(
    machine: Machine, body: Callable[[], Value], clock: Clock, undoable: bool = False
) -> Summary[Value]:
    """Run `body` as the branch `clock`, which then waits for all of it. It raises nothing."""
    tape = machine.tape
    _land_updates(machine)
    outer, tape.clock, tape.last_free = tape.clock, clock, tape.newest
    start, value, error = tape.mark(), None, None
    try:
        with machine.memory.journaling(undoable) as journal:
            try:
                value = body()
            except BaseException as raised:
                error = raised
            _land_updates(machine)
        tape.barrier()
        totals = tape.since(start)
    finally:
        tape.clock = outer
    has_read = clock.last_read is not start.clock.last_read
    has_read |= clock.first_private_read is not start.clock.first_private_read
    return Summary(machine, start, totals, journal, has_read, clock.control, value, error)  # type: ignore[arg-type]


def _land_updates(machine: Machine) -> None:
    """A journal has to see each write of its body, and no other. So none may be pending."""
    watcher, model = machine.memory.watcher, machine.model
    if watcher is not None and watcher.land() and model and model.combines:
        machine.tape.caveats.bounded |= machine.memory.either(False, True)


class Alternatives:
    """Without data: bodies that are each traced from the same start, and then become one node.

    `code` is what they can see, and `before` its state at the start.
    """

    def __init__(self, machine: Machine, code: object) -> None:
        _land_updates(machine)
        machine.tape.barrier()
        self._machine, self._code, self._since = machine, code, machine.tape.newest
        self.before = State(machine, code)
        self.writes: list[Write] = []
        self._values: list[object] = []
        self._has_read = False

    def price(self, body: Callable[[], object]) -> Totals:
        """The totals of `body`. What it wrote is put back, and kept in `writes`."""
        tape = self._machine.tape
        with tape.unlogged():
            summary = trace_once(self._machine, body, tape.clock.copy(), undoable=True)
            summary.take_back()
        self._values.append(summary.result())
        self.writes += summary.journal
        self._has_read |= summary.has_read
        return summary.totals

    def record(self, op: str, totals: Totals, what: str = "") -> object:
        """Add the node. Its result is the first value, or whichever another body returned."""
        tape = self._machine.tape
        end = tape.clock.control = tape.record(op, totals.as_charge())
        tape.last_free = end.node
        if self._has_read:
            tape.clock.last_read = end
        after = State(self._machine, self._code)
        if after.form != self.before.form:
            tape.caveats.notice("assumed", f"a body of pram.{op} changes Python's state")
        results = [traced_leaves(value) for value in self._values]
        redate_all([*after.arrays, *(a for result in results for a in result)], self._since, end)
        for write in self.writes:
            possible = write.entry._replace(stamp=end, covers=False, written=START, hits=False)
            shape_buffer(write.buffer).enter(possible)
        for value in self._values:
            require_alike(signature(self._values[0]), value, what)
        return self._any_of(results, end)

    def _any_of(self, results: list[list[Array]], end: Stamp) -> object:
        """A result that was there before the bodies may share its cells with the one returned."""
        options = zip(*results, strict=False)

        def result(leaf: object) -> object:
            if type(leaf) is not Array:
                return leaf
            older = [a for a in next(options, [leaf]) if not born_after(a, self._since)]
            if len(older) == len(results) and all(a is leaf for a in older):
                return leaf
            if born_after(leaf, self._since):
                return may_alias(leaf, older)
            data = array_of(leaf.shape, leaf.dtype, loose=True)
            data.scalar = data_of(leaf).scalar
            return may_alias(stamped(self._machine, data, end), older)

        return map_leaves(result, self._values[0])


def traced_leaves(tree: object) -> list[Array]:
    return [leaf for leaf in leaves(tree) if type(leaf) is Array]


def born_after(array: Array, node: int) -> bool:
    return birth_of(array).node > node


def redate_all(arrays: Iterable[Array], since: int, end: Stamp) -> None:
    for array in arrays:
        redate(array, since, end)


def signature(tree: object) -> tuple[object, ...]:
    """The shapes of the arrays in a tree, and its other leaves."""
    arrays = Array, np.ndarray, Placeholder
    return tuple(a.shape if isinstance(a, arrays) else a for a in leaves(tree))


def require_alike(expected: tuple[object, ...], tree: object, what: str) -> None:
    if (found := signature(tree)) != expected:
        raise refusal(
            f"{what} differ ({expected} and {found}), so a shape-only run cannot price one for the "
            "other. Keep shapes fixed, and hold numbers that change in pram.numpy.asarray(...)."
        )

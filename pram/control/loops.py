"""A loop that also works without data.

A pass starts once its branch has finished everything before it, and the branch goes on once the
last has finished. That is what makes like passes cost the same, so that a shape-only run can trace
a few, often just one, and still be exact. A Python `for` has no such waits, so it can be shallower.
"""

import itertools
import operator
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

from pram.array.array import (
    Array,
    Tensor,
    data_of,
    ready,
    stamped,
    sweep_of,
    view_if_any,
    view_of,
    viewing,
)
from pram.array.reads import read
from pram.control.bodies import (
    UNROLLED,
    born_after,
    redate_all,
    require_alike,
    signature,
    trace_once,
)
from pram.control.state import State
from pram.host.program import refusal
from pram.machine import Machine, current
from pram.memory.journal import Write
from pram.memory.views import Sweep
from pram.memory.without_data import shape_buffer
from pram.tape.tape import Mark

Carried = TypeVar("Carried")

LONGEST_PERIOD = 4
"""Passes that repeat with up to this period, as when two buffers swap, are folded too."""
SAMPLED = 16
"""So many passes of a long loop are compared if its Python state never repeats."""


def loop(
    body: Callable[..., Carried],
    state: Carried,
    *,
    times: int | None = None,
    over: Sequence[Tensor] = (),
    until: Callable[[Carried], object] | None = None,
) -> Carried:
    """Repeat `state = body(state)`, `times` times, and return the last state.

    With `over`, pass i calls `body(state, *(a[i] for a in over))`. With `until`, the loop ends
    early once `until(state)` holds before a pass, and `times` is its limit. The state must keep its
    shapes, and whatever changes in it must be traced.

    >>> import pram
    >>> halve = lambda x: pram.loop(lambda x: x / 2, x, times=10**20)
    >>> pram.measure(halve, pram.placeholder(3)).cost.work
    300000000000000000000
    """
    counts = {a.shape[0] for a in over} | (set() if times is None else {operator.index(times)})
    if len(counts) != 1 or min(counts) < 0:
        raise ValueError(
            f"a loop needs one count, from times >= 0 or the length of `over`; got {sorted(counts)}"
        )
    count, machine = counts.pop(), current()
    barrier: Callable[[], None] = (lambda: None) if machine is None else machine.tape.barrier
    barrier()
    if machine is None or machine.memory.has_data:
        for i in range(count):
            if until is not None and until(state):
                break
            state = body(state, *[a[i] for a in over])
            barrier()
    elif count:
        if len(traced := [a for a in over if type(a) is Array]) < len(over):
            raise refusal(
                "a plain array in `over` could make the passes differ, and a shape-only run traces "
                "only the first. Wrap it in pram.numpy.asarray, or use a Python `for`."
            )
        state = _Folding(machine, body, until, traced, count).run(state)
    return state


class _Point(NamedTuple):
    """The program between two passes."""

    state: State
    mark: Mark


def _unlike_passes(machine: Machine) -> "itertools.count[int]":
    """Loops inside loops share one allowance of these, or their passes would multiply."""
    return itertools.count(1)


class _Folding(Generic[Carried]):
    """Trace passes until the program is as it was before one. From there on they repeat."""

    def __init__(
        self,
        machine: Machine,
        body: Callable[..., Carried],
        until: Callable[[Carried], object] | None,
        over: list[Array],
        count: int,
    ) -> None:
        self._machine, self._tape, self._since = machine, machine.tape, machine.tape.newest
        self._body, self._until, self._over, self._count = body, until, tuple(over), count
        self._rows = [_any_row(a) for a in over]
        self._writes: list[Write] = []

    def run(self, carried: Carried) -> Carried:
        try:
            return self._fold(carried)
        finally:
            if (journal := self._machine.memory.journal) is not None:
                for write in self._writes:
                    journal.add(write)

    def _fold(self, carried: Carried) -> Carried:
        tape, shapes, left = self._tape, signature(carried), self._count
        history, folded = [self._point(carried)], False
        # A pass that has to wait for another branch is not like the later ones.
        waits = bool(history[0].state.delays(tape.clock.control))
        while left:
            carried = self._pass(carried)
            require_alike(shapes, carried, "a loop's state before and after a pass")
            if not (left := left - 1):
                break
            now = self._point(carried)
            period = self._period(history, now)
            if period and waits:
                history, waits = [], False
            elif period:
                tape.repeat(start := history[-period].mark, 1 + left // period)
                redate_all(now.state.arrays, start.newest, tape.clock.control)
                self._date_writes(now.state.arrays, folded := True)
                history, left = [], left % period
                now = now._replace(mark=tape.mark())
            history = [*history[-SAMPLED:], now]
        if self._writes and not folded:
            self._date_writes(self._point(carried).state.arrays, folded)
        return carried

    def _pass(self, carried: Carried) -> Carried:
        def body() -> Carried:
            if self._until is not None:
                read(self._until(carried), at_most=True)
            return self._body(carried, *map(self._as_item, self._rows))

        summary = trace_once(self._machine, body, self._tape.clock)
        self._writes += summary.journal
        return summary.result()

    def _as_item(self, row: Array) -> Array:
        """An item of a vector is a number, and no view."""
        return row if row.ndim else stamped(self._machine, data_of(row)[()], ready(row))

    def _point(self, carried: Carried) -> _Point:
        state = State(self._machine, (carried, self._body, self._until, self._over))
        return _Point(state, self._tape.mark())

    def _period(self, history: list[_Point], now: _Point) -> int:
        """After how many passes the loop repeats itself, or 0 if it has to be traced further."""
        for period, then in enumerate(history[: -LONGEST_PERIOD - 1 : -1], 1):
            if self._alike(then.state, now.state):
                return period
        within_allowance = next(self._machine.local(_unlike_passes)) <= 4 * UNROLLED
        if within_allowance and self._count <= UNROLLED:
            return 0
        if len(history) <= (SAMPLED if within_allowance else 2):
            return 0
        marks = [point.mark for point in (*history[1:], now)]
        totals = [(m.work, m.queries, *m.clock.control.times) for m in marks]
        if len({tuple(map(operator.sub, *pair)) for pair in itertools.pairwise(totals)}) > 1:
            raise refusal(
                "the passes of this loop differ in cost, because its body changes something "
                "outside its state. Keep what changes in the state, as traced arrays of fixed "
                "shapes, or use a Python `for`."
            )
        what = "a loop changes Python's state, and all passes are priced like the first few"
        self._tape.caveats.notice("assumed", what)
        return 1

    def _alike(self, old: State, new: State) -> bool:
        if old.form != new.form or not all(map(self._stayed, old.arrays, new.arrays)):
            return False
        return not self._writes or (old.layouts, old.overlaps) == (new.layouts, new.overlaps)

    def _stayed(self, old: Array, new: Array) -> bool:
        """An array from before the loop must not have moved to another place in the state."""
        if new is old or data_of(new).scalar or born_after(new, self._since) or not new.size:
            return True
        was, now = view_if_any(old), view_if_any(new)
        same_buffer = (was and was.buffer) is (now and now.buffer)
        return same_buffer and bool(data_of(new).offset == data_of(old).offset)

    def _date_writes(self, carried: list[Array], folded: bool) -> None:
        """The last pass repeats each write, and all passes together write every row."""
        kept = {id(sweep_of(a)) for a in carried}
        swept = {  # from the sweep of each row to that of its array
            id(sweep_of(row)): sweep_of(a)
            for a, row in zip(self._over, self._rows, strict=True)
            if self._until is None and id(sweep_of(row)) not in kept
        }
        for write in list(self._writes):
            entry, sweep = write.entry, write.sweep
            if every_row := id(sweep) in swept:
                sweep = swept[id(sweep)]
                entry = entry._replace(covers=sweep is None)
            if every_row or folded:
                with self._machine.memory.journaling() as journal:
                    dated = entry._replace(stamp=self._tape.clock.control)
                    shape_buffer(write.buffer).enter(dated, sweep)
                self._writes += journal


def _any_row(a: Array) -> Array:
    data = data_of(a)
    return viewing(a, view_of(a).swept(data[0, ...], Sweep(axes=data.axes[:1])))

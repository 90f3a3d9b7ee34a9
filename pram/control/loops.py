"""A loop that also works without data.

A pass starts once its branch has finished everything before it, and the branch goes on once the
last has finished. That is what makes like passes cost the same, so that a shape-only run can trace
one and still be exact.
"""

import itertools
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from pram.control.bodies import UNROLLED, born_after, journaling, require_alike, settle, signature
from pram.core import context as tracing
from pram.core.array import Array, stamped
from pram.core.memory import Via, Write
from pram.core.reads import read
from pram.core.trace import Mark, Trace
from pram.source import refusal
from pram.state.reach import Reach

State = TypeVar("State")

LONGEST_PERIOD = 4
"""Passes that repeat with up to this period, as when two buffers swap, are folded too."""
SAMPLED = 16
"""So many passes of a long loop are compared if its Python state never repeats."""


def loop(
    body: Callable[..., State],
    state: State,
    *,
    times: int | None = None,
    over: Sequence[Any] = (),
    until: Callable[[State], Any] | None = None,
) -> State:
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
    count, trace = counts.pop(), tracing.current()
    barrier: Callable[[], None] = (lambda: None) if trace is None else trace.barrier
    barrier()
    if trace is None or not trace.shape_only:
        for i in range(count):
            if until is not None and until(state):
                break
            state = body(state, *[a[i] for a in over])
            barrier()
    elif count:
        if not all(isinstance(a, Array) for a in over):
            raise refusal(
                "a plain array in `over` could make the passes differ, and a shape-only run traces "
                "only the first. Wrap it in pram.numpy.asarray, or use a Python `for`."
            )
        state = _Folding(trace, body, until, over, count).run(state)
    return state


class _Point(NamedTuple):
    """The program between two passes."""

    reach: Reach
    mark: Mark


class _Folding:
    """Trace passes until the program is as it was before one. From there on they repeat."""

    def __init__(self, trace: Trace, body: Any, until: Any, over: Any, count: int) -> None:
        self.trace, self.body, self.until, self.count = trace, body, until, count
        self.since = trace.newest
        self.rows = [(a, _any_row(a)) for a in over]
        self.writes: list[Write] = []

    def run(self, state: Any) -> Any:
        trace, shapes, left = self.trace, signature(state), self.count
        history, folded = [self._point(state)], False
        # A pass that has to wait for another branch is not like the later ones.
        waits = bool(history[0].reach.delays(trace.control))
        while left:
            state = self._pass(state)
            require_alike(shapes, state, "a loop's state before and after a pass")
            if not (left := left - 1):
                break
            now = self._point(state)
            period = self._period(history, now)
            if period and waits:
                history, waits = [], False
            elif period:
                trace.repeat(history[-period].mark, 1 + left // period)
                settle(now.reach.arrays, history[-period].mark.newest, trace.control)
                self._date_writes(now.reach.arrays, folded := True)
                history, left = [], left % period
                now = now._replace(mark=trace.mark)
            history = [*history[-SAMPLED:], now]
        if self.writes and not folded:
            self._date_writes(self._point(state).reach.arrays, folded)
        if trace.journal is not None:
            for write in self.writes:
                trace.journal.add(write)
        return state

    def _pass(self, state: Any) -> Any:
        self.trace.horizon = self.trace.newest
        with journaling(self.trace) as journal:
            if self.until is not None:
                read(self.until(state), at_most=True)
            rows = [
                row if row.ndim else stamped(row._data[()], row._ready()) for _, row in self.rows
            ]
            state = self.body(state, *rows)
            self.trace.barrier()
        self.writes += journal
        return state

    def _point(self, state: Any) -> _Point:
        roots = state, self.body, self.until, tuple([a for a, _ in self.rows])
        reach = Reach(self.trace, roots, tallies=self.count <= UNROLLED)
        return _Point(reach, self.trace.mark)

    def _period(self, history: list[_Point], now: _Point) -> int:
        for period, then in enumerate(history[: -LONGEST_PERIOD - 1 : -1], 1):
            if self._alike(then.reach, now.reach):
                return period
        # Loops inside loops share one allowance, or their passes would multiply.
        spent = self.trace.cache[_Folding] = self.trace.cache.get(_Folding, 0) + 1
        lavish = spent <= 4 * UNROLLED
        if (lavish and self.count <= UNROLLED) or len(history) <= (SAMPLED if lavish else 2):
            return 0
        marks = [point.mark for point in (*history[1:], now)]
        totals = [(m.work, m.queries, *m.control.times) for m in marks]
        if len({tuple(map(operator.sub, *pair)) for pair in itertools.pairwise(totals)}) > 1:
            raise refusal(
                "the passes of this loop differ in cost, because its body changes something "
                "outside its state. Keep what changes in the state, as traced arrays of fixed "
                "shapes, or use a Python `for`."
            )
        what = "a loop changes Python's state, and all passes are priced like the first few"
        self.trace.notice("assumed", what)
        return 1

    def _alike(self, old: Reach, new: Reach) -> bool:
        if old.form != new.form or not all(map(self._stayed, old.arrays, new.arrays)):
            return False
        return not self.writes or (old.layouts, old.overlaps) == (new.layouts, new.overlaps)

    def _stayed(self, old: Array, new: Array) -> bool:
        """An array from before the loop must not have moved to another place in the state."""
        if new is old or new._data.scalar or born_after(new, self.since) or not new.size:
            return True
        return new._buffer is old._buffer and new._data.offset == old._data.offset

    def _date_writes(self, state: list[Array], folded: bool) -> None:
        """The last pass repeats each write, and all passes together write every row."""
        kept = [a._via for a in state if a._buffer is not None]
        whole = self.until is None
        rows = [(row._via, a._via) for a, row in self.rows if whole and not _among(row._via, kept)]
        for buffer, entry, via in list(self.writes):
            outer = [around for own, around in rows if own is via]
            if outer:
                entry, via = entry._replace(covers=outer[0] is None), outer[0]
            if outer or folded:
                with journaling(self.trace) as journal:
                    buffer.enter(entry._replace(stamp=self.trace.control), via)
                self.writes += journal


def _among(item: Any, items: list[Any]) -> bool:
    return any(item is other for other in items)


def _any_row(a: Array) -> Array:
    row = a._view(a._data[0, ...])
    old = row._via or Via((), 0, ())
    row._via = old._replace(sweep=(*old.sweep, a._data.axes[0]))
    return row

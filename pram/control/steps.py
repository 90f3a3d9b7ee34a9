"""One synchronous step of many processors."""

import operator
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from pram.control.branches import abreast
from pram.control.choices import Alternatives
from pram.control.crowds import Crowd
from pram.control.stretches import count_of
from pram.core import context as tracing
from pram.core.array import Array
from pram.core.footprints import unequal
from pram.core.memory import Buffer, Pick
from pram.core.trace import Trace
from pram.core.watching import watched_by
from pram.rules.conflicts import lottery
from pram.rules.table import combining_charge
from pram.state.reach import Reach, plain_arrays


def step(body: Callable[[Any], object], processors: int | Iterable[Any]) -> None:
    """`body(i)` for each processor i, at once: all read first, and then all write.

    `processors` is their count, or a range or other collection of them. Without data, a count, a
    range or a traced array of them is traced once.

    >>> import pram
    >>> def add_left(a):
    ...     def body(i):
    ...         a[i] += a[i - 1]
    ...     pram.step(body, range(1, a.shape[0]))
    ...     return a
    >>> pram.measure(add_left, np.ones(4, int)).value
    array([1, 2, 2, 2])
    >>> pram.measure(add_left, pram.placeholder(10**20 + 1)).cost
    Cost(work=200000000000000000000, depth=2, queries=0, query_depth=0)
    """
    if type(processors) is Array and processors.ndim:
        data = processors._data
        known = type(data) is np.ndarray and data.ndim == 1
        order = np.argsort(data, stable=True).tolist() if known else range(data.shape[0])
        _step(lambda k: body(processors[k]), order)
    else:
        _step(body, _numbered(processors))


def _step(body: Callable[[Any], object], ids: Any) -> None:
    """It starts once its branch has finished all before it, and the branch goes on when it ends."""
    trace, plain = tracing.current(), _Plain(body)
    if trace is None:
        for i in ids:
            plain.run(i)
        plain.commit(range(len(ids)))
        return
    trace.barrier()
    crowd, before = Crowd(trace, plain.run), Reach(trace, body)
    with abreast(trace, count := count_of(ids)):
        if trace.shape_only and count:
            crowd.price(ids, Alternatives(trace, body))
        else:
            crowd.run_each(ids)
    if _is_rebound(before, Reach(trace, body)) or any(plain.changes):
        what = "a step changes Python's variables or plain arrays, which are not its shared memory"
        (trace.notice if trace.shape_only else trace.assume)("assumed", what)
    if trace.watcher is not None:
        for buffer, footprint in crowd.touched.updates.items():
            crowd.touched.writes[buffer].absorb(footprint)
        crowd.touched.updates.clear()
        trace.watcher.absorb(crowd.touched)
    _commit(trace, crowd, plain)


def _is_rebound(before: Reach, after: Reach) -> bool:
    """Collecting results in a list does not count."""
    return before.form != after.form or not {*map(id, before.arrays)} <= {*map(id, after.arrays)}


def _numbered(processors: Any) -> Any:
    """In increasing order, if they have one: the lowest has priority."""
    if type(processors) is range:
        return processors if processors.step > 0 else processors[::-1]
    if np.iterable(processors):
        ids = list(processors)
        with suppress(TypeError, ValueError):
            return ids if Array in map(type, ids) else sorted(ids)
        return ids
    if not hasattr(processors, "__index__") or (count := operator.index(processors)) < 0:
        raise ValueError(f"processors must be a count or a collection, not {processors!r}")
    return range(count)


class _Plain:
    """The body. What it does to plain arrays is found by comparison, and put off too."""

    def __init__(self, body: Callable[[Any], object]) -> None:
        self.body = body
        self.before = [(a, a.copy(), a.tobytes()) for a in plain_arrays(body)]
        self.changes: list[list[Any]] = []

    def run(self, i: Any) -> None:
        self.changes.append(changes := [])
        try:
            self.body(i)
        finally:
            for array, old, content in self.before:
                if array.tobytes() != content:
                    changed = unequal(array, old)
                    changes.append((array, changed, array[changed]))
                    array[...] = old

    def commit(self, order: Iterable[int]) -> None:
        for array, changed, values in (change for at in order for change in self.changes[at]):
            array[changed] = values


def _commit(trace: Trace, crowd: Crowd, plain: _Plain) -> None:
    """The write that lands last wins."""
    done, winner = crowd.done, trace.model and trace.model.winner
    order: Any = range(len(done))
    if winner == "lowest":
        order = order[::-1]
    elif winner == "random":
        order = lottery(trace).permutation(order).tolist()
    if updated := sum(p.stretch.size * update.size for p in done for update in p.held_updates):
        trace.control = trace.record("combine", combining_charge(updated))
    if not trace.shape_only:
        plain.commit(order)
    for buffer, access in (write for at in order for write in done[at].held):
        _land(trace, buffer, access.pick, operator.setitem, *access.pick[:2], access.values)
    for ufunc, buffer, pick, key, values in (update for p in done for update in p.held_updates):
        _land(trace, buffer, pick, ufunc.at, pick.data, key, values)


def _land(trace: Trace, buffer: Buffer, pick: Pick, write: Any, *args: Any) -> None:
    if not (trace.holder and trace.holder.hold(buffer, trace.holder.access(pick))):
        with watched_by(trace, None):
            buffer.write(pick._replace(indices=()), trace.control)
    if not trace.shape_only:
        write(*args)
        trace.finish_write()

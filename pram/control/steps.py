"""One synchronous step of many processors."""

import operator
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pram.array.array import Array, Tensor, data_of
from pram.control.bodies import Alternatives
from pram.control.branches import side_by_side
from pram.control.state import State
from pram.control.stretches import Ids, count_of
from pram.control.teams import Team
from pram.host.code import Surroundings
from pram.host.files import OwnFiles
from pram.host.reach import Reach
from pram.machine import Machine, current
from pram.memory.footprints import unequal
from pram.memory.views import Pick
from pram.rules.conflicts import lottery
from pram.rules.table import combining_charge

Body = Callable[[Any], object]


def step(body: Body, processors: int | Iterable[object]) -> None:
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
        data = data_of(processors)
        known = type(data) is np.ndarray and data.ndim == 1
        order = np.argsort(data, stable=True).tolist() if known else range(data.shape[0])
        _step(lambda k: body(processors[k]), order)
    else:
        _step(body, _numbered(processors))


def _step(body: Body, ids: Ids) -> None:
    """It starts once its branch has finished all before it, and the branch goes on when it ends."""
    machine, plain = current(), _PlainArrays(body)
    if machine is None:
        for i in ids:
            plain.run(i)
        plain.commit(range(len(ids)))
        return
    memory, caveats = machine.memory, machine.tape.caveats
    machine.tape.barrier()
    team, before = Team(machine, plain.run), State(machine, body)
    with side_by_side(caveats, count := count_of(ids)):
        if memory.has_data or not count:
            team.run_each(ids)
        else:
            team.price(ids, Alternatives(machine, body))
    if not before.is_unchanged_in(State(machine, body)) or any(plain.changes):
        what = "a step changes Python's variables or plain arrays, which are not its shared memory"
        memory.either(caveats.assume, caveats.notice)("assumed", what)
    if memory.watcher is not None:  # from outside, the combined updates are writes
        for buffer, footprint in team.touched.updates.items():
            team.touched.writes[buffer].absorb(footprint)
        team.touched.updates.clear()
        memory.watcher.absorb(team.touched)
    _commit(machine, team, plain)


def _numbered(processors: Any) -> Ids:
    """In increasing order, if they have one: the lowest has priority."""
    if type(processors) is range:
        return processors if processors.step > 0 else processors[::-1]
    if np.iterable(processors):
        ids: list[Any] = list(processors)
        with suppress(TypeError, ValueError):
            return ids if Array in map(type, ids) else sorted(ids)
        return ids
    if not hasattr(processors, "__index__") or (count := operator.index(processors)) < 0:
        raise ValueError(f"processors must be a count or a collection, not {processors!r}")
    return range(count)


class _Change(NamedTuple):
    array: Tensor
    where: Tensor
    values: Tensor


class _PlainArrays:
    """What the body does to plain arrays is found by comparison, and put off like its writes."""

    def __init__(self, body: Body) -> None:
        self._body = body
        arrays = Reach(Surroundings(OwnFiles()), body, contents=False).plain
        self._before = [(a, a.copy(), a.tobytes()) for a in arrays if a.flags.writeable]
        self.changes: list[list[_Change]] = []

    def run(self, i: object) -> None:
        self.changes.append(changes := list[_Change]())
        try:
            self._body(i)
        finally:
            for array, old, content in self._before:
                if array.tobytes() != content:
                    changed = unequal(array, old)
                    changes.append(_Change(array, changed, array[changed]))
                    array[...] = old

    def commit(self, order: Iterable[int]) -> None:
        for array, changed, values in (change for at in order for change in self.changes[at]):
            array[changed] = values


def _commit(machine: Machine, team: Team, plain: _PlainArrays) -> None:
    """Make the writes that the processors held back. The one that lands last wins."""
    done, tape, memory = team.done, machine.tape, machine.memory
    order: Sequence[int] = range(len(done))
    if (winner := machine.model and machine.model.winner) == "lowest":
        order = order[::-1]
    elif winner == "random":
        order = lottery(machine).permutation(order).tolist()
    if updated := sum(p.stretch.size * update.size for p in done for update in p.held_updates):
        tape.clock.control = tape.record("combine", combining_charge(updated))

    def land(pick: Pick, write: Callable[..., object], key: object, values: object) -> None:
        view, cells, traced = pick
        if not (memory.processor and memory.processor.hold(memory.processor.access(pick))):
            with memory.watched_by(None):  # the end of the step has waited for the indices
                view.buffer.write(
                    view, tape.clock.control, cells, traced and traced._replace(stamps=())
                )
        if memory.has_data:
            write(view.data, key, values)
            memory.finish_write()

    if memory.has_data:
        plain.commit(order)
    for access in (write for at in order for write in done[at].held):
        land(access.pick, operator.setitem, access.pick.key, access.values)
    for ufunc, pick, key, values in (update for p in done for update in p.held_updates):
        land(pick, ufunc.at, key, values)

"""One synchronous step of many processors."""

import functools
import itertools
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from pram.control.bodies import repeated, side_by_side
from pram.control.branches import abreast
from pram.control.choices import Alternatives
from pram.control.clashes import check_processors
from pram.control.ids import Id, Split
from pram.control.processors import Processor
from pram.core import trace as tracing
from pram.core.array import Array
from pram.core.footprints import Footprint
from pram.core.memory import Buffer, Pick
from pram.core.trace import Trace
from pram.core.watching import Touched, watched_by
from pram.rules.conflicts import lottery
from pram.rules.table import combining_charge
from pram.source import refusal
from pram.state.reach import plain_arrays

MOST_PATHS = 256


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
        traced = processors
        return step(lambda k: body(traced[k]), traced.shape[0])
    ids = _numbered(processors)
    trace, plain = tracing.current(), _Plain(body)
    if trace is None:
        for i in ids:
            plain.run(i)
        plain.commit(range(len(ids)))
    else:
        _Step(trace, plain, ids).run()
    return None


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
        self.before = [(a, a.copy()) for a in plain_arrays(body)]
        self.changes: list[list[Any]] = []

    def run(self, i: Any) -> None:
        self.changes.append(changes := [])
        try:
            self.body(i)
        finally:
            for array, old in self.before:
                if (changed := (array != old) & ((array == array) | (old == old))).any():
                    changes.append((array, changed, array[changed]))
                    array[...] = old

    def commit(self, order: Iterable[int]) -> None:
        for array, changed, values in (change for at in order for change in self.changes[at]):
            array[changed] = values


class _Step:
    """It starts once its branch has finished all before it, and the branch goes on when it ends."""

    def __init__(self, trace: Trace, body: _Plain, ids: Any) -> None:
        self.trace, self.body, self.ids = trace, body, ids
        self.touched = Touched()
        self.numbers: dict[int, Any] = {}
        self.done: list[Processor] = []

    def run(self) -> None:
        trace, ids = self.trace, self.ids
        count = (ids[-1] - ids[0]) // ids.step + 1 if type(ids) is range and ids else len(ids)
        trace.barrier()
        with abreast(trace, count):
            if trace.shape_only and count:
                self._priced(count)
            else:
                self._each()
        if trace.watcher is not None:
            trace.watcher.absorb(self.touched)
        self._commit()

    def _each(self) -> None:
        trace, fork, ends = self.trace, self.trace.branch, []
        try:
            for i in self.ids:
                trace.branch = fork
                try:
                    processor = self._run(Processor(trace, i, self.numbers), i)
                finally:
                    ends.append(trace.branch)
                self._add(processor)
        finally:
            trace.join(fork, ends)
        trace.barrier()

    def _run(self, processor: Processor, i: Any) -> Processor:
        with watched_by(self.trace, processor):
            self.body.run(i)
        self.done.append(processor)
        return processor

    def _add(self, touched: Touched) -> None:
        if self.trace.model is not None or self.trace.watcher is not None:
            check_processors(self.trace, self.touched, touched)
            self.touched.absorb(touched)

    def _priced(self, count: int) -> None:
        """Trace one processor of each stretch of them that behave alike."""
        bodies, ids = Alternatives(self.trace, self.body.body), self.ids
        todo = [(0, count)] if type(ids) is range else [(at, at + 1) for at in range(count)][::-1]
        totals, limit = Counter[Any](), MOST_PATHS + len(todo)
        while todo:
            (start, stop), traced = todo.pop(), len(self.done)
            try:
                dearest = functools.reduce(operator.or_, self._paths(bodies, start, stop, limit))
            except Split as split:
                if split.owner.numbers is not self.numbers:  # it belongs to an enclosing step
                    raise
                del self.done[traced:]
                todo += [(start + split.at, stop), (start, start + split.at)]
                continue
            self._check_alike(self.done[traced:], stop - start)
            totals = side_by_side(totals, repeated(dearest, stop - start))
        bodies.summarise("step", totals, "")

    def _paths(self, bodies: Alternatives, start: int, stop: int, limit: int) -> Iterator[Any]:
        """The totals of each way through the `if`s that cannot be decided without data."""
        guesses: list[bool] = []
        while True:
            if len(self.body.changes) > 4 * limit:
                raise refusal(
                    "the processors of this step go too many different ways to be traced once. "
                    "Use np.where for an `if` and pram.loop for a `while`, or run with data."
                )
            processor = Processor(self.trace, self.ids[start], self.numbers, stop - start)
            processor.guesses, i = guesses, processor.who
            if stop - start > 1:
                i = Id(processor, i, self.ids.step)
            yield bodies.price(functools.partial(self._try, processor, i))
            while guesses and guesses[-1]:
                guesses.pop()
            if not guesses:
                return
            guesses = [*guesses[:-1], True]

    def _try(self, processor: Processor, i: Any) -> None:
        self._run(processor, i)

    def _check_alike(self, paths: list[Processor], count: int) -> None:
        """If accesses move alike from one processor to the next, the first meets all there is."""
        first, rest, every = Touched(), Touched(), Touched()
        for path in paths if self.trace.model is not None else ():
            for part, span in ((first, range(1)), (rest, range(1, count)), (every, range(count))):
                if span:
                    part.absorb(path.part(span) if count > 1 else path)
        check_processors(self.trace, first, rest)
        for side in ("reads", "writes") if count > 1 else ():
            for buffer, footprint in getattr(every, side).items():
                for a, b in itertools.combinations(footprint.accesses(), 2):
                    if a.stride != b.stride:
                        self._doubt(side, buffer, a, b)
        self._add(every)

    def _doubt(self, side: str, buffer: Buffer, *accesses: Any) -> None:
        pair = Touched(), Touched()
        for touched, access in zip(pair, accesses, strict=True):
            getattr(touched, side)[buffer] = Footprint([attrs.evolve(access, sure=False)])
        check_processors(self.trace, *pair)

    def _commit(self) -> None:
        """The write that lands last wins."""
        trace, done = self.trace, self.done
        order: Any = range(len(done))
        if trace.model is not None and trace.model.winner == "lowest":
            order = order[::-1]
        elif trace.model is not None and trace.model.winner == "random":
            order = lottery(trace).permutation(order).tolist()
        if updated := sum(p.count * update.size for p in done for update in p.updates):
            trace.control = trace.record("combine", combining_charge(updated))
        if not trace.shape_only:
            self.body.commit(order)
        for processor in map(done.__getitem__, order):
            for buffer, access in processor.held:
                self._land(buffer, access.pick, operator.setitem, *access.pick[:2], access.values)
        for ufunc, buffer, pick, key, values in (u for p in done for u in p.updates):
            self._land(buffer, pick, ufunc.at, pick.data, key, values)

    def _land(self, buffer: Buffer, pick: Pick, write: Any, *args: Any) -> None:
        trace = self.trace
        holder = trace.holder
        if not (holder and holder.hold(buffer, holder.access(pick))):
            with watched_by(trace, None):
                buffer.write(pick._replace(indices=()), trace.control)
        if not trace.shape_only:
            write(*args)
            trace.finish_write()

"""Independent branches of a program."""

import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any, TypeVar

import numpy as np

from pram.hooks.branches import Strand, Strands, followed
from pram.host.program import refusal
from pram.machine import Machine, current
from pram.memory.conflicts import Siblings
from pram.memory.watching import Watcher
from pram.oracle.rounds import Points, Question, collector
from pram.tape.caveats import Caveats
from pram.tape.clock import Clock

Item = TypeVar("Item")
Value = TypeVar("Value")


def parallel(
    fn: Callable[[Item], Value], items: Iterable[Item], *, lockstep: bool = False
) -> list[Value]:
    """`[fn(item) for item in items]`, where no branch waits for what another one reads.

    Branches run one after the other. With `lockstep` they take turns, each pausing at its next
    oracle call, so that what counts as one round also reaches the oracle as one batch. The cost is
    the same either way. Under a named model, a race between branches is a `ConflictError`.

    What follows the call waits for all that the branches read, and for a result if it uses it.
    """
    items = list(items)
    if (machine := current()) is None:
        return [fn(item) for item in items]
    several, fn, strands = len(items) > 1, followed(fn), Strands(len(items))
    siblings = Siblings(machine.memory, machine.model if several else None)
    with siblings.joined(), strands, machine.tape.forked() as new_clock:
        branches = [
            _Branch(machine, new_clock(), siblings.watcher(i), strands.new())
            for i in range(len(items))
        ]
        if lockstep and several and machine.memory.has_data:
            values = _in_lockstep(fn, items, branches)
            for branch in branches:
                siblings.finish(branch.watcher, in_turn=False)
                strands.finish(branch.strand)
            return values
        values = []
        with side_by_side(machine.tape.caveats, len(items)):
            for branch, item in zip(branches, items, strict=True):
                values.append(branch.advance(fn, item))
                siblings.finish(branch.watcher, in_turn=True)
                strands.finish(branch.strand)
                branch.watcher = branch.strand = None
        return values


def fork(*calls: Callable[[], Any]) -> tuple[Any, ...]:
    """Call each function as a parallel branch, and return their values. Outside a run they are
    plain calls.

    >>> import pram
    >>> def fib(n):
    ...     if n < 2:
    ...         return n
    ...     a, b = pram.fork(lambda: fib(n - 1), lambda: fib(n - 2))
    ...     return a + b
    >>> run = pram.measure(fib, 10, python=True)
    >>> run.value, run.cost.work > 10 * run.cost.span
    (55, True)
    """
    for call in calls:
        if not callable(call):
            raise TypeError(
                f"pram.fork takes functions, but was given a {type(call).__name__}. "
                "Write pram.fork(lambda: f(x), lambda: g(y)), so that the calls are its branches."
            )
    return tuple(parallel(operator.call, calls))


class _Branch:
    """All of the machine's state that is one branch's own."""

    def __init__(
        self, machine: Machine, clock: Clock, watcher: Watcher | None, strand: Strand | None
    ) -> None:
        self._tape, self._memory, self.strand = machine.tape, machine.memory, strand
        self._clock, self.watcher, self._journal = clock, watcher, machine.memory.journal

    def advance(self, step: Callable[[Item], Value], argument: Item) -> Value:
        self._swap()
        try:
            return step(argument)
        finally:
            self._swap()  # in lockstep it may have paused inside a call, a step or a branch

    def _swap(self) -> None:
        tape, memory = self._tape, self._memory
        tape.clock, self._clock = self._clock, tape.clock
        memory.watcher, self.watcher = self.watcher, memory.watcher
        memory.journal, self._journal = self._journal, memory.journal
        if self.strand is not None:
            self.strand.swap()


@contextmanager
def side_by_side(caveats: Caveats, count: int) -> Iterator[None]:
    """Refuse expected costs in `count` branches: the mean of a maximum passes the largest mean."""
    before, caveats.averaged = caveats.averaged, False
    try:
        yield
        if caveats.averaged and count > 1:
            raise refusal(
                "the expected depth of the deepest of several random choices is not priced. "
                "Choose once, outside the branches, or run them in turn with pram.loop."
            )
    finally:
        caveats.averaged |= before


def _in_lockstep(
    fn: Callable[[Item], Value], items: list[Item], branches: list[_Branch]
) -> list[Value]:
    """Each branch is a greenlet, which switches back here with its question at an oracle call."""
    from greenlet import getcurrent, greenlet

    scheduler = getcurrent()

    def start(item: Item) -> Value:
        collector.set(scheduler.switch)
        return fn(item)

    threads = [greenlet(start) for _ in items]
    for thread in threads:
        thread.gr_context = copy_context()
    values: list[Any] = [None] * len(items)
    ready: dict[int, object] = dict(enumerate(items))
    try:
        while ready:
            waiting: dict[Question, dict[int, Points]] = {}
            for index, message in ready.items():
                values[index] = branches[index].advance(threads[index].switch, message)
                if not threads[index].dead:
                    question, points = values[index]
                    waiting.setdefault(question, {})[index] = points
            ready = {}
            for question, batches in waiting.items():
                answers = question.answer(np.concatenate(list(batches.values())))
                cuts = np.cumsum([len(points) for points in batches.values()])[:-1]
                ready.update(zip(batches, np.split(answers, cuts), strict=True))
    except BaseException as error:
        for branch, thread in zip(branches, threads, strict=True):
            if thread:  # paused at an oracle call: unwind it
                with suppress(type(error)):
                    branch.advance(thread.throw, error)
        raise
    return values

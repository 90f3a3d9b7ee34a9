"""Independent branches of a program."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any, TypeVar

import numpy as np

from pram.control.clashes import Races
from pram.core import context as tracing
from pram.core.trace import Trace
from pram.core.watching import Watcher
from pram.oracle.rounds import Points, Question, collector
from pram.source import refusal

Item = TypeVar("Item")
Value = TypeVar("Value")


def parallel(
    fn: Callable[[Item], Value], items: Iterable[Item], *, lockstep: bool = False
) -> list[Value]:
    """`[fn(item) for item in items]`, where no branch waits for what another one reads.

    Branches run one after the other. With `lockstep` they take turns, each pausing at its next
    oracle call, so that what counts as one round also reaches the oracle as one batch. The cost is
    the same either way. Under a named model, a race between branches is a `ConflictError`.
    """
    items = list(items)
    trace = tracing.current()
    if trace is None:
        return [fn(item) for item in items]
    fork = trace.branch
    ends = [fork] * len(items)
    outer, races = trace.watcher, Races() if trace.model and len(items) > 1 else None
    watchers = [Watcher(trace, index) if races else outer for index in range(len(items))]

    def advance(index: int, step: Callable[..., Any], argument: Any) -> Any:
        trace.branch, trace.watcher = ends[index], watchers[index]
        try:
            return step(argument)
        finally:
            # A branch in lockstep may pause inside a step, or inside branches of its own.
            ends[index], watchers[index], trace.watcher = trace.branch, trace.watcher, outer

    try:
        if lockstep and len(items) > 1 and not trace.shape_only:
            values = _in_lockstep(fn, items, advance)
            if races:
                for watcher in watchers:
                    races.add(watcher, in_turn=False)
            return values
        values = []
        with abreast(trace, len(items)):
            for index, item in enumerate(items):
                values.append(advance(index, fn, item))
                if races:
                    races.add(watchers[index], in_turn=True)
                    watchers[index] = None
        return values
    finally:
        trace.join(fork, ends)
        if races and outer is not None:
            outer.absorb(races)


@contextmanager
def abreast(trace: Trace, count: int) -> Iterator[None]:
    """Refuse expected costs in `count` branches: the mean of a maximum passes the largest mean."""
    before, trace.averaged = trace.averaged, False
    try:
        yield
        if trace.averaged and count > 1:
            raise refusal(
                "the expected depth of the deepest of several random choices is not priced. "
                "Choose once, outside the branches, or run them in turn with pram.loop."
            )
    finally:
        trace.averaged |= before


def _in_lockstep(
    fn: Callable[[Any], Any], items: list[Any], advance: Callable[..., Any]
) -> list[Any]:
    from greenlet import getcurrent, greenlet

    scheduler = getcurrent()

    def start(item: Any) -> Any:
        collector.set(scheduler.switch)
        return fn(item)

    branches = [greenlet(start) for _ in items]
    for branch in branches:
        branch.gr_context = copy_context()
    values: list[Any] = [None] * len(items)
    ready = dict(enumerate(items))
    try:
        while ready:
            waiting: dict[Question, dict[int, Points]] = {}
            for index, message in ready.items():
                values[index] = advance(index, branches[index].switch, message)
                if not branches[index].dead:
                    question, points = values[index]
                    waiting.setdefault(question, {})[index] = points
            ready = {}
            for question, batches in waiting.items():
                answers = question.answer(np.concatenate(list(batches.values())))
                cuts = np.cumsum([len(points) for points in batches.values()])[:-1]
                ready.update(zip(batches, np.split(answers, cuts), strict=True))
    except BaseException as error:
        for index, branch in enumerate(branches):
            if branch:  # paused at an oracle call: unwind it
                with suppress(type(error)):
                    advance(index, branch.throw, error)
        raise
    return values

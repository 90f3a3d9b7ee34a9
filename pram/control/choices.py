"""One of several bodies, or several copies of one. Without data, each becomes one node.

They start once their branch has finished everything before them, and it goes on when they end.
"""

import functools
import math
import operator
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from pram.control.bodies import (
    UNROLLED,
    born_after,
    charge_of,
    journaling,
    repeated,
    require_alike,
    settle,
    side_by_side,
    signature,
    totals_since,
    traced_leaves,
    undoing,
)
from pram.control.branches import abreast, parallel
from pram.core import context as tracing
from pram.core.array import Array, stamped
from pram.core.binding import lift, may_alias
from pram.core.ledger import START
from pram.core.memory import Write
from pram.core.placeholders import array_of
from pram.core.reads import read
from pram.core.trace import Trace
from pram.core.tree import map_leaves
from pram.numpy import random
from pram.state.reach import Reach

Value = TypeVar("Value")


def branch(condition: Any, then: Callable[[], Value], otherwise: Callable[[], Value]) -> Value:
    """`then() if condition else otherwise()`. Without data, each total is the dearer side's."""
    trace = tracing.current()
    if trace is None or not trace.shape_only or not isinstance(condition, Array):
        return then() if condition else otherwise()
    read(condition, at_most=True)
    sides = Alternatives(trace, (then, otherwise))
    totals = sides.price(then) | sides.price(otherwise)
    return sides.summarise("branch", totals, "the results of the two sides of a branch")  # type: ignore[no-any-return]


def choose(probabilities: Sequence[float], body: Callable[[int], Value]) -> Value:
    """`body(i)` for an i drawn with these probabilities. Without data, the expected cost."""
    if min(probabilities, default=-1) < 0 or not math.isclose(math.fsum(probabilities), 1):
        raise ValueError(f"probabilities must be non-negative and sum to 1, not {probabilities}")
    trace = tracing.current()
    index: Any = np.sum(random.random() >= np.cumsum(probabilities[:-1]))
    if trace is None:
        return body(int(index))
    if not trace.shape_only:
        return _sequentially(trace, functools.partial(body, int(index)))
    trace.read([index._stamp])
    trace.averaged = True
    options, mean = Alternatives(trace, body), Counter[Any]()
    for i, probability in enumerate(probabilities):
        if probability:
            totals = options.price(functools.partial(body, i))
            mean += repeated(totals, Fraction(probability), Fraction(probability))
    return options.summarise("choose", mean, "the results of a random choice")  # type: ignore[no-any-return]


def copies(count: int, body: Callable[[], Any]) -> Any:
    """The results of `count` runs of `body()`, side by side in lockstep, stacked on a new axis."""
    if (count := operator.index(count)) < 1:
        raise ValueError(f"the number of copies must be at least 1, not {count}")
    trace = tracing.current()
    if trace is None:
        return np.stack([body() for _ in range(count)])
    if not trace.shape_only:
        runs = functools.partial(parallel, lambda _: body(), range(count), lockstep=True)
        return np.stack(_sequentially(trace, runs))
    alike = Alternatives(trace, body)
    with abreast(trace, count):
        prices = [alike.price(body)]
        if count <= UNROLLED and not alike.before.is_unchanged_in(Reach(trace, body)):
            prices += [alike.price(body) for _ in range(count - 1)]
            alike.before = Reach(trace, body)
    # Copies that write outside themselves may each have to wait for the one before.
    share, turns = count // len(prices), count if alike.writes else 1
    trace.bounded |= turns > 1
    totals = repeated(functools.reduce(side_by_side, prices), share, turns)
    value = alike.summarise("copies", totals, "the results of the copies")
    return np.copy(stamped(array_of((count, *value.shape), value.dtype), lift(value)._ready()))


def _sequentially(trace: Trace, body: Callable[[], Value]) -> Value:
    trace.barrier()
    value = body()
    trace.barrier()
    return value


class Alternatives:
    """Bodies that are traced off the record, each from the same start, and then summed up."""

    def __init__(self, trace: Trace, code: Any) -> None:
        trace.barrier()
        self.trace, self.code, self.since = trace, code, trace.newest
        self.before = Reach(trace, code)
        self.values: list[Any] = []
        self.writes: list[Write] = []
        self.read = False

    def price(self, body: Callable[[], Any]) -> Counter[Any]:
        """The totals of `body`. What it wrote is put back, and kept in `writes`."""
        trace, start, mark = self.trace, self.trace.branch, self.trace.mark
        log, trace.log, trace.horizon = trace.log, None, trace.newest
        with undoing(trace) as undo, journaling(trace) as journal:
            try:
                self.values.append(body())
                self.writes += journal
                self.read |= trace.heard is not start.heard or trace.untold is not start.untold
                ends = (start.depth, start.query_depth), (trace.depth, trace.query_depth)
                return totals_since(trace, mark, *ends)
            finally:
                undo(mark, start)
                trace.log = log

    def summarise(self, op: str, totals: Counter[Any], what: str) -> Any:
        """Record one node. Its result is the first value, or whichever another body returned."""
        trace, since = self.trace, self.since
        end = trace.control = trace.record(op, charge_of(totals))
        trace.horizon = end.node
        if self.read:
            trace.heard = end
        after = Reach(trace, self.code)
        if after.form != self.before.form:
            trace.notice("assumed", f"a body of pram.{op} changes Python's state")
        results = [traced_leaves(value) for value in self.values]
        settle([*after.arrays, *(a for result in results for a in result)], since, end)
        for buffer, entry, _ in self.writes:
            buffer.enter(entry._replace(stamp=end, covers=False, written=START, hits=False))
        for value in self.values:
            require_alike(signature(self.values[0]), value, what)
        options = zip(*results, strict=False)

        def result(leaf: Any) -> Any:
            if type(leaf) is not Array:
                return leaf
            older = [a for a in next(options, [leaf]) if not born_after(a, since)]
            if len(older) == len(results) and all(a is leaf for a in older):
                return leaf
            if not born_after(leaf, since):
                data = array_of(leaf.shape, leaf.dtype, loose=True)
                data.scalar = leaf._data.scalar
                leaf = stamped(data, end)
            return may_alias(leaf, older)

        return map_leaves(result, self.values[0])

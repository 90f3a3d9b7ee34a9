"""Control flow that also works without data, so one source serves both kinds of run.

`loop`, `choose`, `copies` and `subroutine` are sequential constructs: a body starts once its branch
has finished everything before it, and the branch goes on once the body has finished. That is what
makes every pass cost the same, so that a shape-only run can trace one pass and still be exact.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pram.control.branches import abreast, parallel
from pram.core import trace as tracing
from pram.core.array import Array
from pram.core.reads import read
from pram.core.shapes import Placeholder
from pram.core.trace import Trace
from pram.core.tree import leaves, map_leaves
from pram.cost import Charge
from pram.source import refusal

State = TypeVar("State")
Params = ParamSpec("Params")

SUMMARY_OPS = ("branch", "choose", "copies", "subroutine")
"""Nodes of a shape-only run that stand for a whole body, already priced at the run's omega."""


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
        before, outer = _signature(state), trace.times
        trace.times *= count
        try:
            if until is not None:
                read(until(state), at_most=True)
            state = body(state, *[a[0] for a in over])
            barrier()
        finally:
            trace.times = outer
        _require_alike(before, state, "a loop's state before and after a pass")
    return state


def branch(condition: Any, then: Callable[[], State], otherwise: Callable[[], State]) -> State:
    """`then() if condition else otherwise()`. Without data, each total is the dearer side's."""
    trace = tracing.current()
    if trace is None or not trace.shape_only or not isinstance(condition, Array):
        return then() if condition else otherwise()
    read(condition, at_most=True)
    (value, first), (other, second) = _price(trace, then), _price(trace, otherwise)
    _require_alike(_signature(value), other, "the results of the two sides of a branch")
    return _summarise(trace, "branch", list(map(max, first, second)), value)


def choose(probabilities: Sequence[float], body: Callable[[int], State]) -> State:
    """`body(i)` for an i drawn with these probabilities. Without data, the expected cost."""
    from pram.numpy import random  # late, since it loads every rule

    if min(probabilities, default=-1) < 0 or not math.isclose(math.fsum(probabilities), 1):
        raise ValueError(f"probabilities must be non-negative and sum to 1, not {probabilities}")
    trace = tracing.current()
    index = np.sum(random.random() >= np.cumsum(probabilities[:-1]))
    if trace is None:
        return body(int(index))
    if not trace.shape_only:
        return _sequentially(trace, functools.partial(body, int(index)))
    trace.averaged = True
    mean = [Fraction(0)] * 4
    options = [(Fraction(p), *_price(trace, body, i)) for i, p in enumerate(probabilities) if p]
    for probability, value, totals in options:
        _require_alike(_signature(options[0][1]), value, "the results of a random choice")
        mean = [m + probability * total for m, total in zip(mean, totals, strict=True)]
    return _summarise(trace, "choose", [math.ceil(m) for m in mean], options[0][1])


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
    with abreast(trace, count):
        value, (work, depth, queries, rounds) = _price(trace, body)
    value = _summarise(trace, "copies", [count * work, depth, count * queries, rounds], value)
    return np.copy(np.broadcast_to(value, (count, *value.shape)))


def subroutine(fn: Callable[Params, State]) -> Callable[Params, State]:
    """Let a shape-only run trace `fn` once for each set of argument shapes and constants.

    `fn` must depend on its arguments alone, and those that are not arrays must be hashable.
    """

    @functools.wraps(fn)
    def call(*args: Params.args, **kwargs: Params.kwargs) -> State:
        trace, body = tracing.current(), functools.partial(fn, *args, **kwargs)
        if trace is None:
            return body()
        if not trace.shape_only:
            return _sequentially(trace, body)
        given = leaves((args, kwargs))
        dtypes = tuple(getattr(a, "dtype", type(a)) for a in given)
        key, before = (fn, tuple(kwargs), _signature(given), dtypes), trace.averaged
        if key not in trace.cache:
            trace.averaged = False
            trace.cache[key] = *_price(trace, body), trace.averaged
        value: State
        value, totals, averaged = trace.cache[key]
        trace.averaged = before or averaged
        return _summarise(trace, "subroutine", totals, value)

    return call


def _sequentially(trace: Trace, body: Callable[[], State]) -> State:
    trace.barrier()
    value = body()
    trace.barrier()
    return value


def _price(trace: Trace, body: Callable[..., State], *args: Any) -> tuple[State, list[int]]:
    """Trace `body` off the record, and return its value and its four totals."""
    trace.barrier()
    start, saved = trace.branch, (trace.work, trace.queries, trace.log, trace.times)
    trace.work, trace.queries, trace.log, trace.times = 0, 0, None, 1
    try:
        value = body(*args)
        depth, rounds = trace.depth - start.depth, trace.query_depth - start.query_depth
        return value, [trace.work, depth, trace.queries, rounds]
    finally:
        trace.branch = start
        trace.work, trace.queries, trace.log, trace.times = saved


def _summarise(trace: Trace, op: str, totals: list[int], value: State) -> State:
    """Record one node for a priced body, and make `value` its result."""
    work, depth, queries, rounds = totals
    trace.barrier()
    stamp = trace.control = trace.record(op, Charge(work, depth, queries, rounds))
    return map_leaves(  # type: ignore[no-any-return]
        lambda a: Array(a._data, stamp.copy()) if isinstance(a, Array) else a, value
    )


def _signature(tree: Any) -> tuple[Any, ...]:
    arrays = Array, np.ndarray, Placeholder
    return tuple(a.shape if isinstance(a, arrays) else a for a in leaves(tree))


def _require_alike(expected: tuple[Any, ...], tree: Any, what: str) -> None:
    if (found := _signature(tree)) != expected:
        raise refusal(
            f"{what} differ ({expected} and {found}), so a shape-only run cannot price one for the "
            "other. Keep shapes fixed, and hold numbers that change in pram.numpy.asarray(...)."
        )

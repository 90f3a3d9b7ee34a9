"""Calls that start when their arguments are ready. Without data, equal calls are traced once."""

import functools
import math
import operator
import sys
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from pram.control.bodies import (
    born_after,
    charge_of,
    delayed,
    journaling,
    settle,
    signature,
    totals_since,
    traced_leaves,
    undoing,
)
from pram.control.stack import Stack
from pram.control.summaries import Price, Summary, effects_of
from pram.core import context as tracing
from pram.core import frames
from pram.core.array import Array
from pram.core.placeholders import is_turned
from pram.core.trace import Branch, Stamp, Trace
from pram.core.tree import containers, leaves, map_leaves
from pram.core.watching import watched_by
from pram.cost import FREE
from pram.oracle.rounds import collector
from pram.state.objects import ATOMS, Same
from pram.state.reach import Reach, is_sealed

Value = TypeVar("Value")
Params = ParamSpec("Params")

_BY_PLACES = object()
MOST_UNLIKE = 2000
"""A recursion that changes Python's state is traced call by call only this far."""


def subroutine(fn: Callable[Params, Value]) -> Callable[Params, Value]:
    """Make each call of `fn` a unit, which a shape-only run traces once for all that are like it.

    A call starts when its arguments are ready. Its results, and the cells that it wrote, are ready
    when it ends.

    >>> import pram
    >>> @pram.subroutine
    ... def total(x):
    ...     half = x.shape[0] // 2
    ...     return total(x[:half]) + total(x[half:]) if half else x[0]
    >>> pram.measure(total, pram.placeholder(2**300)).cost.depth
    300
    """

    @functools.wraps(fn)
    def call(*args: Params.args, **kwargs: Params.kwargs) -> Value:
        trace = tracing.current()
        if trace is None:
            return fn(*args, **kwargs)
        start = _Priced if trace.shape_only else _Call
        return start(trace, fn, args, kwargs).run()  # type: ignore[no-any-return]

    return call


class _Call:
    """One call. Its body is a branch of its own, whose barriers hold nothing else back."""

    def __init__(self, trace: Trace, fn: Any, args: Any, kwargs: dict[str, Any]) -> None:
        self.trace, self.fn, self.args, self.kwargs = trace, fn, args, kwargs
        self.given = args, tuple(kwargs.items())
        self.held = _held(self.given)
        self.start = trace.record("call", FREE, _awaited(self.given))
        self.stack: Stack = trace.cache.get(Stack) or trace.cache.setdefault(Stack, Stack())

    def run(self) -> Any:
        # A branch in lockstep is a greenlet already, and is resumed as that one.
        value = self.stack.call(self._body) if collector.get() is None else self._body()
        self._write()
        return self._deliver(value)

    def _body(self) -> Any:
        trace, start, outer = self.trace, self.start, self.trace.branch
        ends = start.depth, start.node, start.rounds, start.node
        trace.branch = Branch(start, outer.heard, None, *ends, outer.scope, outer.journal)
        try:
            with journaling(trace) as self.journal:
                value = self.fn(*self.args, **self.kwargs)
        except BaseException:
            self._end(outer, None)
            self._write()
            trace.read([self.end])
            raise
        self._end(outer, value)
        return value

    def _end(self, outer: Branch, value: Any) -> None:
        trace = self.trace
        trace.barrier("return")
        self.end = trace.record("return", FREE, _awaited(value))
        inner, trace.branch = trace.branch, outer
        trace.extend(inner)
        self.read = inner.heard is not outer.heard or inner.untold is not None
        if self.read:
            trace.heard = inner.heard

    def _write(self) -> None:
        with watched_by(self.trace, None):  # a watcher has seen these writes
            for buffer, cells, _ in self.journal:
                buffer.write(cells, self.end)

    def _deliver(self, value: Any) -> Any:
        end, since = self.end, self.start.node
        settle(traced_leaves(value), since, end)
        if self.read:
            self._tell(value)

        def result(leaf: Any) -> Any:
            if type(leaf) is not Array or born_after(leaf, since):
                return leaf
            return leaf if leaf._buffer and leaf._ready(used=False) is end else delayed(leaf, end)

        return map_leaves(result, value, keep=containers(self.given), in_place=True)

    def _tell(self, value: Any) -> None:
        """What the call read holds its caller back only if Python could have carried it out."""
        trace = self.trace
        plain = any(leaf is not None and type(leaf) is not Array for leaf in leaves(value))
        plain |= bool(containers(value))  # a list's length is plain too
        now = _held(self.given)
        plain |= len(now) != len(self.held) or not all(map(operator.is_, now, self.held))
        objects = [part for part in now if type(part) is not Array and type(part) not in ATOMS]
        key = is_sealed, self.fn, *map(Same, objects)
        if not plain and key not in trace.cache:
            watched = containers(self.given) | {id(a) for a in leaves(self.given) if _fields(a)}
            trace.cache[key] = is_sealed(trace, (self.fn, self.given), watched)
        if plain or not trace.cache[key]:
            trace.read([self.end])
        else:
            trace.withhold(self.end)


def _awaited(tree: Any) -> list[Stamp]:
    return [a._ready(used=False) for a in traced_leaves(tree)]


def _fields(leaf: Any) -> dict[str, Any]:
    return {} if type(leaf) is Array or callable(leaf) else getattr(leaf, "__dict__", {})


def _held(given: Any) -> list[Any]:
    """What the arguments' containers and objects hold, to see later whether they changed."""
    return [part for leaf in leaves(given) for part in (leaf, *_fields(leaf).values())]


class _Priced(_Call):
    """A call without data. It is one node, unless it leaves something that no summary can hold."""

    def run(self) -> Any:
        trace = self.trace
        self.reach = reach = Reach(trace, (self.fn, self.given))
        kinds = [
            (is_turned(a._data), a._data.scalar, not (a._buffer and a._via)) for a in reach.arrays
        ]
        top, outer = self.stack.guards[-1] if self.stack.guards else (trace.top, ())
        self.caught = tuple(dict.fromkeys(frames.handlers(top) + outer))
        # A processor holds its writes back, so a summary made for one would lack them.
        context = reach.delays(self.start), self.caught, trace.holder
        first = {id(a): at for at, a in enumerate(reach.arrays)}
        key = reach.form, *kinds, *[first[id(a)] for a in reach.arrays], context
        summary = trace.cache.get(key)
        if summary is _BY_PLACES:
            summary = next(filter(None, map(trace.cache.get, self._by_places(key))), None)
        if summary is None and self.stack.unlike > MOST_UNLIKE:
            summary = trace.cache.get(self._outline)
            if summary is not None:
                trace.notice("assumed", "a subroutine changes Python's state, but is priced once")
        if summary is not None and trace.watcher is not None:
            summary.show(trace.watcher, reach.arrays)
        if summary is None:
            value, summary = self._summarised()
            if summary is None:
                self._write()
                return self._deliver(value)
            if summary.portable and not summary.effects:
                trace.cache[key] = summary
            else:
                trace.cache[key] = _BY_PLACES
                trace.cache[self._by_places(key)[not summary.portable]] = summary
        self.end, value = summary.replay(self.start, reach.arrays)
        self.read = summary.price.read
        return self._deliver(value)

    def _by_places(self, key: Any) -> tuple[Any, Any]:
        """How the arrays overlap matters to a call that writes, and sometimes how each one lies."""
        return (key, self.reach.overlaps), (key, self.reach.overlaps, self.reach.layouts)

    def _summarised(self) -> tuple[Any, Summary | None]:
        """Trace the body. If a summary can stand for it, take it off the record again."""
        trace, arrays = self.trace, self.reach.arrays
        mark, branch, averaged, trace.averaged = trace.mark, trace.branch, trace.averaged, False
        reshaped, trace.reshaped = trace.reshaped, math.inf
        self.stack.guards.append((sys._getframe(), self.caught))
        with undoing(trace) as undo:
            try:
                value = self.stack.call(self._body)
                totals = totals_since(trace, mark, self.start.times, self.end.times)
                price = Price(charge_of(totals), trace.averaged, self.read)
                summary = Summary.of(price, value, self.journal, arrays, self.start)
            finally:
                self.stack.guards.pop()
                trace.averaged |= averaged
                trace.reshaped = min(trace.reshaped, reshaped)
            if summary and self.reach.is_unchanged_in(Reach(trace, (self.fn, self.given))):
                undo(mark, branch)
                return None, summary
        if summary and summary.portable and not summary.effects and self.stack.level:
            self.stack.unlike += 1
            trace.cache[self._outline] = summary
        return value, None

    @property
    def _outline(self) -> Any:
        simple = [a for a in leaves(self.given) if isinstance(a, Array | int | float | str)]
        return self.fn, signature(simple)

    def _write(self) -> None:
        for effect in effects_of(self.journal, self.reach.arrays):
            effect.apply(self.end)

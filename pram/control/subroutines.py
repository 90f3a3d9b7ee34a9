"""Calls that start when their arguments are ready. Without data, equal calls are traced once."""

import functools
import math
import operator
from collections.abc import Callable, Hashable
from typing import Any, ParamSpec, TypeVar, cast

from pram.array.array import (
    Array,
    alias,
    awaited,
    data_of,
    stamp_of,
    stamped,
    sweep_of,
    view_if_any,
)
from pram.control.bodies import (
    Summary,
    born_after,
    redate_all,
    signature,
    trace_once,
    traced_leaves,
)
from pram.control.memos import Memo, effects_of
from pram.control.stack import Stack
from pram.control.state import State, is_sealed
from pram.cost import FREE
from pram.hooks.branches import adopt
from pram.host.handlers import OUTERMOST, current_scope
from pram.host.objects import ATOMS, Same
from pram.host.tree import containers, leaves, map_leaves
from pram.machine import Machine, current
from pram.memory.journal import Journal
from pram.memory.placeholders import is_scalar, is_turned
from pram.memory.views import Pick
from pram.memory.without_data import shape_memory
from pram.oracle.rounds import collector
from pram.tape.clock import Clock, Stamp

Value = TypeVar("Value")
Params = ParamSpec("Params")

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
        if (machine := current()) is None:
            return fn(*args, **kwargs)
        adopt(fn)
        kind = machine.memory.either(_Call, _CallWithoutData)
        return cast(Value, kind(machine, fn, args, kwargs).run())

    return call


class _Calls:
    """What the calls of one run share."""

    def __init__(self, machine: Machine) -> None:
        self.stack = Stack()
        self.scopes = [OUTERMOST]  # the handlers around each call that is being traced
        self.sealed: dict[Hashable, bool] = {}
        self.memos: dict[Hashable, Memo] = {}
        self.depend_on_places: set[Hashable] = set()
        self.unlike = 0  # nested calls that changed Python's state, and so left no memo


class _Call:
    """One call. Its body is a branch of its own, whose barriers hold nothing else back."""

    def __init__(
        self,
        machine: Machine,
        fn: Callable[..., object],
        args: tuple[object, ...],
        kwargs: dict[str, object],
    ) -> None:
        self.machine, self.tape, self.calls = machine, machine.tape, machine.local(_Calls)
        self.fn, self.args, self.kwargs = fn, args, kwargs
        self.given = args, tuple(kwargs.items())
        self._held = _held(self.given)
        self.start = self.tape.record("call", FREE, _awaited(self.given))

    def run(self) -> object:
        clock = self.new_clock()
        return self.keep(self.trace(clock, undoable=False), clock)

    def new_clock(self) -> Clock:
        return Clock.at(self.start, self.tape.clock.last_read, self.tape.clock.scope)

    def trace(self, clock: Clock, undoable: bool) -> Summary[object]:
        traced = functools.partial(trace_once, self.machine, self._body, clock, undoable)
        # A branch in lockstep is a greenlet already, and is resumed as that one.
        return self.calls.stack.call(traced) if collector.get() is None else traced()

    def _body(self) -> object:
        value = self.fn(*self.args, **self.kwargs)
        self.tape.barrier("return")
        self.tape.clock.control = self.tape.record("return", FREE, _awaited(value))
        return value

    def keep(self, summary: Summary[object], clock: Clock) -> object:
        """End a call whose nodes stay on the tape."""
        self.tape.clock.extend(clock)
        self.tape.clock.last_read = clock.last_read
        self.date_writes(summary.journal, summary.end)
        if summary.error is not None:
            self.tape.read([summary.end])
        return self.deliver(summary.result(), summary.end, summary.has_read)

    def date_writes(self, journal: Journal, end: Stamp) -> None:
        with self.machine.memory.watched_by(None):  # a watcher has seen these writes
            for buffer, cells, _ in journal:
                assert isinstance(cells, Pick)
                buffer.write(cells.view, end, cells.key)

    def deliver(self, value: object, end: Stamp, has_read: bool) -> object:
        """The value, of which no array is ready before the end of the call."""
        redate_all(traced_leaves(value), self.start.node, end)
        has_read |= self.tape.counts_steps  # what Python computes is as good as read
        if has_read and self._could_tell(value):
            self.tape.read([end])
        elif has_read:
            self.tape.clock.note_private_read(end)

        def result(leaf: object) -> object:
            if type(leaf) is not Array or born_after(leaf, self.start.node):
                return leaf
            has_view = view_if_any(leaf) is not None
            if has_view and awaited(leaf) is end:
                return leaf
            if is_scalar(data := data_of(leaf)):
                return stamped(self.machine, data, end)
            both = self.tape.merge("return", [end, stamp_of(leaf)]) if has_view else end
            return alias(leaf, data, both)

        return map_leaves(result, value, keep=containers(self.given), in_place=True)

    def _could_tell(self, value: object) -> bool:
        """Whether Python could have carried out of the call what it read."""
        if containers(value):  # a list's length is plain too
            return True
        if any(leaf is not None and type(leaf) is not Array for leaf in leaves(value)):
            return True
        now = _held(self.given)
        if len(now) != len(self._held) or not all(map(operator.is_, now, self._held)):
            return True
        objects = [part for part in now if type(part) is not Array and type(part) not in ATOMS]
        if (key := (self.fn, *map(Same, objects))) not in self.calls.sealed:
            watched = containers(self.given) | {id(a) for a in leaves(self.given) if _fields(a)}
            self.calls.sealed[key] = is_sealed(self.machine, (self.fn, self.given), watched)
        return not self.calls.sealed[key]


def _awaited(tree: object) -> list[Stamp]:
    return [awaited(a) for a in traced_leaves(tree)]


def _fields(leaf: object) -> dict[str, Any]:
    return {} if type(leaf) is Array or callable(leaf) else getattr(leaf, "__dict__", {})


def _held(given: object) -> list[object]:
    """What the arguments' containers and objects hold, to see later whether they changed."""
    return [part for leaf in leaves(given) for part in (leaf, *_fields(leaf).values())]


class _CallWithoutData(_Call):
    """It is one node, unless it leaves something behind that no memo can hold."""

    def run(self) -> object:
        calls, watcher = self.calls, self.machine.memory.watcher
        self._state = State(self.machine, (self.fn, self.given))
        scope = current_scope(self.machine.program, calls.scopes[-1])
        key, arrays = self._key(scope.handlers), self._state.arrays
        if (memo := self._recall(key)) is None:
            calls.scopes.append(scope)
            try:
                summary, memo = self._trace_for_memo(clock := self.new_clock())
            finally:
                calls.scopes.pop()
            if memo is None:
                return self.keep(summary, clock)
            summary.take_back()
            self._remember(key, memo)
        elif watcher is not None:
            memo.show(watcher, arrays)
        end, value = memo.replay(self.machine, self.start, arrays)
        return self.deliver(value, end, memo.has_read)

    def _key(self, handlers: Hashable) -> Hashable:
        """All that the cost can depend on, but for the places of the arrays in their buffers."""
        state = self._state
        kinds = [(is_turned(data_of(a)), data_of(a).scalar, not sweep_of(a)) for a in state.arrays]
        first = {id(a): at for at, a in enumerate(state.arrays)}
        # A processor holds its writes back, so a memo made for one would lack them.
        context = state.delays(self.start), handlers, self.machine.memory.processor
        return state.form, *kinds, *[first[id(a)] for a in state.arrays], context

    def _by_places(self, key: Hashable) -> tuple[Hashable, Hashable]:
        """How the arrays overlap matters to a call that writes, and sometimes how each one lies."""
        return (key, self._state.overlaps), (key, self._state.overlaps, self._state.layouts)

    def _outlines(self) -> tuple[Hashable, Hashable]:
        """The call without Python's state; and the same with the arrays that it could write to."""
        simple = [a for a in leaves(self.given) if isinstance(a, Array | int | float | str)]
        outline = self.fn, signature(simple)
        return outline, (outline, signature(self._state.arrays), self._state.overlaps)

    def _recall(self, key: Hashable) -> Memo | None:
        calls = self.calls
        memo = calls.memos.get(key)
        if memo is None and key in calls.depend_on_places:
            memo = next(filter(None, map(calls.memos.get, self._by_places(key))), None)
        if memo is None and calls.unlike > MOST_UNLIKE:
            memo = next(filter(None, map(calls.memos.get, self._outlines())), None)
            if memo is not None:
                what = "a subroutine changes Python's state, but is priced once"
                self.tape.caveats.notice("assumed", what)
        return memo

    def _remember(self, key: Hashable, memo: Memo) -> None:
        if memo.effects or not memo.portable:
            self.calls.depend_on_places.add(key)
            key = self._by_places(key)[not memo.portable]
        self.calls.memos[key] = memo

    def _trace_for_memo(self, clock: Clock) -> tuple[Summary[object], Memo | None]:
        """There is a memo if one can stand for this call and for all that are like it."""
        caveats, memory = self.tape.caveats, shape_memory(self.machine.memory)
        averaged, caveats.averaged = caveats.averaged, False
        reshaped, memory.reshaped = memory.reshaped, math.inf
        try:
            summary = self.trace(clock, undoable=True)
            memo = None if summary.error else Memo.of(summary, self._state.arrays)
        finally:
            caveats.averaged |= averaged
            memory.reshaped = min(memory.reshaped, reshaped)
        if memo is None or self._state.is_unchanged_in(State(self.machine, (self.fn, self.given))):
            return summary, memo
        if memo.portable and self.calls.stack.level:
            self.calls.unlike += 1
            self.calls.memos[self._outlines()[bool(memo.effects)]] = memo
        return summary, None

    def date_writes(self, journal: Journal, end: Stamp) -> None:
        for effect in effects_of(journal, self._state.arrays):
            effect.apply(end)

"""Bringing a function's arguments into a run, and their changes out again."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from pram.core import trace as tracing
from pram.core.array import Array
from pram.core.binding import enter, may_alias
from pram.core.memory import Buffer
from pram.core.placeholders import Placeholder, array_of, is_scalar
from pram.core.trace import Trace
from pram.core.tree import items, leaves, map_leaves, put
from pram.source import refusal
from pram.state.reach import arrays_within

_ARRAYS = np.ndarray, Placeholder, Array


def plain(leaf: Any) -> Any:
    return leaf._data if type(leaf) is Array else leaf


class Arguments:
    """`borrowed` pairs each array of an enclosing run with the one that stands for it here."""

    def __init__(self, fn: Callable[..., Any], args: tuple[Any, ...], outer: Trace | None) -> None:
        self.fn, self.args = fn, args
        self.leaves = leaves((fn, args))
        if any(type(a) is Array and a._stamp.trace is not outer for a in self.leaves):
            raise tracing.foreign()
        self.shape_only = any(isinstance(a, Placeholder) for a in self.leaves)
        self.borrowed: list[tuple[Array, Array]] = []
        self._copies: dict[int, tuple[Any, Any]] = {}
        self._originals: dict[int, tuple[Any, Any]] = {}

    def call(self, trace: Trace) -> Any:
        groups: dict[int, dict[int, Any]] = {}
        for leaf in self.leaves:
            if isinstance(leaf, _ARRAYS):
                groups.setdefault(id(_memory_of(leaf)), {})[id(leaf)] = leaf
            else:
                _require_constant(trace, leaf, leaf is self.fn)
        traced: dict[int, Array] = {}
        for group in groups.values():
            traced.update(zip(group, _entered(trace, list(group.values())), strict=True))
            self._originals |= {id(traced[key]): (traced[key], a) for key, a in group.items()}
        self.borrowed = [(a, twin) for twin, a in self._originals.values() if type(a) is Array]
        tree = self.fn, self.args
        fn, args = map_leaves(lambda a: traced.get(id(a), a), tree, copies=self._copies)
        trace.callables = [
            new for old, new in self._copies.values() if new is not old and callable(new)
        ]
        return fn(*args)

    def hand_back(self, trace: Trace) -> None:
        """The function changed copies of its containers. Make the caller's own the same."""
        pairs = [(old, new) for old, new in self._copies.values() if new is not old]
        back = {id(new): old for old, new in pairs}

        def restored(item: Any) -> Any:
            if id(item) in back:
                return back[id(item)]
            return map_leaves(lambda a: self._originals.get(id(a), (a, plain(a)))[1], item)

        for old, new in () if trace.shape_only else pairs:
            before = items(old) or {}
            after = {name: restored(item) for name, item in (items(new) or {}).items()}
            if list(before) != list(after) or any(before[n] is not after[n] for n in after):
                put(old, after)


def _memory_of(leaf: Any) -> Any:
    if type(leaf) is Array:
        return leaf if is_scalar(leaf._data) else leaf._memory()
    while (
        base := leaf.obj if type(leaf) is memoryview else getattr(leaf, "base", None)
    ) is not None:
        leaf = base
    return leaf


def _entered(trace: Trace, views: list[Any]) -> list[Array]:
    """Arrays in one piece of memory as inputs in one buffer."""
    first = enter(trace, plain(views[0]))
    arrays = [first, *(enter(trace, plain(view), first._stamp) for view in views[1:])]
    if len(views) > 1 and trace.shape_only:
        places = _places(views)
        if places is None:
            return [first, *(may_alias(a, arrays[:at]) for at, a in enumerate(arrays) if at)]
        for array, place in zip(arrays, places, strict=True):
            array._data = place
    if len(views) > 1:
        buffer = Buffer([a._data for a in arrays if a.size] or [first._data], first._stamp)
        for array in arrays:
            array._buffer, array._via = buffer, None
    return arrays


def _places(views: list[Any]) -> list[Placeholder] | None:
    """Placeholders that overlap as these arrays do, if whole cells can say how."""
    if any(type(view) is Array and view._via for view in views):
        return None
    datas = [plain(view) for view in views]
    if type(datas[0]) is Placeholder:
        return datas
    unit, start = datas[0].itemsize, datas[0].ctypes.data
    places = []
    for data in datas:
        shift = data.ctypes.data - start
        if data.itemsize != unit or any(step % unit for step in (shift, *data.strides)):
            return None
        axes = tuple(zip(data.shape, [stride // unit for stride in data.strides], strict=True))
        places.append(array_of(data.shape, data.dtype).viewed(axes, shift // unit))
    return places


def _require_constant(trace: Trace, leaf: Any, is_function: bool) -> None:
    """A data frame, a sparse matrix or a tensor would pass for a constant, and cost nothing."""
    kind = type(leaf)
    if isinstance(leaf, np.generic | int | float | str):
        return
    if hasattr(kind, "__array__") or hasattr(kind, "tocsr"):
        raise refusal(
            f"an argument of type {kind.__name__} cannot be traced, and work on it would go "
            "uncounted. Pass NumPy arrays: np.asarray(it), or a sparse matrix's data and indices."
        )
    while is_function and isinstance(leaf, functools.partial):
        leaf = leaf.func  # what is bound to the function is a constant, as in a closure
    if arrays_within(trace, leaf):
        owner = leaf.__self__ if inspect.ismethod(leaf) else leaf
        role = "the function" if is_function else "an argument"
        name = type(owner).__name__
        trace.notice("argument", f"the arrays inside {role}, a {name}, are not traced")

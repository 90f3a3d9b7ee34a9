"""Bringing a function's arguments into a run, and their changes out again."""

import functools
import inspect
from collections.abc import Iterable
from types import MethodType
from typing import Any

import numpy as np

from pram.core.array import Array
from pram.core.binding import data_of, enter, may_alias
from pram.core.memory import Buffer
from pram.core.placeholders import Placeholder, array_of, is_scalar
from pram.core.sparse import PARTS, Sparse, is_compressed, is_sparse
from pram.core.trace import Trace, foreign
from pram.core.tree import map_leaves
from pram.run.graphs import Graph
from pram.source import OwnFiles, refusal
from pram.state.reach import arrays_within

_ARRAYS = np.ndarray, Placeholder, Array


class Arguments:
    """The function works on copies of the containers that hold arrays, so that the caller's own are
    never seen with traced arrays in them.

    `borrowed` pairs each array of an enclosing run with the one that stands for it here.
    """

    def __init__(self, fn: Any, args: tuple[Any, ...], outer: Trace | None, capture: bool) -> None:
        self.fn, self.args = fn, args
        self.graph = Graph((fn, *args), OwnFiles() if capture else None)
        if any(a._stamp.trace is not outer for a in self.graph.traced):
            raise foreign()
        self.shape_only = any(type(a) is Placeholder for a in self.graph.leaves.values())
        self.given = {key: node for key, (node, _) in self.graph.nodes.items()} | self.graph.leaves
        self.borrowed: list[tuple[Array, Array]] = []
        self._new: dict[int, Any] = {}

    def call(self, trace: Trace) -> Any:
        groups: dict[int, dict[int, Any]] = {}
        sparse = {key: leaf for key, leaf in self.graph.leaves.items() if is_compressed(leaf)}
        parts = {key: [getattr(leaf, part) for part in PARTS] for key, leaf in sparse.items()}
        for leaf in (*self.graph.leaves.values(), *(a for some in parts.values() for a in some)):
            if isinstance(leaf, _ARRAYS) and not (trace.captured and leaf.dtype.hasobject):
                groups.setdefault(id(_memory_of(leaf)), {})[id(leaf)] = leaf
            elif id(leaf) not in sparse:
                _require_constant(trace, leaf, leaf is self.fn)
        traced: dict[int, Any] = {}
        for group in groups.values():
            traced.update(zip(group, _entered(trace, list(group.values())), strict=True))
        for key, leaf in sparse.items():
            traced[key] = Sparse.of(leaf, *[traced[id(part)] for part in parts[key]])
        traced = {key: new for key, new in traced.items() if key in self.given}
        self.borrowed = [(a, traced[id(a)]) for a in self.graph.traced]
        self._new = new = self.graph.copied(traced | self._streams(trace))
        trace.callables = [new[key] for key in new if key not in traced and _is_model(new[key])]
        return new.get(id(self.fn), self.fn)(*[new.get(id(a), a) for a in self.args])

    def _streams(self, trace: Trace) -> dict[int, Any]:
        if not trace.captured:
            return {}
        from pram.numpy.streams import SOURCES, Stream  # late, as all of pram.numpy is

        return {key: Stream(a) for key, a in self.graph.leaves.items() if type(a) in SOURCES}

    def hand_back(self, trace: Trace, value: Any, others: Iterable[Any]) -> Any:
        """Give the caller's containers the changes to their copies, and return a plain `value`."""
        roots = [value, self.fn, *self.args, *self._new.values(), *others]
        after = Graph(roots, trace.files if trace.captured else None)
        if trace.captured and after.with_plain_keys():
            after = Graph(roots, trace.files)
        back = {id(a): a._data for a in after.traced if a._stamp.trace is trace}
        back |= {key: a.plain() for key, (a, _) in after.nodes.items() if _is_from(trace, a)}
        for key, new in self._new.items():
            old = self.given[key]
            if type(new) is Array and type(old) is np.ndarray and old.shape != new._data.shape:
                old.shape = new._data.shape
            if not (trace.shape_only or type(old) is Array or isinstance(old, tuple)):
                back[id(new)] = old
        kept = {id(twin): array for array, twin in self.borrowed}
        if kept:  # the enclosing run keeps its own arrays, but is handed a plain value
            value = map_leaves(data_of, value)
        return after.changed(back | kept).get(id(value), value)


def _is_from(trace: Trace, node: Any) -> bool:
    return type(node) is Sparse and type(node.data) is Array and node.data._stamp.trace is trace


def _is_model(value: Any) -> bool:
    return callable(value) and not isinstance(value, MethodType | functools.partial)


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
    first = enter(trace, data_of(views[0]))
    arrays = [first, *(enter(trace, data_of(view), first._stamp) for view in views[1:])]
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
    datas = [data_of(view) for view in views]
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
    if hasattr(kind, "__array__") or is_sparse(leaf):
        raise refusal(
            f"an argument of type {kind.__name__} cannot be traced, and work on it would go "
            "uncounted. Pass NumPy arrays: np.asarray(it), or it.tocsr() for a sparse matrix."
        )
    while is_function and isinstance(leaf, functools.partial):
        leaf = leaf.func  # what is bound to the function is a constant, as in a closure
    if arrays_within(trace, leaf):
        owner = leaf.__self__ if inspect.ismethod(leaf) else leaf
        role = "the function" if is_function else "an argument"
        name = type(owner).__name__
        trace.notice("argument", f"the arrays inside {role}, a {name}, are not traced")

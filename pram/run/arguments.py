"""Bringing a function's arguments into a run, and their changes out again."""

import functools
import inspect
from collections import deque
from collections.abc import Iterable, Sized
from types import MethodType
from typing import Any, TypeGuard

import numpy as np

from pram.array.array import Array, Tensor, data_of, machine_of, place, stamp_of, sweep_of, view_of
from pram.array.operands import enter, may_alias
from pram.array.operations import Args, Function
from pram.array.sparse import PARTS, Sparse, is_compressed, is_sparse
from pram.host.code import Surroundings
from pram.host.files import OwnFiles
from pram.host.graphs import Graph
from pram.host.program import refusal
from pram.host.reach import Reach
from pram.host.tree import map_leaves
from pram.machine import Machine
from pram.memory.placeholders import Placeholder, is_scalar, overlapping_like
from pram.memory.views import View
from pram.oracle.rounds import callables
from pram.tape.tape import foreign

_ARRAYS = np.ndarray, Placeholder, Array
_COLLECTIONS = list, tuple, dict, set, frozenset, deque, bytes, bytearray, range


class Arguments:
    """The function works on copies of the containers that hold arrays, so that the caller's own are
    never seen with traced arrays in them.

    `borrowed` pairs each array of an enclosing run with the one that stands for it here.
    """

    def __init__(self, fn: Function, args: Args, outer: Machine | None, capture: bool) -> None:
        self.fn, self.args = fn, args
        self.graph = Graph((fn, *args), OwnFiles() if capture else None)
        if any(machine_of(a) is not outer for a in _traced_in(self.graph)):
            raise foreign()
        self.shape_only = any(type(a) is Placeholder for a in self.graph.leaves.values())
        self.given = {key: node for key, (node, _) in self.graph.nodes.items()} | self.graph.leaves
        self.borrowed: list[tuple[Array, Array]] = []
        self._new: dict[int, Any] = {}

    def enter(self, machine: Machine) -> tuple[Function, list[object]]:
        """The function and its arguments as the run is to see them."""
        groups: dict[int, dict[int, object]] = {}
        sparse = {key: leaf for key, leaf in self.graph.leaves.items() if is_compressed(leaf)}
        parts = {key: [getattr(leaf, part) for part in PARTS] for key, leaf in sparse.items()}
        for leaf in (*self.graph.leaves.values(), *(a for some in parts.values() for a in some)):
            if isinstance(leaf, _ARRAYS) and not (
                machine.program.captured and leaf.dtype.hasobject
            ):
                groups.setdefault(id(_memory_of(leaf)), {})[id(leaf)] = leaf
            elif id(leaf) not in sparse:
                _require_constant(machine, leaf, leaf is self.fn)
        traced: dict[int, Any] = {}
        for group in groups.values():
            traced.update(zip(group, _entered(machine, list(group.values())), strict=True))
        for key, leaf in sparse.items():
            traced[key] = Sparse.of(leaf, *[traced[id(part)] for part in parts[key]])
        traced = {key: new for key, new in traced.items() if key in self.given}
        self.borrowed = [(a, traced[id(a)]) for a in _traced_in(self.graph)]
        self._new = new = self.graph.copied(traced | self._streams(machine))
        models = [new[key] for key in new if key not in traced and _is_model(new[key])]
        machine.local(callables).extend(models)
        self._notice_collections(machine)
        return new.get(id(self.fn), self.fn), [new.get(id(a), a) for a in self.args]

    def arrays(self) -> list[tuple[Tensor, Array]]:
        """Each plain array that was given, with the traced one that stands for it."""
        pairs = [(self.given[key], new) for key, new in self._new.items() if type(new) is Array]
        return [(plain, traced) for plain, traced in pairs if type(plain) is np.ndarray]

    @property
    def has_plain_data(self) -> bool:
        """Whether Python is handed data that no array holds: a collection, a text, an object."""
        return any(
            _is_collection(a) or type(a) is str or (id(a) in self.graph.nodes and not callable(a))
            for a in self._without_arrays()
        )

    def _without_arrays(self) -> list[object]:
        """The arguments that hold no array, and such parts of the others."""
        graph = self.graph
        holders = graph.holding(key for key, a in graph.leaves.items() if isinstance(a, _ARRAYS))
        parts = [
            item for key in graph.nodes if key in holders for item in graph.nodes[key][1].values()
        ]
        return [a for a in (*self.args, *parts) if id(a) not in holders]

    def _notice_collections(self, machine: Machine) -> None:
        for collection in filter(_is_collection, self._without_arrays()):
            name = type(collection).__name__
            what = f"a {name} among the arguments is not traced; python=True counts the work on it"
            machine.tape.caveats.notice("collection", what, size=len(collection))

    def _streams(self, machine: Machine) -> dict[int, object]:
        if not machine.program.captured:
            return {}
        from pram.numpy.streams import SOURCES, Stream  # late, as all of pram.numpy is

        return {key: Stream(a) for key, a in self.graph.leaves.items() if type(a) in SOURCES}

    def hand_back(self, machine: Machine, value: object, others: Iterable[object]) -> object:
        """Give the caller's containers the changes to their copies, and return a plain `value`."""
        roots = [value, self.fn, *self.args, *self._new.values(), *others]
        after = Graph(roots, machine.program.files if machine.program.captured else None)
        if machine.program.captured and after.with_plain_keys(data_of):
            after = Graph(roots, machine.program.files)
        back = {id(a): data_of(a) for a in _traced_in(after) if machine_of(a) is machine}
        back |= {key: a.plain() for key, (a, _) in after.nodes.items() if _is_from(machine, a)}
        for key, new in self._new.items():
            old = self.given[key]
            if type(new) is Array and type(old) is np.ndarray and old.shape != data_of(new).shape:
                old.shape = data_of(new).shape
            if machine.memory.has_data and type(old) is not Array and not isinstance(old, tuple):
                back[id(new)] = old
        kept = {id(inner): array for array, inner in self.borrowed}
        if kept:  # the enclosing run keeps its own arrays, but is handed a plain value
            value = map_leaves(data_of, value)
        return after.changed(back | kept).get(id(value), value)


def _is_collection(value: object) -> TypeGuard[Sized]:
    return type(value) is not Array and isinstance(value, _COLLECTIONS) and len(value) > 0


def _traced_in(graph: Graph) -> list[Array]:
    return [leaf for leaf in graph.leaves.values() if type(leaf) is Array]


def _is_from(machine: Machine, node: object) -> bool:
    return type(node) is Sparse and type(node.data) is Array and machine_of(node.data) is machine


def _is_model(value: object) -> bool:
    return callable(value) and not isinstance(value, MethodType | functools.partial)


def _memory_of(leaf: object) -> object:
    if type(leaf) is Array:
        return leaf if is_scalar(data_of(leaf)) else view_of(leaf).buffer
    while (
        base := leaf.obj if type(leaf) is memoryview else getattr(leaf, "base", None)
    ) is not None:
        leaf = base
    return leaf


def _entered(machine: Machine, views: list[object]) -> list[Array]:
    """Arrays in one piece of memory as inputs in one buffer."""
    first = enter(machine, data_of(views[0]))
    arrays = [first, *(enter(machine, data_of(view), stamp_of(first)) for view in views[1:])]
    if len(views) == 1:
        return arrays
    datas = data_of(arrays) if machine.memory.has_data else _places(views)
    if datas is None:
        return [first, *(may_alias(a, arrays[:at]) for at, a in enumerate(arrays) if at)]
    buffer = machine.memory.buffer([d for d in datas if d.size] or datas[:1], stamp_of(first))
    for array, data in zip(arrays, datas, strict=True):
        place(array, View(buffer, data))
    return arrays


def _places(views: list[object]) -> list[Placeholder] | None:
    """Placeholders that overlap as these arrays do, if whole cells can say how."""
    if any(type(view) is Array and sweep_of(view) for view in views):
        return None
    datas = [data_of(view) for view in views]
    return datas if type(datas[0]) is Placeholder else overlapping_like(datas)


def _require_constant(machine: Machine, leaf: object, is_function: bool) -> None:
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
    held = Reach(Surroundings(machine.program.files), leaf, contents=False, code=False).plain
    if any(array.ndim for array in held):
        owner = leaf.__self__ if inspect.ismethod(leaf) else leaf
        role = "the function" if is_function else "an argument"
        name = type(owner).__name__
        what = f"the arrays inside {role}, a {name}, are not traced"
        machine.tape.caveats.notice("argument", what)

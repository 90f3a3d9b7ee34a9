"""Replacing the arrays among Python objects that may share parts, or hold each other."""

import copy
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from types import MethodType
from typing import Any

import numpy as np

from pram.host import tree
from pram.host.files import OwnFiles
from pram.host.objects import ATOMS, fields_of, is_own, is_whole


class Graph:
    """The containers that `roots` hold; with `objects`, also the instances of the user's classes.

    `nodes` has each with its items, and `leaves` all else, both by id.
    """

    def __init__(self, roots: Iterable[object], objects: OwnFiles | None) -> None:
        self.objects = objects
        self.nodes: dict[int, tuple[Any, dict[Any, Any]]] = {}
        self.leaves: dict[int, Any] = {}
        self._holders: dict[int, list[int]] = {}
        todo = deque(roots)
        while todo:
            if type(value := todo.popleft()) in ATOMS or id(value) in self.nodes:
                continue
            if (items := self._items(value)) is None:
                self.leaves[id(value)] = value
                continue
            self.nodes[id(value)] = value, items
            for item in items.values():
                if type(item) not in ATOMS:
                    self._holders.setdefault(id(item), []).append(id(value))
                    todo.append(item)

    def _items(self, value: Any) -> dict[Any, Any] | None:
        kind = type(value)
        if (items := tree.items(value)) is not None or self.objects is None:
            return items
        if kind is deque:
            return dict(enumerate(value))
        if kind is MethodType:
            return {"self": value.__self__}
        if kind is partial:
            return {"func": value.func, "args": value.args, "keywords": value.keywords}
        if is_whole(kind) or issubclass(kind, np.ndarray) or not is_own(kind, self.objects):
            return None
        return {name: v for name, v in fields_of(value).items() if hasattr(value, name)}

    def holding(self, ids: Iterable[int]) -> set[int]:
        """The nodes from which any of these can be reached."""
        found: set[int] = set()
        todo = list(ids)
        while todo:
            new = set(self._holders.get(todo.pop(), ())) - found
            found |= new
            todo += new
        return found

    def copied(self, new: dict[int, Any]) -> dict[int, Any]:
        """`new`, and copies of the nodes that hold its leaves, in which those are replaced."""
        holders = self.holding(new)
        mutable = [key for key in holders if not _is_rebuilt(self.nodes[key][0])]
        new = new | {key: copy.copy(self.nodes[key][0]) for key in mutable}
        for key in mutable:
            self._put(new[key], self._converted(key, new, holders))
        for key in holders:
            self._value(self.nodes[key][0], new, holders)
        return new

    def changed(self, new: dict[int, Any]) -> dict[int, Any]:
        """Replace in place. A node that is itself in `new` hands its items to its replacement."""
        holders = self.holding(new) | (new.keys() & self.nodes.keys())
        new = dict(new)
        for key in holders:
            node = self.nodes[key][0]
            if _is_rebuilt(node):
                self._value(node, new, holders)
            elif type(target := new.get(key, node)) is type(node):
                before, after = self._items(target) or {}, self._converted(key, new, holders)
                if list(before) != list(after) or any(before[n] is not after[n] for n in after):
                    self._put(target, after)
        return new

    def with_plain_keys(self, data_of: Callable[[object], object]) -> bool:
        """Replace the traced keys of dicts and sets by their data. Say whether there were any."""
        tables: list[Any] = [node for node, _ in self.nodes.values() if isinstance(node, dict)]
        tables += [leaf for leaf in self.leaves.values() if type(leaf) is set]
        found = [t for t in tables if any(map(_is_traced, tree.leaves(tuple(t))))]
        for table in found:
            keys = [tree.map_leaves(data_of, k) for k in table]
            values = [] if type(table) is set else list(table.values())
            table.clear()
            if type(table) is set:
                table.update(keys)
            for key, value in zip(keys, values, strict=False):
                table[key] = value
        return bool(found)

    def _converted(self, key: int, new: dict[int, Any], holders: set[int]) -> dict[Any, Any]:
        return {name: self._value(item, new, holders) for name, item in self.nodes[key][1].items()}

    def _value(self, value: Any, new: dict[int, Any], holders: set[int]) -> Any:
        if id(value) not in new and id(value) in holders and _is_rebuilt(value):
            items = self._converted(id(value), new, holders)
            if type(value) is MethodType:
                new[id(value)] = MethodType(value.__func__, items["self"])
            elif type(value) is partial:
                new[id(value)] = partial(items["func"], *items["args"], **items["keywords"])
            else:
                new[id(value)] = getattr(value, "_make", type(value))(items.values())
        return new.get(id(value), value)

    def _put(self, node: object, items: dict[Any, Any]) -> None:
        if isinstance(node, list | deque):
            node.clear()
            node.extend(items.values())
        else:
            gone = () if isinstance(node, dict) else (self._items(node) or {}).keys() - items.keys()
            for name in gone:
                object.__delattr__(node, name)
            tree.put(node, items)


def _is_traced(value: object) -> bool:
    return issubclass(type(value), tree.Traced)


def _is_rebuilt(value: object) -> bool:
    return isinstance(value, tuple | MethodType | partial)

"""Mapping over the nested containers that programs take and return."""

import copy
import dataclasses
import operator
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

import attrs


class Opaque:
    """A record that is no container: the arrays that an oracle holds are its own."""

    __slots__ = ()


class Traced(Opaque):
    """The base of the traced array. Walks over objects collect these, and do not look inside."""

    __slots__ = ()


class Transparent:
    """A record of the machine's that holds traced arrays. Its other objects are taken whole."""

    __slots__ = ()


@lru_cache(maxsize=1024)
def _fields(kind: type) -> tuple[str, ...] | None:
    if issubclass(kind, Opaque):
        return None
    if attrs.has(kind):
        return tuple(field.name for field in attrs.fields(kind))
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind))
    return None


def _holds_nothing(kind: type) -> bool:
    usual = issubclass(kind, tuple | list | dict) or kind is SimpleNamespace
    return not usual and _fields(kind) is None


_is_leaf: Callable[[type], bool] = lru_cache(maxsize=1024)(_holds_nothing)


def items(tree: object) -> dict[Any, Any] | None:
    """What a tuple, list, dict, namespace, dataclass or attrs value holds; None for a leaf."""
    if _is_leaf(type(tree)):
        return None
    if isinstance(tree, tuple | list):
        return dict(enumerate(tree))
    if isinstance(tree, dict):
        return dict(tree)
    if type(tree) is SimpleNamespace:
        return dict(vars(tree))
    names = _fields(type(tree)) or ()  # type: ignore[arg-type]
    # A dataclass may also have attributes that are no fields, set in __post_init__.
    found = {name: getattr(tree, name) for name in names if hasattr(tree, name)}
    return found | getattr(tree, "__dict__", {})


def put(tree: object, contents: dict[Any, Any]) -> None:
    """Make a mutable container, or a record even if frozen, hold these items."""
    if isinstance(tree, list):
        tree[:] = contents.values()
    elif isinstance(tree, dict):
        if list(tree) != list(contents):
            tree.clear()
        for name, item in contents.items():
            tree[name] = item
    else:
        for name, item in contents.items():
            object.__setattr__(tree, name, item)


def map_leaves(
    fn: Callable[[Any], object], tree: Any, keep: Collection[int] = (), in_place: bool = False
) -> Any:
    """Apply `fn` to the leaves. A container in which nothing changes is returned itself.

    So is one whose id is in `keep`, or that is met again inside itself.
    """
    if (old := items(tree)) is None:
        return fn(tree)
    if id(tree) in keep:
        return tree
    keep = keep if isinstance(tree, tuple) else {*keep, id(tree)}
    new = {name: map_leaves(fn, item, keep, in_place) for name, item in old.items()}
    if all(old[name] is item for name, item in new.items()):
        return tree
    return with_items(tree, new, in_place)


def with_items(tree: object, contents: dict[Any, Any], in_place: bool = False) -> object:
    """A container like this one, that holds these items."""
    if isinstance(tree, tuple):
        return getattr(tree, "_make", type(tree))(contents.values())
    put(result := tree if in_place else copy.copy(tree), contents)
    return result


def _walk(tree: object, found: list[object], seen: set[int]) -> None:
    """It keeps a stack of its own, since a linked list can be deeper than Python's."""
    stack: list[Iterator[object]] = [iter((tree,))]
    while stack:
        for part in stack[-1]:
            if _is_leaf(type(part)):
                found.append(part)
            elif isinstance(part, tuple):
                stack.append(iter(part))
                break
            elif id(part) not in seen:
                seen.add(id(part))
                stack.append(iter((items(part) or {}).values()))
                break
        else:
            stack.pop()


def leaves(tree: object) -> list[Any]:
    found: list[object] = []
    _walk(tree, found, set())
    return found


def containers(tree: object) -> set[int]:
    """The ids of the containers in a tree, apart from tuples."""
    seen: set[int] = set()
    _walk(tree, [], seen)
    return seen


def map_arguments(fn: Callable[[Any], object], values: Any) -> Any:
    """Apply `fn` inside the tuples, lists and keywords of a call, in order and each time."""
    if type(values) is dict:
        return {name: map_arguments(fn, value) for name, value in values.items()}
    if isinstance(values, tuple | list):
        new = [map_arguments(fn, value) for value in values]
        same = all(map(operator.is_, new, values))
        return values if same else new if isinstance(values, list) else tuple(new)
    return fn(values)

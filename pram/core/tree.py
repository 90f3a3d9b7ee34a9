"""Mapping over the nested containers that programs take and return."""

import copy
import dataclasses
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import attrs


def map_leaves(fn: Callable[[Any], Any], tree: Any) -> Any:
    """Apply `fn` inside tuples, lists, dicts, namespaces, dataclasses and attrs values.

    A container in which nothing changes is returned itself. Callables are leaves: the arrays that
    an oracle holds are its own.
    """
    names: Any
    if isinstance(tree, tuple | list):
        names, old = None, list(tree)
    elif isinstance(tree, dict):
        names, old = list(tree), list(tree.values())
    elif type(tree) is SimpleNamespace:
        names, old = list(vars(tree)), list(vars(tree).values())
    elif not callable(tree) and (dataclasses.is_dataclass(type(tree)) or attrs.has(type(tree))):
        fields = attrs.fields(type(tree)) if attrs.has(type(tree)) else dataclasses.fields(tree)
        names = [field.name for field in fields if hasattr(tree, field.name)]
        old = [getattr(tree, name) for name in names]
    else:
        return fn(tree)
    new = [map_leaves(fn, item) for item in old]
    if all(a is b for a, b in zip(old, new, strict=True)):
        return tree
    if names is None:
        return getattr(tree, "_make", type(tree))(new)
    result = copy.copy(tree)
    put = type(tree).__setitem__ if isinstance(tree, dict) else object.__setattr__
    for name, item in zip(names, new, strict=True):
        put(result, name, item)
    return result


def leaves(tree: Any) -> list[Any]:
    found: list[Any] = []

    def collect(leaf: Any) -> Any:
        found.append(leaf)
        return leaf

    map_leaves(collect, tree)
    return found

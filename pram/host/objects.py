"""Taking any Python object apart."""

import copyreg
import gc
import itertools
import operator
import pickle
import random
import sys
from collections import deque
from functools import lru_cache
from types import CodeType, FunctionType, GenericAlias, ModuleType, NoneType, UnionType
from typing import Any

import numpy as np

from pram.host.files import OwnFiles
from pram.host.tree import Opaque, Transparent

ATOMS = frozenset({bool, int, float, complex, str, bytes, range, NoneType, type(...)})
_WHOLE = Opaque, type, ModuleType, FunctionType, CodeType, np.ufunc, GenericAlias, UnionType


class Same:
    """Equal only for one object, which it keeps alive so that its id is not used again."""

    __slots__ = ("value",)

    def __init__(self, value: object) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return type(other) is Same and other.value is self.value


def is_own(kind: type, files: OwnFiles) -> bool:
    """Whether a class is the user's."""
    module = sys.modules.get(str(kind.__module__))
    if module is None or kind.__module__ == "__main__":
        return True
    return files[getattr(module, "__file__", None) or "<frozen >"]


@lru_cache(maxsize=1024)
def _traits(kind: type) -> tuple[bool, tuple[str, ...]]:
    """Whether the objects of a class are taken as they are, and its slots."""
    package = str(kind.__module__).partition(".")[0]
    whole = issubclass(kind, _WHOLE) or package in ("pram", "typing", "logging")
    whole &= not issubclass(kind, Transparent)
    slots = copyreg._slotnames(kind)  # type: ignore[attr-defined]
    return whole, tuple(name for name in slots if name != "_attrs_cached_hash")


def is_whole(kind: type) -> bool:
    return _traits(kind)[0]


def fields_of(value: object) -> dict[str, Any]:
    slots = {name: getattr(value, name, None) for name in _traits(type(value))[1]}  # type: ignore[arg-type]
    return slots | getattr(value, "__dict__", {})


def parts_of(value: Any, files: OwnFiles, contents: bool) -> tuple[object, list[object], bool]:
    """A token for an object, the objects that it holds, and whether it can be changed.

    The token of a plain array takes in its `contents` only on request.
    """
    kind = type(value)
    if kind is tuple:
        return kind, list(value), False
    if is_whole(kind):
        return Same(value), [], False
    if isinstance(value, slice | np.generic | np.dtype):
        return (kind, repr(value)), [], False
    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:
            return (kind, value.shape), value.ravel().tolist(), True
        return (np.ndarray, value.shape, value.dtype, contents and hash(value.tobytes())), [], True
    if isinstance(value, np.random.BitGenerator | np.random.RandomState):
        state = value.get_state(legacy=False) if hasattr(value, "get_state") else value.state
        return (kind, pickle.dumps(state)), [], False
    if hasattr(kind, "cache_info"):  # a memoised function does its work only once
        return (Same(value), value.cache_info().currsize), [value.__wrapped__], False
    if isinstance(value, random.Random):
        return (kind, hash(value.getstate())), [], False

    fields = fields_of(value)
    token, parts = (kind, *fields), [kind, *fields.values()]
    settable = kind.__setattr__ is object.__setattr__ and bool(fields)  # type: ignore[comparison-overlap]
    if isinstance(value, dict):
        return token, [*parts, *value, *value.values()], True
    if isinstance(value, tuple | list | set | frozenset | deque):
        return token, [*parts, *value], not isinstance(value, tuple | frozenset)
    if is_own(kind, files):
        return token, parts, settable
    # A library's object: a method, a partial, an iterator, a generator, a number.
    held = [part for part in gc.get_referents(value) if type(part) is not dict or not fields]
    iterates = hasattr(kind, "__next__")
    position: object = None
    if hasattr(kind, "__length_hint__"):
        position = operator.length_hint(value)
    elif not (fields or held) or kind in (itertools.count, bytearray):
        position = repr(value)
    elif iterates:
        position = object()  # it cannot be seen, and so equals no other
    if isinstance(keywords := getattr(value, "keywords", None), dict):
        held = [*(part for part in held if part is not keywords), tuple(keywords.items())]
    return (token, position), [*parts, *held], settable or iterates or kind.__hash__ is None


def is_test_helper(value: object) -> bool:
    """Whether this is an object such as `pytest.approx` gives, which only looks at an array."""
    return type(value).__module__.startswith("_pytest")

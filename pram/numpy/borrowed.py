"""NumPy's own functions, for a namespace in which plain arrays are counted too."""

import inspect
import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from pram.array.array import Array
from pram.array.operands import enter, holds_traced, writable
from pram.array.operations import RULES
from pram.host.tree import map_leaves
from pram.machine import current
from pram.numpy.creation import asarray

# NumPy dispatches on no other argument of these, and they can make a large result from a number.
_LOOK_AT_FIRST: set[object] = {np.take, np.repeat, np.roll, np.tile, np.resize, np.broadcast_to}
_LOOK_AT_FIRST |= {np.full_like, np.zeros_like, np.ones_like, np.empty_like, np.pad}
_WRITE_TO_FIRST = (np.copyto, np.fill_diagonal, np.put, np.put_along_axis, np.putmask)
_TAKE_SEQUENCES: tuple[object, ...] = (
    np.concatenate,
    np.stack,
    np.vstack,
    np.hstack,
    np.dstack,
    np.column_stack,
)
_TAKE_SEQUENCES += (np.block, np.linalg.multi_dot)
_ARRAYS = (np.ndarray, list, tuple, range)


def writes_to_first(function: object) -> bool:
    """Whether a function of NumPy's changes its first argument in place."""
    function = function.__wrapped__ if type(function) is Counted else function
    return function in _WRITE_TO_FIRST or getattr(function, "__name__", "") in ("at", "shuffle")


class Counted:
    """A NumPy function. If a run calls it with no traced argument, it traces the first array."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__, self.__doc__ = function, function.__doc__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        function = self.__wrapped__
        if (machine := current()) is None:
            return function(*args, **kwargs)
        if kwargs and Array not in map(type, args):
            args, kwargs = _by_position(function, args, kwargs)
        if not args:
            return function(**kwargs)
        first, at = args[0], 0
        if function in _WRITE_TO_FIRST:
            writable(first)  # tracing it would send the write to a copy
        elif function in _TAKE_SEQUENCES:
            inner = map_leaves if function is np.block else operator.call
            first = first if holds_traced([first]) else [inner(asarray, part) for part in first]
        elif function.__name__ == "at":
            if type(first) is np.ndarray and not holds_traced(args):
                first = enter(machine, first)  # not a copy, so that the write reaches it
        elif function in _LOOK_AT_FIRST:
            first = asarray(first)
        elif Array not in map(type, args):
            at = next((i for i, a in enumerate(args) if isinstance(a, _ARRAYS)), -1)
            if at < 0:
                return function(*args, **kwargs)
            first = asarray(args[at])
        return function(*args[:at], first, *args[at + 1 :], **kwargs)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self.__wrapped__, name)
        methods = ("reduce", "accumulate", "outer", "at", "reduceat")
        return Counted(value) if name in methods else value

    def __repr__(self) -> str:
        return repr(self.__wrapped__)


def _by_position(function: Any, args: Any, kwargs: Any) -> tuple[Any, Any]:
    """The same call, with the data that was given by keyword in its place."""
    if isinstance(getattr(function, "__self__", None), np.ufunc) and "array" in kwargs:
        return (kwargs.pop("array"), *args), kwargs
    rule = RULES[function].rule if function in RULES else function
    for described in (function, getattr(rule, "shape", rule)):
        with suppress(TypeError, ValueError):
            call = inspect.signature(described).bind(*args, **kwargs)
            return call.args, call.kwargs
    return args, kwargs

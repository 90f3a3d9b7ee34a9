"""NumPy's own functions, for a namespace in which plain arrays are counted too."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from pram.core import trace as tracing
from pram.core.array import Array
from pram.core.binding import holds_traced, writable
from pram.core.tree import map_leaves
from pram.numpy.creation import asarray

_LOOK_AT_FIRST = (np.take, np.repeat, np.roll)  # NumPy dispatches on no other argument of these
_WRITE_TO_FIRST = (np.copyto, np.fill_diagonal, np.put, np.put_along_axis, np.putmask)
_TAKE_SEQUENCES: tuple[Any, ...] = (
    np.concatenate,
    np.stack,
    np.vstack,
    np.hstack,
    np.dstack,
    np.column_stack,
)
_TAKE_SEQUENCES += (np.block, np.linalg.multi_dot)


class Counted:
    """A NumPy function. If a run calls it with no traced argument, it traces the first one."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__wrapped__, self.__doc__ = function, function.__doc__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        function = self.__wrapped__
        if args and tracing.current() is not None:
            may_skip = function is np.einsum or isinstance(function, np.ufunc)
            at = int(may_skip and len(args) > 1 and np.isscalar(args[0]))
            first = args[at]
            if function in _WRITE_TO_FIRST:
                writable(first)  # tracing it would send the write to a copy
            elif function in _TAKE_SEQUENCES:
                inner = map_leaves if function is np.block else operator.call
                first = first if holds_traced([first]) else [inner(asarray, part) for part in first]
            elif isinstance(first, np.ndarray | list | tuple) and (
                function in _LOOK_AT_FIRST or Array not in map(type, args)
            ):
                first = asarray(first)
            args = (*args[:at], first, *args[at + 1 :])
        return function(*args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self.__wrapped__, name)
        return Counted(value) if name in ("reduce", "accumulate", "outer") else value

    def __repr__(self) -> str:
        return repr(self.__wrapped__)

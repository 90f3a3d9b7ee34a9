"""`a[key]` and `a[key] = value`.

A static key has only integers, slices, `None` and `...`. It picks a view or one number, which is
free, and a store through it overwrites that view. Any other key makes a gather or a scatter.
"""

import operator
from typing import Any

import numpy as np
from numpy import ndarray

from pram.array.array import Array, awaited, note_use, place, stamped, view_of, viewing
from pram.array.binding import NUMBERS, bind
from pram.array.operations import OPERATIONS, Operation, rule_of
from pram.host.program import refusal
from pram.host.stores import is_shuffling
from pram.machine import capture_or
from pram.memory.placeholders import Data, Placeholder, array_of, is_scalar
from pram.memory.shapes import NUMPY_INTEGERS, Subscript, is_static_key
from pram.memory.views import View

_new = object.__new__
_GATHER = Operation("gather", lambda a, key: rule_of(operator.getitem)(a, key), True, direct=True)
"""By integers alone, which gives the call a price that can be cached."""


def overwrite(a: Data, value: object) -> None:
    """`a[...] = value`, as a function for its rule to register under."""
    a[...] = value  # type: ignore[index]


def select(a: Data, mask: Data) -> object:
    """`a[mask]`, likewise."""
    return a[mask]  # type: ignore[index]


def _getitem(self: Array, key: Subscript) -> Any:
    if type(key) is not int and (type(key) is Array or not is_static_key(key)):
        if (op := _operation_for(self, key)) is None:
            return _gather(self, key)
        return bind(op, operator.getitem, (self, key))
    source = self._data
    data = source[key]
    view = self._view
    machine = self._machine
    result = _new(Array)
    result._machine = machine
    result._data = data
    kind = type(data)
    if kind is type(source) and (kind is ndarray or not (is_scalar(data) or is_scalar(source))):
        result._stamp = self._stamp
        result._view = (view or view_of(self)).part(key, data)
    elif machine.memory.watcher is None:  # a number is a copy, and does not see later writes
        result._stamp = self._stamp if view is None else view.ready(self._stamp, key)
        result._view = None
    else:
        note_use(self, key)
        return stamped(machine, data, awaited(self, key))
    return result


def _operation_for(a: Array, key: Subscript) -> Operation | None:
    """The two commonest gathers have one of their own: by integers alone, and by a traced mask."""
    data = key._data if type(key) is Array else key
    if type(data) is not ndarray and type(data) not in NUMPY_INTEGERS:
        return None
    kind = data.dtype.kind
    if kind in "iu" and (data.ndim or a._data.ndim == 1):  # a single one could pick a view
        return _GATHER
    return OPERATIONS[select] if kind == "b" and data.ndim and data is not key else None


def _gather(a: Array, key: Subscript) -> Any:
    found, first = located(a, key)
    if found is not a:
        result: Array = _getitem(found, first)
        if result._view is not None:
            result._view.source, result._view.key = a._data, key
        return result
    if is_static_key(key := with_bounds_read(key)):
        return a[key]
    return bind(OPERATIONS[operator.getitem], operator.getitem, (a, key))


def _setitem(self: Array, key: Subscript, value: Any) -> None:
    data, kind = self._data, type(value)
    if kind is Array and value._view is not None and _is_written_already(self, key, value._view):
        return None
    if type(data) is not ndarray and is_scalar(data):
        # The array API has no scalars, and writes to any result.
        data = array_of((), data.dtype) if type(data) is Placeholder else np.array(data)
        place(self, View(self._machine.memory.buffer((data,), self._stamp), data))
    if type(key) is not int and not is_static_key(key):
        found, first = located(self, key)
        if found is not self or is_static_key(first := with_bounds_read(key)):
            return _setitem(found, first, value)
        return bind(OPERATIONS[operator.setitem], operator.setitem, (self, first, value))  # type: ignore[no-any-return]
    # With `...` in its key, even one cell is a view.
    if type(key) is tuple:
        cells = key if ... in key else (*key, ...)
    else:
        cells = (key,) if key is ... else (key, ...)
    target = _new(Array)
    target._machine = self._machine
    target._data = data = data[cells]
    target._stamp = self._stamp
    target._view = (self._view or view_of(self)).part(cells, data)
    if data.ndim or kind in NUMBERS or (kind is Array and not value._data.ndim):
        return bind(OPERATIONS[overwrite], overwrite, (target, value))  # type: ignore[no-any-return]
    # NumPy has rules of its own for a sequence that is stored in one cell.
    return bind(OPERATIONS[operator.setitem], operator.setitem, (self, key, value))  # type: ignore[no-any-return]


def _is_written_already(a: Array, key: Subscript, value: View) -> bool:
    """Whether this store is the last step of `a[key] += ...`, which has worked in place."""
    if a._view is None or value.buffer is not a._view.buffer:
        return False
    if value.source is a._data:
        if value.key is key or (
            is_static_key(key) and is_static_key(value.key) and value.key == key
        ):
            return True
        if type(key) is int and is_shuffling():
            raise refusal(
                "NumPy's shuffle would overwrite rows of a traced array. "
                f"{capture_or()} use pram.numpy.random.shuffle."
            )
    processor = a._machine.memory.processor
    return processor is not None and processor.has_just_written(value)


def located(a: Array, key: Subscript) -> tuple[Array, Subscript]:
    """Inside a step without data, a key may hold the number of a processor."""
    processor = a._machine.memory.processor
    if processor is None:
        return a, key
    view, key = processor.located(view_of(a), key)
    return (a if view is a._view else viewing(a, view)), key


def with_bounds_read(key: Subscript) -> Subscript:
    """The key with integers for the traced bounds of its slices, each of which is a read."""
    if type(key) is slice:
        ends = key.start, key.stop, key.step
        return slice(*[end if end is None else operator.index(end) for end in ends])
    return tuple(map(with_bounds_read, key)) if type(key) is tuple else key


Array.__getitem__, Array.__setitem__ = _getitem, _setitem  # type: ignore[method-assign, assignment]

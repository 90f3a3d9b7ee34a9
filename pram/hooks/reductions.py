"""`sum`, `min`, `max` and `sorted`: priced as parallel, though Python computes them in turn.

The real builtin gives the value, and is fed one item at a time so that all happens in its order.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cmp_to_key
from typing import Any

import numpy as np

from pram.array.array import Array, data_of, ready, stamped
from pram.array.operations import Function
from pram.cost import Charge, lg
from pram.hooks.libraries import SCALARS
from pram.hooks.meter import Call, Value
from pram.hooks.operators import SEQUENCES, WHOLE, Consumed, is_a, length, weight
from pram.hooks.passes import Passes
from pram.hooks.twins import is_plain_array
from pram.host.objects import ATOMS
from pram.memory.objects import Part
from pram.memory.placeholders import Placeholder
from pram.tape.clock import Stamp

_AS_IN_NUMPY: dict[Function, Function] = {sum: np.sum, min: np.min, max: np.max}
_PLAIN = frozenset[object]({*ATOMS, *SCALARS})
_PLAIN_OR_TRACED = _PLAIN | {Array}


class _Tree:
    """One call of `sum`, `min` or `max`. Traced numbers are handed to it as plain ones.

    `_deepest` is the longest that the user's own `__add__` or `__lt__` took for one item.
    """

    def __init__(self, call: Call) -> None:
        self._call, self._meter = call, call.meter
        self._stamps: list[Stamp] = []
        self._dtypes: set[np.dtype[Any]] = set()
        self._deepest, self._more_work, self._joined = 1, 0, 0
        self.key: object = None

    def plain(self, value: Value) -> Value:
        if is_plain_array(value):
            return self._meter.twins.of(value)
        if type(value) is not Array or (data := data_of(value)).ndim:
            return value
        self._stamps.append(ready(value))
        self._dtypes.add(data.dtype)
        return data.dtype.type(0) if type(data) is Placeholder else data[()]

    def fed(self, items: Iterable[Value], key: Value) -> Iterator[Value]:
        """With a key, the builtin is to ask for `self.key`, which belongs to the latest item."""
        meter = self._meter
        for item in items:
            self.key = compared = self.plain(item if key is None else key(item))
            if type(compared) in SCALARS or type(compared) is Array:
                yield compared if key is None else item
            elif is_a(compared, SEQUENCES):
                self._joined += length(compared)  # a sum of lists copies all that it has so far
                self._more_work += self._joined if self._call.function is sum else weight(compared)
                yield item
            else:
                meter.adoption.meet(compared)
                start = meter.tape.clock.control.depth
                yield item
                self._deepest = max(self._deepest, meter.tape.clock.control.depth - start)

    def finish(self, value: Value, count: int, has_key: bool) -> Value:
        meter, name = self._meter, self._call.function.__name__
        if not self._stamps:
            meter.charge(self._call.at, count + self._more_work, lg(count) * self._deepest)
            return value
        stamp = meter.tape.record(name, Charge(count - 1, lg(count)), self._stamps)
        if has_key or type(value) not in SCALARS:  # Python has learnt which item it is
            if not meter.machine.memory.has_data:
                meter.tape.caveats.notice("assumed", f"without data, {name} takes the first item")
            meter.tape.read([stamp])
            return value
        if not isinstance(value, np.generic):  # a Python number has won
            value = np.result_type(*self._dtypes, value).type(value)
        return stamped(meter.machine, meter.machine.memory.admit(value), stamp)


def reduce(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """`sum`, `min` or `max`."""
    meter, function = call.meter, call.function
    if len(args) == 2 and not kwargs and type(args[0]) in SCALARS and type(args[1]) in SCALARS:
        return function(*args)
    is_sum, key = function is sum, kwargs.get("key")
    if not args:
        return function(*args, **kwargs)
    items, rest = (args[0], args[1:]) if is_sum or len(args) == 1 else (args, ())
    is_flat = (are_numbers(items) and are_numbers(rest)) or type(items) is range
    if is_flat and key is None and "start" not in kwargs:
        meter.read(items, WHOLE, call.at) if type(items) is list else None
        meter.charge(call.at, len(items), lg(len(items)))
        return function(*args, **kwargs)
    if items is args and "default" in kwargs:
        return function(*args, **kwargs)  # which is an error
    items = (
        meter.twins.of(items) if is_plain_array(items) and not _is_needed(call, items) else items
    )
    is_vector = type(items) is Array and data_of(items).ndim == 1 and data_of(items).size
    if is_vector and type(data_of(items)) is Placeholder and not rest and not kwargs:
        return _AS_IN_NUMPY[function](items)
    tree = _Tree(call)
    starts = len(rest) + ("start" in kwargs)
    rest = tuple(map(tree.plain, rest))
    kwargs |= {"start": tree.plain(kwargs["start"])} if "start" in kwargs else {}
    kwargs |= {} if key is None else {"key": lambda _: tree.key}
    with Consumed(call, items, in_passes=key is not None or not _are_simple(items)) as taken:
        fed = tree.fed(taken.items, call.callback(key)) if _is_iterable(taken.items) else items
        value = function(fed, *rest, **kwargs)
    return tree.finish(value, taken.count + starts, key is not None)


def _is_needed(call: Call, constant: object) -> bool:
    """Without data, the program may need what it computes from a constant."""
    return not call.meter.machine.memory.has_data and call.meter.twins.is_known([constant])


def _is_iterable(value: object) -> bool:
    return hasattr(type(value), "__iter__")


def _are_simple(items: Value) -> bool:
    """Whether no code of the user's runs when these are added or compared."""
    if type(items) is Array:
        return True
    return type(items) in (list, tuple, set) and _holds_only(_PLAIN_OR_TRACED, list(items))


def _holds_only(kinds: frozenset[object], value: Value) -> bool:
    """Whether a value is of these types, or is tuples and lists of such."""
    if type(value) is tuple or type(value) is list:
        return all(_holds_only(kinds, item) for item in value)
    return type(value) in kinds


def are_numbers(items: Value) -> bool:
    return type(items) in (list, tuple) and SCALARS.issuperset(map(type, items))


def sort(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """`sorted(items)` or `items.sort()`."""
    meter, function = call.meter, call.function
    is_method = function is not sorted
    if len(args) != (not is_method) or kwargs.keys() - {"key", "reverse"}:
        return function(*args, **kwargs)  # which is an error
    owner = function.__self__ if is_method else []  # type: ignore[attr-defined]
    with Consumed(call, owner if is_method else args[0]) as taken:
        keys = items = list.copy(owner) if is_method else list(taken.items)
    if kwargs.get("key") is not None:
        with _emptied(owner), Consumed(call, items, in_passes=True) as each:
            keys = list(map(call.callback(kwargs["key"]), each.items))
    count, levels = len(items), lg(len(items))
    running = None
    if not _holds_only(_PLAIN, keys):
        for key in keys:
            meter.adoption.meet(key)
        running = Passes(meter, call.at) if meter.is_fork_join else None
        keys = list(map(cmp_to_key(_Comparison(running)), keys))
    given = iter(keys)
    try:
        options: dict[str, Value] = kwargs | {"key": lambda _: next(given)}
        value = function(**options) if is_method else sorted(items, **options)
    finally:
        running.end() if running else None
    meter.charge(call.at, count * levels, levels)
    if is_method:
        meter.write(owner, Part.WHOLE, None, call.at)
    return meter.made(value)


@contextmanager
def _emptied(items: list[Value]) -> Iterator[None]:
    """A list looks empty to the function that gives the keys for its `sort`."""
    kept = list.copy(items)
    list.clear(items)
    try:
        yield
    finally:
        list.__setitem__(items, slice(None), kept)


class _Comparison:
    """Comparisons that run the user's code, or read traced numbers. Each is a pass."""

    def __init__(self, running: Passes | None) -> None:
        self._running = running

    def __call__(self, a: Value, b: Value) -> int:
        is_less = bool(a < b)  # all that a sort asks
        if self._running is not None and self._running.is_open:
            self._running.end() if self._running.in_turn else self._running.advance()
        return -is_less

"""The prices of the methods of lists, deques, dicts, sets and strings, and of making one."""

from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable

from pram.cost import lg
from pram.hooks import libraries, operators, reductions
from pram.hooks.meter import Call, Value
from pram.hooks.operators import (
    COLLECTIONS,
    MUTABLE,
    SEQUENCES,
    TABLES,
    WHOLE,
    Consumed,
    is_a,
    length,
    table_key,
)
from pram.memory.objects import Part

Price = Callable[..., Value]
"""It takes a `Call` and the call's arguments, makes the call and charges for it."""

CONSTRUCTORS = list, tuple, set, frozenset, dict, deque, bytes, bytearray
CONSTRUCTORS_OF_TABLES = Counter, OrderedDict, defaultdict


def construct(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """`list(items)` and its kin. A table takes lg n steps to find the items that are equal."""
    kind: Value = call.function
    at = issubclass(kind, defaultdict)  # whose first argument makes the missing values
    if len(args) <= at:
        return call.meter.made(kind(*args, **kwargs))
    if issubclass(kind, bytes | bytearray) and not hasattr(type(args[0]), "__next__"):
        value = kind(*libraries.released(call.meter, args), **kwargs)  # it may take raw memory
        call.meter.charge(call.at, length(value))
        call.meter.read(args[0], WHOLE, call.at)
        return call.meter.made(value)
    with Consumed(call, args[at]) as taken:
        items = taken.items if taken.is_counting else args[at]
        value = kind(*args[:at], items, *args[at + 1 :], **kwargs)
    count = max(taken.count, length(value))
    call.meter.charge(call.at, count, lg(count) if issubclass(kind, TABLES) else 1)
    return call.meter.made(value)


def _owner(call: Call) -> Value:
    return call.function.__self__  # type: ignore[attr-defined]


def _at_an_end(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """One item comes or goes, and no other moves."""
    owner, value = _owner(call), call.function(*args, **kwargs)
    if call.meter.branch is not None or call.meter.passes is not None:
        is_list = is_a(owner, list)
        call.meter.write(owner, Part.LENGTH if is_list else Part.WHOLE, None, call.at)
        if is_list:
            call.meter.write(owner, length(owner) - len(args), object(), call.at)
    return value


def _at_an_index(call: Call, /, *args: Value) -> Value:
    """`insert` and `pop` of a list move the items behind the index."""
    if not args:
        return _at_an_end(call)
    owner, value = _owner(call), call.function(*args)
    call.meter.charge(call.at, len(operators.positions(owner, slice(args[0], None))))
    call.meter.write(owner, Part.WHOLE, None, call.at)
    return value


def _looking_up(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """One access to a dict or set, which is a write if it changes the size."""
    meter, owner = call.meter, _owner(call)
    meter.adoption.meet(args[0] if args else None)
    size, value = length(owner), call.function(*args, **kwargs)
    key = table_key(args[0]) if args and meter.branch is not None else None
    if length(owner) != size or call.function.__name__ in ("add", "discard"):
        stored = (value,) if call.function.__name__ == "setdefault" else call.function.__name__
        meter.write(owner, key, stored, call.at)
    else:
        meter.read(owner, [key], call.at)
    return value


def _viewing(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """A view or an iterator. Whoever goes through it pays."""
    if is_a(owner := _owner(call), MUTABLE):
        call.meter.read(owner, WHOLE, call.at)
    return call.meter.made(call.function(*args, **kwargs))


def _in_bulk(own: bool, changes: bool, is_tree: bool = True, takes_items: bool = True) -> Price:
    """A method that goes through its arguments, through what it makes, and its `own` items."""

    def price(call: Call, /, *args: Value, **kwargs: Value) -> Value:
        meter, owner, given = call.meter, _owner(call), list(args)
        count = length(owner) if own and is_a(owner, COLLECTIONS) else 0
        if is_a(owner, MUTABLE):
            meter.read(owner, WHOLE, call.at)
        with Consumed(call, args[0] if args and takes_items else ()) as first:
            given[: first.is_counting] = [first.items] * first.is_counting
            value = call.function(*given, **kwargs)
        for argument in args[1:] if takes_items else ():
            count += length(argument) if is_a(argument, COLLECTIONS) else 0
        count = max(count + first.count, length(value) if is_a(value, COLLECTIONS) else 0)
        meter.charge(call.at, count, lg(count) if is_tree else 1)
        if changes:
            meter.write(owner, Part.WHOLE, None, call.at)
        return meter.made(value) if is_a(value, MUTABLE) else value

    return price


def _searching(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """`count`, `index` or `remove` of a list, whose items may be lists themselves."""
    owner, changes = _owner(call), call.function.__name__ == "remove"
    if args and not is_a(owner, (str, bytes, bytearray)):
        call.meter.charge(call.at, 1 + length(owner) * (operators.parts(args[0]) - 1))
    return (_REMOVE if changes else _SEARCH)(call, *args, **kwargs)


def _rotate(call: Call, /, *args: Value) -> None:
    call.function(*args)
    places = abs(args[0]) if args and type(args[0]) is int else length(_owner(call)) * len(args)
    call.meter.charge(call.at, min(places, length(_owner(call))))
    call.meter.write(_owner(call), Part.WHOLE, None, call.at)


def _most_common(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    value, count = call.function(*args, **kwargs), length(_owner(call))
    call.meter.read(_owner(call), WHOLE, call.at)
    call.meter.charge(call.at, count * max(lg(len(value)), 1), lg(count))
    return call.meter.made(value)


def _of_two_sets(name: str) -> Price:
    """A method that goes through what this operator does, and looks each item up in the other."""

    def price(call: Call, /, *args: Value) -> Value:
        meter, owner = call.meter, _owner(call)
        if len(args) != 1 or not is_a(args[0], (set, frozenset)):
            needs_own = call.function.__name__ in ("difference", "issubset")
            return _in_bulk(own=needs_own, changes=False)(call, *args)
        for operand in (owner, *args):
            meter.read(operand, WHOLE, call.at)
        count = operators.looked_up(name, length(owner), length(args[0]))
        meter.charge(call.at, count, lg(count))
        return meter.made(call.function(*args))

    return price


def _as_operator(name: str) -> Price:
    def price(call: Call, /, *args: Value) -> Value:
        """A subclass may have called its base's method, so the operator itself will not do."""
        inner = call._replace(function=lambda _, *rest: call.function(*rest))
        if name == "store":
            return operators.store(inner, _owner(call), *args)
        return operators.binary(inner, name, _owner(call), *args)

    return price


_SEARCH = _in_bulk(own=True, changes=False, takes_items=False)
_REMOVE = _in_bulk(own=True, changes=True, takes_items=False)
_REARRANGE = _in_bulk(own=True, changes=True, is_tree=False, takes_items=False)
_BY_NAME: dict[Price, str] = {
    _at_an_end: "append appendleft popleft popitem move_to_end",
    _viewing: "keys values items elements __iter__ __reversed__ __len__",
    _searching: "count index",
    _REARRANGE: "reverse insert",
    _rotate: "rotate",
    _most_common: "most_common",
    _in_bulk(own=False, changes=True, takes_items=False): "clear",
    _in_bulk(own=False, changes=False, is_tree=False): "copy startswith endswith",
    _in_bulk(own=False, changes=True, is_tree=False): "extend extendleft __init__",
    _in_bulk(own=False, changes=True): "update subtract difference_update",
    _in_bulk(own=True, changes=True): "intersection_update symmetric_difference_update",
    _in_bulk(own=False, changes=False): "join fromkeys",
    _in_bulk(own=True, changes=False): "union symmetric_difference",
    _of_two_sets("BitAnd"): "intersection isdisjoint issubset issuperset",
    _of_two_sets("Sub"): "difference",
    _as_operator("store"): "__setitem__ __delitem__",
    _as_operator("Add"): "__add__",
    _as_operator("Eq"): "__eq__",
    reductions.sort: "sort",
}
_METHODS = {name: price for price, names in _BY_NAME.items() for name in names.split()}
_OF_SEQUENCES = {"pop": _at_an_index, "remove": _searching}
_ONE_ACCESS = {"get", "pop", "setdefault", "add", "discard", "remove", "__contains__"}
ONE_STEP = {
    (kind, name)
    for kind in (list, deque, dict, set, defaultdict, Counter)
    for name in (_ONE_ACCESS if issubclass(kind, TABLES) else ["append", "appendleft", "popleft"])
}
"""The commonest methods. They need no attention while no branch or pass is running."""


def price_of_method(owner: object, name: str) -> Price:
    """That of a builtin collection. One that is not listed is taken to go through all of it."""
    if type(owner) is range:  # it computes what a list would search for
        return _viewing
    if name == "__getitem__" or (is_a(owner, TABLES) and name in _ONE_ACCESS):
        return _looking_up
    if is_a(owner, list) and name == "insert":
        return _at_an_index
    if is_a(owner, SEQUENCES) and name in _OF_SEQUENCES:
        return _OF_SEQUENCES[name]
    return _METHODS.get(name, _SEARCH)

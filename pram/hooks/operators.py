"""Operators, subscripts and iteration, on whatever objects the program has.

Each has had its one step already. What is charged here is the work on many items.
"""

import array
import dataclasses
import functools
import operator
from collections import defaultdict, deque
from collections.abc import Hashable, ItemsView, Iterable, Iterator, KeysView, Sized, ValuesView
from contextlib import nullcontext, suppress
from types import FunctionType, GeneratorType, ModuleType
from typing import Self

import numpy as np

from pram.array.array import Array, birth_of, data_of
from pram.array.operations import Function
from pram.cost import lg
from pram.hooks.libraries import SCALARS, counted_if_possible, package_of, released, unpriced
from pram.hooks.meter import Call, Meter, Value
from pram.hooks.passes import Source, passes
from pram.hooks.twins import UNTRACED_NUMBER, is_plain_array
from pram.host.code import is_generated
from pram.host.objects import ATOMS
from pram.host.sources import is_fresh, is_fresh_expression
from pram.machine import untraced
from pram.memory.objects import Named, Part
from pram.numpy.stand_ins import counted_version

SEQUENCES = list, tuple, str, bytes, bytearray, deque, array.array
TABLES = dict, set, frozenset
MUTABLE = list, bytearray, deque, array.array, dict, set
_VIEWS: tuple[type, ...] = type({}.keys()), type({}.values()), type({}.items())
COLLECTIONS = *SEQUENCES, *TABLES, *_VIEWS, range
WHOLE = (Part.WHOLE,)
_TRACED_OR_NUMBER = SCALARS | {Array}

_ARITHMETIC = {
    "Add": "add",
    "Sub": "sub",
    "Mult": "mul",
    "MatMult": "matmul",
    "Div": "truediv",
    "FloorDiv": "floordiv",
    "Mod": "mod",
    "Pow": "pow",
    "LShift": "lshift",
    "RShift": "rshift",
    "BitOr": "or",
    "BitXor": "xor",
    "BitAnd": "and",
}
_COMPARISONS = {"Eq": "eq", "NotEq": "ne", "Lt": "lt", "LtE": "le", "Gt": "gt", "GtE": "ge"}
_listed_as_contains = functools.wraps(operator.contains)
BINARY: dict[str, Function] = {
    **{name: getattr(operator, f"__{op}__") for name, op in (_ARITHMETIC | _COMPARISONS).items()},
    **{f"{name}=": getattr(operator, f"__i{op}__") for name, op in _ARITHMETIC.items()},
    "Is": operator.is_,
    "IsNot": operator.is_not,
    "In": _listed_as_contains(lambda item, items: item in items),
    "NotIn": _listed_as_contains(lambda item, items: item not in items),
}
"""By the names that Python's syntax tree has for them. `Add=` is `+=`."""
UNARY: dict[str, Function] = {"USub": operator.neg, "UAdd": operator.pos, "Invert": operator.invert}


def is_a(value: object, kinds: type | tuple[type, ...]) -> bool:
    """`isinstance`, which a traced array cannot answer for NumPy's."""
    return issubclass(type(value), kinds)


def length(items: Value) -> int:
    """That of a builtin collection, without running a `__len__` that a subclass may have."""
    return next(kind for kind in COLLECTIONS if is_a(items, kind)).__len__(items)  # type: ignore[no-any-return, attr-defined]


def weight(value: Value, levels: int = 8) -> int:
    """How many items a comparison of this value may look at."""
    if not is_a(value, COLLECTIONS) or type(value) is range or not levels:
        return 1
    items = value.values() if type(value) is dict else value
    if type(value) not in (list, tuple, dict) or SCALARS.issuperset(map(type, items)):
        return max(length(value), 1)
    # Dicts often point back to their parents, so they are not followed far.
    return sum(weight(item, levels // 4 if type(value) is dict else levels - 1) for item in items)


def parts(wanted: Value) -> int:
    """The work of comparing what a search looks for with one item."""
    return weight(wanted) if type(wanted) in (list, tuple, dict, set) else 1


def looked_up(name: str, left: int, right: int) -> int:
    """How many items an operator on two sets or dicts of these sizes goes through."""
    if name.startswith("BitAnd"):
        return min(left, right) if name == "BitAnd" else left
    return right if name[-1] == "=" else left if name == "Sub" else left + right


def _compared_fields(record: Value) -> list[Value]:
    """What the `==` that Python writes for a dataclass compares."""
    kind, method = type(record), type(record).__eq__
    if type(method) is not FunctionType or not is_generated(kind, method):
        return []
    names = [field.name for field in dataclasses.fields(record) if field.compare]
    return [getattr(record, name, None) for name in names]


def _is_librarys(meter: Meter, value: object) -> bool:
    """Whether this is a library's own collection, such as a data frame or a sparse matrix."""
    kind = type(value)
    if kind in SCALARS or is_a(value, (*COLLECTIONS, type)) or package_of(kind) == "pram":
        return False
    meter.adoption.meet(value)
    if not issubclass(kind, Sized) and not hasattr(kind, "shape"):
        return False
    # A subclass of the user's may leave its items to a library's class, such as `UserList`.
    keeper = next((c for c in kind.__mro__ if {"__len__", "shape"} & vars(c).keys()), kind)
    return not meter.adoption.is_users_class(keeper)


def on_arrays(call: Call, operands: tuple[object, ...], arrays: int = 1) -> Value:
    """An operator or a method with a plain array among its operands."""
    twins, function = call.meter.twins, call.function
    if not twins.is_known(operands) and not call.meter.machine.memory.has_data:
        return twins.apply(function, operands, arrays)
    return counted_if_possible(call, lambda *a: twins.apply(function, a, arrays), *operands)


def _note_store(meter: Meter, target: object) -> None:
    if meter.passes is not None and (type(target) is Array or is_plain_array(target)):
        twin = target if type(target) is Array else meter.twins.of(target)
        meter.change_array(birth_of(twin))


def operate(call: Call, *operands: Value) -> Value:
    """An operator or a function of numbers, for which Python's collections have no price."""
    meter = call.meter
    if any(map(is_plain_array, operands)):
        return on_arrays(call, operands, arrays=2)
    for operand in operands:
        if type(operand) is not Array and _is_librarys(meter, operand):
            return unpriced(call, *operands)
    return call.function(*operands)


def binary(call: Call, name: str, a: Value, b: Value) -> Value:
    meter, at = call.meter, call.at
    is_traced = type(a) in _TRACED_OR_NUMBER and type(b) in _TRACED_OR_NUMBER
    if (is_traced and meter.passes is None) or name in ("Is", "IsNot"):
        return call.function(a, b)
    if name in ("In", "NotIn"):
        return _contains(call, a, b)
    is_in_place = name[-1] == "="
    if is_in_place and type(a) in (Array, np.ndarray) and data_of(a).ndim:
        _note_store(meter, a)
    if not is_a(a, COLLECTIONS) and not is_a(b, COLLECTIONS):
        if name in ("Eq", "NotEq") and type(a) is type(b) and dataclasses.is_dataclass(type(a)):
            items = min(weight(_compared_fields(a)), weight(_compared_fields(b)))
            meter.charge(at, items, lg(items))
        return operate(call, a, b)
    for operand in (a, b):
        meter.adoption.meet(operand)
        if is_a(operand, MUTABLE):
            meter.read(operand, WHOLE, at)
    if name in _COMPARISONS:
        if is_a(a, COLLECTIONS) and is_a(b, COLLECTIONS):
            differ = name in ("Eq", "NotEq") and length(a) != length(b)
            items = 1 if differ else weight(min(a, b, key=length))
            meter.charge(at, items, lg(items))
        return operate(call, a, b)
    before = length(a) if is_in_place and is_a(a, MUTABLE) else 0
    sizes = [length(x) if is_a(x, COLLECTIONS) else 0 for x in (a, b)]
    with Consumed(call, b if name == "Add=" and is_a(a, MUTABLE) else ()) as more:
        value = operate(call, a, more.items if more.is_counting else b)
    if is_a(value, TABLES):
        items = looked_up(name if value is a else name.rstrip("="), *sizes)
        if not (is_a(a, (set, frozenset)) and is_a(b, (set, frozenset))) and name == "Sub":
            items = sum(sizes)  # a view or a counter goes through both
        meter.charge(at, items, lg(items))
    elif is_a(value, SEQUENCES):
        meter.charge(at, length(value) - before)
    if value is a and is_a(a, MUTABLE):
        meter.write(a, Part.WHOLE, None, at)
    return value if value is a else meter.made(value)


def _contains(call: Call, item: Value, items: Value) -> Value:
    meter, at = call.meter, call.at
    meter.adoption.meet(item)
    if is_a(items, (*TABLES, KeysView, ItemsView, range)) and is_a(items, COLLECTIONS):
        if meter.branch is not None and is_a(items, MUTABLE):
            meter.read(items, [table_key(item)], at)
    elif is_a(items, (*SEQUENCES, ValuesView, Iterator)):
        with Consumed(call, items) as all_of:
            found = call.function(item, all_of.items)
        meter.charge(at, work := all_of.count * parts(item), lg(work))
        return found
    return operate(call, item, items)


def table_key(key: Value) -> Hashable:
    """What stands for a key of a dict or set where races are looked for."""
    if type(key) in ATOMS or type(key) in SCALARS:
        return key  # type: ignore[no-any-return]
    if type(key) is tuple:
        return tuple(map(table_key, key))
    with untraced(), suppress(TypeError):  # the user's `__hash__` is no step of theirs here
        key = data_of(key)
        return key if type(key) in SCALARS else (f"a {type(key).__name__}", hash(key))
    return None


def positions(sequence: Value, key: Value) -> range:
    """The items of a list that a key picks. Looking at a traced index here is no read."""
    if type(key) is slice:
        key = slice(*data_of((key.start, key.stop, key.step)))
    is_simple = type(key) is int
    with nullcontext() if is_simple else untraced(), suppress(TypeError, ValueError, IndexError):
        picked = range(length(sequence))[data_of(key)]
        return picked if type(picked) is range else range(picked, picked + 1)
    return range(0)


def item(call: Call, owner: Value, key: Value) -> Value:
    meter, at = call.meter, call.at
    if type(owner) is Array:
        return owner[meter.twins.where_needed(key)]
    if is_plain_array(owner):
        return on_arrays(call, (owner, key))
    meter.adoption.meet(owner)
    if is_a(owner, SEQUENCES):
        if meter.branch is not None and is_a(owner, MUTABLE):
            is_simple = type(key) is int and key >= 0
            meter.read(owner, (key,) if is_simple else positions(owner, key), at)
        value = owner[key]
        if type(key) is slice and is_a(value, SEQUENCES):
            meter.charge(at, length(meter.made(value)))
        return value
    if is_a(owner, dict):
        meter.adoption.meet(key)
        if is_a(owner, defaultdict):
            meter.adoption.meet(owner.default_factory)
        size, value = length(owner), owner[key]
        if length(owner) != size:  # it has made the missing item
            meter.write(owner, meter.branch and table_key(key), meter.made(value), at)
        elif meter.branch is not None:
            meter.read(owner, [table_key(key)], at)
        return value
    if package_of(type(owner)) == "numpy" and (counted := counted_version(owner)) is not None:
        return counted[key]  # np.r_ and its kin
    if type(owner) is np.ndarray and type(key) is not slice:  # of strings, records or objects
        value = owner[released(meter, key)]
        if type(value) is np.ndarray and value.base is None:  # a copy of what a mask has picked
            meter.charge(at, value.size)
        return value
    if _is_librarys(meter, owner):
        return unpriced(call, owner, key)
    return owner[key]


def store(call: Call, owner: Value, key: Value, *value: Value) -> None:
    """`owner[key] = value`, or without a value `del owner[key]`. The call's function does it."""
    meter, at = call.meter, call.at
    if type(owner) is Array or is_plain_array(owner):
        _note_store(meter, owner)
        if type(owner) is Array:
            call.function(owner, *map(meter.twins.where_needed, (key, *value)))
        else:
            on_arrays(call, (owner, key, *value))
    elif is_a(owner, dict):
        meter.adoption.meet(owner)
        meter.adoption.meet(key)
        call.function(owner, key, *value)
        meter.write(owner, meter.branch and table_key(key), value, at)
    elif not is_a(owner, MUTABLE):
        if _is_librarys(meter, owner):
            meter.change(owner)
            unpriced(call, owner, key, *value)
        else:
            call.function(owner, key, *value)
    else:
        _store_in_sequence(call, owner, key, value)


def _store_in_sequence(call: Call, owner: Value, key: Value, value: tuple[Value, ...]) -> None:
    meter, at, before = call.meter, call.at, length(owner)
    meter.adoption.meet(owner)
    places = positions(owner, key)
    with Consumed(call, value[0] if value and type(key) is slice else ()) as new:
        call.function(owner, key, *([new.items] if new.is_counting else value))
    if length(owner) != before:  # the items behind have moved
        meter.charge(at, length(owner) - min(places, default=places.start))
        meter.write(owner, Part.WHOLE, None, at)
        return
    meter.charge(at, len(places))
    for place in places:
        meter.write(owner, place, (owner[place],) if type(owner) is list else value, at)


def iterated(meter: Meter, at: int, iterable: Value) -> Value:
    """What to iterate over in the place of `iterable`."""
    if is_a(iterable, COLLECTIONS):
        if meter.branch is not None and is_a(iterable, MUTABLE):
            meter.read(iterable, WHOLE, at)
        if type(iterable) in COLLECTIONS:
            return iterable
    if is_plain_array(iterable):
        if meter.machine.memory.has_data or not meter.twins.is_known([iterable]):
            return meter.twins.of(iterable)
        if iterable.ndim == 1:
            meter.notice(at, "constant", UNTRACED_NUMBER)
    elif hasattr(type(iterable), "__next__"):
        take_from(meter, at, iterable)
    meter.adoption.meet(iterable)
    return iterable


def take_from(meter: Meter, at: int, iterator: Value) -> None:
    """Taking an item changes an iterator."""
    if type(iterator) is GeneratorType:
        if is_fresh(iterator):  # whoever starts a generator has as good as made it
            meter.made(iterator)
        if meter.adoption.misses(iterator):
            what = f"the generator {iterator.__qualname__} was made outside the run, and its work"
            meter.notice(at, "source", f"{what} is not counted")
    elif package_of(type(iterator)) not in ("builtins", "itertools", "pram"):
        return  # a class of the user's shows its changes by itself
    meter.write(iterator, Part.WHOLE, None, at)


class Lazy:
    """The base of what `map` and `filter` return, whose passes are a generator expression's."""

    source: Source | None = None


class Consumed:
    """A block in which a builtin takes all the `items` of an iterable. They are `count`ed.

    A generator expression then runs its passes side by side. With `in_passes` so does whatever the
    builtin does with each item of any other iterable.
    """

    def __init__(self, call: Call, iterable: Value, in_passes: bool = False) -> None:
        self._meter, self._at, self._around = call.meter, call.at, call.meter.passes
        self.items = iterable = iterated(call.meter, call.at, iterable)
        is_sized = is_a(iterable, COLLECTIONS)
        self.count = length(iterable) if is_sized and not in_passes else 0
        is_iterable = hasattr(type(iterable), "__iter__") or hasattr(type(iterable), "__getitem__")
        is_mapping = hasattr(type(iterable), "keys")
        self.is_counting = is_iterable and (in_passes or not (is_sized or is_mapping))
        if self.is_counting:
            self.items = self._counted(iterable, in_passes)

    def _counted(self, iterable: Iterable[Value], in_passes: bool) -> Iterator[Value]:
        if isinstance(iterable, Lazy) and iterable.source and iterable.source.mode == "lazy":
            iterable.source.mode = "eager"
        elif is_fresh_expression(iterable):
            self._meter.is_consuming = True
        elif in_passes:
            source = Source.of(iterable, "eager")
            iterable = passes(source, source, False, self._at)
        for self.count, value in enumerate(iterable, 1):
            yield value

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """The builtin may have stopped early, in the middle of a pass."""
        meter = self._meter
        meter.is_consuming = False
        while meter.passes is not self._around and meter.passes is not None:
            meter.passes.end()


def attribute_place(meter: Meter, owner: object, name: str) -> tuple[object, Named]:
    """Where an attribute lives. That of a module is a global variable."""
    meter.adoption.meet(owner)
    return (vars(owner) if type(owner) is ModuleType else owner), Named(name)

"""The hooks that rewritten code calls. `pram.host.rewrite` shows where each one stands.

The last argument of each is the number of its line. Outside a run that counts them they do what
Python does, and nothing else. The commonest cases are settled here; `operators` has the others.
"""

import operator
from collections.abc import Callable
from inspect import getattr_static
from types import FunctionType

from pram.array.array import Array
from pram.hooks import operators
from pram.hooks.calls import callee as callee
from pram.hooks.libraries import ONLY_PLAIN, plain_owner
from pram.hooks.meter import MOST_WAITING, Call, Value, active, ambient
from pram.hooks.operators import BINARY, COLLECTIONS, UNARY, Consumed, is_a, length
from pram.hooks.passes import Mode, Source
from pram.hooks.passes import passes as passes
from pram.host.variables import places_of
from pram.memory.objects import Named, Part

_NUMBERS = frozenset({int, float, bool, complex, type(None)})
"""An operator on these is a single step."""
_new = object.__new__
_BY_INDEX = frozenset({list, tuple, str})


def step(at: int) -> None:
    if (meter := ambient()) is not None:
        meter.steps.append(at)
        if len(meter.steps) > MOST_WAITING:
            meter.settle()


def after_step(value: Value, at: int) -> Value:
    step(at)
    return value


def unknown(value: Value, syntax: str, at: int) -> Value:
    if (meter := active()) is not None:
        meter.notice(at, "source", f"the work of this syntax is not counted: {syntax}")
    return value


def binary(name: str, a: Value, b: Value, at: int) -> Value:
    if type(a) in _NUMBERS and type(b) in _NUMBERS:
        if (meter := ambient()) is not None:
            meter.steps.append(at)
    elif (meter := active()) is not None:
        meter.steps.append(at)
        return operators.binary(Call(meter, at, BINARY[name], callee), name, a, b)
    return BINARY[name](a, b)


def unary(name: str, a: Value, at: int) -> Value:
    if (meter := active()) is not None:
        meter.steps.append(at)
        if type(a) not in _NUMBERS:
            return operators.operate(Call(meter, at, UNARY[name], callee), a)
    return UNARY[name](a)


class compared:
    """An operand of a chain such as `a < b < c`, in which Python evaluates b only once."""

    __slots__ = ("at", "value")

    def __init__(self, value: Value, at: int) -> None:
        self.value, self.at = value, at

    def __contains__(self, other: "compared") -> Value:
        return binary("In", other.value, self.value, self.at)


class _Updated(compared):
    """The old value of `a[i]` or `a.b`, on its way through an operator such as `+=`."""

    __slots__ = ()


def _forwarding(name: str) -> Callable[[compared, Value], Value]:
    def method(self: compared, other: Value) -> Value:
        return binary(name, self.value, other if name[-1] == "=" else other.value, self.at)

    return method


for _name, _function in BINARY.items():
    if _name[-1] == "=" or _name in ("Eq", "NotEq", "Lt", "LtE", "Gt", "GtE"):
        _special = f"__{_function.__name__.strip('_')}__"
        setattr(_Updated if _name[-1] == "=" else compared, _special, _forwarding(_name))


def item(owner: Value, key: Value, at: int) -> Value:
    if (meter := ambient()) is not None:
        meter.steps.append(at)
        kind = type(owner)
        if type(key) is int and kind in _BY_INDEX:
            if meter.branch is not None and kind is list:
                meter.branch.read(
                    owner, (key,) if key >= 0 else (key + len(owner), Part.LENGTH), at
                )
        elif not (kind is dict and meter.branch is None and type(key) in (int, str)) and active():
            return operators.item(Call(meter, at, operator.getitem, callee), owner, key)
    return owner[key]


def items(owner: Value, at: int) -> Value:
    """The object of `a[i] = v` or `del a[i]`, or a stand-in that does it."""
    if (meter := ambient()) is None:
        return owner
    is_alone = meter.branch is None and meter.passes is None
    if is_alone and type(owner) is dict:
        meter.steps.append(at)
        return owner
    stand_in = _new(_ListItems if is_alone and type(owner) is list else Items)
    stand_in.owner = owner
    stand_in.at = at
    return stand_in


class Items:
    """It takes the place of `a` in `a[i] = v`, `a[i] += v` and `del a[i]`."""

    __slots__ = ("at", "owner")

    def __init__(self, owner: Value, at: int) -> None:
        self.owner, self.at = owner, at

    def __getitem__(self, key: Value) -> _Updated:
        return _Updated(item(self.owner, key, self.at), self.at)

    def __setitem__(self, key: Value, value: Value) -> None:
        self._store(operator.setitem, key, value)

    def __delitem__(self, key: Value) -> None:
        self._store(operator.delitem, key)

    def _store(self, function: Callable[..., None], *args: Value) -> None:
        if (meter := active()) is None:
            function(self.owner, *args)
        else:
            meter.steps.append(self.at)
            operators.store(Call(meter, self.at, function, callee), self.owner, *args)


class _ListItems(Items):
    """The same for a list, while no branch or pass is running."""

    __slots__ = ()

    def __setitem__(self, key: Value, value: Value) -> None:
        if type(key) is not int:
            return self._store(operator.setitem, key, value)
        if (meter := ambient()) is not None:
            meter.steps.append(self.at)
        self.owner[key] = value
        return None


def owner(value: Value, name: str, at: int) -> Value:
    """The object of `value.name`. Python then gets the attribute itself."""
    if (meter := ambient()) is not None:
        if meter.branch is not None and type(value) is not Array and not is_a(value, COLLECTIONS):
            place, key = operators.attribute_place(meter, value, name)
            meter.branch.read(place, (key,), at)
            if not isinstance(value, type) and name in vars(type(value)):
                meter.branch.read(type(value), (key,), at)
        elif (type(value) not in meter.adoption.classes or name in ONLY_PLAIN) and active():
            meter.adoption.meet(value)
            if name in ONLY_PLAIN and type(value) is Array:
                return plain_owner(meter, at, value, name)
    return value


def attributes(value: Value, at: int) -> Value:
    """The object of `a.b = v` or `del a.b`, or a stand-in that does it."""
    if (meter := ambient()) is None:
        return value
    if meter.branch is None and meter.passes is None and type(value) in meter.adoption.classes:
        meter.steps.append(at)
        return value
    return Attributes(value, at)


class Attributes:
    """It takes the place of `a` in `a.b = v`, `a.b += v` and `del a.b`."""

    __slots__ = ("_place",)

    def __init__(self, value: Value, at: int) -> None:
        _set_place(self, (value, at))

    def __getattribute__(self, name: str) -> _Updated:
        value, at = _get_place(self)
        return _Updated(getattr(owner(value, name, at), name), at)

    def __setattr__(self, name: str, new: Value) -> None:
        setattr(_written(self, name, new), name, new)

    def __delattr__(self, name: str) -> None:
        delattr(_written(self, name, None), name)


_get_place, _set_place = vars(Attributes)["_place"].__get__, vars(Attributes)["_place"].__set__


def _written(proxy: Attributes, name: str, new: Value) -> Value:
    value, at = _get_place(proxy)
    if (meter := active()) is not None:
        meter.steps.append(at)
        meter.write(*operators.attribute_place(meter, value, name), (new,), at)
    return value


def variable(value: Value, place: FunctionType, at: int) -> Value:
    """The value of a variable that other functions can assign."""
    if (meter := ambient()) is not None:
        if meter.branch is not None:
            for holder, name in places_of(place):
                meter.branch.read(holder, (Named(name),), at)
        if type(value) not in meter.adoption.classes and active():
            meter.adoption.meet(value)
    return value


def assigned(value: Value, place: FunctionType, at: int) -> Value:
    if (meter := active()) is not None:
        for holder, name in places_of(place):
            meter.write(holder, Named(name), (value,), at)
    return value


def created(places: FunctionType, at: int) -> None:
    """A call has begun, and with it these variables."""
    if (meter := active()) is not None:
        for holder, _ in places_of(places):
            meter.made(holder)


def made(value: Value, at: int) -> Value:
    """A display such as `[a, b]`, a formatted string, or what a star has collected."""
    if (meter := active()) is not None:
        meter.steps.append(at)
        meter.charge(at, len(meter.made(value)))
    return value


def collected(value: Value, at: int) -> Value:
    """The value of a comprehension. Its passes have paid for it."""
    return value if (meter := active()) is None else meter.made(value)


def spread(value: Value, at: int) -> Value:
    """What follows `*` or `**`."""
    if (meter := active()) is None:
        return value
    meter.steps.append(at)
    taken = Consumed(Call(meter, at, iter, callee), value)
    if not taken.is_counting:
        meter.charge(at, length(value) if is_a(value, COLLECTIONS) else 0)
        return value
    source = Source.of(taken.items, "in turn")
    return passes(source, source, False, at)


def delegated(value: Value, at: int) -> Value:
    """What follows `yield from`. It has to be handed on itself, for `send` and `throw`."""
    if (meter := active()) is not None and is_a(value, COLLECTIONS):
        meter.charge(at, length(value), length(value))
    return after_step(iterated(value, at), at)


def iterated(value: Value, at: int) -> Value:
    return value if (meter := active()) is None else operators.iterated(meter, at, value)


def source(value: Value, mode: Mode, at: int) -> Source:
    return Source.of(iterated(value, at), mode)


def entering(value: Value, path: str, at: int) -> Value:
    """A `with` is about to use what these attributes of `value` lead to. No property is run."""
    if (meter := active()) is not None:
        meter.step(at)
        meter.adoption.meet(found := value)
        for name in path.split():
            meter.adoption.meet(found := getattr_static(found, name, None))
    return value

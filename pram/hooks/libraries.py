"""Calls that can be neither followed nor priced, which the run lists; and output, which is free."""

import functools
import itertools
import logging
import sys
from collections import deque
from collections.abc import Iterable, Sized
from contextlib import suppress
from types import FunctionType, MethodType, ModuleType

import numpy as np

from pram.array.array import Array, data_of, ready
from pram.array.operations import Args, Function, Kwargs
from pram.hooks.meter import Call, Meter, Value, active
from pram.host.objects import ATOMS
from pram.host.tree import leaves, map_leaves
from pram.machine import untraced
from pram.memory.placeholders import Placeholder
from pram.models import ConflictError
from pram.numpy.streams import plain_source
from pram.source import TraceError

SCALARS = frozenset({*ATOMS, *np.sctypeDict.values()} - {str, bytes, range, np.void})
_SAMPLE = 16
"""So many items of a collection are looked at, to tell its size and whether it holds arrays."""
_NEED_PLAIN_ARRAYS = frozenset({"csv", "_csv", "fractions", "json", "pandas", "statistics"})
"""These would take a traced array or number for some other object, without the machine knowing."""
ONLY_PLAIN = frozenset(
    {"as_integer_ratio", "base", "bit_count", "ctypes", "flags", "flat", "is_integer"}
    | {"tobytes", "tofile", "view"}
)
"""Attributes of NumPy's arrays and numbers that have no cost rule."""


def package_of(value: object) -> str:
    """The top-level package that defines a function, a method or a class, or an object's class."""
    module = getattr(value, "__module__", None)
    if not isinstance(module, str):
        module = type(getattr(value, "__self__", value)).__module__
    return module.partition(".")[0]


def name_of(function: object) -> str:
    name = getattr(function, "__qualname__", None) or getattr(function, "__name__", None)
    module = getattr(function, "__module__", None) or package_of(function)
    public = ".".join(itertools.takewhile(lambda part: part[:1] != "_", module.split(".")))
    prefix = "" if module == "builtins" else f"{public or module.lstrip('_')}."
    return f"{prefix}{name or type(function).__qualname__}"


class _Survey:
    """The size of the plain collections among some values, and of the traced arrays."""

    def __init__(self, meter: Meter, values: Iterable[object]) -> None:
        self._meter, self.traced, self.has_traced = meter, 0, False
        self._strings_count = meter.tape.counts_steps
        self.plain = sum(self._size(value, 3) for value in values)

    def _size(self, value: Value, levels: int) -> int:
        kind = type(value)
        if kind in SCALARS or issubclass(kind, type | ModuleType):
            return 0
        if kind is Array:
            data = data_of(value)
            self.has_traced, self.traced = True, self.traced + (data.size if data.ndim else 0)
            return 0
        if kind in (str, bytes):
            return len(value) * self._strings_count
        if kind in (list, tuple, set, frozenset, deque, dict):
            some = list(itertools.islice(value.values() if kind is dict else value, _SAMPLE))
            inner = sum(self._size(item, levels - 1) for item in some) if levels else 0
            return len(value) + inner * len(value) // max(len(some), 1)
        if self._meter.adoption.is_users_class(kind):
            return self._size(getattr(value, "__dict__", None), levels - 1) if levels else 0
        with suppress(Exception):  # a library's own collection
            if hasattr(kind, "shape"):
                return int(getattr(value, "nnz", None) or np.prod(value.shape))
            return len(value) if issubclass(kind, Sized) else 0
        return 0


def plain_size(meter: Meter, values: Iterable[object]) -> int:
    return _Survey(meter, values).plain


def attempt(meter: Meter, function: Function, args: Args, kwargs: Kwargs) -> tuple[bool, Value]:
    """Whether the machine let a call through, and its value. Without data it has to."""
    if not meter.machine.memory.has_data and _Survey(meter, (*args, *kwargs.values())).has_traced:
        return True, function(*args, **kwargs)
    try:
        with meter.machine.program.refusals_expected():
            return True, function(*args, **kwargs)
    except ConflictError:
        raise
    except TraceError:
        return False, None
    except ValueError as error:
        if isinstance(error.__cause__, TraceError):  # NumPy hides it when it stores an element
            return False, None
        raise


def counted_if_possible(call: Call, counted: Function, /, *args: object, **kwargs: object) -> Value:
    """`counted` is a version of the call's function that the machine may refuse."""
    done, value = attempt(call.meter, counted, args, kwargs)
    return value if done else _listed(call, args, kwargs, as_given=False)


def unpriced(call: Call, /, *args: object, **kwargs: object) -> Value:
    """A library's function. What it does with traced arrays is counted, if it can take them."""
    if not kwargs and SCALARS.issuperset(map(type, args)) and _is_alone(call.function):
        value = call.function(*args)
        if type(value) not in SCALARS:
            _notice(call, plain_size(call.meter, [value]))
        return call.meter.made(value) if isinstance(call.function, type) else value
    packages = map(package_of, (call.function, *map(type, args)))
    return _listed(call, args, kwargs, _NEED_PLAIN_ARRAYS.isdisjoint(packages))


def _is_alone(function: object) -> bool:
    """Whether it is no method, and no object that may hold data."""
    owner = getattr(function, "__self__", None)
    return hasattr(function, "__name__") and (owner is None or type(owner) is ModuleType)


def _listed(call: Call, args: Args, kwargs: Kwargs, as_given: bool) -> Value:
    meter, function, tape = call.meter, call.function, call.meter.tape
    given = [*args, *kwargs.values()]
    before = _Survey(meter, [getattr(function, "__self__", function), *given])
    for value in given:
        meter.adoption.meet(value)
    # Python's own library only hands on what a callback returns. Others will compute with it.
    converts = package_of(function).lstrip("_") not in sys.stdlib_module_names
    converts &= any(_is_callback(meter, value) for value in given)
    last_read, work, done = tape.clock.last_read, tape.work, False
    if not (before.has_traced or converts):
        done, value = True, function(*map(plain_source, args), **map_leaves(plain_source, kwargs))
    elif as_given and not (converts and meter.machine.memory.has_data):
        done, value = attempt(meter, function, args, kwargs)
    if not done:
        args, kwargs = released(meter, (args, kwargs))
        if converts:
            args = tuple(_PlainCallback.around(meter, value) for value in args)
            kwargs = {name: _PlainCallback.around(meter, value) for name, value in kwargs.items()}
        value = function(*args, **kwargs)
    has_left = tape.clock.last_read is not last_read
    size = before.plain + before.traced * has_left + plain_size(meter, [value])
    if any(hasattr(type(a), "__next__") for a in given):  # its length shows only in its work
        size += 1 + tape.work - work
    _notice(call, size, args)
    if isinstance(function, type):
        return meter.made(value)
    if not _is_alone(function) and size:  # it may have changed the collection that it belongs to
        meter.change(getattr(function, "__self__", function))
    return value


def _notice(call: Call, size: int, args: Args = ()) -> None:
    if size:
        name = name_of(call.function)
        if package_of(call.function) == "_operator":
            name += f" on {' and '.join(dict.fromkeys(type(a).__name__ for a in args[:2]))}"
        call.meter.notice(call.at, "call", f"the work inside {name} is not counted", size)


def released(meter: Meter, values: Value) -> Value:
    """Plain data in the place of traced arrays. The rest of the branch depends on them."""
    if traced := [a for a in leaves(values) if type(a) is Array]:
        if not meter.machine.memory.has_data:
            return values
        meter.tape.read([ready(a) for a in traced])
    return map_leaves(lambda a: data_of(a) if type(a) is Array else plain_source(a), values)


def plain_owner(meter: Meter, at: int, array: Array, name: str) -> object:
    """What to take an attribute from that traced arrays lack, as a slice of a global may need."""
    data = data_of(array)
    if type(data) is Placeholder or (name == "flat" and (data.ndim < 2 or data.flags.c_contiguous)):
        return array
    if name == "flags":
        return data
    if data.ndim:
        meter.notice(at, "call", f"the work done through ndarray.{name} is not counted", data.size)
    return released(meter, array)


def _is_callback(meter: Meter, value: Value) -> bool:
    inner = getattr(value, "__func__", value) if type(value) is MethodType else value
    return type(inner) is FunctionType and meter.adoption.is_users(inner)


class _PlainCallback:
    """A function of the user's, for a library that needs plain arrays back. It can be pickled."""

    def __init__(self, function: Function) -> None:
        self._function = function
        functools.update_wrapper(self, function, updated=())

    @classmethod
    def around(cls, meter: Meter, value: Value) -> Value:
        return cls(value) if _is_callback(meter, value) else value

    def __call__(self, *args: object, **kwargs: object) -> object:
        value = self._function(*args, **kwargs)
        return value if (meter := active()) is None else released(meter, value)


def output(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """Printing, logging and plotting get plain copies, and change no cost."""
    function = call.function
    args, kwargs = map_leaves(_shown, (args, kwargs))
    if function is not print and any(type(a) is Placeholder for a in leaves((args, kwargs))):
        return None
    if package_of(function) == "logging" and function.__name__ in _LOGGING:
        kwargs = kwargs | {"stacklevel": kwargs.get("stacklevel", 1) + 1}  # to pass this frame
    if any(hasattr(type(a), "__next__") and not hasattr(a, "write") for a in args):
        return function(*args, **kwargs)  # a generator does the program's work
    with untraced():
        return function(*args, **kwargs)


_LOGGING = {"log", "exception", *map(str.lower, logging.getLevelNamesMapping())}


def _shown(value: object) -> object:
    if type(value) is not Array:
        return value
    return data.copy() if type(data := data_of(value)) is np.ndarray else data

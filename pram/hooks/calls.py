"""What a callee is. The user's own code is followed, NumPy's and Python's is priced, output is
free, and the rest is listed.

`callee` returns the function that the program then calls. That is the callee itself wherever
nothing has to be done with the arguments or the value, so most calls have no frame added.
"""

import dataclasses
import io
from functools import partial
from threading import get_ident
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MethodDescriptorType,
    MethodType,
    MethodWrapperType,
    WrapperDescriptorType,
)

import numpy as np

from pram.array.array import Array, birth_of, data_of, tell_shape
from pram.array.operands import holds_traced
from pram.array.operations import Function, refuse
from pram.hooks import containers, libraries, operators, standard
from pram.hooks.libraries import package_of
from pram.hooks.meter import MOST_WAITING, Call, Value, ambient
from pram.hooks.operators import COLLECTIONS, is_a
from pram.hooks.twins import is_plain_array
from pram.host.adoption import is_cache, is_projects
from pram.host.code import is_generated
from pram.host.files import is_machine
from pram.host.objects import ATOMS
from pram.numpy import creation, extras, from_scipy
from pram.numpy.borrowed import Counted, writes_to_first
from pram.numpy.stand_ins import counted_version
from pram.tape.steps import Level

_OUTPUT = {"logging", "matplotlib", "mpl_toolkits", "pprint", "rich", "seaborn"}
_TAKE_ARRAYS = creation.array, creation.asarray, creation.ascontiguousarray
_BOUND = BuiltinFunctionType, MethodType, MethodWrapperType
_new = tuple.__new__  # several times as quick as calling a named tuple's class


def callee(function: Value, at: int) -> Value:
    """The hook of a call. Also the way for the machine to call a function that it was given."""
    if (meter := ambient()) is None:
        return function
    meter.steps.append(at)
    if len(meter.steps) > MOST_WAITING:
        meter.settle()
    kind = type(function)
    if kind is FunctionType:
        if function in meter.adoption.functions or meter.adoption.has_made(function):
            return function
    elif kind is MethodType:
        if type(inner := function.__func__) is FunctionType and inner in meter.adoption.functions:
            return function
    elif kind is BuiltinFunctionType and meter.passes is None and meter.branch is None:
        if (type(function.__self__), function.__name__) in containers.ONE_STEP:
            return function
    elif not callable(function):
        return function
    if meter.machine.idle_thread != get_ident():
        return function
    call = _new(Call, (meter, at, function, callee))
    price = standard.PRICES[id(function)] if id(function) in standard.PRICES else _price_of(call)
    return function if price is None else partial(price, call)


def _price_of(call: Call) -> containers.Price | None:
    """What makes this call, or None if the program may make it itself."""
    function, adoption = call.function, call.meter.adoption
    kind = type(function)
    inner = function.__func__ if type(function) is MethodType else function
    if kind is FunctionType and is_machine(function.__code__.co_filename):
        return _of_the_machine
    if type(inner) is FunctionType and adoption.is_users(inner):
        if inner is not function:
            adoption.meet(function)
        return None if adoption.adopt(inner) else _without_source
    if function is eval or function is exec:
        what = f"what {function.__name__} runs has no source, and is not counted"
        call.meter.notice(call.at, "source", what)
        return None
    owner = function.__self__ if kind in _BOUND else None  # type: ignore[attr-defined]
    if is_a(owner, COLLECTIONS) and package_of(function) in ("builtins", "collections"):
        return containers.price_of_method(owner, function.__name__)
    if (price := standard.price_of_method(call, owner)) is not None:
        return price
    if kind in (MethodDescriptorType, WrapperDescriptorType):
        return _unbound
    if kind is partial:
        return _partial
    if is_cache(inner):
        return _cached
    if (price := _price_in_numpy(call, owner)) is not None:
        return price
    if isinstance(function, type):
        return _price_of_class(call)
    adoption.meet(function)
    if adoption.is_users_class(kind) or adoption.wraps_users(inner):
        return None
    if owner is dict:  # dict.fromkeys
        return containers.price_of_method(owner, function.__name__)
    if owner is not None and type(owner) in ATOMS:  # a method of a number
        return None
    if kind is MethodWrapperType and adoption.is_users_class(type(owner)):
        return _on_own_object
    return _price_in_package(call, owner)


def _price_in_package(call: Call, owner: object) -> containers.Price | None:
    function, package = call.function, package_of(call.function)
    if function is print or package in _OUTPUT or is_a(owner, io.TextIOBase):
        is_reading = getattr(function, "__name__", "").startswith(("read", "track"))
        return None if is_reading else libraries.output
    if package in standard.ONE_STEP_PACKAGES:
        return None
    code = getattr(getattr(function, "__func__", function), "__code__", None)
    if package == "pram":
        return _of_the_machine
    if type(code) is CodeType and is_projects(code.co_filename):
        is_listed = call.meter.tape.level is Level.PYTHON
        return _of_the_project if is_listed else _of_the_machine
    return libraries.unpriced


def _price_of_class(call: Call) -> containers.Price | None:
    kind: Value = call.function
    meter = call.meter
    meter.adoption.meet(kind)
    is_compiled = FunctionType not in (type(kind.__init__), type(kind.__new__))
    is_container = issubclass(kind, containers.CONSTRUCTORS) and is_compiled
    if is_container or kind in containers.CONSTRUCTORS_OF_TABLES:
        return containers.construct
    if issubclass(kind, BaseException):
        return None
    if meter.adoption.is_users_class(kind):
        is_alone = meter.passes is None and meter.branch is None
        return None if is_alone and not _factories(kind) else _instantiate
    return _price_in_package(call, None)


def _instantiate(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """What calling a class does. The object is noted as new before `__init__` stores in it."""
    kind: Value = call.function
    if type(kind).__call__ is not type.__call__:
        return kind(*args, **kwargs)
    is_simple = kind.__new__ is object.__new__ and kind.__init__ is not object.__init__
    if not is_simple:  # its `__new__` may hand out an object that it keeps
        value = kind(*args, **kwargs)
        return call.meter.made(value) if kind.__new__ is object.__new__ else value
    value = call.meter.made(object.__new__(kind))
    if factories := _factories(kind):  # the `__init__` that Python wrote would call them unseen
        given = {*kind.__init__.__code__.co_varnames[1 : 1 + len(args)], *kwargs}
        kwargs |= {name: callee(f, call.at)() for name, f in factories.items() if name not in given}
    kind.__init__(value, *args, **kwargs)
    return value


def _factories(kind: Value) -> dict[str, Function]:
    """What makes the default values of a dataclass, by the names of its fields."""
    if not hasattr(kind, "__dataclass_fields__"):
        return {}
    fields = [f for f in dataclasses.fields(kind) if f.init]
    found = {f.name: f.default_factory for f in fields if callable(f.default_factory)}
    init = kind.__init__
    return found if found and type(init) is FunctionType and is_generated(kind, init) else {}


def _on_own_object(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """Such as `super().__init__()` or `object.__setattr__(self, name, value)`."""
    if call.function.__name__ == "__setattr__" and len(args) == 2:
        place = operators.attribute_place(call.meter, call.function.__self__, args[0])  # type: ignore[attr-defined]
        call.meter.write(*place, args[1:], call.at)
    return call.function(*args, **kwargs)


def _unbound(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """Such as `str.lower`, whose first argument is its object."""
    method: Value = call.function
    if args and type(args[0]) is Array and method.__objclass__ is np.ndarray:
        return getattr(args[0], method.__name__)(*args[1:], **kwargs)
    if not args or not is_a(args[0], method.__objclass__):
        return method(*args, **kwargs)
    return callee(method.__get__(args[0]), call.at)(*args[1:], **kwargs)


def _partial(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    given: Value = call.function
    return callee(given.func, call.at)(*given.args, *args, **given.keywords | kwargs)


def _cached(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """A branch that finds a value in a cache has to wait until another has put it there."""
    meter, cache = call.meter, call.function
    meter.adoption.meet(cache)
    inner: Value = cache.__func__ if type(cache) is MethodType else cache
    if not meter.adoption.wraps_users(inner):
        return libraries.unpriced(call, *args, **kwargs)
    if meter.tape.level is Level.PYTHON:  # or the cost would depend on the calls before the run
        meter.adoption.empty_once(inner)
    if meter.passes is None and meter.branch is None:
        return cache(*args, **kwargs)
    misses = cache.cache_info().misses  # type: ignore[attr-defined]
    value = cache(*args, **kwargs)
    key = (
        id(getattr(cache, "__self__", None)),
        inner,
        operators.table_key((args, tuple(kwargs.items()))),
    )
    if cache.cache_info().misses != misses:  # type: ignore[attr-defined]
        meter.cached[key] = meter.tape.clock.control
    elif (done := meter.cached.get(key)) is not None and meter.machine.memory.has_data:
        meter.tape.clock.control = meter.tape.record("cache", parents=[done])
    return value


def _without_source(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """The run has listed the function. If it is given plain collections, that says how large."""
    size = libraries.plain_size(call.meter, (*args, *kwargs.values()))
    if size and call.meter.tape.counts_steps:
        what = f"the work inside {call.function.__qualname__}, which has no source, is not counted"
        call.meter.notice(call.at, "call", what, size)
    return call.function(*args, **kwargs)


def _of_the_machine(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """The machine counts its own work, and may call the functions that it is given."""
    meter, function = call.meter, call.function
    if type(function) is Counted or function in _TAKE_ARRAYS:
        return _in_numpy(function, call, *args, **kwargs)
    for value in (*args, *kwargs.values()):
        if callable(value) and not (type(value) is FunctionType and meter.adoption.has_made(value)):
            meter.adoption.meet(value)
    args = tuple(map(meter.twins.where_needed, args))
    value = function(*args, **kwargs)
    if type(value) is list:  # `tolist` has made the inner lists too, and `pram.parallel` has not
        is_all_new = getattr(function, "__name__", None) == "tolist"
        meter.charge(call.at, operators.weight(value) if is_all_new else len(value))
    return meter.made(value)


def _of_the_project(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    what = f"Python's own steps inside {libraries.name_of(call.function)} are not counted"
    call.meter.notice(call.at, "call", what)
    return _of_the_machine(call, *args, **kwargs)


def _price_in_numpy(call: Call, owner: object) -> containers.Price | None:
    function = call.function
    if is_plain_array(owner):
        return _method_of_array
    if type(function) is np.vectorize:
        excluded = function.excluded
        each = extras.vectorize(call.callback(function.pyfunc), None, excluded=excluded)
        return partial(_tolerantly, each) if function.signature is None else None
    if type(function) is np.ufunc or is_a(owner, np.ufunc):  # NumPy's own, or SciPy's
        is_numpys = counted_version(owner or function) is not None
        return partial(_in_numpy if is_numpys else _tolerantly, Counted(function))
    package = package_of(function)
    if package == "scipy" and (counted := from_scipy.counted(function)) is not None:
        return partial(_tolerantly, counted)
    if package == "numpy" and (version := counted_version(function)) is not None:
        return _by_itself if version is function else partial(_in_numpy, version)
    return None


def _by_itself(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """A function of NumPy's that does no work on the cells of an array, such as `np.shape`."""
    for value in args:
        tell_shape(value) if type(value) is Array else None
    if call.function is np.isscalar and args and type(args[0]) is Array:
        return np.isscalar(data_of(args[0]))
    return call.function(*args, **kwargs)


def _in_numpy(counted: Function, call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """A function of NumPy's that has no rule is refused. An audit must go on, and lists it."""
    if call.meter.is_audit:
        return _tolerantly(counted, call, *args, **kwargs)
    return _on_twins(counted, call, *args, **kwargs)


def _tolerantly(counted: Function, call: Call, /, *args: Value, **kwargs: Value) -> Value:
    return libraries.counted_if_possible(call, partial(_on_twins, counted, call), *args, **kwargs)


def _on_twins(counted: Function, call: Call, /, *args: Value, **kwargs: Value) -> Value:
    meter, twins = call.meter, call.meter.twins
    given = [twins.where_needed(value) for value in args]
    options = {name: twins.where_needed(value) for name, value in kwargs.items()}
    for value in filter(callable, args):
        meter.adoption.meet(value)
    if is_plain_array(kwargs.get("out")):
        options["out"] = twins.overwrite(kwargs["out"])
    if args and is_plain_array(args[0]):
        if writes_to_first(call.function):
            given[0] = twins.overwrite(args[0])
        elif counted in _TAKE_ARRAYS or (type(counted) is Counted and not holds_traced(given)):
            given[0] = twins.of(args[0])
    for value in args:  # Python has to hand the items of a list over
        if type(value) is list:
            meter.read(value, operators.WHOLE, call.at)
            meter.charge(call.at, operators.weight(value))
    if type(target := options.get("out")) is Array:
        meter.change_array(birth_of(target))
    return meter.made(counted(*given, **options))


def _method_of_array(call: Call, /, *args: Value, **kwargs: Value) -> Value:
    """`W.sum()` for a plain array W."""
    owner, name = call.function.__self__, call.function.__name__  # type: ignore[attr-defined]
    if is_plain_array(kwargs.get("out")):
        kwargs["out"] = call.meter.twins.overwrite(kwargs["out"])

    def method(array: object, *rest: object) -> object:
        if type(array) is Array and not hasattr(Array, name):
            refuse(f"ndarray.{name}")
        return getattr(array, name)(*rest, **kwargs)

    method.__module__, method.__qualname__ = "numpy", f"ndarray.{name}"
    return operators.on_arrays(call._replace(function=method), (owner, *args))

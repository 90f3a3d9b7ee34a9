"""What NumPy's functions are in a capturing run.

A hook asks `counted_version` about a callee. A function without source has no hooks, so its names
for NumPy are replaced by stand-ins. One of those is NumPy's own for all code but that of a
capturing run. NumPy itself is never touched.
"""

import sys
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np

from pram.array.array import Array
from pram.host.variables import StandIn, StandIns
from pram.machine import enclosing
from pram.numpy import creation, fft, names, streams

_PLAIN_MODULES = "numpy.typing", "numpy.dtypes", "numpy.exceptions"
_INNER = "linalg", "fft", "random", "lib.stride_tricks", "testing"
_MODULES = "numpy", *(f"numpy.{name}" for name in _INNER)


def _capturing() -> bool:
    machine = enclosing()
    return machine is not None and machine.program.captured


def _count(values: object, *args: object, **kwargs: object) -> object:
    """`np.prod(x.shape)` is arithmetic on sizes, which is no more work than Python's own."""
    sizes = type(values) is tuple and len(values) <= 64 and {*map(type, values)} <= {int}
    product: Any = np.prod if sizes else names.meaning(np, "prod")
    return product(values, *args, **kwargs)


def _cast(kind: type, *args: object) -> object:
    if args and (type(args[0]) is Array or isinstance(args[0], np.ndarray | list | tuple | range)):
        array: Any = args[0] if type(args[0]) is Array else creation.asarray(args[0])
        return array.astype(kind)
    return kind(*args)


@cache
def _meaning(module: ModuleType, name: str) -> object:
    if isinstance(value := getattr(module, name), ModuleType):
        return _stand_in(value)
    if module is np.random:
        return streams.meaning(name)
    if module is np.fft and name.endswith("freq"):
        return getattr(fft, name)
    return _count if value is np.prod else names.meaning(module, name)


class _Module(ModuleType, StandIn):
    def __init__(self, real: ModuleType) -> None:
        super().__init__(real.__name__, real.__doc__)
        self.__wrapped__ = real

    def __getattr__(self, name: str) -> object:
        return (_meaning if _capturing() else getattr)(self.__wrapped__, name)

    def __dir__(self) -> list[str]:
        return dir(self.__wrapped__)


class _Name(StandIn):
    """What `from numpy import name` gave, or a generator of random numbers."""

    def __init__(self, real: object, counted: object) -> None:
        self.__wrapped__, self._counted = real, counted

    def _now(self) -> Any:
        return self._counted if _capturing() else self.__wrapped__

    def __call__(self, *args: object, **kwargs: object) -> object:
        return self._now()(*args, **kwargs)

    def __getitem__(self, key: object) -> object:
        return self._now()[key]

    def __getattr__(self, name: str) -> object:
        return getattr(self._now(), name)

    def __instancecheck__(self, value: object) -> bool:
        return isinstance(value, self.__wrapped__)


@cache
def _names(module: ModuleType) -> dict[int, str]:
    return {id(v): name for name, v in list(vars(module).items()) if name[0] != "_"}


_module = cache(_Module)


def counted_version(value: object) -> Any:
    """What a function, class or method of NumPy's is in a run. None if it is none of those."""
    owner, name = getattr(value, "__self__", None), getattr(value, "__name__", "")
    if isinstance(value, type) and issubclass(value, np.number | np.bool_):
        return partial(_cast, value)
    if value is np.ndarray:
        return creation.ndarray
    if (named := _by_name(value)) is not None:
        return named
    if type(owner) in streams.SOURCES:
        return getattr(streams.Stream(owner), name)
    if isinstance(owner, type) and type(refused := _by_name(owner)) is names.Refused:
        return getattr(refused, name)
    return None


def _by_name(value: object) -> object:
    """The meaning of a value that one of NumPy's modules has a public name for."""
    places = [*_MODULES, str(getattr(value, "__module__", ""))]
    for module in filter(None, map(sys.modules.get, places)):
        if module.__name__.partition(".")[0] == "numpy" and (name := _names(module).get(id(value))):
            return _meaning(module, name)
    return None


def _stand_in(value: object) -> object:
    """A stand-in for a module or a name of NumPy; anything else as it is."""
    if type(value) is ModuleType:
        ours = value.__name__.partition(".")[0] == "numpy" and value.__name__ not in _PLAIN_MODULES
        return _module(value) if ours else value
    if type(value) in streams.SOURCES:
        return _Name(value, streams.Stream(value))
    if isinstance(value, StandIn):
        return value
    if not callable(value) and not type(value).__module__.startswith("numpy.lib"):
        return value
    named = _by_name(value)
    return value if named is None or named is value else _Name(value, named)


STAND_INS = StandIns(_stand_in)

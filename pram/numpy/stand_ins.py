"""What NumPy's names in the user's modules are replaced by under `capture=True`.

A stand-in is NumPy's own for all code but that of a capturing run. So other threads and oracles see
no difference, and NumPy itself is never touched.
"""

import sys
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np

from pram.array.array import Array
from pram.host.capture import Patches, StandIn
from pram.host.stores import is_callee
from pram.machine import enclosing, untraced
from pram.numpy import fft, names, streams
from pram.numpy.creation import asarray

_PLAIN_MODULES = "numpy.typing", "numpy.dtypes", "numpy.exceptions"
_INNER_MODULES = "linalg", "fft", "random", "lib.stride_tricks", "testing"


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
        array: Any = args[0] if type(args[0]) is Array else asarray(args[0])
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
        if not _capturing():
            return getattr(self.__wrapped__, name)
        value = _meaning(self.__wrapped__, name)
        # A scalar type must stay itself as a dtype, and can be counted only where it is called.
        if isinstance(value, type) and issubclass(value, np.generic) and is_callee():
            return partial(_cast, value)
        return value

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
def _homes(module: ModuleType) -> dict[int, tuple[ModuleType, str]]:
    return {id(v): (module, name) for name, v in list(vars(module).items()) if name[0] != "_"}


_module = cache(_Module)


def _stand_in(value: object) -> object:
    """A stand-in for a module or a name of NumPy; anything else as it is."""
    if type(value) is ModuleType:
        ours = value.__name__.partition(".")[0] == "numpy" and value.__name__ not in _PLAIN_MODULES
        return _module(value) if ours else value
    if type(value) in streams.SOURCES:
        return _Name(value, streams.Stream(value))
    if not callable(value) and not type(value).__module__.startswith("numpy.lib"):
        return value
    loaded = [sys.modules.get(f"numpy.{name}") for name in _INNER_MODULES]
    for module in (np, *filter(None, loaded)):
        if (home := _homes(module).get(id(value))) and _meaning(*home) is not value:
            return _Name(value, _meaning(*home))
    return value


PATCHES = Patches(_stand_in, untraced)

"""For the length of a run, NumPy's names in the user's modules mean their counted counterparts.

Each such name is replaced by a stand-in, which is NumPy's own for all code but that of a capturing
run. So other threads and oracles see no difference, and NumPy itself is never touched.
"""

import builtins
import gc
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from pram.core import context as tracing
from pram.core import frames
from pram.core.array import Array
from pram.core.trace import Trace
from pram.numpy import fft, names, streams
from pram.numpy.creation import asarray
from pram.source import OwnFiles, is_library
from pram.state.objects import is_own

Space = dict[str, Any]

_FILES = OwnFiles()
_PROJECT = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_OURS = tuple(os.path.join(_PROJECT, name, "") for name in ("algorithms", "oracles", "reports"))
_lock = threading.RLock()
_runs = 0
_holders: dict[int, Any] = {}
_memos: dict[Any, int] = {}
_import = builtins.__import__


def _capturing() -> bool:
    trace = tracing.enclosing()
    return trace is not None and trace.captured


def _count(values: Any, *args: Any, **kwargs: Any) -> Any:
    """`np.prod(x.shape)` is arithmetic on sizes, which is no more work than Python's own."""
    sizes = type(values) is tuple and len(values) <= 64 and {*map(type, values)} <= {int}
    return (np.prod if sizes else names.meaning(np, "prod"))(values, *args, **kwargs)


def _cast(kind: type, *args: Any) -> Any:
    if args and (type(args[0]) is Array or isinstance(args[0], np.ndarray | list | tuple | range)):
        return (args[0] if type(args[0]) is Array else asarray(args[0])).astype(kind)
    return kind(*args)


@cache
def _meaning(module: ModuleType, name: str) -> Any:
    if isinstance(value := getattr(module, name), ModuleType):
        return _stand_in(value)
    if module is np.random:
        return streams.meaning(name)
    if module is np.fft and name.endswith("freq"):
        return getattr(fft, name)
    return _count if value is np.prod else names.meaning(module, name)


class _Module(ModuleType):
    def __init__(self, real: ModuleType) -> None:
        super().__init__(real.__name__, real.__doc__)
        self.__wrapped__ = real

    def __getattr__(self, name: str) -> Any:
        real = self.__wrapped__
        value = _meaning(real, name) if _capturing() else getattr(real, name)
        if isinstance(value, type) and issubclass(value, np.generic) and _capturing():
            # A scalar type must stay itself as a dtype, and can be counted only where it is called.
            code = (frame := sys._getframe(1)).f_code
            if frames.is_callee(code, frame.f_lasti, code.co_filename):
                return partial(_cast, value)
        return value

    def __dir__(self) -> list[str]:
        return dir(self.__wrapped__)


class _Name:
    """What `from numpy import name` gave, or a generator of random numbers."""

    def __init__(self, real: Any, counted: Any) -> None:
        self.__wrapped__, self._counted = real, counted

    def _now(self) -> Any:
        return self._counted if _capturing() else self.__wrapped__

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._now()(*args, **kwargs)

    def __getitem__(self, key: Any) -> Any:
        return self._now()[key]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._now(), name)

    def __instancecheck__(self, value: Any) -> bool:
        return isinstance(value, self.__wrapped__)


@cache
def _homes(module: ModuleType) -> dict[int, tuple[ModuleType, str]]:
    return {id(v): (module, name) for name, v in list(vars(module).items()) if name[0] != "_"}


_module = cache(_Module)


def _stand_in(value: Any) -> Any:
    """A stand-in for a module or a name of NumPy; anything else as it is."""
    if type(value) is ModuleType:
        plain = ("numpy.typing", "numpy.dtypes", "numpy.exceptions")
        ours = value.__name__.partition(".")[0] == "numpy" and value.__name__ not in plain
        return _module(value) if ours else value
    if type(value) in streams.SOURCES:
        return _Name(value, streams.Stream(value))
    if not callable(value) and not type(value).__module__.startswith("numpy.lib"):
        return value
    inner = (
        "numpy.linalg",
        "numpy.fft",
        "numpy.random",
        "numpy.lib.stride_tricks",
        "numpy.testing",
    )
    for module in (np, *filter(None, map(sys.modules.get, inner))):
        if (home := _homes(module).get(id(value))) and _meaning(*home) is not value:
            return _Name(value, _meaning(*home))
    return value


def _is_users(space: Space | None) -> bool:
    if not space:
        return False
    if (file := space.get("__file__")) is None:  # a notebook, a prompt, or text given to exec
        return space.get("__spec__") is None and "__builtins__" in space
    return _FILES[file] and not is_library(file) and not file.startswith(_OURS)


def _patch(values: Iterable[Any]) -> None:
    """Put stand-ins into the user's modules that these values come from, and that those use."""
    todo, seen = list(values), {}
    while todo:
        if id(value := todo.pop()) in seen:
            continue
        seen[id(value)], kind = value, type(value)
        if kind is FunctionType or kind is ModuleType:
            space = value.__globals__ if kind is FunctionType else vars(value)
            own = _is_users(space)
            if own and id(space) not in seen:
                seen[id(space)] = space
                tables = [v for k, v in space.items() if k[:2] != "__" and _is_table(v)]
                todo += _enlist(space, *tables)
            cells = (kind is FunctionType and value.__closure__) or ()
            todo += _enlist(*cells, value) if own and kind is FunctionType else _held(*cells)
        elif kind in (MethodType, staticmethod, classmethod, partial, property):
            todo += [getattr(value, name, None) for name in ("__func__", "func", "fget")]
        elif issubclass(kind, type):
            bases = [base for base in value.__mro__ if is_own(base, _FILES)]
            todo += _enlist(*[b for b in bases if _is_users(_space_of(b))])
        elif hasattr(kind, "cache_info"):
            if _is_users(getattr(value.__wrapped__, "__globals__", None)):
                _memos.setdefault(value, value.cache_info().currsize)
                todo.append(value.__wrapped__)
        else:
            todo.append(kind)


def _is_table(value: Any) -> bool:
    """A dict of the user's, such as one of activations, and no module's namespace."""
    return type(value) is dict and "__name__" not in value and value is not sys.modules


def _space_of(kind: type) -> Space | None:
    module = sys.modules.get(str(kind.__module__))
    return {"__builtins__": None} if module is None else vars(module)


def _variables(holder: Any) -> dict[Any, Any]:
    """What a namespace, a class, a closure's cell or a function's defaults hold."""
    if type(holder) is CellType:
        return dict(enumerate(gc.get_referents(holder)))
    if type(holder) is FunctionType:
        return dict(enumerate(holder.__defaults__ or ())) | (holder.__kwdefaults__ or {})
    return dict(holder if type(holder) is dict else vars(holder))


def _replace(holder: Any, change: Callable[[Any], Any]) -> None:
    for name, old in _variables(holder).items():
        if (new := change(old)) is old:
            continue
        if type(holder) is CellType:
            holder.cell_contents = new
        elif type(holder) is dict:
            holder[name] = new
        elif type(holder) is not FunctionType:
            setattr(holder, name, new)
        elif type(name) is int:
            defaults = holder.__defaults__ or ()
            holder.__defaults__ = (*defaults[:name], new, *defaults[name + 1 :])
        else:
            holder.__kwdefaults__ = (holder.__kwdefaults__ or {}) | {name: new}


def _held(*holders: Any) -> list[Any]:
    return [value for holder in holders for value in _variables(holder).values()]


def _enlist(*holders: Any) -> list[Any]:
    """Give these their stand-ins, and return what they held."""
    held = _held(*holders)
    for holder in holders:
        _holders[id(holder)] = holder
        _replace(holder, _stand_in)
    return held


def _importing(name: str, globals: Any = None, *args: Any, **kwargs: Any) -> Any:
    """`import` inside a function. A module that it loads is set up as outside the run."""
    if not (_capturing() and _is_users(globals)):
        return _import(name, globals, *args, **kwargs)
    before = set(sys.modules)
    with tracing.untraced():
        module = _import(name, globals, *args, **kwargs)
    with _lock:
        _patch([module, *(sys.modules[new] for new in sys.modules.keys() - before)])
    return _stand_in(module)


def _beside(fn: Any) -> Iterator[ModuleType]:
    file = getattr(sys.modules.get(getattr(fn, "__module__", None) or ""), "__file__", None)
    folder = os.path.join(os.path.dirname(file or ""), "")
    for module in list(sys.modules.values()) if file else ():
        if type(module) is ModuleType and (vars(module).get("__file__") or "").startswith(folder):
            yield module


@contextmanager
def capturing(fn: Any, given: Iterable[Any], trace: Trace) -> Iterator[list[Any]]:
    """Yields a list that ends up with what the user's variables hold, where the run may have left
    traced arrays. The last capturing run to end takes the stand-ins away.
    """
    global _runs, _import
    held: list[Any] = []
    try:
        with _lock:
            if (_runs := _runs + 1) == 1:
                _import, builtins.__import__ = builtins.__import__, _importing
            _patch([fn, *given, *_beside(fn)])
        yield held
    finally:
        with _lock:
            last = (_runs := _runs - 1) == 0
            for holder in _holders.values():
                _replace(holder, partial(_as_before, trace, last))
            held += _held(*_holders.values())
            for memo, size in _memos.items():
                if memo.cache_info().currsize != size:  # it may be keeping traced arrays
                    memo.cache_clear()
            if last:
                builtins.__import__ = _import
                _holders.clear()
                _memos.clear()


def _as_before(trace: Trace, last: bool, value: Any) -> Any:
    if type(value) is Array and value._stamp.trace is trace:
        return value._data
    return value.__wrapped__ if last and type(value) in (_Module, _Name) else value

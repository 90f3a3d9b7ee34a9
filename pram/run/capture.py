"""For the length of a run, NumPy's names in the user's modules mean their counted counterparts.

Each such name is replaced by a stand-in, which is NumPy's own for all code but that of a capturing
run. So other threads and oracles see no difference, and NumPy itself is never touched.
"""

import builtins
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from pram.core import trace as tracing
from pram.numpy import fft, names, streams
from pram.source import OwnFiles, is_library
from pram.state.objects import is_own

Space = dict[str, Any]

_FILES = OwnFiles()
_PROJECT = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_OURS = tuple(os.path.join(_PROJECT, name, "") for name in ("algorithms", "oracles", "reports"))
_lock = threading.RLock()
_runs = 0
_spaces: dict[int, Space] = {}
_cells: dict[int, Any] = {}
_import = builtins.__import__


def _capturing() -> bool:
    trace = tracing.enclosing()
    return trace is not None and trace.captured


def _count(values: Any, *args: Any, **kwargs: Any) -> Any:
    """`np.prod(x.shape)` is arithmetic on sizes, which is no more work than Python's own."""
    sizes = type(values) is tuple and len(values) <= 64 and {*map(type, values)} <= {int}
    return (np.prod if sizes else names.meaning(np, "prod"))(values, *args, **kwargs)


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
        return _meaning(real, name) if _capturing() else getattr(real, name)

    def __dir__(self) -> list[str]:
        return dir(self.__wrapped__)


class _Name:
    """What `from numpy import name` gave."""

    def __init__(self, module: ModuleType, name: str) -> None:
        self.__wrapped__, self._counted = getattr(module, name), _meaning(module, name)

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
            return _Name(*home)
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
                seen[id(space)] = _spaces[id(space)] = space
                todo += space.values()
                found = [(name, held, _stand_in(held)) for name, held in list(space.items())]
                space.update({name: new for name, held, new in found if new is not held})
            for cell in (kind is FunctionType and value.__closure__) or ():
                with suppress(ValueError):  # it is empty
                    todo.append(held := cell.cell_contents)
                    if own and (new := _stand_in(held)) is not held:
                        cell.cell_contents, _cells[id(cell)] = new, cell
        elif kind in (MethodType, staticmethod, classmethod):
            todo.append(value.__func__)
        elif kind is partial:
            todo.append(value.func)
        elif issubclass(kind, type):
            bases = [base for base in value.__mro__ if is_own(base, _FILES)]
            todo += [member for base in bases for member in vars(base).values()]
        else:
            todo.append(kind)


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
def capturing(fn: Any, given: Iterable[Any]) -> Iterator[list[Space]]:
    """Yields the namespaces that were changed. The last capturing run to end puts all back."""
    global _runs, _import
    try:
        with _lock:
            if (_runs := _runs + 1) == 1:
                _import, builtins.__import__ = builtins.__import__, _importing
            _patch([fn, *given, *_beside(fn)])
        yield list(_spaces.values())
    finally:
        with _lock:
            if (_runs := _runs - 1) == 0:
                builtins.__import__ = _import
                _restore()


def _restore() -> None:
    for space in _spaces.values():
        for name, held in list(space.items()):
            if type(held) in (_Module, _Name):
                space[name] = held.__wrapped__
    for cell in _cells.values():
        if type(cell.cell_contents) in (_Module, _Name):
            cell.cell_contents = cell.cell_contents.__wrapped__
    _spaces.clear()
    _cells.clear()

"""Replacing names in the user's modules by stand-ins, for as long as any capturing run lasts."""

import builtins
import gc
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

from pram.host.files import OwnFiles
from pram.host.objects import is_own
from pram.host.program import running_program

Space = dict[str, Any]
Change = Callable[[object], object]

_PROJECT = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_OURS = tuple(os.path.join(_PROJECT, name, "") for name in ("algorithms", "oracles", "reports"))
_TAKE_TRACED_ARRAYS = "numpy", "scipy", "sklearn"
"""These are never changed, even when one of their own functions is measured."""


class StandIn:
    """The base of all stand-ins. `__wrapped__` is what one stands for."""

    __wrapped__: Any


class Patches:
    """The places that hold stand-ins. One of these serves all threads.

    `stand_in(value)` gives a value's stand-in, or the value itself. `untraced()` is a block that
    is no part of the run.
    """

    def __init__(self, stand_in: Change, untraced: Callable[[], AbstractContextManager[None]]):
        self._stand_in, self._untraced = stand_in, untraced
        self._lock, self._runs = threading.RLock(), 0
        self._holders: dict[int, object] = {}
        self._memos: dict[Any, int] = {}  # the user's cached functions, and their sizes before
        self._import = builtins.__import__

    @contextmanager
    def applied(
        self, fn: object, given: Iterable[object], files: OwnFiles, untrace: Change
    ) -> Iterator[list[object]]:
        """Yields a list that ends up with what the user's variables hold, where the run may have
        left traced arrays. `untrace` is applied to the variables themselves. The last capturing
        run to end takes the stand-ins away.
        """
        held: list[object] = []
        try:
            with self._lock:
                self._runs += 1
                if self._runs == 1:
                    self._import, builtins.__import__ = builtins.__import__, self._importing
                self._patch([fn, *given, *_beside(fn)], files)
            yield held
        finally:
            with self._lock:
                self._runs -= 1
                for holder in self._holders.values():
                    _replace(holder, untrace if self._runs else lambda v: untrace(_original(v)))
                held += _held(*self._holders.values())
                for memo, size in self._memos.items():
                    if memo.cache_info().currsize != size:  # it may be keeping traced arrays
                        memo.cache_clear()
                if not self._runs:
                    builtins.__import__ = self._import
                    self._holders.clear()
                    self._memos.clear()

    def _patch(self, values: Iterable[object], files: OwnFiles) -> None:
        """Put stand-ins into the user's modules that these values come from, and that those use."""
        todo: list[Any] = list(values)
        seen = {}
        while todo:
            if id(value := todo.pop()) in seen:
                continue
            seen[id(value)], kind = value, type(value)
            if kind is FunctionType or kind is ModuleType:
                space = value.__globals__ if kind is FunctionType else vars(value)
                own = _is_users(space, files)
                if own and id(space) not in seen:
                    seen[id(space)] = space
                    tables = [v for k, v in space.items() if k[:2] != "__" and _is_table(v)]
                    todo += self._enlist(space, *tables)
                cells = (kind is FunctionType and value.__closure__) or ()
                own_function = own and kind is FunctionType
                todo += self._enlist(*cells, value) if own_function else _held(*cells)
            elif kind in (MethodType, staticmethod, classmethod, partial, property):
                todo += [getattr(value, name, None) for name in ("__func__", "func", "fget")]
            elif issubclass(kind, type):
                bases = [base for base in value.__mro__ if is_own(base, files)]
                todo += self._enlist(*[b for b in bases if _is_users(_space_of(b), files)])
            elif hasattr(kind, "cache_info"):
                if _is_users(getattr(value.__wrapped__, "__globals__", None), files):
                    self._memos.setdefault(value, value.cache_info().currsize)
                    todo.append(value.__wrapped__)
            else:
                todo.append(kind)

    def _enlist(self, *holders: object) -> list[object]:
        """Give these their stand-ins, and return what they held."""
        held = _held(*holders)
        for holder in holders:
            self._holders[id(holder)] = holder
            _replace(holder, self._stand_in)
        return held

    def _importing(self, name: str, globals: Any = None, *args: Any, **kwargs: Any) -> Any:
        """`import` inside a function. A module that it loads is set up as outside the run."""
        program = running_program()
        if program is None or not (program.captured and _is_users(globals, program.files)):
            return self._import(name, globals, *args, **kwargs)
        before = set(sys.modules)
        with self._untraced():
            module = self._import(name, globals, *args, **kwargs)
        with self._lock:
            loaded = [sys.modules[new] for new in sys.modules.keys() - before]
            self._patch([module, *loaded], program.files)
        return self._stand_in(module)


def _original(value: object) -> object:
    return value.__wrapped__ if issubclass(type(value), StandIn) else value  # type: ignore[attr-defined]


def _is_users(space: Space | None, files: OwnFiles) -> bool:
    if not space:
        return False
    if (file := space.get("__file__")) is None:  # a notebook, a prompt, or text given to exec
        return space.get("__spec__") is None and "__builtins__" in space
    package = str(space.get("__name__")).partition(".")[0]
    return files[file] and not file.startswith(_OURS) and package not in _TAKE_TRACED_ARRAYS


def _is_table(value: object) -> bool:
    """A dict of the user's, such as one of activations, and no module's namespace."""
    return type(value) is dict and "__name__" not in value and value is not sys.modules


def _space_of(kind: type) -> Space:
    module = sys.modules.get(str(kind.__module__))
    return {"__builtins__": None} if module is None else vars(module)


def _variables(holder: object) -> dict[Any, object]:
    """What a namespace, a class, a closure's cell or a function's defaults hold."""
    if type(holder) is CellType:
        return dict(enumerate(gc.get_referents(holder)))
    if type(holder) is FunctionType:
        return dict(enumerate(holder.__defaults__ or ())) | (holder.__kwdefaults__ or {})
    return dict(holder if type(holder) is dict else vars(holder))


def _replace(holder: object, change: Change) -> None:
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


def _held(*holders: object) -> list[object]:
    return [value for holder in holders for value in _variables(holder).values()]


def _beside(fn: object) -> Iterator[ModuleType]:
    file = getattr(sys.modules.get(getattr(fn, "__module__", None) or ""), "__file__", None)
    folder = os.path.join(os.path.dirname(file or ""), "")
    for module in list(sys.modules.values()) if file else ():
        if type(module) is ModuleType and (vars(module).get("__file__") or "").startswith(folder):
            yield module

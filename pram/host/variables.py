"""The user's variables: where one lives, and changing what many of them hold."""

import builtins
import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import CellType, FunctionType
from typing import Any

from pram.host.code import code_of, names_in
from pram.host.program import running_program

Change = Callable[[object], object]


def places_of(variables: FunctionType) -> list[tuple[object, str]]:
    """Each variable that `lambda: (x, y)` names, with the cell or the globals that it lives in."""
    code = variables.__code__
    if variables.__closure__ is None:
        return [(variables.__globals__, name) for name in code.co_names]
    return list(zip(variables.__closure__, code.co_freevars, strict=True))


class Holders:
    """Namespaces, classes, the cells of closures, and functions, which hold their defaults."""

    def __init__(self) -> None:
        self._holders: dict[int, object] = {}
        self._only: dict[int, set[str]] = {}  # of a function's globals, those that it names

    def add(self, holder: object) -> None:
        self._holders[id(holder)] = holder
        self._only.pop(id(holder), None)

    def add_function(self, fn: FunctionType) -> None:
        space = fn.__globals__
        if id(space) not in self._holders:
            self._holders[id(space)], self._only[id(space)] = space, set()
        self._only.get(id(space), set()).update(names_in(code_of(fn)).used)
        for holder in (fn, *(fn.__closure__ or ())):
            self.add(holder)

    def values(self) -> list[object]:
        return [value for h in self._holders.values() for value in self._variables(h).values()]

    def change(self, change: Change) -> None:
        for holder in self._holders.values():
            for name, old in self._variables(holder).items():
                if (new := change(old)) is not old:
                    _assign(holder, name, new)

    def _variables(self, holder: object) -> dict[Any, object]:
        if type(holder) is CellType:
            return dict(enumerate(gc.get_referents(holder)))
        if type(holder) is FunctionType:
            defaults = dict(enumerate(holder.__defaults__ or ()))
            return defaults | (holder.__kwdefaults__ or {}) | vars(holder)
        every = dict(holder if type(holder) is dict else vars(holder))
        return {name: every[name] for name in self._only.get(id(holder), every) if name in every}


def _assign(holder: object, name: Any, new: object) -> None:
    if type(holder) is CellType:
        holder.cell_contents = new
    elif type(holder) is dict:
        holder[name] = new
    elif type(holder) is not FunctionType or name in vars(holder):
        setattr(holder, name, new)
    elif type(name) is int:
        defaults = holder.__defaults__ or ()
        holder.__defaults__ = (*defaults[:name], new, *defaults[name + 1 :])
    else:
        holder.__kwdefaults__ = (holder.__kwdefaults__ or {}) | {name: new}


class StandIn:
    """The base of all stand-ins. `__wrapped__` is what one stands for."""

    __wrapped__: Any


class StandIns:
    """Stand-ins for NumPy's names, in functions that have no source and so can have no hooks.

    `stand_in(value)` gives a value's stand-in, or the value itself. One of these objects serves all
    threads, and the last run to end takes the stand-ins away.
    """

    def __init__(self, stand_in: Change) -> None:
        self._stand_in, self._lock, self._runs = stand_in, threading.RLock(), 0
        self._holders, self._import = Holders(), builtins.__import__
        self._importers: list[object] = []

    @contextmanager
    def lasting(self) -> Iterator[None]:
        with self._lock:
            self._runs += 1
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1
                if not self._runs:
                    self._holders.change(_original)
                    if self._importers:
                        builtins.__import__ = self._import
                    self._holders, self._importers = Holders(), []

    def put_into(self, fn: FunctionType) -> None:
        with self._lock:
            self._holders.add_function(fn)
            for value in self._holders.values():
                if type(value) is dict and "__name__" not in value:  # such as one of activations
                    self._holders.add(value)
            self._holders.change(self._stand_in)
            if any(name.partition(".")[0] == "numpy" for name in names_in(fn.__code__).used):
                if not self._importers:
                    self._import, builtins.__import__ = builtins.__import__, self._importing  # type: ignore[assignment]
                self._importers.append(fn.__globals__)

    def _importing(self, name: str, globals: Any = None, *args: Any, **kwargs: Any) -> object:
        """`import numpy` inside such a function."""
        module = self._import(name, globals, *args, **kwargs)
        is_theirs = running_program() and any(globals is space for space in self._importers)
        return self._stand_in(module) if is_theirs else module


def _original(value: object) -> object:
    return value.__wrapped__ if issubclass(type(value), StandIn) else value  # type: ignore[attr-defined]

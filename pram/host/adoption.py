"""Giving the user's functions their rewritten code, for as long as a run needs them.

A function is adopted when the run first meets it. Its `__code__` is exchanged, so it stays the same
object for all who hold it. Outside the run its hooks only pass things on, so other threads and
oracles see no difference.
"""

import os
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial, partialmethod
from types import CodeType, FunctionType, GeneratorType, MethodType, ModuleType
from typing import TypeGuard

from pram.host.code import ORIGINAL_CODE, code_of, is_generated, names_in
from pram.host.files import OwnFiles, is_machine
from pram.host.objects import ATOMS, is_own
from pram.host.sources import has_hooks, with_hooks
from pram.host.variables import Change, Holders, StandIns

_PROJECT = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
_OURS = tuple(os.path.join(_PROJECT, name, "") for name in ("algorithms", "oracles", "reports"))
_TAKE_TRACED_ARRAYS = "numpy", "scipy", "sklearn"
"""These are never rewritten, even when one of their own functions is measured."""
_WRAPPERS: dict[type, tuple[str, ...]] = {
    MethodType: ("__func__", "__self__"),
    property: ("fget", "fset", "fdel"),
    **dict.fromkeys([staticmethod, classmethod], ("__func__",)),
    **dict.fromkeys([partial, partialmethod, cached_property], ("func",)),
}
"""What holds functions, and under which names."""
_WRAPPER_TYPES = tuple(_WRAPPERS)
_HOLD_CODE = *_WRAPPER_TYPES, FunctionType, ModuleType, type
_CALLED_UNSEEN = frozenset({"__bool__", "__len__", "__eq__", "__lt__", "__hash__", "__iter__"})
_MOST_FRAMES_FOR_ONE = 4
"""A call that goes through an operator or a builtin has the hooks' frames around it."""

_lock = threading.RLock()
_adopters = Counter[FunctionType]()
_runs: list[int] = []  # for each run that is going on, the recursion limit before the first


def is_projects(file: str) -> bool:
    """The project's methods and problems are written for the machine, and need no hooks."""
    return file.startswith(_OURS)


def _needs_no_hooks(file: str, module: object) -> bool:
    return is_projects(file) or str(module).partition(".")[0] in _TAKE_TRACED_ARRAYS


class Adoption:
    """The functions of one run. `without_source` is told of each that cannot be rewritten."""

    def __init__(
        self,
        files: OwnFiles,
        hooks: ModuleType,
        stand_ins: StandIns,
        without_source: Callable[[CodeType], None],
    ) -> None:
        self._files, self._hooks, self._stand_ins = files, hooks, stand_ins
        self._without_source = without_source
        self.functions: set[FunctionType] = set()
        self.classes: set[object] = set(ATOMS)
        """Those that were met, and whose objects have nothing more to adopt."""
        self.has_met_code = False
        self._holders = Holders()
        self._met: dict[int, object] = {}
        self._caches: list[tuple[object, int]] = []  # each with its size at the start
        self._emptied: set[object] = set()

    @contextmanager
    def lasting(self, untrace: Change, held: list[object]) -> Iterator[None]:
        """The run. `held` ends up with what the user's variables hold, where it may have left
        traced arrays. `untrace` is applied to the variables themselves."""
        with _lock:
            _runs.append(limit := _runs[0] if _runs else sys.getrecursionlimit())
            raised = min(limit * _MOST_FRAMES_FOR_ONE, 2**31 - 1)
            sys.setrecursionlimit(max(raised, sys.getrecursionlimit()))
        try:
            with self._stand_ins.lasting():
                yield
        finally:
            with _lock:
                _runs.pop()
                if not _runs and sys.getrecursionlimit() == raised:
                    sys.setrecursionlimit(limit)
                for fn in self.functions:
                    _adopters[fn] -= 1
                    if not _adopters[fn]:
                        fn.__code__ = ORIGINAL_CODE.pop(fn)
                        del _adopters[fn]
            self._holders.change(untrace)
            held += self._holders.values()
            for cache, size in self._caches:
                if _size(cache) != size:  # it may be keeping traced arrays
                    cache.cache_clear()  # type: ignore[attr-defined]

    def is_users(self, fn: FunctionType) -> bool:
        file = fn.__code__.co_filename
        return self._files[file] and not _needs_no_hooks(file, fn.__globals__.get("__name__"))

    def is_users_class(self, kind: type) -> bool:
        file = getattr(sys.modules.get(str(kind.__module__)), "__file__", None) or ""
        return is_own(kind, self._files) and not _needs_no_hooks(file, kind.__module__)

    def _is_users_module(self, value: object) -> TypeGuard[ModuleType]:
        return type(value) is ModuleType and self._files[vars(value).get("__file__") or "<frozen >"]

    def wraps_users(self, value: object) -> bool:
        """Whether a decorator of the standard library made this of a function of the user's. All
        that it does is to call that function."""
        home = value.__globals__.get("__name__") if type(value) is FunctionType else None
        if not (is_cache(value) or home in sys.stdlib_module_names):
            return False
        inner = getattr(value, "__wrapped__", None)
        is_users = type(inner) is FunctionType and self.is_users(inner)
        return is_users or (inner is not None and self.wraps_users(inner))

    def has_made(self, fn: FunctionType) -> bool:
        """Whether a function is of a kind that code with hooks makes, and that is known already."""
        return id(fn.__code__) in self._met

    def misses(self, generator: "GeneratorType[object, object, object]") -> bool:
        """Whether this is a generator of the user's that runs without hooks."""
        code = generator.gi_code
        is_users = self._files[code.co_filename] and not is_projects(code.co_filename)
        return is_users and not has_hooks(code)

    def adopt(self, fn: FunctionType, listed: bool = True) -> bool:
        """Whether a function has hooks now. If it is the user's and has none, it is `listed`."""
        if fn in self.functions:
            return True
        if has_hooks(code := code_of(fn)):  # rewritten code has made it
            if self._is_new(code):
                self.has_met_code = True
                self._holders.add_function(fn)
            return True
        if not self.is_users(fn):
            return False
        self.has_met_code = True
        with _lock:
            new = fn.__code__ if fn in ORIGINAL_CODE else with_hooks(fn, self._hooks)
            if new is not None:
                ORIGINAL_CODE[fn], fn.__code__ = code, new
                _adopters[fn] += 1
                self.functions.add(fn)
        if new is None and listed:
            self._without_source(code)
        if self._is_new(fn):
            self._holders.add_function(fn)
            self._look_around(fn) if new else self._swap_names(fn)
        return new is not None

    def meet(self, value: object) -> None:
        """Adopt whatever code of the user's may run when this value is used."""
        kind = type(value)
        if kind in self.classes:
            return
        if type(value) is FunctionType:
            if not self.adopt(value) and value.__closure__ and self._is_new(value):
                self._meet_decorated(value)
        elif issubclass(kind, _WRAPPER_TYPES):
            for name in next(names for base, names in _WRAPPERS.items() if issubclass(kind, base)):
                self.meet(getattr(value, name))
        elif issubclass(kind, type):
            self.meet_class(value)  # type: ignore[arg-type]
        elif kind is ModuleType:
            if self._is_new(value) and self._is_users_module(value):
                self._holders.add(vars(value))
        elif is_cache(value):
            if self._is_new(value) and self.wraps_users(value):
                self._caches.append((value, _size(value)))
                self.meet(value.__wrapped__)  # type: ignore[attr-defined]
        else:
            self.meet_class(kind)

    def meet_class(self, kind: type, listed: bool = True) -> None:
        """Python calls special methods and properties by itself, so all methods are adopted now."""
        for base in (*(kind.__mro__ or ()), type(kind)):
            if not self._is_new(base):
                continue
            if not issubclass(base, _HOLD_CODE) and not hasattr(base, "cache_info"):
                self.classes.add(base)
            if not self.is_users_class(base):
                continue
            self._holders.add(base)
            for member in list(vars(base).values()):
                member = member.__func__ if type(member) is staticmethod else member
                if type(member) is not FunctionType:
                    self.meet(member)
                elif not is_generated(base, member):
                    self.adopt(member, listed)

    def empty_once(self, cache: object) -> None:
        """Clear a cache the first time that this run asks. It is left empty at the end."""
        if cache not in self._emptied:
            self._emptied.add(cache)
            cache.cache_clear()  # type: ignore[attr-defined]
            self._caches.append((cache, 0))

    def _is_new(self, value: object) -> bool:
        is_new = id(value) not in self._met
        self._met[id(value)] = value
        return is_new

    def _meet_decorated(self, wrapper: FunctionType) -> None:
        """A library's function may have been made to call some of the user's."""
        if is_machine(wrapper.__code__.co_filename):
            return  # it adopts what it calls, and the function of a primitive needs no hooks
        inside = Holders()
        for cell in wrapper.__closure__ or ():
            inside.add(cell)
        overloads = getattr(wrapper, "registry", {}).values()  # of functools.singledispatch
        for value in (getattr(wrapper, "__wrapped__", None), *inside.values(), *overloads):
            if type(value) is FunctionType or is_cache(value):
                self.meet(value)

    def _look_around(self, fn: FunctionType) -> None:
        """No hook sees an object that is only tested, unpacked, or compared in a tuple. So the
        classes of the function's module that take part in that are adopted with it."""
        if self._is_new(fn.__globals__):
            for value in list(fn.__globals__.values()):
                if issubclass(type(value), type) and not _CALLED_UNSEEN.isdisjoint(vars(value)):
                    self.meet_class(value, listed=False)

    def _swap_names(self, fn: FunctionType) -> None:
        """Without hooks, a function can still be given stand-ins for NumPy's names. Nothing shows
        what it calls, so all that it names is adopted now."""
        names, own = names_in(fn.__code__).used, Holders()
        own.add_function(fn)
        named = own.values()
        self._stand_ins.put_into(fn)
        for value in named:
            self.meet(value)
            if self._is_users_module(value):
                named += [
                    v for k, v in vars(value).items() if k in names and id(v) not in self._met
                ]
            elif type(value) is dict and self._is_new(value):
                named += filter(callable, value.values())


def is_cache(value: object) -> bool:
    """Whether this is what `functools.cache` makes of a function."""
    return hasattr(type(value), "cache_info")


def _size(cache: object) -> int:
    return int(cache.cache_info().currsize)  # type: ignore[attr-defined]

"""What the user's functions and classes refer to: globals, class attributes and other code.

Nearly all of that never changes. It is searched once in a run, and afterwards only watched.
"""

import copyreg
import dataclasses
import dis
import gc
import operator
import random
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import lru_cache, partial
from types import CellType, CodeType, FunctionType, ModuleType
from typing import NamedTuple

import attrs
import numpy as np

from pram.host.files import OwnFiles
from pram.host.objects import ATOMS, is_own, parts_of
from pram.host.tree import Traced

_REFLECTION = frozenset({"globals", "vars", "eval", "exec", "__dict__", "__globals__"})
"""With these, code can get at a variable without naming it."""
_PYTHONS_OWN = "_fields", "_field_defaults", "_abc_impl"

ORIGINAL_CODE: dict[FunctionType, CodeType] = {}
"""The code of each function that has been given hooks for a while."""


def code_of(fn: FunctionType) -> CodeType:
    """Its own code, which is the same before and after it is given hooks."""
    return ORIGINAL_CODE.get(fn) or fn.__code__


class Variable(NamedTuple):
    key: Hashable
    get: Callable[[], object]


class Names(NamedTuple):
    """The globals and attributes that some code names, and whether it sets an outer variable."""

    used: tuple[str, ...]
    rebinds: bool


class Behind(NamedTuple):
    """What lies behind a function or class: the variables to look into each time, whether any
    code there sets an outer variable, and whether any can call the builtin `type`."""

    variables: list[Variable]
    rebinds: bool
    asks_types: bool


@lru_cache(maxsize=4096)
def names_in(code: CodeType) -> Names:
    used, rebinds = dict.fromkeys(code.co_names), False
    for op in dis.get_instructions(code):
        outer = op.opname == "STORE_DEREF" and op.argval in code.co_freevars
        rebinds |= outer or op.opname == "STORE_GLOBAL"
    for inner in (names_in(part) for part in code.co_consts if type(part) is CodeType):
        used |= dict.fromkeys(inner.used)
        rebinds |= inner.rebinds
    return Names(tuple(used), rebinds)


def _getter(cell: CellType) -> Callable[[], object]:
    """A variable that is not assigned yet has an empty cell."""
    if gc.get_referents(cell):
        return partial(getattr, cell, "cell_contents")
    return lambda: next(iter(gc.get_referents(cell)), None)


def enclosed(fn: FunctionType) -> Iterator[Variable]:
    """What a function carries with it: its closure, its defaults and its attributes."""
    yield from (Variable(id(cell), _getter(cell)) for cell in fn.__closure__ or ())
    if fn.__defaults__:
        yield Variable((id(fn), "defaults"), partial(getattr, fn, "__defaults__"))
    for named in (fn.__kwdefaults__ or {}, fn.__dict__):
        yield from (_entry(named, name) for name in named)


def _entry(namespace: Mapping[str, object], name: str) -> Variable:
    return Variable((id(namespace), name), partial(namespace.get, name))


def _globals(fn: FunctionType, files: OwnFiles) -> Iterator[Variable]:
    used = names_in(code_of(fn)).used
    spaces = [fn.__globals__] if files[fn.__code__.co_filename] else []
    for space in spaces:  # it grows by the user's modules, which may offer the same names
        anything = not _REFLECTION.isdisjoint(used) or (
            space is not spaces[0] and "getattr" in used
        )
        names = [name for name in space if not name.startswith("__")] if anything else used
        for name in filter(space.__contains__, names):
            yield _entry(space, name)
            if type(module := space[name]) is not ModuleType:
                continue
            if module is random:
                yield Variable(random, lambda: hash(random.getstate()))
            elif module.__name__ == "numpy.random" or (module is np and "random" in used):
                yield Variable(np, np.random.get_bit_generator)  # type: ignore[attr-defined]
            elif files[getattr(module, "__file__", None) or "<frozen >"]:
                spaces += [] if any(vars(module) is s for s in spaces) else [vars(module)]


def _members(kind: type, files: OwnFiles) -> Iterator[Variable]:
    """A class's methods and attributes, without those that Python or a decorator made."""
    for base in filter(partial(is_own, files=files), kind.__mro__):
        copyreg._slotnames(base)  # type: ignore[attr-defined]  # Python adds one on first use
        yield Variable((id(base), len), vars(base).__len__)  # a new one may hide a base's
        for name, member in vars(base).items():
            function = getattr(member, "fget", None) or getattr(member, "__func__", member)
            special = name.startswith("__") or name in _PYTHONS_OWN
            if type(function) is FunctionType:
                if not (special and is_generated(base, function)) or name == "__call__":
                    holder = vars(base) if member is function else {name: function}
                    yield Variable((id(base), name), partial(holder.get, name))
            elif not special and not hasattr(member, "__set__"):
                yield Variable((id(base), name), partial(getattr, base, name, None))


def is_generated(kind: type, method: FunctionType) -> bool:
    """Whether Python or attrs wrote this method of a record."""
    record = attrs.has(kind) or dataclasses.is_dataclass(kind) or issubclass(kind, tuple)
    code = method.__code__  # `python -c` calls its text "<string>" too, but names the class
    is_anonymous = not code.co_qualname.startswith(kind.__qualname__)
    return record and is_anonymous and code.co_filename.startswith(("<attrs", "<string"))


class Surroundings:
    """The variables behind functions and classes.

    A variable that holds only code and constants is fixed: it is watched, and `epoch` counts the
    times that one was changed. One that has changed, or that holds something mutable, has to be
    looked into every time.
    """

    def __init__(self, files: OwnFiles) -> None:
        self.files, self.epoch = files, 0
        self._fixed: dict[Hashable, tuple[Callable[[], object], object]] = {}
        self._changed: set[Hashable] = set()
        self._behind: dict[Hashable, Behind] = {}
        self._kept: list[object] = []
        self._getters: list[Callable[[], object]] = []
        self._values: list[object] = []

    def refresh(self) -> None:
        try:
            same = all(map(operator.is_, map(operator.call, self._getters), self._values))
        except ValueError:  # a variable was deleted
            self._fixed, same = {}, False
        if not same:
            self._changed |= {key for key, (get, old) in self._fixed.items() if get() is not old}
            self._fixed, self._behind, self._getters, self._values = {}, {}, [], []
            self.epoch += 1

    def behind(self, root: type | FunctionType) -> Behind:
        """What is behind a class, or behind a function's globals."""
        key = root if isinstance(root, type) else (id(code_of(root)), id(root.__globals__))
        if key not in self._behind:
            self._behind[key] = self._search(root)
            self._kept.append(root)  # so that the ids stay its own
            self._getters = [get for get, _ in self._fixed.values()]
            self._values = [value for _, value in self._fixed.values()]
        return self._behind[key]

    def _search(self, root: type | FunctionType) -> Behind:
        found: dict[Hashable, Variable] = {}
        reached = {id(root): root}
        is_class = isinstance(root, type)
        todo = list((_members if is_class else _globals)(root, self.files))  # type: ignore[arg-type]
        while todo:
            variable = todo.pop()
            value = variable.get()
            code = None if variable.key in self._changed else self._code_in(value)
            if code is None or variable.key in (np, random):
                found[variable.key] = variable
                continue
            self._fixed.setdefault(variable.key, (variable.get, value))
            for part in code:
                if id(part) not in reached:
                    reached[id(part)] = part
                    if isinstance(part, type):
                        todo += _members(part, self.files)
                    else:
                        todo += [*enclosed(part), *_globals(part, self.files)]
        codes = [code_of(part) for part in reached.values() if not isinstance(part, type)]
        names = [names_in(code) for code in codes if self.files[code.co_filename]]
        asks_types = id(type) in reached or any("type" in some.used for some in names)
        return Behind(list(found.values()), any(some.rebinds for some in names), asks_types)

    def _code_in(self, value: object) -> list[type | FunctionType] | None:
        """The functions and classes in a value, or None if something in it can change."""
        code, todo, seen = list[type | FunctionType](), [value], {}
        while todo:
            if (kind := type(value := todo.pop())) in ATOMS or id(value) in seen:
                continue
            seen[id(value)] = value
            if isinstance(value, type | FunctionType):
                code.append(value)
                continue
            _, parts, mutable = parts_of(value, self.files, contents=False)
            changing = Traced | random.Random | np.random.BitGenerator | np.random.RandomState
            if mutable or issubclass(kind, changing) or hasattr(kind, "cache_info"):
                return None
            todo += parts
        return code

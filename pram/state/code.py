"""What the user's functions and classes refer to: globals, class attributes and other code.

Nearly all of that never changes. It is searched once in a run, and afterwards only watched.
"""

import copyreg
import dis
import gc
import itertools
import operator
import random
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from pram.core import frames
from pram.core.array import Array
from pram.source import OwnFiles
from pram.state.objects import ATOMS, is_own, parts_of


class Variable(NamedTuple):
    """`looked_at` is false for a tally, which the code only appends or adds to."""

    key: Any
    get: Callable[[], Any]
    looked_at: bool = True
    name: str = ""


class Names(NamedTuple):
    """All names in some code, the variables that it looks at, and whether it sets an outer one."""

    used: tuple[str, ...]
    looked_at: frozenset[str]
    rebinds: bool


@lru_cache(maxsize=4096)
def names_in(code: CodeType) -> Names:
    used, looked_at, rebinds = dict.fromkeys(code.co_names), set(), False
    ops = dis.get_instructions(code)
    for _, group in itertools.groupby(ops, lambda op: op.positions and op.positions.lineno):
        line = list(group)
        adds = any(op.argrepr == "+=" for op in line)
        for at, op in enumerate(line):
            appends = line[at + 1 :] and line[at + 1].argval == "append"
            loads = op.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_NAME")
            if loads and not appends and not (adds and at == 0):
                looked_at.add(op.argval)
            if loads and line[at + 1 :] and line[at + 1].argval == "random":
                used[f"{op.argval}.random"] = None
            outer = op.opname == "STORE_DEREF" and op.argval in code.co_freevars
            rebinds |= outer or op.opname == "STORE_GLOBAL"
    for inner in (names_in(part) for part in code.co_consts if type(part) is CodeType):
        used |= dict.fromkeys(inner.used)
        looked_at |= inner.looked_at
        rebinds |= inner.rebinds
    return Names(tuple(used), frozenset(looked_at), rebinds)


def _getter(cell: Any) -> Callable[[], Any]:
    """A variable that is not assigned yet has an empty cell."""
    if gc.get_referents(cell):
        return partial(getattr, cell, "cell_contents")
    return lambda: next(iter(gc.get_referents(cell)), None)


def enclosed(fn: FunctionType) -> Iterator[Variable]:
    """What a function carries with it: its closure, its defaults and its attributes."""
    code = fn.__code__
    looked_at = names_in(code).looked_at
    for name, cell in zip(code.co_freevars, fn.__closure__ or (), strict=True):
        yield Variable(id(cell), _getter(cell), name in looked_at, name)
    if fn.__defaults__:
        yield Variable((id(fn), "defaults"), partial(getattr, fn, "__defaults__"))
    for named in (fn.__kwdefaults__, fn.__dict__):
        yield from (_entry(named, name) for name in named or ())


def _entry(namespace: Any, name: str, looked_at: bool = True) -> Variable:
    return Variable((id(namespace), name), partial(namespace.get, name), looked_at, name)


def _globals(fn: FunctionType, files: OwnFiles) -> Iterator[Variable]:
    used, looked_at, _ = names_in(fn.__code__)
    spaces = [fn.__globals__] if files[fn.__code__.co_filename] else []
    for space in spaces:  # it grows by the user's modules, which may offer the same names
        for name in filter(space.__contains__, used):
            yield _entry(space, name, name in looked_at or space is not fn.__globals__)
            if type(module := space[name]) is not ModuleType:
                continue
            if module is random:
                yield Variable(random, lambda: hash(random.getstate()))
            elif module.__name__ == "numpy.random" or (module is np and f"{name}.random" in used):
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
            if type(function) is FunctionType:
                made = function.__code__.co_filename.startswith(("<attrs", "<string"))
                if not (made and name.startswith("__")) or name == "__call__":
                    holder = vars(base) if member is function else {name: function}
                    yield Variable((id(base), name), partial(holder.get, name))
            elif not name.startswith(("__", "_field", "_abc")) and not hasattr(member, "__set__"):
                yield Variable((id(base), name), partial(getattr, base, name, None))


class Surroundings:
    """The variables behind functions and classes. `epoch` counts the changes to fixed ones.

    A variable that has changed once, or that holds something mutable, is live: it has to be looked
    into every time.
    """

    def __init__(self, files: OwnFiles) -> None:
        self.files, self.epoch = files, 0
        self._fixed: dict[Any, tuple[Callable[[], Any], Any]] = {}
        self._changed: set[Any] = set()
        self._live: dict[Any, tuple[list[Variable], bool]] = {}
        self._kept: list[Any] = []
        self._watch: Any = (), ()

    def is_heeded(self, variable: Variable, top: FrameType | None) -> bool:
        """A tally matters after all if code that is running looks at one of that name."""
        if variable.looked_at:
            return True
        codes = (f.f_code for f in frames.below(top) if self.files[f.f_code.co_filename])
        return any(variable.name in names_in(code).looked_at for code in codes)

    def refresh(self) -> None:
        getters, values = self._watch
        try:
            same = all(map(operator.is_, map(operator.call, getters), values))
        except ValueError:  # a variable was deleted
            self._fixed, same = {}, False
        if not same:
            self._changed |= {key for key, (get, old) in self._fixed.items() if get() is not old}
            self._fixed, self._live, self._watch = {}, {}, ((), ())
            self.epoch += 1

    def live(self, root: Any) -> tuple[list[Variable], bool]:
        """The live variables behind a class, or a function's globals; and whether any is set."""
        key = root if isinstance(root, type) else (id(root.__code__), id(root.__globals__))
        if key not in self._live:
            self._live[key] = self._search(root)
            self._kept.append(getattr(root, "__code__", root))  # so that its id stays its own
            self._watch = tuple(zip(*self._fixed.values(), strict=True)) or ((), ())
        return self._live[key]

    def _search(self, root: Any) -> tuple[list[Variable], bool]:
        found: dict[Any, Variable] = {}
        seen, rebinds = {id(root)}, False
        todo = list(
            _members(root, self.files) if isinstance(root, type) else _globals(root, self.files)
        )
        while todo:
            variable = todo.pop()
            value = variable.get()
            code = None if variable.key in self._changed else self._code_in(value)
            if code is None or variable.key in (np, random) or not variable.looked_at:
                found[variable.key, variable.looked_at] = variable
                continue
            self._fixed.setdefault(variable.key, (variable.get, value))
            for part in code:
                if id(part) not in seen:
                    seen.add(id(part))
                    if isinstance(part, type):
                        todo += _members(part, self.files)
                    else:
                        todo += [*enclosed(part), *_globals(part, self.files)]
                        own = self.files[part.__code__.co_filename]
                        rebinds |= own and names_in(part.__code__).rebinds
        return list(found.values()), rebinds

    def _code_in(self, value: Any) -> list[Any] | None:
        """The functions and classes in a value, or None if something in it can change."""
        code, todo, seen = [], [value], {}
        while todo:
            if type(value := todo.pop()) in ATOMS or id(value) in seen:
                continue
            seen[id(value)] = value
            if isinstance(value, type | FunctionType):
                code.append(value)
                continue
            _, parts, mutable = parts_of(value, self.files, contents=False)
            drawn = isinstance(
                value, random.Random | np.random.BitGenerator | np.random.RandomState
            )
            if mutable or drawn or type(value) is Array or hasattr(type(value), "cache_info"):
                return None
            todo += parts
        return code

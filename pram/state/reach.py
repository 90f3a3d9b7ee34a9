"""Everything that a body of code can see, and so everything that its cost could depend on."""

import itertools
import operator
from collections.abc import Collection, Iterator
from functools import cached_property
from types import FunctionType
from typing import Any

import numpy as np

from pram.core.array import Array
from pram.core.memory import Buffer, region_of
from pram.core.placeholders import is_scalar
from pram.core.regions import may_meet
from pram.core.trace import Stamp, Trace
from pram.source import OwnFiles
from pram.state.code import Surroundings, enclosed, names_in
from pram.state.objects import ATOMS, Same, is_own, parts_of

_MUTABLE = "mutable"


class Reach:
    """What `roots` hold, with the closures, globals, classes and modules of the functions in them.

    Two reaches have equal `form`s if they differ at most in the values of their traced `arrays`.
    With `tallies=False`, plain variables that code only appends or adds to are left out.
    """

    def __init__(self, trace: Trace, roots: Any, tallies: bool = False) -> None:
        self.arrays: list[Array] = []
        self.form = tuple(_tokens(trace, roots, self.arrays, tallies))

    @cached_property
    def layouts(self) -> tuple[Any, ...]:
        return tuple(
            (a._data.axes, a._data.loose, a._data.scalar, a._buffer and a._via and a._via.sweep)
            for a in self.arrays
        )

    @cached_property
    def overlaps(self) -> tuple[Any, ...]:
        """Which arrays may share cells, and how."""
        sharing: dict[Buffer, list[tuple[int, Array]]] = {}
        for at, a in enumerate(self.arrays):
            if a.size and not is_scalar(a._data):
                sharing.setdefault(a._memory(), []).append((at, a))
        found: list[Any] = []
        for buffer, group in sharing.items():
            for (i, a), (j, b) in itertools.combinations(group, 2):
                if may_meet(region_of(a._data, a._via), region_of(b._data, b._via)):
                    found.append(
                        (i, j, a._data.offset - b._data.offset, a._data.axes, b._data.axes)
                    )
            if buffer.twins:
                twins = [twin for twin, _ in buffer.possible_aliases(buffer.whole)]
                found += [(group[0][0], sharing[twin][0][0]) for twin in twins if twin in sharing]
        return tuple(found)

    def delays(self, start: Stamp) -> tuple[Any, ...]:
        """Which arrays are not ready at `start`, and by how much."""
        trace, found = start.trace, []
        bounded = trace.bounded  # looking at an array is no use of it
        for at, a in enumerate(self.arrays):
            if not (ready := a._ready(used=False)).is_by(start):
                cells = a._buffer and a._buffer.cells
                uneven = cells and (Same(cells), cells.count, a._data.offset, start.times)
                found.append((at, *map(operator.sub, ready.times, start.times), uneven))
        trace.bounded = bounded
        return tuple(found)

    def is_unchanged_in(self, later: "Reach") -> bool:
        return self.form == later.form and all(map(operator.is_, self.arrays, later.arrays))


def is_sealed(trace: Trace, roots: Any, watched: Collection[int]) -> bool:
    """Whether code that sees only `roots` can leave no plain value but in the `watched` objects."""
    tokens = _tokens(trace, roots, [], contents=False, watched=watched)
    return not any(token is _MUTABLE for token in tokens)


def arrays_within(trace: Trace, value: Any) -> bool:
    """Whether an object holds a plain array. Functions and oracles are passed over."""
    tokens = _tokens(trace, value, [], contents=False, code=False)
    return any(type(t) is tuple and t[0] is np.ndarray and t[1] != () for t in tokens)


def plain_arrays(fn: Any) -> list[np.ndarray[Any, Any]]:
    """The plain arrays that a function could write to."""
    around, found = Surroundings(files := OwnFiles()), []
    todo, seen = [fn], {}
    while todo:
        if type(value := todo.pop()) in ATOMS or type(value) is Array or id(value) in seen:
            continue
        seen[id(value)] = value
        if type(value) is np.ndarray:
            found += [value] * (value.flags.writeable and not value.dtype.hasobject)
        elif type(value) is FunctionType:
            todo += [v.get() for v in (*around.live(value)[0], *enclosed(value))]
        elif not isinstance(value, type):
            todo += parts_of(value, files, False)[1]
    return found


def _tokens(
    trace: Trace,
    roots: Any,
    arrays: list[Array],
    tallies: bool = False,
    contents: bool = True,
    code: bool = True,
    watched: Collection[int] = (),
) -> Iterator[Any]:
    files = trace.files
    around = trace.cache.get(Surroundings) or trace.cache.setdefault(
        Surroundings, Surroundings(files)
    )
    around.refresh()
    yield around.epoch
    todo: list[tuple[Any, bool]] = [((roots,), True)]
    seen: dict[tuple[Any, bool], tuple[int, Any]] = {}
    while todo:
        value, heeded = todo.pop()
        kind = type(value)
        if kind is Array:
            arrays.append(value)
            yield Array, value._data.shape, value._data.dtype
            continue
        if kind is not tuple:
            if (id(value), heeded) in seen:
                yield from seen[id(value), heeded][:heeded]
                continue
            seen[id(value), heeded] = len(seen), value
        if code and (kind is FunctionType or isinstance(value, type)):
            variables, mutable = around.live(value)
            token: Any = Same(value)
            if kind is FunctionType:
                token, variables = Same(value.__code__), [*variables, *enclosed(value)]
                mutable |= names_in(value.__code__).rebinds and files[value.__code__.co_filename]
            parts: list[Any] = []
            muted: list[Any] = []
            for v in variables:
                (parts if tallies or around.is_heeded(v, trace.top) else muted).append(v.get())
            todo += [(part, False) for part in muted if type(part) not in ATOMS]
        elif isinstance(value, type) and is_own(value, files):
            token, mutable = None, False
            parts = [v for base in value.__mro__[:-1] for k, v in vars(base).items() if k[0] != "_"]
        else:
            token, parts, mutable = parts_of(value, files, contents and heeded)
        if mutable and id(value) not in watched:
            yield _MUTABLE
        if heeded:
            yield token
            yield None, *map(type, parts), *[part for part in parts if type(part) in ATOMS]
        todo += [(part, heeded) for part in parts if type(part) not in ATOMS]

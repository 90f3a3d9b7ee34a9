"""Which cells of a buffer some code has touched, and where two such sets meet.

A cell is its address with data, and its place in the buffer without.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from pram.memory.placeholders import Placeholder
from pram.memory.regions import Axes, Region, Undecided, region, without
from pram.memory.shapes import Subscript, is_basic
from pram.memory.views import Buffer, Pick
from pram.source import Line
from pram.tape.clock import Stamp

Shared: TypeAlias = list[int] | Region | None
"""Cells that two accesses share. None stands for cells that they may share."""

_LISTED = 256
"""Up to so many cells are kept one by one, which makes them quick to look up."""


class Lane(tuple[int, int]):
    """In a view's sweep: the count and stride of the processors, `owner`, that each take a step."""

    owner: object = None


@attrs.define(eq=False)
class Access:
    """A read or write by `who`. It is `sure` if it happens whatever the data.

    Without data one access can stand for those of a `span` of the processors of `lanes`.
    """

    pick: Pick
    line: Line
    who: object
    sure: bool = True
    values: NDArray[Any] | None = None
    """What a write left in its cells."""
    lanes: object = None
    span: range = range(1)
    ufunc: np.ufunc | None = None
    stamp: Stamp | None = None
    """Of an update by `ufunc.at`: its node, until it has landed."""
    _by_cell: dict[int, np.generic] | None = None

    @property
    def stride(self) -> int:
        """How far the cells of one processor lie from those of the one before."""
        return sum(axis[1] for axis in self._sweep if self._is_mine(axis))

    @property
    def _sweep(self) -> Axes:
        return self.pick.view.sweep.axes if self.pick.view.sweep else ()

    def _is_mine(self, axis: tuple[int, int]) -> bool:
        return type(axis) is Lane and axis.owner is self.lanes

    def places(self) -> tuple[Iterable[int], list[Region], bool]:
        """Its cells, singly and as regions, and whether it touches them all."""
        data, key = self.pick.view.data, self.pick.key
        if type(data) is Placeholder:
            others, stride = [axis for axis in self._sweep if not self._is_mine(axis)], self.stride
            parts, sure = self.pick.regions((*others, (self.span.stop - self.span.start, stride)))
            parts = [part.shifted(self.span.start * stride) for part in parts]
            return (), parts, self.sure and sure and not others
        if key is ... and not data.ndim:
            return [data.ctypes.data], [], True
        if type(key) is int and data.ndim == 1:
            return [data.ctypes.data + key % data.size * data.strides[0]], [], True
        if is_basic(key):
            index = key if type(key) is tuple else (key,)
            view = data[index if ... in index else (*index, ...)]
            with suppress(Undecided):
                axes = tuple(zip(view.shape, view.strides, strict=True))
                return (), [region(view.ctypes.data, axes)] if view.size else [], True
        return _addresses(data, key).ravel().tolist(), [], True

    def value_at(self, cell: int) -> np.generic:
        assert self.values is not None
        if self.values.size == 1:
            return self.values.ravel()[0]  # type: ignore[no-any-return]
        if self._by_cell is None:
            cells = _addresses(self.pick.view.data, self.pick.key).ravel().tolist()
            self._by_cell = dict(zip(cells, self.values.ravel(), strict=True))
        return self._by_cell[cell]


def unequal(a: Any, b: Any) -> Any:
    """Where two writes would leave different values. NaN equals NaN."""
    return (a != b) & ((a == a) | (b == b))


def _addresses(data: NDArray[Any], key: Subscript) -> NDArray[np.intp]:
    indices: Sequence[NDArray[np.intp]] = np.indices(data.shape, sparse=True)
    steps = zip(indices, data.strides, strict=True)
    offsets = [np.broadcast_to(index, data.shape)[key] * stride for index, stride in steps]
    return np.asarray(sum(offsets, data.ctypes.data))


class _Hull(NamedTuple):
    """Cells from `first` to `last`, that lie a multiple of `period` from those up to `edge`.

    It tells at once that the next row or column meets none of the earlier ones.
    """

    first: int
    last: int
    edge: int
    period: int

    @classmethod
    def of(cls, part: Region) -> "_Hull":
        count, period = part.axes[0] if part.axes else (1, 1)
        return cls(part.first, part.last, part.last - (count - 1) * period, period)

    def joined(self, other: "_Hull | None") -> "_Hull":
        first, last, edge, period = other or self
        ends = min(self.first, first), max(self.last, last), max(self.edge, edge)
        return _Hull(*ends, math.gcd(self.period, period))

    def misses(self, other: "_Hull") -> bool:
        if other.last < self.first or self.last < other.first:
            return True
        period = math.gcd(self.period, other.period)
        shift = (other.first - self.first) % period
        return self.edge - self.first < shift < period - (other.edge - other.first)


class Footprint:
    """Accesses to one buffer. Their cells are worked out only when another set may meet them."""

    def __init__(self, accesses: Iterable[Access] = ()) -> None:
        self.pending = list(accesses)
        self.points: dict[int, Access] = {}
        self.blocks: dict[tuple[Region, bool], Access] = {}
        self.hull: _Hull | None = None  # of the blocks

    def _resolve(self) -> None:
        for access in self.pending:
            cells, parts, sure = access.places()
            self.points.update(dict.fromkeys(cells, access))
            for part in parts:
                if sure and part.size <= _LISTED:
                    self.points.update(dict.fromkeys(part.cells(), access))
                else:
                    self.blocks[part, sure] = access
                    self.hull = _Hull.of(part).joined(self.hull)
        self.pending = []

    def absorb(self, other: "Footprint") -> None:
        self.pending += other.pending
        self.points |= other.points
        self.blocks |= other.blocks
        self.hull = other.hull.joined(self.hull) if other.hull else self.hull

    def accesses(self) -> Iterable[Access]:
        return dict.fromkeys([*self.pending, *self.points.values(), *self.blocks.values()])

    def meetings(self, other: "Footprint") -> Iterator[tuple[Shared, Access, Access]]:
        """Shared cells, with an access of each set."""
        self._resolve()
        other._resolve()
        for cell in self.points.keys() & other.points.keys():
            yield [cell], self.points[cell], other.points[cell]
        yield from self._in_blocks(other.points)
        yield from ((cells, a, b) for cells, b, a in other._in_blocks(self.points))
        for (part, sure), b in other.blocks.items():
            if self.hull is None or self.hull.misses(_Hull.of(part)):
                continue
            for (mine, certain), a in self.blocks.items():
                try:
                    shared: Sequence[Shared] = _common(mine, part)
                except Undecided:
                    shared = [None]
                    if type(a.pick.view.data) is not Placeholder:
                        shared = [np.intersect1d(mine.cells(), part.cells()).tolist()]
                for cells in shared:
                    if cells != []:
                        yield cells if sure and certain else None, a, b

    def _in_blocks(self, points: dict[int, Access]) -> Iterator[tuple[Shared, Access, Access]]:
        for (part, sure), access in self.blocks.items() if points else ():
            few = part.size < len(points)
            for cell in filter(points.__contains__, part.cells()) if few else points:
                if few or part.holds(cell):
                    yield [cell] if sure else None, access, points[cell]


def _common(a: Region, b: Region) -> list[Region]:
    if a.last < b.first or b.last < a.first:
        return []
    shared = [a]
    for part in without([a], b):
        shared = without(shared, part)
    return shared


def index_of(buffer: Buffer, cell: int) -> str:
    """A cell as an index of the array that first had the buffer."""
    root: Any
    for root in buffer.roots:
        without_data = type(root) is Placeholder
        axes = root.axes if without_data else tuple(zip(root.shape, root.strides, strict=True))
        rest = cell - (root.offset if without_data else root.ctypes.data)
        rest -= sum((count - 1) * stride for count, stride in axes if stride < 0)
        index = [0] * len(axes)
        for at in sorted(range(len(axes)), key=lambda at: -abs(axes[at][1])):
            count, stride = axes[at]
            if count > 1 and stride:
                steps, rest = divmod(rest, abs(stride))
                index[at] = steps if stride > 0 else count - 1 - steps
        if all(0 <= i < n for i, n in zip(index, root.shape, strict=True)):
            break
    return cell_name(index, root.shape)


def cell_name(index: Iterable[object], shape: tuple[int, ...]) -> str:
    return f"cell [{', '.join(map(str, index))}] of an array of shape {shape}"

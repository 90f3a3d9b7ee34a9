"""Sets of cells that strides describe, and their differences, in integers of any size."""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple, TypeAlias

Axes: TypeAlias = tuple[tuple[int, int], ...]
"""(count, stride) for each axis."""

MOST_PIECES = 256
"""A difference that needs more is given up. Deciding overlap is NP-hard in general."""


class Undecided(Exception):
    """The overlap of two regions was not worked out."""


class Region(NamedTuple):
    """The cells first + i * stride + ..., where each stride passes all that the later axes span.

    The outermost axis therefore cuts a region into blocks that do not interleave.
    """

    first: int
    last: int
    size: int
    axes: Axes

    def holds(self, cell: int) -> bool:
        if not self.first <= cell <= self.last:
            return False
        cell -= self.first
        for count, stride in self.axes:
            steps, cell = divmod(cell, stride)
            if steps >= count:
                return False
        return not cell

    def cells(self) -> list[int]:
        cells = [self.first]
        for count, stride in self.axes:
            cells = [cell + i * stride for cell in cells for i in range(count)]
        return cells

    def shifted(self, by: int) -> "Region":
        return Region(self.first + by, self.last + by, self.size, self.axes)

    def blocks(self, start: int, stop: int) -> "Region":
        (_, stride), *inner = self.axes
        return region(self.first + start * stride, ((stop - start, stride), *inner))

    def blocks_between(self, low: int, high: int, wholly: bool = False) -> tuple[int, int]:
        """The range of the blocks that reach into low ... high, or that lie wholly within it."""
        count, stride = self.axes[0]
        width = self.last - self.first - (count - 1) * stride
        low, high = (low, high - width) if wholly else (low - width, high)
        return max(-((self.first - low) // stride), 0), min(
            (high - self.first) // stride + 1, count
        )


def interval(first: int, last: int) -> Region:
    return region(first, ((last - first + 1, 1),))


def region(offset: int, axes: Axes) -> Region:
    """The cells of a view that has at least one, whatever the order and sign of its strides.

    >>> region(9, ((2, 1), (5, -2))) == interval(1, 10)
    True
    """
    return _at_zero(axes).shifted(offset)


def hull(offset: int, axes: Axes) -> Region:
    reaches = [(count - 1) * stride for count, stride in axes]
    return interval(
        offset + sum(min(r, 0) for r in reaches), offset + sum(max(r, 0) for r in reaches)
    )


@lru_cache(maxsize=16384)
def _at_zero(axes: Axes) -> Region:
    first = sum((count - 1) * stride for count, stride in axes if stride < 0)
    nested: list[tuple[int, int]] = []
    span = 0
    for stride, count in sorted((abs(s), c) for c, s in axes if s and c > 1):
        below, step = nested[-1] if nested else (0, 1)
        if not stride % step and stride <= below * step:
            nested[-1] = below + (count - 1) * (stride // step), step
        elif stride > span:
            nested.append((count, stride))
        else:
            raise Undecided
        span += (count - 1) * stride
    return Region(first, first + span, math.prod([c for c, _ in nested]), tuple(nested[::-1]))


def total(regions: Iterable[Region]) -> int:
    return sum([part.size for part in regions])


def without(regions: Iterable[Region], removed: Region) -> list[Region]:
    """The cells of `regions` that are not in `removed`. It may raise Undecided.

    >>> [part.cells() for part in without([interval(0, 6)], region(0, ((3, 3),)))]
    [[1, 2, 4, 5]]
    """
    pieces = [piece for part in regions for piece in _minus(part, removed)]
    if len(pieces) > MOST_PIECES:
        raise Undecided
    return pieces


def within(part: Region, whole: Region) -> bool:
    """Whether `part` is known to lie in `whole`."""
    try:
        return whole.first <= part.first and part.last <= whole.last and not _minus(part, whole)
    except Undecided:
        return False


def may_meet(a: Region, b: Region) -> bool:
    try:
        return _minus(a, b) != [a]
    except Undecided:
        return True


@lru_cache(maxsize=4096)
def _minus(a: Region, b: Region) -> list[Region]:
    if a.last < b.first or b.last < a.first:
        return [a]
    if not a.axes:
        return [] if b.holds(a.first) else [a]
    solid = b.size == b.last - b.first + 1
    if a == b or (solid and b.first <= a.first and a.last <= b.last):
        return []
    if (a.first - b.first) % math.gcd(*[stride for _, stride in a.axes + b.axes]):
        return [a]
    pieces = _by_periods(a, b) if b.axes and not solid else None
    pieces = _by_blocks(a, b) if pieces is None else pieces
    return [a] if total(pieces) == a.size else pieces


def _by_periods(a: Region, b: Region) -> list[Region] | None:
    """Where both patterns repeat, one period stands for all."""
    count, stride = b.axes[0]
    period = math.lcm(stride, a.axes[0][1])
    step = period // a.axes[0][1]
    # Up to where its next block would be, b is like a pattern that never ends.
    low, high = b.last - count * stride + 1, b.first + count * stride - 1
    start, stop = a.blocks_between(low, high, wholly=True)
    if (repeats := (stop - start) // step) <= 1:
        return None
    once = _minus(a.blocks(start, start + step), b)
    ends = without(_outside(a, start, start + repeats * step), b)
    return [*(region(p.first, ((repeats, period), *p.axes)) for p in once), *ends]


def _by_blocks(a: Region, b: Region) -> list[Region]:
    """Leave out the blocks of each that lie beyond the other, and take the rest one by one."""
    count = a.axes[0][0]
    start, stop = a.blocks_between(b.first, b.last)
    if start >= stop:
        return [a]
    if stop - start < count:
        return [*_outside(a, start, stop), *_minus(a.blocks(start, stop), b)]
    start, stop = b.blocks_between(a.first, a.last)
    if stop - start == 1:
        return _minus(a, b.blocks(start, stop))
    if min(count, stop - start) > MOST_PIECES:
        raise Undecided
    if count <= stop - start:
        return without((a.blocks(i, i + 1) for i in range(count)), b)
    pieces = [a]
    for i in range(start, stop):
        pieces = without(pieces, b.blocks(i, i + 1))
    return pieces


def _outside(a: Region, start: int, stop: int) -> Iterator[Region]:
    ranges = (0, start), (stop, a.axes[0][0])
    return (a.blocks(low, high) for low, high in ranges if low < high)

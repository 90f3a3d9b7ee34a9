"""Who last wrote each cell of a buffer that has data: an array of writers, laid out like it.

The shadow of a view is the same view of this array, so NumPy does the indexing.
"""

import math
from bisect import bisect_right
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.array_utils import byte_bounds
from numpy.typing import NDArray

from pram.memory.shapes import Key, Subscript
from pram.memory.views import Sweep, TracedKey, View
from pram.tape.clock import Stamp
from pram.tape.tape import Tape

Ids: TypeAlias = NDArray[np.integer]

_FEW = 96
"""Up to so many numbers, Python's `set` is quicker than NumPy."""
_FEW_WRITERS = 4
_MOST_BYTES = 1 << 22
"""How much a shadow spends on remembering the sets of writers that it has merged."""


class _Guard:
    """The traced indices of the writes that could have picked one set of cells.

    With other data they would have, so a cell waits for those that came after its writer. Marking
    every cell at each write would take time for the whole buffer, so the indices are merged on
    demand, with path compression.
    """

    def __init__(self) -> None:
        self._writes: list[int] = []
        self._stamps: list[Stamp] = []
        self._ends: list[int] = []  # stamps[i] stands for the indices from i to ends[i] - 1

    def add(self, write: int, index: Stamp) -> None:
        self._writes.append(write)
        self._stamps.append(index)
        self._ends.append(len(self._writes))

    def since(self, node: int, tape: Tape) -> list[Stamp]:
        at, end, path = bisect_right(self._writes, node), len(self._writes), []
        while at < end:
            path.append(at)
            at = self._ends[at]
        merged: list[Stamp] = []
        for at in reversed(path):
            merged = [tape.merge("index", [self._stamps[at], *merged])]
            self._stamps[at], self._ends[at] = merged[0], end
        return merged


class Shadow:
    """`_ids` holds a position in `_stamps` for each cell. It takes a byte a cell while that does.

    Once a write had a traced index, `_zones` holds a position in `_guards_of` for each cell. Both
    arrays start as zeros, which the system hands out only as they are touched.
    """

    def __init__(self, tape: Tape, roots: Sequence[Any], stamp: Stamp) -> None:
        lows, highs = zip(*map(byte_bounds, roots), strict=True)
        self._tape, self._low = tape, min(lows)
        sizes = [root.real.itemsize for root in roots]  # the parts of a complex number are cells
        strides = [s for r in roots for n, s in zip(r.shape, r.strides, strict=True) if n > 1]
        self._unit = math.gcd(*sizes, *strides, *(low - self._low for low in lows))
        self._ids: Ids = np.zeros((max(highs) - self._low) // self._unit, np.uint8)
        self._most_stamps = 255
        self._version = 0  # counts the changes
        self._latest: tuple[bytes, Stamp]
        self._begin(stamp)

    def _begin(self, stamp: Stamp) -> None:
        self._stamps = [stamp]
        self._zones: Ids | None = None
        self._guards_of: list[tuple[_Guard, ...]] = [()]
        self._guards: dict[Hashable, _Guard] = {}
        self._merged: dict[bytes, Stamp] = {}
        self._forget_merges()
        # What a read of the whole buffer waits for: the answer to the last one and the writes
        # since, for as long as each of those comes after all before it.
        self._in_order: list[Stamp] = []

    def reset(self, stamp: Stamp) -> None:
        """Make `stamp` the writer of all cells."""
        self._ids.fill(0)
        self._version += 1
        self._begin(stamp)

    def _over(self, cells: Ids, view: View, sweep: Sweep = Sweep()) -> Ids:  # noqa: B008
        """The part of `cells` that lies over a view. A complex number adds an axis."""
        data, unit, size = view.data, self._unit, cells.itemsize
        axes = [*sweep.axes, *zip(data.shape, data.strides, strict=True)]
        if data.itemsize > unit:
            axes.append((data.itemsize // unit, unit))
        offset = (data.ctypes.data - sweep.shift - self._low) // unit if data.size else 0
        shape, strides = [n for n, _ in axes], [stride // unit * size for _, stride in axes]
        return np.ndarray(shape, cells.dtype, cells, offset * size, strides)

    def _key(self, view: View, key: Subscript) -> Subscript:
        if view.data.itemsize == self._unit:
            return key
        return (*(key if type(key) is tuple else (key,)), slice(None))

    def ids_of(self, view: View, key: Subscript) -> Ids:
        ids = view.ids
        if ids is None or ids.base is not self._ids:
            ids = view.ids = self._over(self._ids, view)
        if key is ...:
            return ids
        return ids[key if view.data.itemsize == self._unit else self._key(view, key)]

    def ready(self, view: View, key: Subscript, own: Stamp, traced: TracedKey | None) -> Stamp:
        if key is not ...:
            ids = self.ids_of(view, key)
            if not ids.ndim and self._zones is None:
                return self._stamps[ids]
            return self._ready(view, key, ids)
        if (found := view.found) is not None and found[0] == self._version:
            return found[1]
        ids = view.ids  # type: ignore[assignment]
        if ids is None or ids.base is not self._ids:
            ids = self.ids_of(view, ...)
        whole = ids.size == self._ids.size > _FEW and ids.flags.forc and self._zones is None
        if whole and self._in_order:
            stamp = self._tape.merge("cells", self._in_order)
        elif self._zones is None and ids.size:
            stamp = self._last_of(ids)
        else:
            stamp = self._ready(view, ..., ids)
        if whole:
            self._in_order = [stamp]
        view.found = self._version, stamp
        return stamp

    def _ready(self, view: View, key: Subscript, ids: Ids) -> Stamp:
        if not ids.size:
            return self._tape.start
        stamp = self._last_of(ids)
        if self._zones is None:
            return stamp
        stamps, zones = [stamp], self._over(self._zones, view)[self._key(view, key)]
        found = _distinct(zones)
        for zone in found:
            oldest = self._stamps[(ids if len(found) == 1 else ids[zones == zone]).min()]
            for guard in self._guards_of[zone]:
                stamps += guard.since(oldest.node, self._tape)
        return self._tape.merge("cells", stamps)

    def _last_of(self, ids: Ids) -> Stamp:
        """A stamp for these writers together.

        A loop often reads the same writers as before and one more, as in `x[:i]`. Then the new
        stamp needs only two parents.
        """
        stamps = self._stamps
        if ids.ndim != 1 or ids.size > 16 * len(stamps):
            ids = _without_repeats(ids)
        row, width = ids.tobytes(), ids.itemsize
        if row.endswith(first := row[:width]) and row == first * ids.size:
            return stamps[ids.item(0)]
        if ids.size <= _FEW_WRITERS:
            return self._tape.merge("cells", map(stamps.__getitem__, ids.tolist()))
        before, rest = self._latest  # comparing a long row is much quicker than hashing it
        if len(row) == len(before) + width and row.startswith(before):
            stamp = self._tape.merge("cells", (rest, stamps[ids.item(-1)]))
        elif len(row) == len(before) + width and row.endswith(before):
            stamp = self._tape.merge("cells", (rest, stamps[ids.item(0)]))
        elif row == before:
            return rest
        else:
            stamp = self._merged.get(row) or self._merge(ids, row)
        self._latest = row, stamp
        return stamp

    def _merge(self, ids: Ids, row: bytes) -> Stamp:
        stamps, merged, width = self._stamps, self._merged, ids.itemsize
        if (rest := merged.get(row[:-width])) is not None:
            stamp = self._tape.merge("cells", (rest, stamps[ids.item(-1)]))
        elif (rest := merged.get(row[width:])) is not None:
            stamp = self._tape.merge("cells", (rest, stamps[ids.item(0)]))
        else:
            stamp = self._tape.merge("cells", map(stamps.__getitem__, _distinct(ids)))
        self._merged_bytes += len(row) + 100
        if self._merged_bytes > _MOST_BYTES:
            self._forget_merges()
        merged[row] = stamp
        return stamp

    def _forget_merges(self) -> None:
        self._merged.clear()
        self._merged_bytes = 0
        self._latest = b"", self._tape.start

    def write(self, view: View, key: Subscript, stamp: Stamp) -> None:
        stamps = self._stamps
        if stamps[-1] is not stamp:
            if len(stamps) > self._most_stamps:
                stamps = self._make_room()
            stamps.append(stamp)
        ids = view.ids
        if ids is None or ids.base is not self._ids:
            ids = self.ids_of(view, ...)
        if key is ...:
            ids.fill(len(stamps) - 1)
        else:
            ids[self._key(view, key)] = len(stamps) - 1
        self._version += 1
        if earlier := self._in_order:
            in_order = earlier[-1].is_by(stamp) and len(earlier) < _FEW
            self._in_order = [*earlier, stamp] if in_order else []

    def _make_room(self) -> list[Stamp]:
        """Forget the writers that no cell has any more. If many are left, take wider numbers."""
        is_kept = np.zeros(len(self._stamps), bool)
        is_kept[self._ids] = True
        kept = np.flatnonzero(is_kept).tolist()
        if self._ids.itemsize == 1 and len(kept) > 128:
            self._ids = self._ids.astype(np.int32)
            self._most_stamps = 2 * self._ids.size + 256
        else:
            self._ids[:] = (np.cumsum(is_kept) - 1).astype(self._ids.dtype)[self._ids]
            self._stamps = [self._stamps[i] for i in kept]
        self._forget_merges()
        return self._stamps

    def guard(self, view: View, reach: Key, write: Stamp, index: Stamp) -> None:
        """Make the cells `reach`, at each step of the view's sweep, wait for a write's index."""
        data, sweep = view.data, view.sweep or Sweep()
        place = data.ctypes.data - sweep.shift, sweep.axes, data.shape, data.strides, data.itemsize
        name = place, *[(p.shape, p.tobytes()) if type(p) is np.ndarray else repr(p) for p in reach]
        if name not in self._guards:
            guard = self._guards[name] = _Guard()
            if self._zones is None:
                self._zones = np.zeros(self._ids.size, np.int32)
            zones = self._over(self._zones, view, sweep)
            key = self._key(view, (*[slice(None)] * len(sweep.axes), *reach))
            old = zones[key]
            found = _distinct(old)
            zones[key] = len(self._guards_of) + (np.searchsorted(found, old) if found[1:] else 0)
            self._guards_of += [(*self._guards_of[zone], guard) for zone in found]
        self._guards[name].add(write.node, index)
        self._in_order = []
        self._version += 1


def _without_repeats(ids: Ids) -> Ids:
    """A vector with the same values. Equal rows, and equal neighbours, are cut down to one."""
    if ids.ndim > 1 and ids.tobytes() == ids[0].tobytes() * len(ids):
        return _without_repeats(ids[0]) if ids.ndim > 2 else ids[0]
    flat = ids.ravel()
    if flat.size <= _FEW:
        return flat
    is_new = np.empty(flat.size, bool)
    is_new[0] = True
    np.not_equal(flat[1:], flat[:-1], is_new[1:])
    return flat[is_new]


def _distinct(ids: Ids) -> list[int]:
    """The values of an array, sorted."""
    if ids.size > 8 * _FEW:
        ids = _without_repeats(ids)
    if ids.size > 8 * _FEW and (limit := int(ids.max()) + 1) <= 8 * ids.size:
        is_there = np.zeros(limit, bool)
        is_there[ids] = True
        return np.flatnonzero(is_there).tolist()
    return sorted(set(ids.ravel().tolist()))

"""Who last wrote each cell of a buffer that has data: an array of writers, laid out like it."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.array_utils import byte_bounds

from pram.core.regions import Axes
from pram.core.trace import Stamp

FEW = 128
_ID = np.dtype(np.int32)


class _Guard:
    """The traced indices of the writes that could have picked one set of cells.

    A cell waits for those that came after its writer. Marking every cell at each write would take
    time for the whole buffer, so they are joined on demand, with path compression.
    """

    def __init__(self) -> None:
        self.writes: list[int] = []
        self.stamps: list[Stamp] = []
        self.ends: list[int] = []  # stamps[i] stands for the indices from i to ends[i] - 1

    def add(self, write: int, index: Stamp) -> None:
        self.writes.append(write)
        self.stamps.append(index)
        self.ends.append(len(self.writes))

    def since(self, node: int) -> list[Stamp]:
        at, end, path = bisect_right(self.writes, node), len(self.writes), []
        while at < end:
            path.append(at)
            at = self.ends[at]
        joined: list[Stamp] = []
        for at in reversed(path):
            joined = [self.stamps[at].trace.merge("index", [self.stamps[at], *joined])]
            self.stamps[at], self.ends[at] = joined[0], end
        return joined


class Shadow:
    """`ids` holds a position in `stamps` for each cell, and `zones` one in `guards_of`.

    Both start as zeros, which the system hands out only as they are touched.
    """

    def __init__(self, roots: Sequence[Any], stamp: Stamp) -> None:
        lows, highs = zip(*map(byte_bounds, roots), strict=True)
        self.low = min(lows)
        sizes = [root.real.itemsize for root in roots]  # the parts of a complex number are cells
        strides = [s for r in roots for n, s in zip(r.shape, r.strides, strict=True) if n > 1]
        self.unit = math.gcd(*sizes, *strides, *(low - self.low for low in lows))
        self.ids = np.zeros((max(highs) - self.low) // self.unit, np.uint8)
        self.size = sum(root.size for root in roots)
        self.stamps, self._most = [stamp], 255
        self.zones: Any = None
        self.guards_of: list[tuple[_Guard, ...]] = [()]
        self.guards: dict[Any, _Guard] = {}
        self._last: tuple[Any, Any] = None, None
        # The writers of the whole buffer, for as long as each write comes after all before it.
        self._all: list[Stamp] = []
        self._known: dict[Any, Stamp] = {}

    def _place(self, data: Any, shift: int = 0, sweep: Axes = ()) -> tuple[int, Axes]:
        axes = [*sweep, *zip(data.shape, data.strides, strict=True)]
        if data.itemsize > self.unit:
            axes.append((data.itemsize // self.unit, self.unit))
        offset = data.ctypes.data - shift - self.low
        return offset // self.unit, tuple([(n, stride // self.unit) for n, stride in axes])

    @staticmethod
    def _view(cells: Any, offset: int, axes: Axes) -> Any:
        shape, strides = [n for n, _ in axes], [stride * cells.itemsize for _, stride in axes]
        return np.ndarray(shape, cells.dtype, cells, offset * cells.itemsize, strides)

    def _ids(self, data: Any) -> Any:
        if self._last[0] is not data:
            self._last = data, self._view(self.ids, *self._place(data))
        return self._last[1]

    def _key(self, data: Any, key: Any) -> Any:
        if data.itemsize == self.unit:
            return key
        return (*(key if type(key) is tuple else (key,)), slice(None))

    def ready(self, data: Any, key: Any) -> Stamp:
        """When the cells `data[key]` are ready. There must be at least one."""
        if self.zones is None and self._last[0] is data and data.itemsize == self.unit:
            ids = self._last[1][key]
            if not ids.ndim:
                return self.stamps[ids]  # type: ignore[no-any-return]
            if ids.size <= FEW and len(few := set(ids.ravel().tolist())) == 1:
                return self.stamps[few.pop()]  # type: ignore[no-any-return]
        if key is not ... or data.size <= FEW:
            return self._ready(data, key)
        if (place := self._place(data)) not in self._known:
            whole = data.flags.forc and data.nbytes == self.ids.size * self.unit
            if whole and self._all:
                self._known[place] = self._all[0].trace.merge("cells", self._all)
            else:
                self._known[place] = self._ready(data, key)
            self._all = [self._known[place]] if whole else self._all
        return self._known[place]

    def _ready(self, data: Any, key: Any) -> Stamp:
        key = self._key(data, key)
        ids = self._ids(data)[key]
        stamps = [self.stamps[i] for i in _distinct(ids, len(self.stamps))]
        if self.zones is not None:
            zones = self._view(self.zones, *self._place(data))[key]
            found = _distinct(zones, len(self.guards_of))
            for zone in found:
                oldest = self.stamps[(ids if len(found) == 1 else ids[zones == zone]).min()]
                for guard in self.guards_of[zone]:
                    stamps += guard.since(oldest.node)
        return stamps[0].trace.merge("cells", stamps)

    def write(self, data: Any, key: Any, stamp: Stamp) -> None:
        if self.stamps[-1] is not stamp:
            if len(self.stamps) > self._most:
                self._make_room()
            self.stamps.append(stamp)
        ids = self._last[1] if self._last[0] is data else self._ids(data)
        ids[key if data.itemsize == self.unit else self._key(data, key)] = len(self.stamps) - 1
        if self._all:
            ordered = self._all[-1].is_by(stamp) and len(self._all) < FEW and self.zones is None
            self._all = [*self._all, stamp] if ordered else []
        self._known.clear()

    def _make_room(self) -> None:
        """Bytes serve the first writers. Later, forget those that no cell has any more."""
        if self.ids.itemsize == 1:
            self.ids, self._last = self.ids.astype(_ID), (None, None)
            self._most = 2 * self.ids.size + 256
        else:
            kept, self.ids[:] = np.unique(self.ids, return_inverse=True)
            self.stamps = [self.stamps[i] for i in kept]

    def guard(
        self, data: Any, key: tuple[Any, ...], shift: int, sweep: Axes, write: Stamp, index: Stamp
    ) -> None:
        """Make `data[key]`, at each step of `sweep`, wait for the index of a write."""
        place = self._place(data, shift, sweep)
        name = place, *[(p.shape, p.tobytes()) if type(p) is np.ndarray else repr(p) for p in key]
        if name not in self.guards:
            guard = self.guards[name] = _Guard()
            if self.zones is None:
                self.zones = np.zeros(self.ids.size, _ID)
            zones = self._view(self.zones, *place)
            key = self._key(data, (*[slice(None)] * len(sweep), *key))
            old = zones[key]
            found = _distinct(old, len(self.guards_of))
            zones[key] = len(self.guards_of) + (np.searchsorted(found, old) if found[1:] else 0)
            self.guards_of += [(*self.guards_of[zone], guard) for zone in found]
        self.guards[name].add(write.node, index)
        self._all = []
        self._known.clear()


def _distinct(ids: Any, limit: int) -> list[int]:
    """The sorted values of an array of integers below `limit`."""
    if ids.size <= FEW:
        return sorted(set(ids.ravel().tolist()))
    if ids.ndim > 1 and ids.shape[-1] > 1 and (ids == ids[..., :1]).all():  # whole rows, as often
        return _distinct(ids[..., 0], limit)
    low, high = int(ids.min()), int(ids.max())
    if high - low <= 1:
        return sorted({low, high})
    if limit > 8 * ids.size:
        return np.unique(ids).tolist()  # type: ignore[no-any-return]
    present = np.zeros(limit, bool)
    present[ids] = True
    return np.flatnonzero(present).tolist()

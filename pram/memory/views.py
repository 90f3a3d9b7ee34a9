"""Buffers, and the views that arrays have of them.

A buffer is the piece of memory that an array shares with its views. It knows when each of its cells
is ready. An array that has no view and was never written needs none: it is ready at its stamp.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pram.memory.placeholders import Data, Placeholder
from pram.memory.regions import Axes, Region, Undecided, hull, region
from pram.memory.shapes import BASIC, Key, Subscript, is_basic
from pram.tape.clock import Stamp
from pram.tape.tape import Tape

MOST_PICKS = 10_000
"""Without data, a plain index that picks more than this is treated like an unknown one."""


_new = object.__new__


class Sweep(NamedTuple):
    """The other places where a view could have been, such as the other rows for `A[i]`.

    A view has one if traced integers (`indices`) picked it, or if it stands for every row of a
    loop. The places are the steps along `axes`, and the first lies `shift` before the view. The
    unit is a byte with data, and a cell without, where the view is taken to be the first.
    """

    indices: tuple[Stamp, ...] = ()
    shift: int = 0
    axes: Axes = ()


class TracedKey(NamedTuple):
    """What is special about a key that has traced parts, which are ready at `stamps`.

    `reach` is the key with a whole slice for each of them: the cells that other data could have
    picked. `hits` is false for a mask that may pick nothing.
    """

    reach: Key
    stamps: tuple[Stamp, ...]
    hits: bool = True


class Writers(Protocol):
    """The last writer of each cell of a buffer: a `Shadow` with data, and a `Ledger` without."""

    def ready(self, view: "View", key: Subscript, own: Stamp, traced: TracedKey | None) -> Stamp:
        """When these cells are ready, for a node that waits for `own` anyway."""

    def ids_of(self, view: "View", key: Subscript) -> NDArray[np.integer] | None:
        """The `ids` of the view that a basic key picks, if they are at hand."""


class Buffer(ABC):
    """The memory that the arrays `roots` span. `birth` is the node that made it.

    While all its cells have one writer, that is `stamp`, and `writers` is None.
    """

    __slots__ = ("__weakref__", "birth", "roots", "stamp", "tape", "writers")

    def __init__(self, tape: Tape, roots: Sequence[Data], birth: Stamp) -> None:
        self.tape, self.roots, self.birth, self.stamp = tape, roots, birth, birth
        self.writers: Writers | None = None

    @property
    def was_written(self) -> bool:
        return self.writers is not None or self.stamp is not self.birth

    def redate(self, birth: Stamp) -> None:
        """Forget its history, and let it have been made by this node."""
        self.birth = self.stamp = birth
        self.writers = None

    @abstractmethod
    def write(
        self, view: "View", stamp: Stamp, key: Subscript = ..., traced: TracedKey | None = None
    ) -> None:
        """Make `stamp`, the newest node, the writer of the cells `view.data[key]`."""


class View:
    """Where an array's `data` lie. If a basic index made it, `data` is `source[key]`.

    `ids` and `found` belong to the buffer's shadow, which keeps there what it has worked out about
    this view.
    """

    __slots__ = ("buffer", "data", "found", "ids", "key", "source", "sweep")

    def __init__(self, buffer: Buffer, data: Any, sweep: Sweep | None = None) -> None:
        self.buffer = buffer
        self.data = data
        self.sweep = sweep
        self.source: Data | None = None
        self.key: Subscript = None
        self.ids: NDArray[np.integer] | None = None
        self.found: tuple[int, Stamp] | None = None

    def beside(self, data: Data) -> "View":
        """Another view of the same buffer."""
        view = _new(View)
        view.buffer = self.buffer
        view.data = data
        view.sweep = self.sweep
        view.source = view.key = view.ids = view.found = None
        return view

    def part(self, key: Subscript, data: Data) -> "View":
        """The view `data`, which a basic key picks from this one."""
        buffer = self.buffer
        part = _new(View)  # twice as quick as calling the class
        part.buffer = buffer
        part.data = data
        part.sweep = self.sweep
        part.source = self.data
        part.key = key
        part.ids = None if buffer.writers is None else buffer.writers.ids_of(self, key)
        part.found = None
        return part

    def swept(self, data: Data, more: Sweep) -> "View":
        """A view that could as well have been at the steps of `more`."""
        old = self.sweep or Sweep()
        sweep = Sweep(old.indices + more.indices, old.shift + more.shift, old.axes + more.axes)
        return View(self.buffer, data, sweep)

    @property
    def indices(self) -> tuple[Stamp, ...]:
        """The traced integers that picked it. A write through it waits for them."""
        return self.sweep.indices if self.sweep else ()

    def ready(self, own: Stamp, key: Subscript = ..., traced: TracedKey | None = None) -> Stamp:
        """When the cells `data[key]` are ready, for an array that is itself there from `own` on."""
        buffer = self.buffer
        writers = buffer.writers
        stamp = buffer.stamp if writers is None else writers.ready(self, key, own, traced)
        return stamp if own is buffer.birth else buffer.tape.merge("view", (stamp, own))

    @property
    def region(self) -> Region:
        """Without data: a region that holds all of it, wherever in its sweep it is."""
        return Pick(self).regions()[0][0]


class Pick(NamedTuple):
    """The cells `view.data[key]`.

    The key is basic, or else has an integer, a slice or an array of integers for each axis.
    """

    view: View
    key: Subscript = ...
    traced: TracedKey | None = None

    @property
    def is_empty(self) -> bool:
        data, key = self.view.data, self.key
        if is_basic(key):
            return not data[key].size
        spans = data[_with(key, slice(None))].size
        return not (spans and all(getattr(part, "size", 1) for part in key))

    def frozen(self) -> "Pick":
        """The same, with a key that outlives later changes to its arrays."""
        return self if self.key is ... else self._replace(key=frozen(self.key))

    def regions(self, sweep: Axes | None = None) -> tuple[list[Region], bool]:
        """Without data: regions that hold the cells, and whether they hold no others.

        The regions take in every step of the sweep (the view's, unless one is given), which the
        second answer does not hold against them.
        """
        data: Placeholder = self.view.data
        key = self.key if self.traced is None else self.traced.reach
        sure, shifts = self.traced is None, [0]
        axes = (self.view.sweep or Sweep()).axes if sweep is None else sweep
        if not is_basic(key):
            found = _shifts(data, key)
            gaps = {b - a for a, b in itertools.pairwise(found)}
            if len(gaps) == 1:
                shifts, axes, key = found[:1], (*axes, (len(found), gaps.pop())), _with(key, 0)
            elif 0 < len(found) <= MOST_PICKS:
                shifts, key = found, _with(key, 0)
            else:
                sure, key = False, _with(key, slice(None))
        view = data if key is ... else data[key]
        try:
            first = region(view.offset, axes + view.axes)
        except Undecided:
            first, sure = hull(view.offset, axes + view.axes), False
        return [first.shifted(shift) for shift in shifts], sure


def frozen(key: Subscript) -> Subscript:
    if type(key) is tuple:
        return tuple([frozen(part) for part in key])
    return np.array(key) if isinstance(key, np.ndarray | list) else key


def _with(key: Key, part: int | slice) -> Key:
    """`key` with `part` in place of each array."""
    return tuple([p if type(p) in BASIC else part for p in key])


def _shifts(data: Placeholder, key: Key) -> list[int]:
    """How far the cells that plain index arrays pick lie from those at index 0."""
    parts = zip(key, data.axes, strict=True)
    steps = [p.astype(object) % n * stride for p, (n, stride) in parts if type(p) not in BASIC]
    return sorted(set(np.ravel(np.array(sum(steps), object)).tolist()))

"""All that a body of code can see. Where that is alike at two moments, so is the body's cost."""

import itertools
import operator
from collections.abc import Collection, Hashable
from functools import cached_property
from typing import cast

from pram.array.array import Array, awaited, data_of, machine_of, sweep_of, view_if_any, view_of
from pram.host.code import Surroundings
from pram.host.objects import Same
from pram.host.reach import Reach
from pram.machine import Machine
from pram.memory.placeholders import is_scalar
from pram.memory.regions import may_meet
from pram.memory.views import Buffer, View
from pram.memory.without_data import shape_buffer
from pram.tape.clock import Stamp


def _surroundings(machine: Machine) -> Surroundings:
    return Surroundings(machine.program.files)


def is_sealed(machine: Machine, roots: object, watched: Collection[int] = ()) -> bool:
    """Whether code that sees only `roots` can leave no plain value but in the `watched` objects."""
    return Reach(machine.local(_surroundings), roots, contents=False).is_sealed(watched)


class State:
    """Two states have equal `form`s if they differ at most in the values of their `arrays`.

    `layouts`, `overlaps` and `delays` tell more about the arrays of a run without data.
    """

    def __init__(self, machine: Machine, roots: object) -> None:
        reach = Reach(machine.local(_surroundings), roots)
        self._machine, self.asks_types = machine, reach.asks_types
        self.arrays = [a for a in cast(list[Array], reach.traced) if machine_of(a) is machine]
        self.form = reach.form, *[(data.shape, data.dtype) for data in data_of(self.arrays)]

    def is_unchanged_in(self, later: "State") -> bool:
        return self.form == later.form and all(map(operator.is_, self.arrays, later.arrays))

    @cached_property
    def layouts(self) -> Hashable:
        """How each array lies in its buffer."""
        parts = zip(data_of(self.arrays), map(sweep_of, self.arrays), strict=True)
        return tuple((a.axes, a.loose, a.scalar, sweep and sweep.axes) for a, sweep in parts)

    @cached_property
    def overlaps(self) -> Hashable:
        """Which arrays may share cells, and how."""
        sharing: dict[Buffer, list[tuple[int, View]]] = {}
        for at, array in enumerate(self.arrays):
            if array.size and not is_scalar(data_of(array)):
                sharing.setdefault(view_of(array).buffer, []).append((at, view_of(array)))
        found: list[Hashable] = []
        for buffer, group in sharing.items():
            for (i, a), (j, b) in itertools.combinations(group, 2):
                if may_meet(a.region, b.region):
                    found.append((i, j, a.data.offset - b.data.offset, a.data.axes, b.data.axes))
            if (buffer := shape_buffer(buffer)).aliases:
                aliases = [alias for alias, _ in buffer.possible_aliases(buffer.whole)]
                found += [(group[0][0], sharing[a][0][0]) for a in aliases if a in sharing]
        return tuple(found)

    def delays(self, start: Stamp) -> tuple[Hashable, ...]:
        """Which arrays are not ready at `start`, and by how much."""
        caveats, found = self._machine.tape.caveats, list[Hashable]()
        bounded = caveats.bounded  # looking at an array is no use of it
        for at, array in enumerate(self.arrays):
            if not (ready := awaited(array)).is_by(start):
                view = view_if_any(array)
                ledger = view and shape_buffer(view.buffer).writers
                uneven = ledger and (Same(ledger), ledger.count, data_of(array).offset, start.times)
                found.append((at, *map(operator.sub, ready.times, start.times), uneven))
        caveats.bounded = bounded
        return tuple(found)

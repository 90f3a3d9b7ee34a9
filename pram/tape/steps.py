"""A tape that is also told of Python's own steps.

A node for each would be slow. So they wait in a list, and become one node for each source line as
soon as anything looks at the clock. A step follows the one before it, so those nodes form a chain.
"""

from collections import Counter
from collections.abc import Sequence
from enum import Enum
from itertools import repeat
from typing import TypeAlias

from pram.cost import FREE, Charge
from pram.host.program import Program, Site
from pram.source import LINES
from pram.tape.clock import Clock, Stamp
from pram.tape.log import Log
from pram.tape.tape import Tape

Step: TypeAlias = int | tuple[int, int, int]
"""The number of a line, for one unit of work and depth; or that number, the work and the depth."""

PYTHON = "python"
"""The operation of these nodes."""
_FEW = 12
_STEPS_LIKE_A_NODE = 16
"""So many steps take about as long to run as one operation on arrays."""


class Level(Enum):
    """What a run counts. `pram.check` uses the last two to look for work that it would miss."""

    ARRAYS = "arrays"
    NUMPY = "numpy"
    PYTHON = "python"
    AUDIT = "audit"
    """All of NumPy, and Python's steps once their branch has read data."""
    DATAFLOW = "dataflow"
    """All of NumPy, where an operation waits for its operands and not for reads."""


AUDITS = Level.AUDIT, Level.DATAFLOW


class StepTape(Tape):
    """`steps` are those that have no node yet.

    `has_plain_data` says that Python was handed data as an argument. `counted` is the work of the
    steps that count, and `uncounted` that of the others that Python took with data in hand.
    `computed_after` is the read that the latest counted step followed.
    """

    def __init__(self, omega: float, log: Log | None, program: Program, level: Level) -> None:
        self.steps: list[Step] = []
        super().__init__(omega, log, program)
        self.level, self.has_plain_data = level, False
        self.counted = self.uncounted = 0
        self.computed_after: Stamp | None = None
        self._sites: dict[int, Site] = {}

    @property
    def clock(self) -> Clock:
        if self.steps:
            self.settle()
        return self._clock

    @clock.setter
    def clock(self, clock: Clock) -> None:
        if self.steps:
            self.settle()
        self._clock = clock

    @property
    def counts_steps(self) -> bool:
        if self.level is Level.AUDIT:
            return self.has_plain_data or self._clock.last_read is not self.start
        return self.level is Level.PYTHON

    def settle(self) -> None:
        """Give the waiting steps their nodes."""
        if steps := self.steps.copy():
            self.steps.clear()
            self.add_steps(steps)

    def add_steps(self, steps: Sequence[Step], copies: int = 1) -> None:
        """Add these steps to the branch, for so many branches side by side that take the same."""
        lines, clock = by_line(steps), self._clock
        total = copies * sum(work for work, _ in lines.values())
        if self.counts_steps:
            self.counted += total
            site, self.computed_after = self.site, clock.last_read
            try:
                for at, (work, depth) in lines.items():
                    self.site = self._sites.get(at) or self._sites.setdefault(at, Site(LINES[at]))
                    clock.control = self.record(PYTHON, Charge(copies * work, depth))
            finally:
                self.site = site
        elif self.has_plain_data or clock.last_read is not self.start:
            self.uncounted += total
        self.spend(len(steps))

    def spend(self, steps: int) -> None:
        """Let the supervisor know of the time that these took, though they made few nodes."""
        self._forgotten += (nodes := steps // _STEPS_LIKE_A_NODE)
        self._batch_end -= nodes
        if self.newest >= self._batch_end:
            self._end_batch()

    def read(self, parents: Sequence[Stamp], charge: Charge = FREE) -> None:
        if self.level is not Level.DATAFLOW:
            super().read(parents, charge)

    def read_number(self, stamp: Stamp, is_load: bool) -> None:
        if self.level is not Level.DATAFLOW:
            super().read_number(stamp, is_load)


def by_line(steps: Sequence[Step]) -> dict[int, tuple[int, int]]:
    """The work and the depth that each line has in a chain of steps."""
    lines: dict[int, tuple[int, int]] = {}
    counted = Counter(steps).items() if len(steps) > _FEW else zip(steps, repeat(1))
    for step, count in counted:
        at, work, depth = (step, 1, 1) if isinstance(step, int) else step
        work_before, depth_before = lines.get(at, (0, 0))
        lines[at] = work_before + count * work, depth_before + count * depth
    return lines

"""The effort that a run takes to simulate. It is counted, so it is the same on every computer.

The unit is one node of scalar work. The weights below are rough ratios of the times that things
take. They decide how many sizes are run, and never what a run costs.
"""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from contextlib import nullcontext

from pram.formulas.program import Sample
from pram.host.lines import LINES_AT_ONCE, counting_lines
from pram.run.measuring import supervisor

START = 60  # starting and ending a run
_ARRAY_NODE = 8  # a node on whole arrays, whose price is worked out from their shapes
_ROUND = 20  # a call of an oracle with data
_CELLS = 400  # cells of input, or units of work with data, that NumPy gets through for one unit
_LINES = 16  # lines of the user's Python for one unit
_WAITING = 0.1  # what a second of waiting counts for on the clock

MOST_BYTES = 3 * 2**23
"""No larger size follows a run that took so much memory. Arrays seldom have just this size."""


class Stopped(BaseException):
    """Ends a run. Like KeyboardInterrupt, it passes through a program's `except Exception`."""


def effort_of(sample: Sample) -> int:
    """Apart from the lines of Python, which only a `Meter` sees."""
    kinds, cost = list(sample.run.log.kinds), sample.run.cost
    # Each object in the arguments is copied, and searched for arrays.
    effort = START + cost.work.bit_length() + sample.objects
    for at, nodes in sample.nodes.items():
        charge = kinds[at].charge
        effort += nodes * (_ARRAY_NODE if charge.work > 1 or charge.products else 1)
    if sample.data:
        effort += sample.run.traces.python_work // _LINES
        effort += (sample.cells + cost.work) // _CELLS + cost.query_depth * _ROUND
    return effort


def _clock() -> float:
    """Mostly processor seconds, so that a cap means the same on a busy computer."""
    return (1 - _WAITING) * time.process_time() + _WAITING * time.monotonic()


class Meter:
    """Watches one run, and stops it once its effort passes `limit` or it has taken `seconds`.

    A run is stopped only between two nodes, or before a line of the user's own code. Lines are
    counted because a loop may take long and add no node. `peak` is the memory that the run took.
    """

    def __init__(self, limit: float, seconds: float) -> None:
        self.limit, self.deadline = limit, _clock() + seconds
        self.nodes = self.line_effort = self.peak = 0
        self._last_node, self._stopped = 0, False

    @property
    def seconds_left(self) -> float:
        return self.deadline - _clock()

    def run(
        self, measure: Callable[[], Sample], watch_memory: bool = False, watch_lines: bool = True
    ) -> Sample | BaseException:
        """Every failure is returned, SystemExit too: the user never asked for this size."""
        token = supervisor.set(self._at_node)
        lines = counting_lines(self._at_lines) if watch_lines else nullcontext()
        if starts := watch_memory and not tracemalloc.is_tracing():
            tracemalloc.start()
        elif watch_memory:
            tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        try:
            with warnings.catch_warnings(action="ignore"), lines:
                result: Sample | BaseException = measure()
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            result = error
        finally:
            supervisor.reset(token)
            self.peak = tracemalloc.get_traced_memory()[1] - before if watch_memory else 0
            if starts:
                tracemalloc.stop()
        return Stopped() if self._stopped else result  # even if the program caught it

    def _check(self) -> None:
        if self.nodes + self.line_effort > self.limit or self.seconds_left < 0:
            self._stopped = True
            raise Stopped

    def _at_node(self, nodes: int) -> None:
        # A nested run numbers its nodes afresh.
        self.nodes += nodes - self._last_node if nodes > self._last_node else nodes
        self._last_node = nodes
        self._check()

    def _at_lines(self) -> None:
        self.line_effort += LINES_AT_ONCE // _LINES
        self._check()

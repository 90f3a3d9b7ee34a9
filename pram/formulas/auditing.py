"""Running a program once more through the hooks, to see whether its runs have missed work."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs

from pram.formulas.effort import Meter, effort_of
from pram.formulas.program import Program, Sample
from pram.models import ConflictError
from pram.run.measuring import Run
from pram.source import Line
from pram.tape.steps import Level

Point = dict[str, int]

_BUDGET = 60_000  # effort, on top of a share of that of the runs that are audited
_OWN_SHARE = 1 / 4
_FEWEST = 4  # sizes along each direction. They are run whatever the budget, up to...
_MOST_EFFORT = 3_000_000  # ...this much for each
_HUNG = 120  # seconds
FASTER = 1.02
"""A share of the hidden cost that rises by this factor over the upper sizes may be growing."""
CLEARLY_FASTER = 1.25


class Pair(NamedTuple):
    """Two runs at one point: the one that was judged, and one that sees more."""

    point: Point
    first: Sample
    second: Sample


class Audit:
    """The `pairs` of runs, from the smallest points on and as far as the budget reaches.

    `program` is the one that sees more, and `failure` the error that ended the audit, if one did.
    """

    def __init__(
        self,
        program: Program,
        samples: Sequence[tuple[Point, Sample]],
        level: Level = Level.AUDIT,
        budget: float = _BUDGET,
    ) -> None:
        self.program = attrs.evolve(program, level=level)
        self.pairs: list[Pair] = []
        self.failure: BaseException | None = None
        self._samples = samples
        self._left = budget + _OWN_SHARE * sum(effort_of(sample) for _, sample in samples)
        for count, shell in enumerate(_shells(samples)):
            pairs = [self._pair(*each, is_needed=count < _FEWEST) for each in shell]
            if None in pairs:
                break
            self.pairs += filter(None, pairs)
            if not self.pairs[-1].second.run.traces.has_users_code:
                self.pairs = []  # there is nothing for the hooks to see
                break

    def _pair(self, point: Point, first: Sample, is_needed: bool) -> Pair | None:
        limit = max(self._left, _MOST_EFFORT * is_needed)
        if (limit < effort_of(first) and not is_needed) or self.failure is not None:
            return None
        again, meter = attrs.evolve(self.program, seed=first.seed), Meter(limit, _HUNG)
        second = meter.run(lambda: again.measure(point, trial=first.is_trial), watch_lines=False)
        self._left -= meter.nodes + effort_of(first)
        if isinstance(second, ConflictError):
            raise second
        if isinstance(second, Sample):
            return Pair(point, first, second)
        if isinstance(second, Exception):
            self.failure = second
        elif meter.seconds_left < 0 or len(self.pairs) < 2:  # by the clock, or before any growth
            self.failure = TimeoutError(f"it was stopped at {point}, where it took too long")
        return None

    @property
    def runs(self) -> list[tuple[Point, Run]]:
        return [(pair.point, pair.second.run) for pair in self.pairs]

    def growth(self, quantity: str) -> float:
        """By what factor the cost that was missed, as a share of that which was counted, rises."""

        def share(at: int) -> float:
            first, second = (getattr(s.run.cost, quantity) for s in self.pairs[at][1:])
            return (
                math.exp(min(math.log(second - first) - math.log(first or 1), 700))
                if second > first
                else 0
            )

        return growth([pair.point for pair in self.pairs], share)

    def completed(self) -> "Audit":
        """The audit, taken further now that it has found something."""
        return (
            self
            if len(self.pairs) == len(self._samples)
            else Audit(self.program, self._samples, self.program.level, _MOST_EFFORT)
        )

    def dearest_line(self) -> Line:
        """The line with the most work that was missed, at the largest point."""
        _, first, second = self.pairs[-1]
        missed = _work_by_line(second) - _work_by_line(first)
        return max(missed, key=missed.__getitem__, default=Line("<unknown>", 0))


def _shells(samples: Sequence[tuple[Point, Sample]]) -> Iterator[list[tuple[Point, Sample]]]:
    """Groups of points, such that the first few groups of a grid are a smaller grid."""
    values = {name: sorted({point[name] for point, _ in samples}) for name in samples[0][0]}

    def rank(point: Point) -> int:
        return max(values[name].index(n) for name, n in point.items())

    for shell in sorted({rank(point) for point, _ in samples}):
        found = [each for each in samples if rank(each[0]) == shell]
        yield sorted(found, key=lambda each: math.prod(each[0].values()))


def growth(points: Sequence[Mapping[str, int]], amount: Callable[[int], float]) -> float:
    """The largest factor by which `amount(position)` rises from a middling point to the last one,
    along one size or along all of them."""
    order = sorted(range(len(points)), key=lambda at: math.prod(points[at].values()))
    last = points[order[-1]] if points else {}
    lines = [
        [at for at in order if all(points[at][v] == n for v, n in last.items() if v != name)]
        for name in last
    ]
    factors = [1.0]
    for line in [line for line in lines if len(line) > 1] or [order] * (len(order) > 1):
        middle, end = amount(line[(len(line) - 1) // 2]), amount(line[-1])
        factors.append(end / middle if middle else math.inf if end else 1)
    return max(factors)


def _work_by_line(sample: Sample) -> Counter[Line]:
    found, kinds = Counter[Line](), list(sample.run.log.kinds)
    for number, nodes in sample.nodes.items():
        kind = kinds[number]
        found[Line(kind.file, kind.line)] += nodes * kind.weights(sample.run.omega)[0]
    return found

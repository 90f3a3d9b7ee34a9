"""What a finished run would cost on p processors, with a real oracle, or at another omega."""

from fractions import Fraction

import attrs

from pram.analysis.paths import Analysis
from pram.run.measuring import Run, require_omega

PRICED = ("branch", "choose", "copies", "step", "subroutine", "run")
"""Nodes that stand for a whole body, already priced at the run's omega."""


@attrs.frozen
class Totals:
    """Work and depth with the oracle's share included. The two depths agree where it is known."""

    work: int
    depth_at_least: int
    depth_at_most: int


@attrs.frozen
class Time:
    """Brent's bounds on the steps that `processors` need, and so on the speed-up over one."""

    processors: int
    at_least: int
    at_most: int
    speedup_at_least: float
    speedup_at_most: float


@attrs.frozen
class Stretch:
    """The work done in steps `start` to `stop - 1`."""

    start: int
    stop: int
    work: int

    @property
    def rate(self) -> int:
        """The mean work of a step, to the nearest whole number."""
        return round(Fraction(self.work, self.stop - self.start))


def is_folded(run: Run) -> bool:
    """Whether some node stands for many, as in a shape-only loop."""
    return any(kind.times > 1 or kind.op in PRICED for kind in run.log.kinds)


def with_oracle(run: Run, depth: int, work: int) -> Totals:
    """The totals if one query takes this depth and this work.

    The depth is a longest path under the combined weights. It can be less than
    `depth * query_depth` plus the run's own, since those two paths need not be one.
    """
    if min(depth, work) < 0:
        raise ValueError(f"an oracle's depth and work cannot be negative; got {depth} and {work}")
    cost = run.cost
    total, waiting = cost.work + work * cost.queries, depth * cost.query_depth
    # A node that stands for many no longer says which path through them is the longest.
    if not waiting or not run.has_graph or is_folded(run):
        return Totals(total, max(cost.depth, waiting), cost.depth + waiting)
    analysis = Analysis(run)
    lengths = [own + depth * r for own, r in zip(analysis.depths, analysis.rounds, strict=True)]
    longest = max(analysis.finish_times(lengths)[0])
    return Totals(total, longest, longest)


def brent(totals: Totals, processors: int) -> Time:
    """max(W/p, D) <= T <= D + (W - D)/p.

    >>> time = brent(Totals(1000, 10, 10), 10)
    >>> time.at_least, time.at_most
    (100, 109)
    """
    if not 1 <= processors <= 10**300:
        raise ValueError(f"the number of processors must be from 1 to 1e300, not {processors}")
    work, depth = totals.work, totals.depth_at_most
    least = max(-(-work // processors), totals.depth_at_least)
    most = depth + max(work - depth, 0) // processors
    serial = max(work, totals.depth_at_least)
    speedups = (serial / most, serial / least) if least else (1.0, 1.0)
    return Time(processors, least, most, *speedups)


def profile(analysis: Analysis, bins: int) -> list[Stretch]:
    """Work against depth, in at most `bins` stretches, when each node starts as soon as it can.

    A node's work is spread evenly over its steps; the stretches sum to the run's work exactly.
    """
    if bins < 1:
        raise ValueError(f"a profile needs at least one bin, not {bins}")
    steps = max(analysis.run.cost.depth, 1)
    width = -(-steps // bins)
    totals = [0] * -(-steps // width)
    for number, end in zip(analysis.numbers, analysis.schedule[0], strict=True):
        work, depth, _, _ = analysis.weights[number]
        start, placed = end - depth, 0
        last = max(end - 1, 0) // width
        for index in range(start // width, last):
            so_far = work * ((index + 1) * width - start) // depth
            totals[index] += so_far - placed
            placed = so_far
        totals[last] += work - placed
    return [Stretch(i * width, min((i + 1) * width, steps), w) for i, w in enumerate(totals)]


def reprice(run: Run, omega: float) -> Run:
    """The same trace at another omega. The program is not run again, and only work changes."""
    require_omega(omega)
    if omega == run.omega:
        return run
    analysis = Analysis(run)
    if priced := [kind for kind in analysis.kinds if kind.op in PRICED]:
        raise ValueError(
            f"{priced[0].file}, line {priced[0].line}: this {priced[0].op} is one node, already "
            f"priced at omega = {run.omega:g}. Measure the run again with omega={omega:g}."
        )
    work = sum(n * analysis.kinds[k].weights(omega)[0] for k, n in analysis.counts.items())
    return attrs.evolve(run, cost=attrs.evolve(run.cost, work=work), omega=omega)

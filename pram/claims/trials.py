"""Running a program many times at each size, and a statistic of the costs with its error."""

import copy
import functools
import math
import numbers
import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing

import attrs
import numpy as np

from pram.claims.bounds import ClaimError, show
from pram.formulas.program import Program, Sample, Seed, has_drawn, has_read
from pram.oracle.spread import Spread
from pram.run.measuring import Run
from pram.tape.steps import Level

Statistic = str | float
FEWEST_TRIALS = 5
_TIED = (
    1e-6  # the error of a quantile that many trials share: tiny, but it marks the cost as random
)
_QUIET = 2.0  # seconds before a progress bar appears


def require(trials: object, statistic: object) -> None:
    quantile = isinstance(statistic, numbers.Real) and 0 < float(statistic) <= 1
    if not quantile and statistic not in ("mean", "max"):
        raise ClaimError(
            f"statistic is 'mean', 'max' or a quantile such as 0.99; not {statistic!r}"
        )
    if trials is None and statistic != "mean":
        raise ClaimError("a statistic needs several runs at each size; give trials, such as 60")
    if trials is not None and not (isinstance(trials, numbers.Integral) and int(trials) >= 1):
        raise ClaimError(f"trials is the number of runs at each size, such as 60; not {trials!r}")


def run_all(
    program: Program,
    points: list[dict[str, int]],
    trials: int | None,
    executor: Executor | None,
    is_futile: Callable[[Run], bool] = lambda run: False,
) -> list[list[Sample]]:
    """The runs at each point. They do not depend on the executor. Only the first keep a graph.

    If the first two runs are futile, there are no others, and the list is empty.
    """
    seeds: list[Seed] = [program.seed] * len(points)
    if trials is not None:
        root = int(np.random.default_rng(copy.deepcopy(program.seed)).integers(2**63))
        seeds = [(root, at, trial) for trial in range(trials) for at in range(len(points))]
    # All sizes take turns, so that the bar moves evenly and an error comes early.
    calls = [(points[at % len(points)], seed, at < len(points)) for at, seed in enumerate(seeds)]
    once = functools.partial(_once, program, trials is not None)
    if executor is None:
        results: Iterator[tuple[int, Sample]] = enumerate(once(*call) for call in calls)
    else:
        results = Spread(executor, once, "the function or its inputs").map(calls)
    samples, first = dict[int, Sample](), range(min(2, len(calls)))
    with closing(_with_progress(results, len(calls))) as arriving:
        for at, sample in arriving:
            samples[at] = sample
            if all(i in samples and is_futile(samples[i].run) for i in first):
                return []
    return [[samples[i] for i in range(at, len(calls), len(points))] for at in range(len(points))]


def _once(program: Program, trial: bool, point: dict[str, int], seed: Seed, graph: bool) -> Sample:
    try:
        return attrs.evolve(program, seed=seed).measure(point, graph=graph, trial=trial)
    except Exception as error:
        error.add_note(f"while checking a claim at {show(point)}" + f", with seed={seed}" * trial)
        raise


def _with_progress(
    results: Iterator[tuple[int, Sample]], total: int
) -> Generator[tuple[int, Sample], None, None]:
    start, advance = time.monotonic(), None
    with ExitStack() as stack:
        for done, result in enumerate(results, 1):
            if advance is None and time.monotonic() - start > _QUIET and done < total:
                advance = _bar(stack, total)
            if advance is not None:
                advance(completed=done)
            yield result


def _bar(stack: ExitStack, total: int) -> Callable[..., None]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    watched = console.is_jupyter or (sys.stderr is not None and sys.stderr.isatty())
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(
        *columns, console=console, transient=True, redirect_stdout=False, disable=not watched
    )
    return functools.partial(stack.enter_context(bar).update, bar.add_task("Runs", total=total))


def is_random(program: Program, points: Sequence[dict[str, int]]) -> bool:
    """Whether chance can change the cost at these points, so that one run says little.

    Draws that the machine does not see, such as an oracle's, show when a run is repeated.
    """
    for point in points:
        costs = set()
        for seed in range(3):
            try:
                if program.level in (Level.PYTHON, Level.AUDIT):  # any step may depend on the input
                    run = attrs.evolve(program, seed=seed).measure(point).run
                else:
                    run = program.measure(point, run_seed=seed).run
            except Exception:
                break  # an earlier run used up an argument, such as a generator
            costs.add(run.cost)
            if len(costs) > 1 or is_steered(run, program.takes_rng(trial=False)):
                return True
    return False


def is_steered(run: Run, random_input: bool = False) -> bool:
    """Whether a run had random numbers, and took values into Python that they could have set."""
    return run.label == "exact" and has_read(run) and (random_input or has_drawn(run))


def estimate(costs: Sequence[float], statistic: Statistic) -> tuple[float, float]:
    """The statistic, and its standard error as a share of it."""
    count, top = len(costs), max(costs)
    if top == min(costs):
        return top, 0.0
    shares = np.sort([cost / top for cost in costs])[::-1]
    value, error = shares.mean(), shares.std(ddof=1) / math.sqrt(count)
    if statistic != "mean":
        rank = 1 if statistic == "max" else count + 1 - math.ceil(float(statistic) * count - 1e-9)
        value, reach = shares[rank - 1], 1 + round(2 * math.sqrt(rank))
        near = slice(max(rank - 1 - reach, 0), rank + reach)
        # Renyi: under an exponential tail, i times the gap below the i-th largest has one mean.
        gaps = (np.arange(1, count) * -np.diff(shares))[near.start : max(near.stop, count // 4)]
        error = gaps.mean() * math.sqrt((1 / np.arange(rank, count + 1) ** 2).sum())
        if not np.ptp(shares[near]):  # the same cost in so many trials would come again
            error = _TIED * (value or 1)
    # Few trials also leave the error itself in doubt, as in Student's t.
    error *= 1 + 4 / (count - 1)
    amount = float(value) * top if top < 2**1000 else (int(top) >> 60) * int(value * 2**60)
    return amount, float(error / max(value, error))

"""How often `pram.check(..., trials=60)` is wrong about three randomised algorithms.

python benchmarks/randomised.py [SEEDS [TRIALS]]

Tracing every trial of every seed would take an hour. So each seed draws its trials from one pool of
traced runs, and they are judged as `pram.check` judges them.
"""

import functools
import sys
from collections import Counter
from typing import Any

import numpy as np

import pram
import pram.numpy as xp
from pram.claims.bounds import parse
from pram.claims.sampled import Sampled
from pram.claims.trials import estimate

POOL = 600
STATISTICS = ("mean", 0.9, "max")


def quickselect(x: Any, rank: int | None = None) -> Any:
    rank = len(x) // 2 if rank is None else rank
    while True:
        pivot = x[xp.random.integers(len(x))]
        lower, upper = x[x < pivot], x[x > pivot]
        if rank == len(lower):
            return pivot
        x, rank = (lower, rank) if rank < len(lower) else (upper, rank - len(lower) - 1)


def quicksort(x: Any) -> Any:
    if len(x) <= 1:
        return x
    pivot = x[xp.random.integers(len(x))]
    lower, upper = pram.parallel(quicksort, [x[x < pivot], x[x > pivot]])
    return np.concatenate([lower, pivot[None], upper])


def halving(x: Any) -> None:
    while len(x):
        x = x[xp.random.random(len(x)) < 0.5]


# The largest size; and for work and for depth, a true bound and one that is a logarithm too small.
LINEAR, SQUARED = ("n", "n / log(n)"), ("log(n)^2", "log(n)")
ALGORITHMS = {
    quickselect: (65536, LINEAR, SQUARED),
    quicksort: (1024, ("n * log(n)", "n"), SQUARED),
    halving: (65536, LINEAR, SQUARED),
}


@functools.cache
def pool(algorithm: Any, n: int) -> Any:
    """Work and depth, with a row for each run."""
    runs = (pram.measure(algorithm, np.arange(n), graph=False, seed=(n, i)) for i in range(POOL))
    return np.array([(run.cost.work, run.cost.depth) for run in runs])


def outcomes(algorithm: Any, statistic: Any, seeds: int = 60, trials: int = 60) -> Counter[str]:
    largest, *claims = ALGORITHMS[algorithm]
    sizes = [2**k for k in range(4, largest.bit_length(), 2 if largest > 1024 else 1)]
    count = Counter[str]()
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        drawn = [rng.choice(pool(algorithm, n), trials) for n in sizes]
        for at, bounds in enumerate(claims):
            costs, errors = zip(
                *(estimate(d[:, at].tolist(), statistic) for d in drawn), strict=True
            )
            for bound, right in zip(bounds, ("consistent", "refuted"), strict=True):
                evidence = Sampled([{"n": n} for n in sizes], costs, parse(bound, ["n"], 3), errors)
                status = evidence.finding("cost").status
                count[{right: "right", "inconclusive": status}.get(status, "wrong")] += 1
    return count


def rows() -> list[tuple[str, float, float | None, float | None]]:
    """(what, measured, must, aim); lower is better."""
    table: list[tuple[str, float, float | None, float | None]] = []
    for algorithm in ALGORITHMS:
        for statistic in STATISTICS:
            name, count = f"{algorithm.__name__}, {statistic}", outcomes(algorithm, statistic)
            unsure = 100 * count["inconclusive"] / count.total()
            table.append((f"{name}: wrong verdicts of {count.total()}", count["wrong"], 0, 0))
            table.append(
                (f"{name}: % inconclusive", unsure, 20 if statistic == "mean" else None, 20)
            )
    return table


if __name__ == "__main__":
    for algorithm in ALGORITHMS:
        for statistic in STATISTICS:
            count = outcomes(algorithm, statistic, *map(int, sys.argv[1:]))
            print(f"{algorithm.__name__:12}{statistic!s:5}", dict(sorted(count.items())))

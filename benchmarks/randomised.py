"""How often `pram.check(..., trials=60)` is wrong about three randomised algorithms.

python benchmarks/randomised.py [SEEDS [TRIALS]]

Tracing each trial of each seed would take hours. So each algorithm has a twin that draws only the
sizes of its subproblems and adds up the machine's prices; the tests hold the two equal. A seed
draws its trials from a pool of the twin's runs, and they are judged as `pram.check` judges them.
"""

import functools
import sys
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

import pram
import pram.numpy as xp
from pram.claims.bounds import parse
from pram.claims.sampled import Sampled
from pram.claims.trials import estimate

Draw = Callable[[int], int]
POOL = 2000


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


@functools.cache
def _compaction(n: int) -> tuple[int, int]:
    """The work and depth of x[mask], besides the work for each element that is kept."""
    cost = pram.measure(lambda x, mask: x[mask], np.ones(n), np.zeros(n, bool)).cost
    return cost.work, cost.depth


def _split(n: int) -> tuple[int, int]:
    """A pivot, two comparisons with it, and two compactions."""
    work, depth = _compaction(n)
    return 2 + 2 * (n + work) + 2 * (n - 1), 4 + 2 * depth


def quickselect_twin(n: int, rng: np.random.Generator) -> tuple[int, int]:
    work, depth, rank = 0, 0, n // 2
    while True:
        (w, d), lower = _split(n), int(rng.integers(n))
        work, depth = work + w, depth + d
        if rank == lower:
            return work, depth
        n, rank = (lower, rank) if rank < lower else (n - lower - 1, rank - lower - 1)


def quicksort_twin(n: int, rng: np.random.Generator) -> tuple[int, int]:
    if n <= 1:
        return 0, 0
    (work, depth), lower = _split(n), int(rng.integers(n))
    (a, b), (c, d) = quicksort_twin(lower, rng), quicksort_twin(n - lower - 1, rng)
    return work + a + c + n, depth + max(b, d) + 1


def halving_twin(n: int, rng: np.random.Generator) -> tuple[int, int]:
    work = depth = 0
    while n:
        (w, d), kept = _compaction(n), int(rng.binomial(n, 0.5))
        work, depth, n = work + 2 * n + w + 2 * kept, depth + 2 + d, kept
    return work, depth


# The twin, the largest size, and for work and depth a true bound and one a logarithm too small.
LINEAR, SQUARED = ("n", "n / log(n)"), ("log(n)^2", "log(n)")
ALGORITHMS = {
    "quickselect": (quickselect_twin, 65536, LINEAR, SQUARED),
    "quicksort": (quicksort_twin, 4096, ("n * log(n)", "n"), SQUARED),
    "halving": (halving_twin, 65536, LINEAR, SQUARED),
}


def tally(seeds: int = 60, trials: int = 60) -> dict[tuple[str, Any], Counter[str]]:
    counts: dict[tuple[str, Any], Counter[str]] = {}
    for name, (twin, largest, *claims) in ALGORITHMS.items():
        points = [{"n": 4**k} for k in range(2, 9) if 4**k <= largest]
        rng = np.random.default_rng(0)
        pools = [np.array([twin(p["n"], rng) for _ in range(POOL)]) for p in points]
        for statistic in ("mean", 0.9, "max"):
            count = counts[name, statistic] = Counter()
            for seed in range(seeds):
                drawn = [
                    np.random.default_rng((seed, len(p), i)).choice(p, trials)
                    for i, p in enumerate(pools)
                ]
                for at, bounds in enumerate(claims):
                    values, errors = zip(
                        *(estimate(d[:, at].tolist(), statistic) for d in drawn), strict=True
                    )
                    for bound, right in zip(bounds, ("consistent", "refuted"), strict=True):
                        evidence = Sampled(points, values, parse(bound, ["n"], 3), errors)
                        status = evidence.finding("cost").status
                        count[
                            "right"
                            if status == right
                            else status
                            if status == "inconclusive"
                            else "wrong"
                        ] += 1
    return counts


def rows() -> list[tuple[str, float, float | None, float | None]]:
    """(what, measured, must, aim); lower is better."""
    table: list[tuple[str, float, float | None, float | None]] = []
    for (name, statistic), count in tally().items():
        unsure, most = (
            100 * count["inconclusive"] / count.total(),
            20 if statistic == "mean" else None,
        )
        table.append((f"{name}, {statistic}: wrong of {count.total()}", count["wrong"], 0, 0))
        table.append((f"{name}, {statistic}: % inconclusive", unsure, most, most))
    return table


if __name__ == "__main__":
    for (name, statistic), count in tally(*map(int, sys.argv[1:])).items():
        print(
            f"{name:12}{statistic!s:5}",
            *(f"{k} {count[k]:3}" for k in ("right", "inconclusive", "wrong")),
            sep="  ",
        )

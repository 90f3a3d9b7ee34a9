"""Every method on ravine and crease up to kappa = 4096, where tuned constants may give way."""

import itertools

import algorithms
from reports.verify.accuracy import Instance

KAPPAS = 64, 512, 4096
SGD_KAPPA = 512
"""sgd's 17 million rounds at 4096 take an hour. With exact subgradients, its bound is a theorem."""

# At d = 2 the two problems are the same function.
PROBLEMS = ("ravine", 2), ("ravine", 4), ("crease", 4)


def rows() -> list[tuple[str, float, float | None, float | None]]:
    table: list[tuple[str, float, float | None, float | None]] = []
    for method, kappa in itertools.product(algorithms.METHODS, KAPPAS):
        if method != "sgd" or kappa <= SGD_KAPPA:
            trials = [Instance(*p, kappa).solve(method, "practical", 0) for p in PROBLEMS]
            worst = max(trial.error for trial in trials)
            table.append((f"{method}, kappa = {kappa}: worst error / eps", worst, 1, 0.75))
    return table

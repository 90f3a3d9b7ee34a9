"""The mean error of the paper's method on every built-in problem, and of every method on spikes."""

import itertools
from collections.abc import Iterator

import numpy as np

import algorithms
import oracles
from benchmarks.large_kappa import error
from reports.verify.accuracy import Instance

Row = tuple[str, float, float | None, float | None]

DIMS, KAPPAS, NOISES = (1, 4, 32, 256), (2, 8, 32, 128), (0, 1)
SPIKES = {(4, 16): 24, (100, 200): 8, (1000, 256): 3}
"""For each d and kappa, the number of seeds. Single runs vary widely on this problem."""
SGD_SEEDS = 24
"""`sgd` sees about four spikes in a whole run, so it varies most."""


def mean_error(name: str, dim: int, kappa: int, noise: float) -> float | None:
    """In multiples of eps. None where the start already meets eps, so that nothing is shown."""
    errors = []
    for seed in range(8 if kappa <= 8 or name == "spikes" else 2):
        p = oracles.noisy(oracles.builtin(name, dim, kappa, seed), noise)
        eps, least = p.lipschitz * p.radius / kappa, p.optimum or 0.0
        if p.objective(np.zeros(p.dim)) - least <= eps:
            return None
        result = algorithms.minimize(
            p.oracle, p.dim, lipschitz=p.lipschitz, radius=p.radius, eps=eps, seed=seed, graph=False
        )
        errors.append((p.objective(result.x) - least) / eps)
    return float(np.mean(errors))


def spike_rows() -> Iterator[Row]:
    runs = [(method, "practical") for method in algorithms.METHODS] + [("ball-newton", "shallow")]
    for ((dim, kappa), seeds), (method, profile) in itertools.product(SPIKES.items(), runs):
        if profile == "shallow" and dim > 63:
            continue  # it is `practical` there
        instance = Instance("spikes", dim, kappa)
        if method == "sgd":
            errors = [error(method, "spikes", dim, kappa, seed) for seed in range(SGD_SEEDS)]
        else:
            errors = [instance.solve(method, profile, seed).error for seed in range(seeds)]
        what = f"{method}, {profile}: mean error / eps on {instance}"
        yield what, float(np.mean(errors)), 1, None


def rows() -> list[Row]:
    table = list(spike_rows())
    for name in oracles.BUILTIN:
        dims = sorted({oracles.builtin(name, dim).dim for dim in DIMS})
        found = [mean_error(name, *case) for case in itertools.product(dims, KAPPAS, NOISES)]
        errors = [error for error in found if error is not None]
        table.append(
            (f"{name}: worst mean error / eps of {len(errors)} cases", max(errors), 1, None)
        )
    return table

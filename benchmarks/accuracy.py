"""The mean error of the paper's method on every built-in problem, over a grid of sizes."""

import itertools

import numpy as np

import algorithms
import oracles

DIMS, KAPPAS, NOISES = (1, 4, 32, 256), (2, 8, 32, 128), (0, 1)


def mean_error(name: str, dim: int, kappa: int, noise: float) -> float | None:
    """In multiples of eps. None where the start already meets eps, so that nothing is shown."""
    errors = []
    for seed in range(8 if kappa <= 8 else 2):
        p = oracles.noisy(oracles.builtin(name, dim, kappa, seed), noise)
        eps, least = p.lipschitz * p.radius / kappa, p.optimum or 0.0
        if p.objective(np.zeros(p.dim)) - least <= eps:
            return None
        result = algorithms.minimize(
            p.oracle, p.dim, lipschitz=p.lipschitz, radius=p.radius, eps=eps, seed=seed, graph=False
        )
        errors.append((p.objective(result.x) - least) / eps)
    return float(np.mean(errors))


def rows() -> list[tuple[str, float, float | None, float | None]]:
    table: list[tuple[str, float, float | None, float | None]] = []
    for name in oracles.BUILTIN:
        dims = sorted({oracles.builtin(name, dim).dim for dim in DIMS})
        found = [mean_error(name, *case) for case in itertools.product(dims, KAPPAS, NOISES)]
        errors = [error for error in found if error is not None]
        table.append(
            (f"{name}: worst mean error / eps of {len(errors)} cases", max(errors), 1, None)
        )
    return table

"""Every method on ravine and crease up to kappa = 4096, where tuned constants may give way."""

import itertools

import numpy as np

import algorithms
import oracles
from algorithms.task import Task

KAPPAS = 64, 512, 4096

# At d = 2 the two problems are the same function.
PROBLEMS = ("ravine", 2), ("ravine", 4), ("crease", 4)


def error(method: str, name: str, dim: int, kappa: int, seed: int = 0) -> float:
    """In multiples of eps."""
    p = oracles.builtin(name, dim, kappa, seed)
    if method == "sgd":  # it draws nothing itself, and its many rounds are far quicker untraced
        rng = np.random.default_rng([seed, 1])
        task = Task(lambda points: p.oracle.fn(points, rng), dim, kappa)
        return kappa * p.objective(
            algorithms.METHODS["sgd"].run(task, algorithms.PROFILES["practical"])
        )
    sizes = {"lipschitz": 1, "radius": 1, "eps": 1 / kappa}
    result = algorithms.minimize(
        p.oracle, dim, method=method, seed=seed, graph=False, force=True, **sizes
    )
    return kappa * p.objective(result.x)


def rows() -> list[tuple[str, float, float | None, float | None]]:
    return [
        (f"{m}, kappa = {k}: worst error / eps", max(error(m, *p, k) for p in PROBLEMS), 1, None)
        for m, k in itertools.product(algorithms.METHODS, KAPPAS)
    ]

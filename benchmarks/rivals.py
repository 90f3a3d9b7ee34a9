"""Every method's error, the share of its estimated rounds that it takes, and the choice of auto."""

import itertools

import numpy as np

import algorithms
import oracles
from algorithms.running.estimates import choose_method

Row = tuple[str, float, float | None, float | None]

SIZES = [(2, 32), (16, 16), (64, 6)]
PROBLEMS = ["ravine", "distance", "nemirovski", "l1", "max"]


def runs(method: str, dim: int, kappa: int) -> list[tuple[float, int]]:
    """Error over eps, and rounds, on each problem without noise and with it."""
    found = []
    for name, noise in itertools.product(PROBLEMS, (0, 1)):
        p = oracles.noisy(oracles.builtin(name, dim, kappa), noise)
        eps = p.lipschitz / kappa
        result = algorithms.minimize(
            p.oracle, dim, lipschitz=p.lipschitz, radius=1, eps=eps, method=method, graph=False
        )
        found.append(((p.objective(result.x) - (p.optimum or 0)) / eps, result.cost.query_depth))
    return found


def rows() -> list[Row]:
    table: list[Row] = []
    rounds = {}
    for method in algorithms.METHODS:
        errors, shares = [], []
        for dim, kappa in SIZES:
            error, taken = np.transpose(runs(method, dim, kappa))
            rounds[method, dim] = mean = float(taken.mean())
            errors.append(float(error.max()))
            shares.append(mean / algorithms.estimate(dim, kappa, method=method).cost.query_depth)
            table.append((f"{method}: mean rounds, d = {dim}, kappa = {kappa}", mean, None, None))
        table.append((f"{method}: worst error / eps", max(errors), 1, 0.75))
        table.append((f"{method}: rounds / estimated rounds", float(np.mean(shares)), 1, None))
    for dim, kappa in SIZES:
        chosen, fewest = choose_method(dim, kappa), min(rounds[m, dim] for m in algorithms.METHODS)
        what = f"auto ({chosen}): rounds / fewest, d = {dim}, kappa = {kappa}"
        table.append((what, rounds[chosen, dim] / fewest, 1.5, 1))
    return table

"""Wall time of each method on the ravine, when a round takes 5 ms however many points it has.

python benchmarks/slow_oracle.py

The oracle really sleeps, so this takes a few minutes. The times include all of the tracing.
"""

import sys
import time
from typing import Any

import algorithms
import oracles
import pram

DIM, KAPPA, ROUND_SECONDS = 64, 128, 0.005

MORE_IS_BETTER = True


def timed(method: str) -> tuple[float, int, float]:
    """The seconds, the rounds and the error in units of eps."""
    problem = oracles.builtin("ravine", DIM, kappa=KAPPA)

    def slow(points: Any, rng: Any) -> Any:
        time.sleep(ROUND_SECONDS)
        return problem.oracle.fn(points, rng)

    eps = problem.lipschitz * problem.radius / KAPPA
    start = time.perf_counter()
    result = algorithms.minimize(
        pram.Oracle(slow, piece=sys.maxsize),
        DIM,
        lipschitz=problem.lipschitz,
        radius=problem.radius,
        eps=eps,
        method=method,
    )
    seconds = time.perf_counter() - start
    return seconds, result.cost.query_depth, (problem.objective(result.x) - problem.optimum) / eps


def rows() -> list[tuple[str, float, float | None, float | None]]:
    """(what, measured, must, aim): how many times sooner than SGD's schedule each method ends."""
    runs = {method: timed(method) for method in algorithms.METHODS}
    return [
        (
            f"5 ms oracle, times sooner than sgd: {method} "
            f"({seconds:.1f} s, {rounds:,} rounds, error {error:.2f} eps)",
            runs["sgd"][0] / seconds,
            8.0 if method == "ball-newton" else None,
            None,
        )
        for method, (seconds, rounds, error) in runs.items()
    ]


if __name__ == "__main__":
    results = rows()
    for what, measured, must, _ in results:
        print(f"{measured:6.1f}  {what}" + (f"; must reach {must:g}" if must else ""))
    sys.exit(any(must and measured < must for _, measured, must, _ in results))

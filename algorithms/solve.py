"""`minimize`: any of the methods, on the traced machine."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import pram
from algorithms.estimates import require_feasible
from algorithms.job import Job, find_profile, positive
from algorithms.profiles import Profile


@attrs.frozen(eq=False)
class Result:
    """The answer and its cost. `norm` is its distance from the centre, which may exceed R."""

    x: NDArray[np.float64]
    cost: pram.Cost
    norm: float
    method: str
    profile: str
    run: pram.Run = attrs.field(repr=False)


def minimize(
    oracle: Any,
    dim: int,
    *,
    lipschitz: float,
    radius: float,
    eps: float,
    method: str = "ball-newton",
    profile: str | Profile = "practical",
    seed: int = 0,
    executor: Executor | None = None,
    omega: float | None = None,
    inside: bool = False,
    tradeoff: float = 1.0,
    force: bool = False,
    observer: Callable[[pram.Cost, NDArray[np.float64]], object] | None = None,
) -> Result:
    """Find x with E f(x) <= eps + the least value of a convex f over the ball B(radius).

    `oracle` gives stochastic subgradients whose second moment is at most lipschitz^2 (Problem 1).
    As in the paper, x may lie outside the ball; `inside` prevents that, at the cost of twice the
    kappa. `tradeoff` is the C of Corollary 6. A run of hours raises TooLong, unless `force`.

    >>> g = pram.Oracle(lambda points, rng: np.sign(points - 0.5))
    >>> result = minimize(g, 1, lipschitz=1, radius=1, eps=0.05)
    >>> bool(abs(result.x[0] - 0.5) < 0.05)
    True
    """
    lipschitz, radius = positive("lipschitz", lipschitz), positive("radius", radius)
    kappa = lipschitz * radius / positive("eps", eps)
    job = Job(method, find_profile(profile, tradeoff), dim, kappa, inside)
    oracle = oracle if isinstance(oracle, pram.Oracle) else pram.Oracle(oracle)
    if executor is not None:
        oracle = attrs.evolve(oracle, executor=executor)
    if not force:
        require_feasible(job)
    watcher = None if observer is None else lambda cost, x: observer(cost, radius * x)
    centre = np.zeros(job.dim)
    run = pram.measure(
        job.program, oracle, centre, lipschitz, radius, watcher, omega=omega, seed=seed
    )
    distance = float(np.linalg.norm(run.value))
    return Result(run.value, run.cost, distance, job.method, job.profile.name, run)

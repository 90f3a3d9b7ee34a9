"""`minimize`: any of the methods, on the traced machine."""

import hashlib
import math
import numbers
import os
from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

import pram
from algorithms.journal import Position
from algorithms.profiles import Profile
from algorithms.profiles.earlier import as_recorded, fingerprint
from algorithms.running.attempt import Attempt, Through
from algorithms.running.checkpoint import Checkpoint, Saved
from algorithms.running.durations import require_feasible
from algorithms.running.estimates import limit, plan
from algorithms.running.functions import Source
from algorithms.running.job import Job, find_profile, positive
from algorithms.running.lipschitz import estimate_lipschitz
from algorithms.running.scipy_style import interpret, most_steps
from pram.cost import OMEGA
from pram.host.program import refusal
from pram.machine import enclosing, untraced
from pram.oracle.rounds import Points
from pram.run.measuring import require_omega
from pram.run.snapshots import Snapshot

if TYPE_CHECKING:
    from algorithms.running.result import Result

DEEPEST_GRAPH = 5 * 10**6
"""By default a run keeps its nodes if the estimate of its depth is at most this."""


def minimize(
    oracle: Any,
    dim: int | ArrayLike | None = None,
    *,
    lipschitz: float | None = None,
    radius: float | None = None,
    eps: float | None = None,
    method: str = "ball-newton",
    profile: str | Profile = "practical",
    seed: int = 0,
    executor: Executor | None = None,
    x0: ArrayLike | None = None,
    batched: bool | None = None,
    piece: int | None = None,
    callback: Callable[..., object] | None = None,
    observer: Callable[[pram.Cost, Points], object] | None = None,
    progress: Callable[[int, int, pram.Cost], object] | None = None,
    maxiter: float | None = None,
    checkpoint: str | os.PathLike[str] | Checkpoint | None = None,
    omega: float | None = None,
    inside: bool = False,
    tradeoff: float = 1.0,
    force: bool = False,
    graph: bool | None = None,
    _result_type: "Callable[..., Result] | None" = None,  # lets `pram solve` do without SciPy
    **scipy: Any,
) -> "Result":
    """Find x with E f(x) <= eps + the least value of a convex f within `radius` of `x0`.

    `oracle` gives stochastic subgradients whose second moment is at most lipschitz^2 (Problem 1);
    without `lipschitz`, that is estimated in one round. It is a `pram.Oracle`, `fn(points, rng)`,
    `fn(points)` or `fn(x)`; `batched` says which, where that cannot be told. `x0` is the origin
    unless given, and may stand in place of `dim`. Each round is spread over `executor`, in pieces
    of `piece` points. This function is also a `method=` for `scipy.optimize.minimize`.

    After each outer step come `callback` as in SciPy, `observer(cost, x)` and `progress(steps, most
    steps, cost)`. Ctrl-C or an exception is raised again, with the unfinished Result as its
    `.result`. With a `checkpoint` file, the same call then goes on to the same answer.

    As in the paper, x may lie outside the ball; `inside` prevents that, at the cost of twice the
    kappa. `tradeoff` is the C of Corollary 6. A run of hours raises TooLong, unless `force`.
    `graph` says whether `Result.run` keeps its nodes; by default, a very long run does not.

    >>> result = minimize(lambda x: np.sign(x - 0.5), 1, lipschitz=1, radius=1, eps=0.05)
    >>> bool(abs(result.x[0] - 0.5) < 0.05)
    True
    """
    given, objective = interpret(oracle, batched, scipy)
    source = Source(given, piece, executor)
    radius = positive("radius", radius)
    eps = positive("eps", scipy.get("tol") if eps is None else eps)
    lipschitz = None if lipschitz is None else positive("lipschitz", lipschitz)
    if (outer := enclosing()) is not None and not outer.memory.has_data:
        raise refusal("minimize needs data, and this run is shape-only. Use algorithms.estimate.")
    if omega is None:
        omega = OMEGA if outer is None else outer.tape.omega
    require_omega(omega)
    constants = find_profile(profile, tradeoff)
    if not isinstance(checkpoint, Checkpoint | None):
        checkpoint = Checkpoint(checkpoint)
    if checkpoint is not None:
        constants = as_recorded(constants, checkpoint.recorded("profile"))
    size, point = _size_and_point(dim, x0)

    def feasible(bound: float) -> Job:
        job = plan(method, constants, size, bound * radius / eps, inside)
        if not force:
            require_feasible(job)
        return job

    # Without L, the easiest job shows bad arguments before a query is spent.
    job = feasible(lipschitz or eps / radius)
    centre = np.zeros(job.dim) if point is None else point
    settings = {
        "method": method,
        "profile": fingerprint(constants),
        "dim": job.dim,
        "x0": hashlib.sha256(centre.tobytes()).hexdigest()[:12],
        "lipschitz": lipschitz,
        "radius": radius,
        "eps": eps,
        "seed": str(seed),
        "omega": float(omega),
        "inside": bool(inside),
        "piece": source.piece,
        "batched": None if batched is None else bool(batched),
    }
    start = checkpoint.read(settings) if checkpoint else None
    start = start or _start(source, centre, lipschitz, radius, omega, seed)
    source.settle(start.batched)
    job = job if lipschitz else feasible(start.lipschitz)
    attempt = Attempt(
        job=job,
        source=source,
        objective=objective,
        centre=centre,
        radius=radius,
        omega=omega,
        start=start,
        estimated=lipschitz is None,
        force=force,
        checkpoint=checkpoint,
        settings=settings,
        result_type=_result_type,
    )
    if observer is not None:
        attempt.follow(lambda journal: observer(journal.cost, journal.x))
    if progress is not None:
        attempt.follow(lambda journal: progress(journal.steps, journal.limit, journal.cost))
    if callback is not None:
        attempt.call_back(callback)
    if (steps := most_steps(maxiter)) < math.inf:
        attempt.stop_after(math.ceil(steps))
    return attempt.run(seed, limit(job).depth <= DEEPEST_GRAPH if graph is None else graph)


def _size_and_point(dim: Any, x0: Any) -> tuple[Any, Points | None]:
    if x0 is None:
        if dim is None or isinstance(dim, numbers.Number | str):
            return dim, None
        dim, x0 = None, dim
    point = np.array(x0, ndmin=1)
    if point.ndim != 1 or point.dtype.kind not in "biuf" or not np.isfinite(point).all():
        raise ValueError(f"x0 must be a one-dimensional array of finite numbers, not {x0!r}")
    if dim is not None and not np.array_equal(dim, len(point)):
        raise ValueError(f"x0 has {len(point)} coordinates and dim is {dim!r}; leave out dim")
    return len(point), point.astype(float)


def _start(
    source: Source,
    centre: Points,
    lipschitz: float | None,
    radius: float,
    omega: float,
    seed: int,
) -> Saved:
    """The position before the first step, which is after the estimate of L if there is one."""
    cost = pram.Cost()
    if lipschitz is None:
        # A stream of its own, so that the method takes the steps that it would with this L given.
        stream = np.random.default_rng(seed).spawn(1)[0]
        with untraced():
            run = pram.measure(
                estimate_lipschitz,
                Through(source.evaluate),
                centre,
                radius,
                omega=omega,
                seed=stream,
            )
        lipschitz, cost = float(run.value), run.cost
        if not 0 < lipschitz < math.inf:
            raise ValueError(
                f"L cannot be estimated: {cost.queries} answers in the ball gave {lipschitz}. "
                "Check the oracle, or give lipschitz."
            )
    return Saved(Position(0, Snapshot([], cost, {})), lipschitz, source.batched)

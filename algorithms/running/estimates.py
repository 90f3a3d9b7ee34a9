"""The cost of a method without data, and the refusal of runs that would not end."""

import contextvars
import functools
from decimal import Decimal
from typing import NoReturn

import attrs

import pram
from algorithms.profiles import Profile
from algorithms.running.job import Job, find_profile
from pram.core.placeholders import Placeholder

LONGEST_SECONDS = 4 * 3600
LARGEST_BYTES = 32e9


class TooLong(ValueError):
    """The run would take hours, or more memory than a workstation has."""


def estimate(
    dim: float,
    kappa: float,
    *,
    method: str = "ball-newton",
    profile: str | Profile = "practical",
    omega: float | None = None,
    tradeoff: float = 1.0,
    inside: bool = False,
) -> pram.Run:
    """A shape-only run of what `minimize` runs. Its `label` says what kind of figure its cost is.

    >>> estimate(1e12, 1e10).label
    'upper bound'
    """
    return _shape_only(Job(method, find_profile(profile, tradeoff), dim, kappa, inside), omega)


@functools.lru_cache(maxsize=256)
def _shape_only(job: Job, omega: float | None) -> pram.Run:
    def measure() -> pram.Run:
        centre = Placeholder((job.dim,), float)
        return pram.measure(job.program, pram.Oracle(_never_asked), centre, omega=omega)

    # An empty context keeps an estimate out of the bill of any run that asks for one.
    return contextvars.Context().run(measure)


def _never_asked(*_: object) -> NoReturn:
    raise AssertionError("a shape-only run evaluates no oracle")


def require_feasible(job: Job, noisy: bool = False) -> None:
    """Raise TooLong if the job is. `noisy` says that the oracle is known to be stochastic."""
    cost = _shape_only(job if noisy else _before_noise(job), 3).cost
    # Rough rates of one core: NumPy does about 2e9 units of work a second and 3e5 small calls.
    seconds = cost.work // 2_000_000_000 + cost.depth // 300_000 + cost.queries // 10_000_000
    batch_bytes = 100 * job.dim * (cost.queries // max(cost.query_depth, 1) + 1)
    if seconds > LONGEST_SECONDS or batch_bytes > LARGEST_BYTES:
        cheaper = "Raise eps" + ", use the practical profile" * (job.profile.name != "practical")
        raise TooLong(
            f"{'the oracle is stochastic, so ' * noisy}"
            f"{job.method} with the {job.profile.name} profile at d = {job.dim:.4g}, kappa = "
            f"{job.kappa:.4g} may take {_rounded(cost.queries)} queries in "
            f"{_rounded(cost.query_depth)} rounds: up to {_rounded(seconds / Decimal(3600))} hours "
            f"and {_rounded(batch_bytes / Decimal(10**9))} GB. {cheaper}, get the cost without "
            "data from `pram estimate`, or run it anyway with --force (force=True)."
        )


def _before_noise(job: Job) -> Job:
    """Vaidya's method batches only once it finds noise, and is judged again then."""
    rivals = job.profile.rivals
    if job.method != "vaidya" or rivals.vaidya.first_look is None:
        return job
    rivals = attrs.evolve(rivals, vaidya=attrs.evolve(rivals.vaidya, batch=0))
    return attrs.evolve(job, profile=attrs.evolve(job.profile, rivals=rivals))


def _rounded(count: int | Decimal) -> str:
    return f"{Decimal(count):.2g}"

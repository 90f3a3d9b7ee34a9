"""The cost of a method without data, and the choice of a method by that cost."""

import contextvars
import functools
from typing import NoReturn

import attrs

import pram
from algorithms.methods import METHODS
from algorithms.profiles import Profile
from algorithms.running.job import LARGEST_KAPPA, Job, find_profile
from pram.memory.placeholders import Placeholder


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
    return _shape_only(plan(method, find_profile(profile, tradeoff), dim, kappa, inside), omega)


@functools.lru_cache(maxsize=256)
def _shape_only(job: Job, omega: float | None) -> pram.Run:
    def measure() -> pram.Run:
        centre = Placeholder((job.dim,), float)
        return pram.measure(job.program, pram.Oracle(_never_asked), centre, omega=omega)

    # An empty context keeps an estimate out of the bill of any run that asks for one.
    return contextvars.Context().run(measure)


def _never_asked(*_: object) -> NoReturn:
    raise AssertionError("a shape-only run evaluates no oracle")


def plan(method: str, profile: Profile, dim: float, kappa: float, inside: bool = False) -> Job:
    """The job that a user's arguments mean. `auto` is the method with the fewest rounds."""
    job = Job("sgd" if method == "auto" else method, profile, dim, kappa, inside)
    if method != "auto":
        return job
    kappa = min(2 * job.kappa, LARGEST_KAPPA) if inside else job.kappa
    return attrs.evolve(job, method=choose_method(job.dim, kappa, profile))


def limit(job: Job) -> pram.Cost:
    """The most that a job costs if it multiplies matrices as NumPy does."""
    return _shape_only(job, 3).cost


def typical_share(method: str, profile: Profile) -> float:
    """The part of its estimate that a run typically takes."""
    return getattr(profile.rivals.shares, method.replace("-", "_"), 1)


def choose_method(dim: float, kappa: float, profile: str | Profile = "practical") -> str:
    """The name of the method with the fewest predicted rounds. Queries and work play no part.

    >>> choose_method(4, 1e6), choose_method(1e12, 10)
    ('vaidya', 'sgd')
    """

    def rounds(method: str) -> float:
        most = estimate(dim, kappa, method=method, profile=profile).cost.query_depth
        return typical_share(method, find_profile(profile)) * most

    return min(METHODS, key=rounds)

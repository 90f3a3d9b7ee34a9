"""How long a job would take, and the refusal of one that would not end."""

import math
from decimal import Decimal

import attrs

import pram
from algorithms.profiles.records import changed
from algorithms.running.estimates import limit, typical_share
from algorithms.running.job import Job

LONGEST_SECONDS = 4 * 3600
LARGEST_BYTES = 32e9
RATES = 4 * 10**9, 25 * 10**6, 10**5, 3000
"""What one core does in a second: units of work, numbers in queries, units of depth, rounds."""


class TooLong(ValueError):
    """The run would take hours, or more memory than a workstation has."""


def typical_cost(job: Job) -> pram.Cost:
    """What a run usually takes of its limit."""
    share = Decimal(typical_share(job.method, job.profile))
    return pram.Cost(*(math.ceil(share * total) for total in attrs.astuple(limit(job))))


def typical_seconds(job: Job, noisy: bool = True) -> float:
    """The time on one core, with an oracle that is as quick as a linear model's."""
    cost = typical_cost(job if noisy else _before_noise(job))
    counts = cost.work, cost.queries * job.dim, cost.depth, cost.query_depth
    return float(sum(Decimal(n) / rate for n, rate in zip(counts, RATES, strict=True)))


def require_feasible(job: Job, noisy: bool = False) -> None:
    """Raise TooLong if the job is. `noisy` says that the oracle is known to be stochastic."""
    cost = limit(job if noisy else _before_noise(job))
    # The rates are more hopeful than RATES, so that only a run without hope is refused.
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
    if job.method != "vaidya" or job.profile.rivals.vaidya.first_look is None:
        return job
    return changed(job, {"profile.rivals.vaidya.batch": 0})


def _rounded(count: int | Decimal) -> str:
    return f"{Decimal(count):.2g}"

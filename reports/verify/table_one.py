"""The rows of Table 1, and false claims that the same procedure has to refute."""

from collections.abc import Iterator

import attrs

from algorithms import METHODS, PROFILES
from reports.verify.accuracy import Instance, meets_eps
from reports.verify.finding import Finding
from reports.verify.growth import COSTS, above_lower_bound, up_to_logs, within_bound
from reports.verify.sizes import OURS, grid
from reports.verify.theorems import against_power, proved_rays

ROWS = ("sgd", "smoothed-agd", "bubeck", "resque", "vaidya", OURS)
"""In the order of the table."""

_BATCHED = "Table 1's d is for exact subgradients. Remark 1 gives d poly(kappa) for noisy ones."
_LOOSE = "Table 1 gives this method's queries as its depth. Summing by trees saves a power."


def row_name(method: str) -> str:
    return f"Table 1: {method}"


def row_costs(method: str, full: bool) -> Iterator[Finding]:
    for cost in ("query_depth", "queries", "depth"):
        bound = up_to_logs(METHODS[method].bounds[cost])
        loose = (method, cost) == ("bubeck", "depth")
        finding = within_bound(row_name(method), method, cost, bound, grid(full), tight=not loose)
        if loose and not finding.note:
            finding = attrs.evolve(finding, note=_LOOSE)
        if (method, cost) == ("vaidya", "queries"):
            yield _exact_cutting_planes(full)
            finding = attrs.evolve(finding, part="queries, noisy", note=finding.note or _BATCHED)
        yield finding
    yield above_lower_bound(row_name(method), method)


def _exact_cutting_planes(full: bool) -> Finding:
    paper = PROFILES["paper"]
    rivals = attrs.evolve(paper.rivals, vaidya=attrs.evolve(paper.rivals.vaidya, batch=0))
    exact = attrs.evolve(paper, rivals=rivals)
    return within_bound(row_name("vaidya"), "vaidya", "queries", "d * polylog", grid(full), exact)


def row_error(method: str, full: bool) -> Iterator[Finding]:
    """A count of rounds follows from a schedule, and means nothing unless the error is met."""
    instances = [Instance("ravine", 8, 24)] + [Instance("ravine", 16, 48, noise=1)] * full
    yield meets_eps(row_name(method), method, "practical", instances, 12 if full else 4)
    # Single runs vary widely here, and those of sgd most.
    spikes, seeds = (
        Instance("spikes", 8, 8 if method == "sgd" else 24),
        100 if method == "sgd" else 16,
    )
    finding = meets_eps(row_name(method), method, "practical", [spikes], seeds * (1 + full))
    yield attrs.evolve(finding, part="error, with rare spikes")


def false_costs(full: bool) -> Iterator[Finding]:
    ours = up_to_logs(METHODS[OURS].bounds["depth"])
    for method, cost, bound in [
        (OURS, "query_depth", "d**(1/3) * kappa**(1/2) * polylog"),
        ("resque", "depth", ours),
    ]:
        finding = within_bound("Controls", method, cost, bound, grid(full))
        yield attrs.evolve(finding, part=f"{COSTS[cost]} of {method}", expected="fails")
    finding = against_power("query_depth", "7/3", proved_rays(full))
    yield attrs.evolve(finding, statement="Controls", part="two logarithms fewer", expected="fails")


def false_accuracy(full: bool) -> Iterator[Finding]:
    practical = PROFILES["practical"]
    hasty = attrs.evolve(practical.accel, weight=practical.accel.weight / 8)
    profile, instance = attrs.evolve(practical, accel=hasty), Instance("ravine", 64, 48)
    finding = meets_eps("Controls", OURS, profile, [instance], 12 if full else 4)
    claimed = "mean error <= eps when BallAccel stops at an eighth of its weight"
    yield attrs.evolve(finding, part="stopping early", claimed=claimed, expected="fails")

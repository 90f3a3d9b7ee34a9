"""The gap of the paper's title: computational depth over query depth, for its method and ReSQue."""

from collections.abc import Iterator, Sequence

import algorithms
import pram
from algorithms.profiles import PRACTICAL, Profile
from algorithms.profiles.records import changed
from pram.claims import judge
from reports.verify.accuracy import Instance
from reports.verify.agreement import never
from reports.verify.finding import Finding, outcome
from reports.verify.growth import OUTCOMES
from reports.verify.sizes import (
    OURS,
    Size,
    axes,
    diagonal,
    estimate,
    log_power,
    power,
    rounded,
    slope,
)

GAP = "Depth gap"
_FIXED_D = 10
SHALLOW = "resque tuned for depth"
RACERS = OURS, "resque", "smoothed-agd"
DIM, KAPPAS = 4, (16, 64, 256, 1024)
"""The gap grows with kappa, and a large kappa runs only at a small d."""
IN_REGIME = Instance("ravine", 128, 128)
"""The paper is about d^(1/4) <= kappa <= d. Beyond that, cutting planes beat all of these."""

_SHORT_RUNS = (0.45, 0.12), (0.65, 0.25), (0.8, 0.4), (1.1, 0.6)
"""The steps and curvature of AC-SA, shortest run first. With more rounds to share the way, runs too
short or too bold for a default can still meet eps on one instance."""


def _gaps(method: str, ray: Sequence[Size], profile: str) -> list[float]:
    costs = [estimate(method, size, profile).cost for size in ray]
    return [cost.depth / cost.query_depth for cost in costs]


def estimated(full: bool) -> Iterator[Finding]:
    fixed = [Size(_FIXED_D, e) for e in axes(full)[1]]
    for profile in ("practical", "paper"):
        ray = diagonal(full or profile == "practical")
        ours, theirs = (_gaps(method, ray, profile) for method in (OURS, "resque"))
        points = [size.values for size in ray]
        found = judge(points, ours, "polylog")["cost"]
        no_gap = judge(points, theirs, "polylog").status != "refuted"
        powers = power(fixed, _gaps("resque", fixed, profile)), power(ray, theirs)
        yield Finding(
            statement=GAP,
            part="estimated",
            claimed=f"depth / query depth is polylog for {OURS}; for resque it grows like "
            "kappa^(1/3) / d^(1/12)",
            measured=f"{OURS}: log^{log_power(ray, ours):.1f}. resque: kappa^{powers[0]:.2f} at "
            f"d = 1e{_FIXED_D}, kappa^{powers[1]:.2f} along d = kappa. At {ray[-1]}: "
            f"{rounded(ours[-1])} against {rounded(theirs[-1])}",
            verdict="inconclusive" if no_gap and found else OUTCOMES[found.status],
            evidence="shape-only",
            profile=profile,
            note="A ratio of two upper bounds, which share their count of outer steps."
            if found
            else found.reason,
            details={"kappa": [10.0**s.kappa for s in ray], "gaps": {OURS: ours, "resque": theirs}},
        )


def _hurried(steps: float, curvature: float) -> Profile:
    values = {"steps": steps, "curvature": curvature, "accel.least_lam": 1.5}
    return changed(PRACTICAL, {f"rivals.resque.{name}": value for name, value in values.items()})


def _race(instance: Instance) -> dict[str, pram.Cost] | str:
    """What each method has spent when its error first reaches eps, or one that never gets there."""
    trials = {method: instance.solve(method, "practical", 0, cut=True) for method in RACERS}
    if instance.dim == DIM:
        trials["vaidya"] = instance.solve("vaidya", "practical", 0, cut=True)
    if missed := [method for method, trial in trials.items() if not trial.reached()]:
        return f"{missed[0]} on {instance}"
    # resque is also tuned to this very instance, with hindsight that the paper's method lacks.
    hurried = (instance.solve("resque", _hurried(*run), 0, cut=True) for run in _SHORT_RUNS)
    tuned = next((trial for trial in hurried if trial.reached()), trials["resque"])
    trials[SHALLOW] = min(trials["resque"], tuned, key=lambda trial: trial.cost.depth)
    return {name: trial.cost for name, trial in trials.items()}


def _ratios(costs: Sequence[pram.Cost]) -> list[float]:
    return [cost.depth / cost.query_depth for cost in costs]


def measured(full: bool) -> Iterator[Finding]:
    """Exact counts at equal error: each run ends at the first step within eps."""
    kappas = [*KAPPAS, *[4 * KAPPAS[-1]] * full]
    races = []
    for instance in [*(Instance("ravine", DIM, kappa) for kappa in kappas), IN_REGIME]:
        if isinstance(race := _race(instance), str):
            yield never(GAP, "at sizes that run", race, "practical")
            return
        races.append(race)
    inside = races.pop()
    costs = {name: [race[name] for race in races] for name in inside}
    gaps = {name: _ratios(row) for name, row in costs.items()}
    beyond = [kappas[-1] * 4**i for i in range(7)]
    estimates = {
        method: [algorithms.estimate(DIM, kappa, method=method).cost for kappa in beyond]
        for method in RACERS
    }
    where = f"ravine, d = {DIM}, kappa = {', '.join(map(str, kappas))}"
    late = {name: slope(kappas[-2:], gap[-2:]) for name, gap in gaps.items()}
    listed = (
        f"{name}: {', '.join(f'{g:.0f}' for g in gap)}, at last as kappa^{late[name]:.2f}"
        for name, gap in gaps.items()
    )
    ends = (f"{name} {gap[0]:.0f} to {gap[-1]:.0f}" for name, gap in gaps.items())
    ours, best = gaps[OURS], min(gaps["resque"][-1], gaps[SHALLOW][-1])
    yield Finding(
        statement=GAP,
        part="at sizes that run",
        claimed=f"Not claimed: depth / query depth is already less for {OURS} than for resque",
        measured=f"{'; '.join(listed)} ({where})",
        margin=best / ours[-1],
        verdict=outcome(ours[-1] < best),
        expected=None,
        evidence="numeric",
        profile="practical",
        note="Each run ends when its error first reaches eps. More rounds lower this ratio too, so "
        "the next rows have the depths themselves. Tuned for depth, resque is the best of its "
        f"default and {len(_SHORT_RUNS)} settings with more rounds, picked afresh at each size.",
        headline=f"From kappa = {kappas[0]} to {kappas[-1]} on ravine at d = {DIM}, depth over "
        f"query depth in runs to equal error is: {'; '.join(ends)}.",
        details={
            "kappa": kappas,
            "exact_gaps": gaps,
            "dim": DIM,
            "depths": {name: [cost.depth for cost in row] for name, row in costs.items()},
            "rounds": {name: [cost.query_depth for cost in row] for name, row in costs.items()},
            "estimated_kappa": beyond,
            "estimated_gaps": {name: _ratios(row) for name, row in estimates.items()},
        },
    )
    yield _depths(Instance("ravine", DIM, kappas[-1]), races[-1])
    yield _depths(IN_REGIME, inside)


def _depths(instance: Instance, costs: dict[str, pram.Cost]) -> Finding:
    spent = "; ".join(
        f"{name} {c.depth:,} in {c.query_depth:,} rounds" for name, c in costs.items()
    )
    return Finding(
        statement=GAP,
        part=f"depth at d = {instance.dim}, kappa = {instance.kappa}",
        claimed=f"Not claimed: {OURS} reaches eps in less computational depth than resque can",
        measured=spent,
        margin=costs[SHALLOW].depth / costs[OURS].depth,
        verdict=outcome(costs[OURS].depth < costs[SHALLOW].depth),
        expected=None,
        evidence="numeric",
        profile="practical",
        headline=f"The depth that reaches eps on {instance}: {spent}.",
    )

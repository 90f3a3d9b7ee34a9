"""The gap of the paper's title: computational depth over query depth, for its method and ReSQue."""

from collections.abc import Iterator, Sequence

import algorithms
import pram
from algorithms.profiles import PRACTICAL, Profile
from algorithms.profiles.records import changed
from pram.claims import judge
from reports.verify.accuracy import Instance, Trial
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
SHALLOW = "resque, least depth"
DIM, KAPPAS = 4, (16, 64, 256, 1024)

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


def _least_depth(instance: Instance, default: Trial) -> Trial:
    """resque tuned to this very instance, with hindsight that the paper's method is not given."""
    trials = (instance.solve("resque", _hurried(*run), 0, cut=True) for run in _SHORT_RUNS)
    tuned = next((trial for trial in trials if trial.reached()), default)
    return min(default, tuned, key=lambda trial: trial.cost.depth)


def _ratios(costs: Sequence[pram.Cost]) -> list[float]:
    return [cost.depth / cost.query_depth for cost in costs]


def measured(full: bool) -> Iterator[Finding]:
    """Exact counts at equal error: each run ends at the first step within eps."""
    kappas = [*KAPPAS, *[4 * KAPPAS[-1]] * full]
    costs: dict[str, list[pram.Cost]] = {}
    for instance in (Instance("ravine", DIM, kappa) for kappa in kappas):
        methods = OURS, "resque", "smoothed-agd"
        trials = {method: instance.solve(method, "practical", 0, cut=True) for method in methods}
        if missed := [method for method, trial in trials.items() if not trial.reached()]:
            yield never(GAP, "at sizes that run", f"{missed[0]} on {instance}", "practical")
            return
        trials[SHALLOW] = _least_depth(instance, trials["resque"])
        for name, trial in trials.items():
            costs.setdefault(name, []).append(trial.cost)
    gaps = {name: _ratios(row) for name, row in costs.items()}
    beyond = [kappas[-1] * 4**i for i in range(7)]
    estimates = {
        method: [algorithms.estimate(DIM, kappa, method=method).cost for kappa in beyond]
        for method in methods
    }
    where = f"ravine, d = {DIM}, kappa = {', '.join(map(str, kappas))}"
    late = {name: slope(kappas[-2:], gap[-2:]) for name, gap in gaps.items()}
    listed = (
        f"{name}: {', '.join(f'{g:.0f}' for g in gap)}, at last as kappa^{late[name]:.2f}"
        for name, gap in gaps.items()
    )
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
        "the next rows have the depths themselves. The least depth of resque is the best of its "
        f"default and {len(_SHORT_RUNS)} settings with more rounds, picked afresh at each size.",
        headline=f"From kappa = {kappas[0]} to {kappas[-1]} on ravine at d = {DIM}, depth over "
        f"query depth goes from {ours[0]:.0f} to {ours[-1]:.0f} for {OURS}, and from "
        f"{gaps['resque'][0]:.0f} to {gaps['resque'][-1]:.0f} for resque, or "
        f"{gaps[SHALLOW][0]:.0f} to {gaps[SHALLOW][-1]:.0f} where that spends rounds to save "
        "depth.",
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
    for rival in (SHALLOW, "smoothed-agd"):
        yield _against(rival, costs, kappas)


def _against(rival: str, costs: dict[str, list[pram.Cost]], kappas: list[int]) -> Finding:
    def spent(name: str) -> str:
        return f"{costs[name][-1].depth:,} in {costs[name][-1].query_depth:,} rounds"

    shares = [a.depth / b.depth for a, b in zip(costs[OURS], costs[rival], strict=True)]
    theirs = f"{spent(rival)} for {rival}"
    if rival == SHALLOW:
        theirs = f"{spent('resque')} for resque, or at its least depth {spent(rival)}"
    return Finding(
        statement=GAP,
        part=f"depth against {rival}",
        claimed=f"Not claimed: {OURS} reaches eps in less computational depth at kappa = "
        f"{kappas[-1]}",
        measured=f"{spent(OURS)}, against {theirs}. The ratio of the depths is "
        f"{', '.join(f'{s:.2f}' for s in shares)} at kappa = {', '.join(map(str, kappas))}",
        margin=1 / shares[-1],
        verdict=outcome(shares[-1] < 1),
        expected=None,
        evidence="numeric",
        profile="practical",
        headline=f"At kappa = {kappas[-1]}, {OURS} reaches eps at a depth of {spent(OURS)}, "
        f"against {theirs}."
        if rival == SHALLOW
        else f"{rival} gets there at a depth of {spent(rival)}.",
    )

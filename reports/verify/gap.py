"""The gap of the paper's title: computational depth over query depth, for its method and ReSQue."""

from collections.abc import Iterator, Sequence

import numpy as np

from pram.claims import judge
from reports.verify.accuracy import Instance
from reports.verify.finding import Finding, outcome
from reports.verify.growth import OUTCOMES
from reports.verify.sizes import OURS, Size, axes, diagonal, estimate, log_power, rounded

GAP = "Depth gap"
_FIXED_D = 10


def _gaps(method: str, ray: Sequence[Size], profile: str) -> list[float]:
    costs = [estimate(method, size, profile).cost for size in ray]
    return [cost.depth / cost.query_depth for cost in costs]


def _kappa_power(ray: Sequence[Size], gaps: Sequence[float]) -> float:
    """The power of kappa, fitted beside a power of the logarithm at the four largest sizes."""
    design = [[size.kappa, np.log(size.log), 1] for size in ray[-4:]]
    return float(np.linalg.lstsq(design, np.log10(gaps[-4:]))[0][0])


def estimated(full: bool) -> Iterator[Finding]:
    fixed = [Size(_FIXED_D, e) for e in axes(full)[1]]
    for profile in ("practical", "paper"):
        ray = diagonal(full or profile == "practical")
        ours, theirs = (_gaps(method, ray, profile) for method in (OURS, "resque"))
        points = [size.values for size in ray]
        found = judge(points, ours, "polylog")["cost"]
        no_gap = judge(points, theirs, "polylog").status != "refuted"
        powers = _kappa_power(fixed, _gaps("resque", fixed, profile)), _kappa_power(ray, theirs)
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


def measured(full: bool) -> Iterator[Finding]:
    """The same ratio from exact counts, where both methods can be run."""
    instances = [Instance("ravine", 16, kappa) for kappa in (16, 64, 256)[: 2 + full]]
    gaps, depths = {}, {}
    for method in (OURS, "resque"):
        costs = [instance.solve(method, "practical", 0).cost for instance in instances]
        gaps[method] = [cost.depth / cost.query_depth for cost in costs]
        depths[method] = costs[-1].depth
    listed = (f"{name}: {', '.join(f'{g:.0f}' for g in gap)}" for name, gap in gaps.items())
    kappas = [instance.kappa for instance in instances]
    yield Finding(
        statement=GAP,
        part="at sizes that run",
        claimed=f"Not claimed: depth / query depth is already less for {OURS} than for resque",
        measured=f"{'; '.join(listed)} (ravine, d = 16, kappa = {', '.join(map(str, kappas))})",
        margin=gaps["resque"][-1] / gaps[OURS][-1],
        verdict=outcome(gaps[OURS][-1] < gaps["resque"][-1]),
        expected=None,
        evidence="numeric",
        profile="practical",
        note="More rounds lower this ratio too. The computational depths themselves, at the last "
        f"kappa, are {depths[OURS]:,} for {OURS} and {depths['resque']:,} for resque.",
        details={"kappa": kappas, "exact_gaps": gaps},
    )

"""From the costs at each point to a verdict: by a formula, a trend, or statistics."""

from collections.abc import Sequence

import attrs
import numpy as np

from pram.analysis.overcounts import overcounts
from pram.analysis.paths import Analysis
from pram.claims.bounds import ClaimError, Claims, is_amount, show
from pram.claims.deciding import decided
from pram.claims.evidence import Evidence
from pram.claims.probing import Probes
from pram.claims.sampled import Sampled
from pram.claims.trials import Statistic, estimate
from pram.claims.unseen import doubt_about
from pram.claims.verdict import Finding, Verdict
from pram.cost import DEPTHS, Cost
from pram.formulas.program import label_of
from pram.run.measuring import Run
from pram.run.unseen import INTO_PYTHON

Measured = float | Cost | Run

_MOST_ANALYSED = 4_000_000
"""A run whose log is longer than this is too slow to explain, if a shorter one will do."""


def verdict_on(
    points: list[dict[str, int]],
    costs: Sequence[Sequence[Measured]],
    claims: Claims,
    label: str,
    statistic: Statistic = "mean",
    probes: Probes | None = None,
) -> Verdict:
    """`costs` has a list of trials for each point."""
    runs = [c for trials in costs for c in trials if isinstance(c, Run)]
    label = label_of([label, *(run.label for run in runs)])
    findings = {q: _finding(points, costs, q, claims, statistic, probes) for q in claims.bounds}
    further = probes.runs if probes and any(f.formula for f in findings.values()) else []
    listed = list(zip(points, (trials[0] for trials in costs), strict=True))
    firsts, others = [*listed, *further], [run for _, run in further]
    doubt = doubt_about([(point, c) for point, c in listed if isinstance(c, Run)], [*runs, *others])
    places = [p for run in runs for p in run.unseen]
    places += [p for run in others for p in run.unseen if p.kind not in INTO_PYTHON]
    unseen = list(dict.fromkeys(places))
    for quantity, finding in findings.items():
        if finding.status == "refuted" and "upper bound" in label:
            caveat = " The costs are upper bounds: this refutes the estimate, not the algorithm."
            finding = attrs.evolve(finding, reason=finding.reason + caveat)
        if finding.status == "refuted" and quantity in DEPTHS and finding.tight is not False:
            refuting = [c for point, c in firsts if point in finding.refuting_sizes]
            finding = attrs.evolve(finding, overcounts=_overcounts_in(refuting, quantity))
        # Work that went uncounted may break a bound, or be what makes it tight.
        too_low = finding.status == "refuted" and finding.tight is False
        if (finding or too_low) and doubt:
            finding = finding.in_doubt(doubt)
        findings[quantity] = finding
    return Verdict(
        findings,
        claims.omega,
        label,
        unseen,
        model=runs[0].model if runs else None,
        assumptions=list(dict.fromkeys(place for run in runs for place in run.assumptions)),
        where=claims.region.text if claims.region else None,
        counted=runs[0].counted if runs else None,
    )


def _finding(
    points: list[dict[str, int]],
    costs: Sequence[Sequence[Measured]],
    quantity: str,
    claims: Claims,
    statistic: Statistic,
    probes: Probes | None,
) -> Finding:
    bound = claims.bounds[quantity]
    dearest: dict[tuple[int, ...], tuple[float, float]] = {}
    for point, trials in zip(points, costs, strict=True):
        key, amounts = tuple(point.values()), [_amount(c, quantity, point) for c in trials]
        dearest[key] = max(dearest.get(key, (0, 0)), estimate(amounts, statistic))
    distinct = [dict(zip(points[0], key, strict=True)) for key in dearest]
    values, errors = zip(*dearest.values(), strict=True)
    if any(errors):
        sampled = Sampled(distinct, values, bound, errors, claims.region)
        finding = sampled.finding(quantity)
        finding = sampled.as_theta(finding) if bound.tight else finding
        reason = finding.reason.replace("try larger sizes", "try more trials or larger sizes")
        return attrs.evolve(finding, reason=reason)
    evidence = Evidence(distinct, values, bound, claims.region)
    finding = evidence.finding(quantity)
    if quantity in ("work", "depth") and not any(values) and not evidence.vanishes:
        return finding.in_doubt(
            "it is 0 at every size, which is no evidence for a bound: the program may work on "
            "arrays that are not traced. If it should cost nothing, claim the bound 0."
        )
    finding = decided(finding, evidence, probes) if claims.grid else finding
    return evidence.as_theta(finding) if bound.tight else finding


def needing_trials(verdict: Verdict) -> Verdict:
    """What did not pass may have been bad luck."""
    reason = "the cost depends on random numbers, so a run or two at each size cannot decide; "
    reason += "give pram.check trials=60, or more."
    findings = {
        quantity: attrs.evolve(f.in_doubt(reason), formula=None, leading=None)
        if f.directions and not f
        else f
        for quantity, f in verdict.findings.items()
    }
    return attrs.evolve(verdict, findings=findings)


def _overcounts_in(costs: list[Measured], quantity: str) -> tuple[str, ...]:
    runs = [run for run in costs if isinstance(run, Run) and run.has_graph]
    runs.sort(key=lambda run: len(run.log.stream))
    runs = [run for run in runs if len(run.log.stream) <= _MOST_ANALYSED][-1:] or runs[:1]
    return tuple(place for run in runs for place in overcounts(Analysis(run), quantity))


def _amount(cost: Measured, quantity: str, point: dict[str, int]) -> float:
    cost = cost.cost if isinstance(cost, Run) else cost
    if isinstance(cost, Cost):
        if quantity not in attrs.fields_dict(Cost):
            raise ClaimError(
                "say which of work, depth, queries and query_depth is bounded, as in {'work': 'n'}"
            )
        cost = getattr(cost, quantity)
    if not is_amount(cost):
        raise ClaimError(f"a cost must be finite and not negative, but is {cost} at {show(point)}")
    return int(cost) if isinstance(cost, int | np.integer) else float(cost)

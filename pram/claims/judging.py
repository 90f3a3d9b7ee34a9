"""From the costs at each point to a verdict: by a formula, a trend, or statistics."""

from typing import Any

import attrs
import numpy as np

from pram.analysis.overcounts import overcounts
from pram.analysis.paths import Analysis
from pram.claims.bounds import Bound, ClaimError, is_amount, show
from pram.claims.evidence import Evidence
from pram.claims.exact import Probes, decided
from pram.claims.sampled import Sampled
from pram.claims.trials import (
    Statistic,
    estimate,
)
from pram.claims.verdict import Finding, Verdict
from pram.cost import DEPTHS, Cost
from pram.formulas.program import label_of
from pram.run.measuring import Run

_MOST_ANALYSED = 4_000_000
"""A run whose log is longer than this is too slow to explain, if a shorter one will do."""


def verdict_on(
    points: list[dict[str, int]],
    costs: list[list[Any]],
    bounds: dict[str, Bound],
    omega: float,
    label: str,
    statistic: Statistic = "mean",
    probes: Probes | None = None,
) -> Verdict:
    """`costs` has a list of trials for each point."""
    runs = [c for trials in costs for c in trials if isinstance(c, Run)]
    label = label_of([label, *(run.label for run in runs)])
    findings = {
        quantity: _finding(points, costs, quantity, bound, omega, statistic, probes)
        for quantity, bound in bounds.items()
    }
    unseen = [place for run in runs for place in run.unseen]
    if probes and any(finding.formula for finding in findings.values()):
        unseen += probes.unseen
    unseen = list(dict.fromkeys(unseen))
    for quantity, finding in findings.items():
        if finding.status == "refuted" and "upper bound" in label:
            caveat = " The costs are upper bounds: this refutes the estimate, not the algorithm."
            finding = attrs.evolve(finding, reason=finding.reason + caveat)
        if finding.status == "refuted" and quantity in DEPTHS:
            refuting = [
                c for p, (c, *_) in zip(points, costs, strict=True) if p in finding.refuting_sizes
            ]
            finding = attrs.evolve(finding, overcounts=overcounts_in(refuting, quantity))
        if finding.status == "consistent" and any(place.kind != "read" for place in unseen):
            reason = (
                "the costs that were counted fit the bound, but some work may not have been "
                "counted. Measure with capture=True, or create arrays with pram.numpy and pass "
                "them to the function alone or in a tuple, list, dict or dataclass."
            )
            finding = attrs.evolve(finding, status="inconclusive", reason=reason, tight=None)
        findings[quantity] = finding
    assumptions = list(dict.fromkeys(place for run in runs for place in run.assumptions))
    model = runs[0].model if runs else None
    return Verdict(findings, omega, label, unseen, model=model, assumptions=assumptions)


def _finding(
    points: list[dict[str, int]],
    costs: list[list[Any]],
    quantity: str,
    bound: Bound,
    omega: float,
    statistic: Statistic,
    probes: Probes | None,
) -> Finding:
    dearest: dict[tuple[int, ...], tuple[float, float]] = {}
    for point, trials in zip(points, costs, strict=True):
        key, amounts = tuple(point.values()), [_amount(c, quantity, point) for c in trials]
        dearest[key] = max(dearest.get(key, (0, 0)), estimate(amounts, statistic))
    distinct = [dict(zip(points[0], key, strict=True)) for key in dearest]
    values, errors = zip(*dearest.values(), strict=True)
    if any(errors):
        finding = Sampled(distinct, values, bound, errors).finding(quantity)
        reason = finding.reason.replace("try larger sizes", "try more trials or larger sizes")
        return attrs.evolve(finding, reason=reason)
    evidence = Evidence(distinct, values, bound)
    finding = evidence.finding(quantity)
    if quantity in ("work", "depth") and not any(values) and not evidence.vanishes:
        reason = (
            "it is 0 at every size, which is no evidence for a bound: the program may work on "
            "arrays that are not traced. If it should cost nothing, claim the bound 0."
        )
        return attrs.evolve(finding, status="inconclusive", reason=reason, tight=None)
    return decided(finding, evidence, omega, probes)


def needing_trials(verdict: Verdict) -> Verdict:
    """What did not pass may have been bad luck."""
    reason = "the cost depends on random numbers, so a run or two at each size cannot decide; "
    reason += "give pram.check trials=60, or more."
    doubt: dict[str, Any] = {"status": "inconclusive", "refuting_sizes": (), "overcounts": ()}
    findings = {
        quantity: attrs.evolve(f, **doubt, reason=reason, formula=None)
        if f.directions and not f
        else f
        for quantity, f in verdict.findings.items()
    }
    return attrs.evolve(verdict, findings=findings)


def overcounts_in(costs: list[Any], quantity: str) -> tuple[str, ...]:
    runs = [run for run in costs if isinstance(run, Run) and run.has_graph]
    runs.sort(key=lambda run: len(run.log.stream))
    runs = [run for run in runs if len(run.log.stream) <= _MOST_ANALYSED][-1:] or runs[:1]
    return tuple(place for run in runs for place in overcounts(Analysis(run), quantity))


def _amount(cost: Any, quantity: str, point: dict[str, int]) -> float:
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

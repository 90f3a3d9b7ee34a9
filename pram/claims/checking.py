"""Checking claims: run a function at several sizes, or judge costs that were measured already."""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from pram.analysis.overcounts import overcounts
from pram.analysis.paths import Analysis
from pram.claims.bounds import Bound, Claim, ClaimError, is_amount, parse, show
from pram.claims.directions import Grid, points_of
from pram.claims.evidence import Evidence
from pram.claims.exact import Probes, decided
from pram.claims.sampled import Sampled
from pram.claims.trials import (
    FEWEST_TRIALS,
    Statistic,
    estimate,
    is_random,
    is_steered,
    require,
    run_all,
)
from pram.claims.verdict import Finding, Verdict
from pram.cost import OMEGA, Cost
from pram.formulas.deadline import clock
from pram.formulas.program import Program
from pram.run.measuring import Run

_DEPTHS = {"depth", "query_depth"}
_MOST_ANALYSED = 4_000_000
"""A run whose log is longer than this is too slow to explain, if a shorter one will do."""


def check(
    fn: Callable[..., Any],
    inputs: Callable[..., Any],
    sizes: Grid,
    *,
    work: Claim | None = None,
    depth: Claim | None = None,
    queries: Claim | None = None,
    query_depth: Claim | None = None,
    omega: float = OMEGA,
    seed: Any = 0,
    trials: int | None = None,
    statistic: Statistic = "mean",
    executor: Executor | None = None,
) -> Verdict:
    """Measure `fn(*inputs(**point))` at each point of `sizes`, and judge each bound that is given.

    `sizes` maps each variable to its values, which form a grid, or is a list of points. A bound
    is text such as "n * log(n)" or "d^(1/3) * polylog", or a function of the sizes.

    With `trials`, each point is run so many times, each with its own seed and on `executor` if
    there is one, and an `inputs` that has a parameter `rng` is given a generator. The bounds are
    then on the `statistic`: "mean", "max" or a quantile such as 0.99.

    >>> sizes = {"n": [16, 64, 256, 1024, 4096]}
    >>> check(np.sum, lambda n: (np.ones(n),), sizes, work="n", depth="log(n)").status
    'consistent'
    """
    claims = {"work": work, "depth": depth, "queries": queries, "query_depth": query_depth}
    points = points_of(sizes)
    bounds = _parse({q: c for q, c in claims.items() if c is not None}, points, omega)
    require(trials, statistic)
    program = Program(fn, inputs, {"omega": omega, "seed": seed})
    start, graph = clock(), trials is None and bool(bounds.keys() & _DEPTHS)
    outcomes = run_all(program, points, trials, graph, executor)
    seconds, every = clock() - start, [outcome for some in outcomes for outcome in some]
    if not any(o.arrays or o.run.unseen or o.run.cost != Cost() for o in every):
        raise ClaimError(
            "nothing was traced at any size, so every bound would hold. Have `inputs` return the "
            "arrays, or create them with pram.numpy. For costs that are measured already, such as "
            "those of algorithms.estimate, use pram.claims.judge."
        )
    runs, data = (
        [[outcome.run for outcome in some] for some in outcomes],
        any(o.data for o in every),
    )
    probes = Probes(program, data, seconds / (trials or 1), list(bounds))
    verdict = _verdict(points, runs, bounds, omega, "exact", statistic, probes)
    ordered = sorted(points, key=lambda point: math.prod(point.values()))
    middle = ordered[len(ordered) // 2 - 1 :][:2]
    if (trials or 1) < FEWEST_TRIALS and data and not verdict and is_random(program, middle):
        verdict = _needing_trials(verdict)
    if trials is None:
        return verdict
    findings = dict(verdict.findings)
    for quantity, finding in findings.items():
        if finding.status == "refuted" and quantity in _DEPTHS:  # the trials kept no graphs
            ((again,),) = run_all(program, [finding.refuting_sizes[-1]], 1, True, None)
            findings[quantity] = attrs.evolve(
                finding, overcounts=_overcounts([again.run], quantity)
            )
    statistic = statistic if isinstance(statistic, str) else float(statistic)
    return attrs.evolve(verdict, findings=findings, trials=int(trials), statistic=statistic)


def judge(
    sizes: Grid,
    costs: Iterable[float | Cost | Run],
    bound: Claim | Mapping[str, Claim],
    omega: float | None = None,
    *,
    label: str = "exact",
) -> Verdict:
    """Judge costs that were measured already, one for each point of `sizes`.

    With numbers as `costs`, `bound` is one bound, and the finding is called "cost". With `Cost`s
    or `Run`s it maps quantities to bounds. Runs bring their own omega and label. In a grid, the
    last variable changes fastest.

    >>> points = [{"n": 10**k} for k in range(10, 80, 10)]
    >>> judge(points, [p["n"] for p in points], "n^0.95").status
    'refuted'
    """
    points, costs = points_of(sizes), list(costs)
    if len(costs) != len(points):
        raise ClaimError(f"there are {len(points)} points but {len(costs)} costs; give one each")
    omegas = {c.omega for c in costs if isinstance(c, Run)} | ({omega} if omega else set())
    if len(omegas) > 1:
        raise ClaimError(f"the runs and the bound must share one omega, not {sorted(omegas)}")
    omega = omegas.pop() if omegas else OMEGA
    claims = bound if isinstance(bound, Mapping) else {"cost": bound}
    verdict = _verdict(points, [[c] for c in costs], _parse(claims, points, omega), omega, label)
    drew = any(isinstance(c, Run) and c.has_graph and is_steered(c) for c in costs)
    return _needing_trials(verdict) if drew else verdict


def _parse(
    claims: Mapping[str, Claim], points: list[dict[str, int]], omega: float
) -> dict[str, Bound]:
    if not claims:
        raise ClaimError("nothing is claimed; give a bound for work, depth, queries or query_depth")
    bounds = {q: parse(claim, list(points[0]), omega) for q, claim in claims.items()}
    for bound in bounds.values():  # a bad bound should fail before the runs, which may be long
        for point in points:
            bound.ln(point, 1)
    return bounds


def _verdict(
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
    labels = " ".join([label, *(run.label for run in runs)])
    label = " on the ".join(k for k in ("upper bound", "expectation") if k in labels) or label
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
        if finding.status == "refuted" and quantity in _DEPTHS:
            refuting = [
                c for p, (c, *_) in zip(points, costs, strict=True) if p in finding.refuting_sizes
            ]
            finding = attrs.evolve(finding, overcounts=_overcounts(refuting, quantity))
        if finding.status == "consistent" and any(place.kind != "read" for place in unseen):
            reason = (
                "the costs that were counted fit the bound, but some work may not have been "
                "counted. Create arrays with pram.numpy, and pass them to the function alone or "
                "in a tuple, list, dict or dataclass."
            )
            finding = attrs.evolve(finding, status="inconclusive", reason=reason, tight=None)
        findings[quantity] = finding
    return Verdict(findings, omega, label, unseen)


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


def _needing_trials(verdict: Verdict) -> Verdict:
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


def _overcounts(costs: list[Any], quantity: str) -> tuple[str, ...]:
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

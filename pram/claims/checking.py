"""Checking claims: run a function at several sizes, or judge costs that were measured already."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from pram.analysis.overcounts import overcounts
from pram.analysis.paths import Analysis
from pram.claims.bounds import Bound, Claim, ClaimError, is_amount, parse, show
from pram.claims.directions import Grid, points_of
from pram.claims.evidence import Evidence
from pram.claims.verdict import Verdict
from pram.core.tree import leaves
from pram.cost import OMEGA, Cost
from pram.run.measuring import Run, measure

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
) -> Verdict:
    """Measure `fn(*inputs(**point))` at each point of `sizes`, and judge each bound that is given.

    `sizes` maps each variable to its values, which form a grid, or is a list of points. A bound
    is text such as "n * log(n)" or "d^(1/3) * polylog", or a function of the sizes.

    >>> sizes = {"n": [16, 64, 256, 1024, 4096]}
    >>> check(np.sum, lambda n: (np.ones(n),), sizes, work="n", depth="log(n)").status
    'consistent'
    """
    claims = {"work": work, "depth": depth, "queries": queries, "query_depth": query_depth}
    points = points_of(sizes)
    bounds = _parse({q: c for q, c in claims.items() if c is not None}, points, omega)
    runs, traced = [], False
    for point in points:
        try:
            args = inputs(**point)
            args = args if isinstance(args, tuple) else (args,)
            run = measure(fn, *args, omega=omega, graph=bool(bounds.keys() & _DEPTHS), seed=seed)
        except Exception as error:
            error.add_note(f"while checking a claim at {show(point)}")
            raise
        runs.append(attrs.evolve(run, value=None))
        traced |= run.cost != Cost() or bool(run.unseen)
        traced |= any(getattr(a, "shape", ()) for a in leaves(args))
    if not traced:
        raise ClaimError(
            "nothing was traced at any size, so every bound would hold. Have `inputs` return the "
            "arrays, or create them with pram.numpy. For costs that are measured already, such as "
            "those of algorithms.estimate, use pram.claims.judge."
        )
    return _verdict(points, runs, bounds, omega, "exact")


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
    return _verdict(points, costs, _parse(claims, points, omega), omega, label)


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
    costs: list[Any],
    bounds: dict[str, Bound],
    omega: float,
    label: str,
) -> Verdict:
    labels = " ".join([label, *(c.label for c in costs if isinstance(c, Run))])
    label = " on the ".join(k for k in ("upper bound", "expectation") if k in labels) or label
    unseen = list(dict.fromkeys(u for c in costs if isinstance(c, Run) for u in c.unseen))
    findings = {}
    for quantity, bound in bounds.items():
        dearest: dict[tuple[int, ...], float] = {}
        for point, cost in zip(points, costs, strict=True):
            key = tuple(point.values())
            dearest[key] = max(dearest.get(key, 0), _amount(cost, quantity, point))
        distinct = [dict(zip(points[0], key, strict=True)) for key in dearest]
        finding = Evidence(distinct, list(dearest.values()), bound).finding(quantity)
        if finding.status == "refuted" and "upper bound" in label:
            caveat = " The costs are upper bounds: this refutes the estimate, not the algorithm."
            finding = attrs.evolve(finding, reason=finding.reason + caveat)
        if finding.status == "refuted" and quantity in _DEPTHS:
            refuting = [
                c for p, c in zip(points, costs, strict=True) if p in finding.refuting_sizes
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

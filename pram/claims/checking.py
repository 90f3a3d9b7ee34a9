"""Checking claims: run a function at several sizes, or judge costs that were measured already."""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import attrs

from pram.claims.bounds import Bound, Claim, ClaimError, parse
from pram.claims.directions import Grid, points_of
from pram.claims.exact import Probes
from pram.claims.judging import needing_trials, overcounts_in, verdict_on
from pram.claims.trials import (
    FEWEST_TRIALS,
    Statistic,
    is_random,
    is_steered,
    require,
    run_all,
)
from pram.claims.verdict import Verdict
from pram.cost import DEPTHS, OMEGA, Cost
from pram.formulas.deadline import clock
from pram.formulas.program import Program
from pram.machine import enclosing
from pram.run.measuring import Run, chosen_model, is_captured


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
    capture: bool = False,
    model: str | None = None,
) -> Verdict:
    """Measure `fn(*inputs(**point))` at each point of `sizes`, and judge each bound that is given.

    `sizes` maps each variable to its values, which form a grid, or is a list of points. A bound
    is text such as "n * log(n)" or "d^(1/3) * polylog", or a function of the sizes.

    With `trials`, each point is run so many times, each with its own seed and on `executor` if
    there is one, and an `inputs` that has a parameter `rng` is given a generator. The bounds are
    then on the `statistic`: "mean", "max" or a quantile such as 0.99.

    `model` and `capture` go to `pram.measure`. Capture is turned on by itself if the runs store
    traced numbers in plain arrays, or have an argument whose arrays are not traced.

    >>> import numpy as np
    >>> sizes = {"n": [16, 64, 256, 1024, 4096]}
    >>> check(np.sum, lambda n: (np.ones(n),), sizes, work="n", depth="log(n)").status
    'consistent'
    """
    claims = {"work": work, "depth": depth, "queries": queries, "query_depth": query_depth}
    points = points_of(sizes)
    bounds = _parse({q: c for q, c in claims.items() if c is not None}, points, omega)
    require(trials, statistic)
    machine = {"omega": omega, "capture": is_captured(capture), "model": chosen_model(model)}
    program = Program(fn, inputs, machine | {"seed": seed})
    start, graph = clock(), trials is None and bool(bounds.keys() & DEPTHS)
    outcomes, note = run_all(program, points, trials, graph, executor), ""
    kinds = {place.kind for some in outcomes for o in some for place in o.run.unseen}
    if kinds & {"store", "argument"} and not program.options["capture"]:
        again, restart = attrs.evolve(program, options=program.options | {"capture": True}), clock()
        try:
            outcomes, program, start = (
                run_all(again, points, trials, graph, executor),
                again,
                restart,
            )
            note = "Some arrays were not traced, so these costs were measured with capture=True."
        except Exception as error:
            note = f"Measuring again with capture=True failed: {error}"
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
    # Inside a run, further runs would be charged to it.
    probes = None if enclosing() else Probes(program, data, seconds / (trials or 1), list(bounds))
    verdict = verdict_on(points, runs, bounds, omega, "exact", statistic, probes)
    verdict = attrs.evolve(verdict, note=note)
    ordered = sorted(points, key=lambda point: math.prod(point.values()))
    middle = ordered[len(ordered) // 2 - 1 :][:2]
    if (trials or 1) < FEWEST_TRIALS and data and not verdict and is_random(program, middle):
        verdict = needing_trials(verdict)
    if trials is None:
        return verdict
    findings = dict(verdict.findings)
    for quantity, finding in findings.items():
        if finding.status == "refuted" and quantity in DEPTHS:  # the trials kept no graphs
            ((once,),) = run_all(program, [finding.refuting_sizes[-1]], 1, True, None)
            findings[quantity] = attrs.evolve(
                finding, overcounts=overcounts_in([once.run], quantity)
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
    if len(models := {c.model for c in costs if isinstance(c, Run)}) > 1:
        raise ClaimError(f"the runs must share one model, not {sorted(map(str, models))}")
    omega = omegas.pop() if omegas else OMEGA
    claims = bound if isinstance(bound, Mapping) else {"cost": bound}
    verdict = verdict_on(points, [[c] for c in costs], _parse(claims, points, omega), omega, label)
    drew = any(isinstance(c, Run) and c.has_graph and is_steered(c) for c in costs)
    return needing_trials(verdict) if drew else verdict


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

"""Checking claims: run a function at several sizes, or judge costs that were measured already."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor

import attrs

from pram.claims.bounds import Claim, ClaimError, Claims, parse, parse_region
from pram.claims.directions import Grid, is_grid, points_of
from pram.claims.judging import needing_trials, verdict_on
from pram.claims.probing import Probes
from pram.claims.trials import (
    FEWEST_TRIALS,
    Statistic,
    is_random,
    is_steered,
    require,
    run_all,
)
from pram.claims.unseen import audited
from pram.claims.verdict import Finding, Verdict
from pram.cost import OMEGA, Cost
from pram.formulas.auditing import Audit, Point
from pram.formulas.program import (
    Function,
    Program,
    Sample,
    Seed,
    has_traced_nothing,
    inside_a_run,
    is_evidence,
)
from pram.run.measuring import Run, chosen_level, chosen_model
from pram.tape.steps import Level

_FAILED = "Measuring again with capture=True failed"


def check(
    fn: Function,
    inputs: Function,
    sizes: Grid,
    *,
    work: Claim | None = None,
    depth: Claim | None = None,
    span: Claim | None = None,
    queries: Claim | None = None,
    query_depth: Claim | None = None,
    where: str | None = None,
    probe: bool = True,
    omega: float = OMEGA,
    seed: Seed = 0,
    trials: int | None = None,
    statistic: Statistic = "mean",
    executor: Executor | None = None,
    capture: bool = False,
    python: bool | None = None,
    model: str | None = None,
) -> Verdict:
    """Measure `fn(*inputs(**point))` at each point of `sizes`, and judge each bound that is given.

    `sizes` maps each variable to its values, which form a grid, or is a list of points. A bound
    is text such as "n log n", "O(d^(1/3) polylog)" or "Theta(n)", or a function of the sizes.
    `span` is another name for `depth`. `where`, such as "d <= m", limits the claims to those sizes.

    The function is also run at further sizes, to find its cost as a formula. `probe=False` runs
    the listed sizes and no others.

    With `trials`, each point is run so many times, each with its own seed and on `executor` if
    there is one, and an `inputs` that has a parameter `rng` is given a generator. The bounds are
    then on the `statistic`: "mean", "max" or a quantile such as 0.99.

    `model`, `capture` and `python` go to `pram.measure`. Unless `python` is given, the check also
    runs the function through the hooks, and accepts no bound that work outside the traced arrays
    would break. A function that traces nothing is then judged with `python=True`.

    >>> import numpy as np
    >>> sizes = {"n": [16, 64, 256, 1024, 4096]}
    >>> check(np.sum, lambda n: (np.ones(n),), sizes, work="n", depth="log(n)").status
    'consistent'
    """
    given = {"work": work, "depth": depth, "span": span}
    given |= {"queries": queries, "query_depth": query_depth}
    listed = points_of(sizes)
    claims = _claims({q: c for q, c in given.items() if c is not None}, listed, omega, where)
    points = [point for point in listed if claims.covers(point)]
    require(trials, statistic)
    program = Program(
        fn, inputs, omega, seed, chosen_level(capture, bool(python)), chosen_model(model)
    )
    is_nested = inside_a_run()  # further runs would be charged to the enclosing one
    method = _Method(claims, probe and not is_nested, trials, statistic, executor)
    program, samples, note = method.measured(program, points, may_count_python=python is None)
    verdict = method.verdict(program, points, samples)
    verdict = attrs.evolve(verdict, note=f"{note} {verdict.note}".strip())
    is_about_work = bool(claims.bounds.keys() & {"work", "depth"}) or program.model is not None
    has_failed = note.startswith(_FAILED)  # the hooks would get no further a second time
    if (
        python is None
        and is_about_work
        and not has_failed
        and program.level is not Level.PYTHON
        and not is_nested
    ):
        audit = Audit(
            program, [(point, some[0]) for point, some in zip(points, samples, strict=True)]
        )
        verdict = audited(verdict, audit, method.finding)
    if trials is None:
        return verdict
    statistic = statistic if isinstance(statistic, str) else float(statistic)
    return attrs.evolve(verdict, trials=int(trials), statistic=statistic)


@attrs.frozen
class _Method:
    """How one check runs a program and judges the runs."""

    claims: Claims
    probe: bool
    trials: int | None
    statistic: Statistic
    executor: Executor | None

    def _run(self, program: Program, points: list[Point]) -> list[list[Sample]]:
        return run_all(program, points, self.trials, self.executor)

    def measured(
        self, program: Program, points: list[Point], may_count_python: bool
    ) -> tuple[Program, list[list[Sample]], str]:
        """The runs, at a higher level if the first ones call for it, and a note that says so."""
        # Plain runs at all the sizes would fill a program's own caches before it is counted.
        is_futile = has_traced_nothing if may_count_python else lambda run: False
        samples, note = run_all(program, points, self.trials, self.executor, is_futile), ""
        runs = [sample.run for some in samples for sample in some]
        if not samples:
            program = attrs.evolve(program, level=Level.PYTHON)
            samples = self._run(program, points)
            note = "Nothing was traced, so these costs were measured with python=True."
        elif program.level is Level.ARRAYS and any(
            place.kind in ("store", "argument") for run in runs for place in run.unseen
        ):
            again = attrs.evolve(program, level=Level.NUMPY)
            try:
                samples, program = self._run(again, points), again
                note = (
                    "Some arrays were not traced, so these costs were measured with capture=True."
                )
            except Exception as error:
                note = f"{_FAILED}: {error}"
        if not any(s.cells or is_evidence(s.run) for some in samples for s in some):
            raise ClaimError(
                "nothing was traced at any size, so every bound would hold. Have `inputs` return "
                "the arrays, or create them with pram.numpy. For costs that are measured already, "
                "such as those of algorithms.estimate, use pram.claims.judge."
            )
        return program, samples, note

    def verdict(
        self, program: Program, points: list[Point], samples: list[list[Sample]]
    ) -> Verdict:
        firsts, every = [some[0] for some in samples], [s for some in samples for s in some]
        probes = Probes(program, points, firsts, self.claims) if self.probe else None
        runs = [[sample.run for sample in some] for some in samples]
        verdict = verdict_on(points, runs, self.claims, "exact", self.statistic, probes)
        if probes and probes.cut_short:
            note = "A further run took over a minute, and the search for a formula ended there."
            verdict = attrs.evolve(verdict, note=note)
        if (self.trials or 1) < FEWEST_TRIALS and any(s.data for s in every) and not verdict:
            ordered = sorted(points, key=lambda point: math.prod(point.values()))
            middle = ordered[len(ordered) // 2 - 1 :][:2]
            drawn = program.takes_rng(trial=self.trials is not None)
            seen = any(s.run.has_graph and is_steered(s.run, drawn) for s in every)
            if seen or (self.probe and is_random(program, middle)):
                verdict = needing_trials(verdict)
        return verdict

    def finding(self, audit: Audit, quantity: str, may_run: bool) -> Finding:
        """That on one quantity, by the costs that an audit has seen."""
        claims = self.claims._replace(bounds={quantity: self.claims.bounds[quantity]})
        method = attrs.evolve(self, claims=claims, probe=self.probe and may_run)
        points, samples = [p.point for p in audit.pairs], [[p.second] for p in audit.pairs]
        if self.trials and may_run:
            samples = self._run(audit.program, points)
        return method.verdict(audit.program, points, samples)[quantity]


def judge(
    sizes: Grid,
    costs: Iterable[float | Cost | Run],
    bound: Claim | Mapping[str, Claim],
    omega: float | None = None,
    *,
    label: str = "exact",
    where: str | None = None,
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
    claims = _claims(bound if isinstance(bound, Mapping) else {"cost": bound}, points, omega, where)
    kept = [(p, c) for p, c in zip(points, costs, strict=True) if claims.covers(p)]
    verdict = verdict_on([p for p, _ in kept], [[c] for _, c in kept], claims, label)
    drew = any(isinstance(c, Run) and c.has_graph and is_steered(c) for _, c in kept)
    return needing_trials(verdict) if drew else verdict


def _claims(
    given: Mapping[str, Claim], points: list[dict[str, int]], omega: float, where: str | None
) -> Claims:
    if not given:
        raise ClaimError("nothing is claimed; give a bound for work, depth, queries or query_depth")
    if "span" in given and "depth" in given:
        raise ClaimError("span is another name for depth; give only one of them")
    names = list(points[0])
    bounds = {"depth" if q == "span" else q: parse(c, names, omega) for q, c in given.items()}
    region = None if where is None else parse_region(where, names, omega)
    claims = Claims(bounds, region, is_grid(points), omega)
    if not (inside := list(filter(claims.covers, points))):
        raise ClaimError(f"none of the sizes meets where={where!r}; change it or the sizes")
    for bound in bounds.values():  # a bad bound should fail before the runs, which may be long
        for point in inside:
            bound.ln(point, 1)
    return claims

"""What the runs of a sweep show: a row for each method, who wins, and the fitted exponents."""

from collections.abc import Iterator, Mapping, Sequence

from rich.console import Group

import algorithms
from reports.bounds import COSTS
from reports.comparing import statistics
from reports.comparing.case import Case
from reports.comparing.records import (
    MEASURES,
    OURS,
    Exponent,
    Findings,
    Loss,
    Row,
    Run,
    Table,
    swept,
)
from reports.comparing.reference import Reference
from reports.comparing.table import everything
from reports.comparing.trial import Failure, Point, Settings

Outcomes = Mapping[str, Sequence[Point | Failure]]


class Comparison(Findings):
    """Print it with rich, or take `data()` for JSON."""

    def __rich__(self) -> Group:
        return everything(self)


def summarise(
    cases: Sequence[Case],
    outcomes: Sequence[Outcomes],
    settings: Settings,
    tradeoff: float,
    seeds: list[int],
) -> Comparison:
    tables = [_table(*pair, settings.omega) for pair in zip(cases, outcomes, strict=True)]
    return Comparison(
        profile=settings.profile.name,
        omega=settings.omega,
        inside=settings.inside,
        tradeoff=tradeoff,
        seeds=seeds,
        notes=list(dict.fromkeys(note for case in cases for note in case.notes)),
        tables=tables,
        exponents=list(_exponents(tables)),
    )


def _table(case: Case, outcomes: Outcomes, omega: float) -> Table:
    points = [p for seeds in outcomes.values() for p in seeds if isinstance(p, Point) and p.values]
    reference, problem = case.reference, case.problem
    if reference is None and points:
        reference = Reference(min(p.best for p in points if p.best is not None), "best found")
    start = points[0].values[0] - reference.value if points and reference else None
    rows = [_row(method, seeds, case, reference, omega) for method, seeds in outcomes.items()]
    trivial = start is not None and start <= case.eps
    return Table(
        problem.name,
        problem.dim,
        float(f"{case.kappa:.12g}"),
        case.eps,
        problem.lipschitz,
        problem.radius,
        reference,
        start,
        trivial,
        case.every_round and case.reference is not None,
        rows,
        [] if trivial else list(_losses(rows)),
    )


def _row(
    method: str,
    outcomes: Sequence[Point | Failure],
    case: Case,
    reference: Reference | None,
    omega: float,
) -> Row:
    if failures := [outcome for outcome in outcomes if isinstance(outcome, Failure)]:
        share = f" ({len(failures)} of {len(outcomes)} seeds)" * (failures[0].status == "failed")
        return Row(method, failures[0].status, failures[0].message + share)
    points = [outcome for outcome in outcomes if isinstance(outcome, Point)]
    runs = [_run(point, reference, case.eps) for point in points]
    means = {field: statistics.mean([run.cost[field] for run in runs]) for field in COSTS}
    firsts = [run.first_round for run in runs if run.first_round is not None]
    if len(firsts) == len(runs):
        means["first_round"] = statistics.mean(firsts)
    errors = [run.error for run in runs if run.error is not None]
    error = statistics.mean(errors) if errors else None
    ran = points[0].method
    return Row(
        method,
        ran=ran,
        error=error,
        meets_eps=None if error is None else error.mean <= case.eps,
        means=means,
        bounds=algorithms.stated_bounds(ran, case.problem.dim, case.kappa, omega),
        runs=runs,
    )


def _run(point: Point, reference: Reference | None, eps: float) -> Run:
    if reference is None or not point.values:
        return Run(point.seed, None, None, None, point.norm, point.cost, [])
    pairs = list(zip(point.rounds, point.values, strict=True))
    first = next((at for at, value in pairs if value <= reference.value + eps), None)
    curve = [(at, value - reference.value) for at, value in pairs]
    return Run(point.seed, point.values[-1], curve[-1][1], first, point.norm, point.cost, curve)


def _losses(rows: Sequence[Row]) -> Iterator[Loss]:
    ours = next((row.means for row in rows if row.method == OURS), {})
    for measure in filter(ours.__contains__, MEASURES):
        own = ours[measure]
        rivals = [(row.means[measure], row.method) for row in rows if measure in row.means]
        for other, name in sorted(rivals, key=lambda rival: rival[0].mean):
            if 0 < other.mean < own.mean:
                clear = own.low is not None and other.high is not None and other.high < own.low
                yield Loss(measure, name, own.mean / other.mean, clear)


def _exponents(tables: Sequence[Table]) -> Iterator[Exponent]:
    """Fitted to each size's mean. More seeds do not show that a power law fits; more sizes do."""
    variables = swept(tables)
    for i, method in enumerate(row.method for row in tables[0].rows):
        for measure in MEASURES:
            rows = [
                (table, row)
                for table in tables
                if measure in (row := table.rows[i]).means and row.means[measure].mean > 0
            ]
            sizes = {name: [getattr(table, name) for table, _ in rows] for name in variables}
            fits = statistics.exponents(sizes, [row.means[measure].mean for _, row in rows])
            stated = {}
            if all(measure in row.bounds for _, row in rows):
                stated = statistics.exponents(sizes, [row.bounds[measure] for _, row in rows])
            for name, fit in fits.items():
                power = stated[name].mean if stated else None
                yield Exponent(method, measure, name, fit, power, len(rows))

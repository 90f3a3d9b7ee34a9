"""A comparison in the terminal. Users' names are always Text, never markup."""

from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.table import Table as Grid
from rich.text import Text

import algorithms
from reports.bounds import COSTS, formula, ratio
from reports.comparing.records import MEASURES, OURS, Findings, Row, Table, swept
from reports.comparing.statistics import CONFIDENCE, Interval
from reports.comparing.trial import SPACING
from reports.trace.text import count, printable, table

_HEADINGS = {
    "first_round": "first\nbelow eps",
    "query_depth": "query\ndepth",
    "queries": "queries",
    "depth": "comput.\ndepth",
    "work": "work",
}


def everything(comparison: Findings) -> Group:
    parts: list[RenderableType] = [Text(settings(comparison))]
    parts += [Text(printable(note), "dim") for note in comparison.notes]
    for one in comparison.tables:
        parts += ["", *_case(one)]
    for variable in swept(comparison.tables):
        parts += ["", *_exponents(comparison, variable)]
    return Group(*parts, "", *_formulas(comparison), "", *_key(comparison))


def settings(comparison: Findings) -> str:
    seeds = len(comparison.seeds)
    return (
        f"profile {comparison.profile}, omega = {comparison.omega:g}, {seeds} seed"
        + "s" * (seeds > 1)
        + f", C = {comparison.tradeoff:g}" * (comparison.tradeoff != 1)
        + ", answers inside the ball" * comparison.inside
    )


def _case(one: Table) -> Iterator[RenderableType]:
    sizes = f"d = {one.dim:,}, kappa = {one.kappa:.4g}"
    yield Text.assemble(
        (f"{printable(one.problem)}: {sizes}", "bold"),
        f" (L = {one.lipschitz:.4g}, R = {one.radius:g}, eps = {one.eps:.4g})",
    )
    yield Text(_reference(one))
    grid = _grid("error / eps", *_HEADINGS.values())
    for row in one.rows:
        style = "bold" if row.method == OURS else ""
        if row.status != "done":
            grid.add_row(row.method, row.status, style="yellow")
            continue
        costs = [_count(row.means[field].mean) for field in COSTS]
        grid.add_row(row.method, _error(row, one.eps), _first(row), *costs, style=style)
        bounds = [_count(row.bounds[field]) if field in row.bounds else "" for field in COSTS]
        grid.add_row("  bound", "", "", *bounds, style="dim")
    yield grid
    for row in one.rows:
        yield from (Text(printable(remark), "yellow") for remark in _remarks(row))
    if outside := _outside(one):
        yield Text(f"Answers lie outside the ball for {', '.join(outside)}.", "yellow")
    yield from _verdict(one)


def _grid(*headings: str) -> Grid:
    grid = table()
    grid.add_column("method", no_wrap=True)
    for heading in headings:
        grid.add_column(heading, justify="right", overflow="fold")
    return grid


def _reference(one: Table) -> str:
    if (reference := one.reference) is None or one.start_error is None:
        ran = any(row.runs for row in one.rows)
        return "Errors are not known without --objective." if ran else "No run finished."
    start = f"The start's error is {one.start_error / one.eps:.3g} eps."
    if reference.kind == "known optimum":
        return f"The optimum is {reference.value:.6g}. {start}"
    if reference.lower is not None:
        gap = (reference.value - reference.lower) / one.eps
        return (
            f"Errors are from {reference.value:.6g}, found by a separate solver and proved by "
            f"duality to be within {gap:.2g} eps of the optimum. {start}"
        )
    return (
        f"The optimum is not known. Errors are from {reference.value:.6g}, the best value that any "
        f"run saw in the ball, so the true errors may be larger. {start}"
    )


def _count(value: float) -> str:
    return count(round(value), 10**7)


def _plus_minus(interval: Interval, unit: float = 1) -> str:
    centre, margin = interval.mean / unit, interval.margin
    form = "z.2f" if abs(centre) < 100 else ".3g"
    return f"{centre:{form}}" + ("" if margin is None else f" ± {margin / unit:{form}}")


def _error(row: Row, eps: float) -> str:
    return "" if row.error is None else _plus_minus(row.error, eps)


def _first(row: Row) -> str:
    if "first_round" in row.means:
        return _count(row.means["first_round"].mean)
    if row.error is None:
        return ""
    reached = sum(run.first_round is not None for run in row.runs)
    return f"{reached} of {len(row.runs)}" if reached else "never"


def _remarks(row: Row) -> Iterator[str]:
    if row.message:
        yield f"{row.method}, {row.status}: {row.message}"
    if row.ran not in (None, row.method):
        yield f"{row.method} chose {row.ran}."
    if row.meets_eps is False:
        yield f"{row.method} misses eps in the mean, so its costs did not buy an answer."


def _outside(one: Table) -> list[str]:
    reach = {row.method: max(run.norm for run in row.runs) for row in one.rows if row.runs}
    reach = {method: round(norm / one.radius, 2) for method, norm in reach.items()}
    return [f"{method} (up to {radii:g} R)" for method, radii in reach.items() if radii > 1]


def _verdict(one: Table) -> Iterator[Text]:
    if one.start_meets_eps:
        yield Text(
            "The start already meets eps, so this comparison means nothing. Raise --kappa or "
            "lower --eps.",
            "bold red",
        )
        return
    ours = next((row for row in one.rows if row.method == OURS and row.runs), None)
    rivals = [row for row in one.rows if row is not ours and row.runs]
    if ours is None or not rivals:
        return
    unbeaten = []
    for measure, name in MEASURES.items():
        names = [row.method for row in rivals if measure in row.means]
        if measure in ours.means:
            names = [
                f"{loss.rival} ({ratio(loss.factor)}x{'' if loss.clear else '?'})"
                for loss in one.losses
                if loss.measure == measure
            ]
            unbeaten += [name] * (not names)
        if names:
            yield Text(f"{OURS} loses on {name} to {', '.join(names)}.")
    if unbeaten:
        yield Text(f"No rival here beats {OURS} on {' or '.join(unbeaten)}.")


def _exponents(comparison: Findings, variable: str) -> Iterator[RenderableType]:
    yield Text(f"Fitted exponents of {'d' if variable == 'dim' else variable}", "bold")
    fits = {(e.method, e.measure): e for e in comparison.exponents if e.variable == variable}
    grid = _grid(*_HEADINGS.values())
    for row in comparison.tables[0].rows:
        own = [fits.get((row.method, measure)) for measure in MEASURES]
        fitted = [_plus_minus(e.fitted).replace(" ", "") if e else "no fit" for e in own]
        grid.add_row(row.method, *fitted, style="bold" if row.method == OURS else "")
        stated = [f"{e.stated:z.2f}" if e and e.stated is not None else "" for e in own]
        if any(stated):
            grid.add_row("  bound", *stated, style="dim")
    yield grid
    if swept(comparison.tables) == ["dim"] and len({one.kappa for one in comparison.tables}) > 1:
        yield Text("kappa changes with d here, and these exponents include its effect.", "yellow")
    if any(e.fitted.margin is None for e in fits.values()):
        yield Text("An exponent without an interval needs one more size.", "yellow")


def _formulas(comparison: Findings) -> Iterator[RenderableType]:
    ran = [row.ran for one in comparison.tables for row in one.rows if row.ran]
    yield Text("Stated bounds, without constants and logarithms", "bold")
    grid = Grid.grid(padding=(0, 2))
    for method in dict.fromkeys(ran):
        stated = algorithms.METHODS[method]
        names: dict[str, list[str]] = {}
        for field in stated.bounds:
            names.setdefault(formula(method, field), []).append(COSTS[field])
        lines = [f"{', '.join(fields)}: {text}" for text, fields in names.items()]
        grid.add_row(method, Text("\n".join(lines)))
        if stated.note:
            grid.add_row("", Text(stated.note, "dim"))
    yield grid


def _key(comparison: Findings) -> Iterator[Text]:
    tables = comparison.tables
    lines = [f"Figures are means over the seeds; ± is a {CONFIDENCE:.0%} interval (Student's t)."]
    if len(comparison.seeds) == 1:
        lines = ["One seed gives no interval; raise --seeds."]
    lines.append(
        "Query depth counts the rounds of a method's own schedule. The first round below eps is "
        "found with the objective, which no method has, so none could have stopped there."
    )
    if any(one.reference and not one.first_round_exact for one in tables):
        lines.append(f"That round was looked for only at steps of {SPACING - 1:.0%}.")
    if any(one.losses for one in tables):
        lines.append(f"(2x) means that {OURS} needs twice as much; ? that chance may explain it.")
    if any(map(_outside, tables)):
        lines.append(
            "Problem 1 allows an answer outside the ball. Its value can be below the ball's "
            "optimum, which makes its error negative; --inside prevents that."
        )
    if swept(tables):
        lines.append(
            "Exponents are slopes over these sizes only, logarithms included; `bound` is the same "
            "fit to the stated bound. `pram estimate` reaches larger sizes."
        )
    yield from (Text(line, "dim") for line in lines)

"""The parts of a report, as rich draws them. Users' names are always Text, never markup."""

import io
from collections.abc import Callable, Iterator

from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from pram.analysis import prediction
from pram.analysis.paths import Analysis, Line
from pram.cost import UNNAMED
from reports.trace.facts import Facts
from reports.trace.scopes import TOTALS, scope_table
from reports.trace.text import count, place, printable, share, source, table, terms

_LINES, _BINS, _BAR = 12, 12, 30


def everything(report: Facts) -> Group:
    run = report.run
    totals = ", ".join(f"{t.replace('_', ' ')} {count(getattr(run.cost, t))}" for t in TOTALS)
    parts: list[RenderableType] = [
        Rule(Text(printable(report.name), "bold"), align="left", style="dim"),
        Text(totals, "bold"),
        Text(terms(run)),
    ]
    for title, *bodies in _sections(report):
        parts += ["", Text(str(title), "bold underline")]
        parts += [Padding.indent(body, 1) for body in bodies]
    if not run.has_graph:
        parts += ["", Text("Measure with graph=True for scopes, paths and the profile.", "dim")]
    return Group(*parts)


def recorded(report: Facts) -> Console:
    """A console that holds the report, ready to export."""
    console = Console(file=io.StringIO(), record=True, width=100, force_jupyter=False)
    console.print(everything(report))
    return console


def _sections(report: Facts) -> Iterator[tuple[RenderableType, ...]]:
    run = report.run
    for title, places in (("Possibly uncounted", run.unseen), ("Assumed", run.assumptions)):
        notes = [Text(f"{place(u.file, u.line)}: {printable(u.what)}", "yellow") for u in places]
        more = [Text(f"({len(notes) - _LINES:,} more)")] * (len(notes) > _LINES)
        if notes:
            yield title, *notes[:_LINES], *more
    if run.oracles.keys() - {UNNAMED}:
        grid = table()
        grid.add_column("oracle")
        grid.add_column("queries", justify="right")
        for name, queries in run.oracles.items():
            grid.add_row(Text(printable(name)), count(queries))
        yield "Oracles", grid
    if report.run.has_graph:
        analysis, cost = report.analysis, report.run.cost
        if analysis.scopes.children:
            yield "Scopes", scope_table(analysis.scopes)
        if analysis.depth_path:
            yield "Critical path", _lines(analysis.depth_path, "depth", cost.depth)
        if analysis.query_path:
            path = _lines(analysis.query_path, "query_depth", cost.query_depth)
            yield "Critical path of oracle rounds", path
        if analysis.reads:
            yield "Reads into Python", _lines(analysis.reads, "reads"), _price_of_reads(analysis)
        if analysis.declared:
            note = Text(
                "These were not observed. They come from a rule given to pram.primitive, or from "
                "an assumed number of sweeps in eigh or svd."
            )
            yield "Declared costs", _lines(analysis.declared, "work", cost.work), note
        if cost.depth:
            yield "Parallelism profile", *_profile(analysis)
    yield "Predicted time (Brent's bounds)", *_times(report)


def _lines(lines: list[Line], field: str, whole: int = 0) -> Table:
    """The lines that weigh most, in their own order. Half the rows are kept for reads."""
    ranked = sorted(lines, key=lambda line: -getattr(line, field))
    reading = sorted((line for line in lines if line.reads), key=lambda line: -line.reads)
    shown = set(list(dict.fromkeys(reading[: _LINES // 2] + ranked))[:_LINES])
    grid = table()
    grid.add_column(field.replace("_", " "), justify="right", no_wrap=True)
    grid.add_column("", justify="right", style="dim", no_wrap=True)
    grid.add_column("line", overflow="fold")
    grid.add_column("source", overflow="fold")
    for line in filter(shown.__contains__, lines):
        code = Text(printable(source(line.file, line.line) or ", ".join(line.ops)))
        if line.reads and field != "reads":
            code.append(f"  ← read x{count(line.reads)}", "bold red")
        if line.declared:
            code.append("  ← declared", "bold yellow")
        part = getattr(line, field)
        grid.add_row(count(part), share(part, whole), Text(place(line.file, line.line)), code)
    if rest := [getattr(line, field) for line in lines if line not in shown]:
        grid.add_row(count(sum(rest)), share(sum(rest), whole), f"({len(rest):,} more)")
    return grid


def _price_of_reads(analysis: Analysis) -> Text:
    depth, without = analysis.run.cost.depth, analysis.depth_without_reads
    if without == depth:
        return Text("The reads add no depth.")
    return Text(
        "Everything after a read waits for it. If nothing waited, the depth would be "
        f"{count(without)}, not {count(depth)}."
    )


def _profile(analysis: Analysis) -> Iterator[RenderableType]:
    stretches = prediction.profile(analysis, _BINS)
    rates = [stretch.rate for stretch in stretches]
    grid = table()
    grid.add_column("depth", justify="right")
    grid.add_column("work a step", justify="right")
    grid.add_column("", style="blue", no_wrap=True)
    for stretch, rate in zip(stretches, rates, strict=True):
        bar = "█" * (_BAR * rate // (max(rates) or 1)) or "▏"
        grid.add_row(_between(stretch.start + 1, stretch.stop, count), count(rate), bar)
    yield grid
    if prediction.is_folded(analysis.run):
        yield Text("In a shape-only run, all passes of a loop are drawn as one long pass.", "dim")


def _times(report: Facts) -> Iterator[RenderableType]:
    totals = report.totals
    if report.run.cost.queries and (report.oracle_depth or report.oracle_work):
        yield Text(
            f"With depth {count(report.oracle_depth)} and work {count(report.oracle_work)} for a "
            f"query: total depth {_between(totals.depth_at_least, totals.depth_at_most, count)}, "
            f"total work {count(totals.work)}."
        )
    elif report.run.cost.queries:
        yield Text("Queries count as free here; give the oracle's depth and work to include them.")
    grid = table()
    for column in ("processors", "steps", "speed-up"):
        grid.add_column(column, justify="right")
    for time in report.times:
        steps = _between(time.at_least, time.at_most, count)
        speedup = _between(time.speedup_at_least, time.speedup_at_most, _factor)
        grid.add_row(count(time.processors), steps, speedup)
    yield grid


def _factor(x: float) -> str:
    return f"{x:.1f}" if x < 100 else count(round(x))


def _between(low: float, high: float, write: Callable[..., str]) -> str:
    return " to ".join(dict.fromkeys([write(low), write(high)]))

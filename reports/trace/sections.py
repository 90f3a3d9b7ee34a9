"""The parts of a report, as rich draws them. Users' names are always Text, never markup."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from pram.analysis import prediction
from pram.analysis.lines import LineCost, most_important
from pram.analysis.paths import Analysis, Line
from pram.cells import with_cell_names
from pram.cost import UNNAMED
from pram.display.results import COUNTED, parallelism
from reports.trace.facts import Facts
from reports.trace.scopes import scope_table
from reports.trace.text import count, place, printable, share, shortened, source, table, terms

_LINES, _BINS, _BAR = 12, 12, 30
ONE_LONG_PASS = "A step is one node. Without data, so is a subroutine, and a loop is one long pass."


class Section(NamedTuple):
    title: str
    bodies: list[Table | Text]


def everything(report: Facts) -> Group:
    run = report.run
    parts: list[RenderableType] = [
        Rule(Text(printable(report.name), "bold"), align="left", style="dim"),
        Text(", ".join(f"{name} {value}" for name, value in totals(report).items()), "bold"),
        *about(report),
    ]
    sections = [*answer(report), *details(report)]
    if run.has_graph and run.cost.depth:
        sections.append(Section("Parallelism profile", [*_profile(report.analysis)]))
    for title, bodies in [*sections, times(report)]:
        parts += ["", Text(title, "bold underline")]
        parts += [Padding.indent(body, 1) for body in bodies]
    return Group(*parts)


def totals(report: Facts) -> dict[str, str]:
    cost = report.run.cost
    shown = {"work": count(cost.work), "depth": count(cost.depth), "parallelism": parallelism(cost)}
    if cost.queries:
        shown |= {"queries": count(cost.queries), "query depth": count(cost.query_depth)}
    return shown


def about(report: Facts) -> Iterator[Text]:
    """What the totals are totals of."""
    run = report.run
    yield Text(f"Counted: {COUNTED[run.counted]}; {terms(run)}.")
    if not run.has_graph:
        yield Text("Measure with graph=True for lines, scopes, paths and the profile.", "dim")
        return
    if report.schoolbook_work != run.cost.work:
        yield Text(
            f"Schoolbook work (omega = 3): {'at least ' * bool(report.priced)}"
            f"{count(report.schoolbook_work)}. The work above takes fast matrix multiplication "
            "for granted.",
            "yellow",
        )
    elif report.priced and report.priced != ["step"]:  # a step's processors work on numbers
        yield Text(
            f"If there are matrix products inside {', '.join(report.priced)}, measure with "
            "omega=3 for the schoolbook work.",
            "dim",
        )


def answer(report: Facts) -> Iterator[Section]:
    """What a reader needs first: any doubt about the totals, and the lines behind them."""
    run = report.run
    for title, places in (("Possibly uncounted", run.unseen), ("Assumed", run.assumptions)):
        notes = [
            Text(f"{place(u.file, u.line)}: {printable(with_cell_names(u.what))}", "yellow")
            for u in places[:_LINES]
        ]
        more = [Text(f"({len(places) - _LINES:,} more)")] * (len(places) > _LINES)
        if notes:
            yield Section(title, [*notes, *more])
    if run.has_graph and report.lines:
        yield Section("Lines that matter most", [*_most_important(report)])


def _most_important(report: Facts) -> Iterator[Table | Text]:
    cost, lines = report.run.cost, most_important(report.lines)
    grid = table()
    for name in ("work", "critical\npath"):
        grid.add_column(name, justify="right", no_wrap=True)
        grid.add_column("", justify="right", style="dim", no_wrap=True)
    grid.add_column("depth\nif free", justify="right", no_wrap=True)
    if cost.queries:
        grid.add_column("queries", justify="right", no_wrap=True)
    grid.add_column("line", overflow="fold")
    grid.add_column("source", overflow="fold")
    for line in lines:
        grid.add_row(
            *(count(line.work), share(line.work, cost.work)),
            *(count(line.depth), share(line.depth, cost.depth)),
            "" if line.depth_without is None else count(line.depth_without),
            *[count(line.queries)] * bool(cost.queries),
            Text(place(line.file, line.line)),
            _code(line, reads=line.reads),
        )
    yield grid
    longest = max(lines, key=lambda line: line.depth)
    if (
        longest.depth_without is not None
        and 2 * (cost.depth - longest.depth_without) < longest.depth
    ):
        yield Text(
            f"{place(longest.file, longest.line)} has {count(longest.depth)} of the "
            f"{count(cost.depth)} steps, but if it were free another path would still take "
            f"{count(longest.depth_without)}."
        )
    if report.analysis.depth_without_reads < cost.depth:
        yield _price_of_reads(report.analysis)


def details(report: Facts) -> Iterator[Section]:
    run = report.run
    if run.oracles.keys() - {UNNAMED}:
        grid = table()
        grid.add_column("oracle")
        grid.add_column("queries", justify="right")
        for name, queries in run.oracles.items():
            grid.add_row(Text(printable(name)), count(queries))
        yield Section("Oracles", [grid])
    if not run.has_graph:
        return
    analysis, cost = report.analysis, run.cost
    if analysis.scopes.children:
        yield Section("Scopes", [scope_table(analysis.scopes)])
    if analysis.depth_path:
        yield Section("Critical path", [_lines(analysis.depth_path, "depth", cost.depth)])
    if analysis.query_path:
        path = _lines(analysis.query_path, "query_depth", cost.query_depth)
        yield Section("Critical path of oracle rounds", [path])
    if analysis.reads:
        harmless = [Text("The reads add no depth.")] * (analysis.depth_without_reads == cost.depth)
        yield Section("Reads into Python", [_lines(analysis.reads, "reads"), *harmless])
    if analysis.declared:
        note = Text(
            "These were not observed. They come from a rule given to pram.primitive, or from "
            "an assumed number of sweeps in eigh or svd."
        )
        yield Section("Declared costs", [_lines(analysis.declared, "work", cost.work), note])


def _code(line: Line | LineCost, reads: int) -> Text:
    ops = ", ".join(line.ops) if isinstance(line, Line) else ""
    code = Text(shortened(printable(source(line.file, line.line) or ops), 200))
    if reads:
        code.append(f"  ← read x{count(reads)}", "bold red")
    if line.declared:
        code.append("  ← declared", "bold yellow")
    return code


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
        code = _code(line, reads=line.reads * (field != "reads"))
        part = getattr(line, field)
        grid.add_row(count(part), share(part, whole), Text(place(line.file, line.line)), code)
    if rest := [getattr(line, field) for line in lines if line not in shown]:
        grid.add_row(count(sum(rest)), share(sum(rest), whole), f"({len(rest):,} more)")
    return grid


def _price_of_reads(analysis: Analysis) -> Text:
    depth, without = analysis.run.cost.depth, analysis.depth_without_reads
    return Text(
        "Everything after a read into Python waits for it. If nothing waited, the depth would "
        f"be {count(without)}, not {count(depth)}."
    )


def _profile(analysis: Analysis) -> Iterator[Table | Text]:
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
        yield Text(ONE_LONG_PASS, "dim")


def times(report: Facts) -> Section:
    return Section("Predicted time (Brent's bounds)", [*_times(report)])


def _times(report: Facts) -> Iterator[Table | Text]:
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

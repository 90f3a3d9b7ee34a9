"""A report as HTML, for a notebook or a file of its own. It has no script and loads nothing."""

from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element

from rich.table import Table
from rich.text import Text

from pram.analysis import prediction
from pram.display.markup import fragment, table, tag
from reports.trace import plots, sections
from reports.trace.drawing import Drawing
from reports.trace.facts import Facts
from reports.trace.listing import chosen_lines, listing
from reports.trace.sections import Section
from reports.trace.text import printable

_CLASSES = {"dim": "faint", "bold": "strong", "yellow": "note", "red": "critical"}


def html(report: Facts) -> str:
    totals = sections.totals(report).items()
    return fragment(
        tag("h1", printable(report.name)),
        tag("div.totals", *(tag("div", f"{name} ", tag("b", value)) for name, value in totals)),
        *map(block, sections.about(report)),
        *_sections(sections.answer(report)),
        *_source_and_dag(report),
        *_plots(report),
        *_sections([sections.times(report), *sections.details(report)]),
    )


def _source_and_dag(report: Facts) -> Iterator[Element]:
    if not report.run.has_graph or not report.lines:
        return
    chosen = chosen_lines(report.lines)
    yield tag("h2", "Source")
    yield from listing(report, chosen)
    shown = frozenset((file, line) for file, lines in chosen.items() for line in lines)
    drawing = Drawing(report.analysis, linked=shown)
    yield tag("h2", "The DAG")
    yield tag("p.faint", drawing.legend(), " Point at a box for its cost; click it for its line.")
    if prediction.is_folded(report.run):
        yield tag("p.faint", sections.ONE_LONG_PASS)
    yield tag("div.drawing.scroll", drawing.element())


def _plots(report: Facts) -> Iterator[Element]:
    cost = report.run.cost
    drawn = [plots.parallelism(report)] if report.run.has_graph and cost.work and cost.depth else []
    drawn += [plots.speedup(report)] if report.totals.work else []
    if drawn:
        yield tag("h2", "Parallelism and speed-up")
        yield tag("div.charts", *drawn)


def _sections(some: Iterable[Section]) -> Iterator[Element]:
    for title, bodies in some:
        yield tag("h2", title)
        yield from map(block, bodies)


def block(body: Table | Text) -> Element:
    """What the terminal shows as a table or a remark, as HTML."""
    if isinstance(body, Text):
        return tag("p", _inline(body))
    columns = body.columns
    rows = [
        [
            tag("span" + _classes(f"{column.style} {row.style}"), _inline(cell))
            if column.header != "source"
            else tag("code", _inline(cell))
            for column, cell in zip(columns, cells, strict=True)
        ]
        for row, cells in zip(body.rows, zip(*(c.cells for c in columns), strict=True), strict=True)
    ]
    numbers = {i for i, column in enumerate(columns) if column.justify == "right"}
    shown = table([str(column.header).replace("\n", " ") for column in columns], rows, numbers)
    for row, drawn in zip(body.rows, shown.iterfind(".//tbody/tr"), strict=True):
        drawn.attrib |= {"class": "last"} if row.end_section else {}
    caption = tag("p.faint", str(body.caption)) if body.caption else None
    return tag("div.lines" if columns[-1].header == "source" else "div", shown, caption)


def _inline(cell: object) -> Element | str:
    if isinstance(cell, Table):  # a scope's name, after the lines that lead to it in the tree
        guide, name = (next(iter(column.cells)) for column in cell.columns)
        return tag("span", tag("code.guide", tag("span.faint", str(guide))), _inline(name))
    if not isinstance(cell, Text):
        return str(cell)
    pieces: list[Element | str] = []
    done = 0
    for start, end, style in cell.spans:
        pieces += [cell.plain[done:start], tag("span" + _classes(style), cell.plain[start:end])]
        done = end
    return tag("span" + _classes(cell.style), *pieces, cell.plain[done:])


def _classes(style: object) -> str:
    return "".join(f".{_CLASSES[word]}" for word in str(style).split() if word in _CLASSES)

"""The one table of a comparison: for the terminal, for LaTeX and as CSV."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator

import attrs
from rich.table import Table
from rich.text import Text

from pram.models import describe
from reports.files import marked_for_excel
from reports.side_by_side.facts import FORMAT_VERSION, TOTALS, Facts, Quantity
from reports.side_by_side.programs import Point
from reports.trace.text import count, printable, table

_SPECIAL = {c: "\\" + c for c in "&%$#_{}"} | {c: f"${c}$" for c in "<>|"} | {"[": "{[}"}
_SPECIAL |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"  # the others look like Latin letters, and have no command


def _size_names(facts: Facts) -> list[str]:
    return facts.varying or list(facts.points[0])


def _cells(facts: Facts, quantity: Quantity, point: Point) -> list[tuple[int, bool]]:
    """Each program's cost, and whether it stands out as the least."""
    costs = facts.costs(quantity, point).values()
    return [(cost, cost == min(costs) < max(costs)) for cost in costs]


def for_terminal(facts: Facts) -> Table:
    names, grid = _size_names(facts), table()
    grid.add_column("", overflow="fold")
    for heading in [*names, *(program.name for program in facts.programs)]:
        grid.add_column(Text(printable(heading)), justify="right", overflow="fold")
    for quantity in facts.quantities:
        for row, point in enumerate(facts.points):
            cells = [Text(count(n), "bold" * least) for n, least in _cells(facts, quantity, point)]
            sizes = [Text(count(point[name])) for name in names]
            grid.add_row(Text(quantity.title if row == 0 else ""), *sizes, *cells)
        if quantity.processors is None and facts.varying:
            terms = [Text(own[quantity.name].text) for own in facts.leading_terms().values()]
            grid.add_row(Text("leading term", "dim"), *[""] * len(names), *terms)
        grid.add_section()
    return grid


def as_latex(facts: Facts) -> str:
    """A `tabular` that needs no package."""
    names = _size_names(facts)
    columns = 1 + len(names) + len(facts.programs)
    terms = [f"{_symbol(name)} = {_number(n)}" for name, n in facts.fixed.items()]
    terms += [rf"$\omega$ = {facts.omega:g}", _escaped(facts.labels)]
    terms += [_escaped(describe(facts.model))] * bool(facts.model)
    remarks = [*facts.warnings(), *map(facts.story, facts.quantities if facts.has_lead else [])]
    lines = [
        f"% format_version {FORMAT_VERSION}. {facts.about}",
        *(f"% {remark}" for remark in remarks),
        rf"\begin{{tabular}}{{l{'r' * (columns - 1)}}}",
        r"\hline",
        _row("", *map(_symbol, names), *(_escaped(program.name) for program in facts.programs)),
        r"\hline",
        *(line for quantity in facts.quantities for line in _latex_rows(facts, quantity)),
        _row(rf"\multicolumn{{{columns}}}{{l}}{{\footnotesize {', '.join(terms)}}}"),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _latex_rows(facts: Facts, quantity: Quantity) -> Iterator[str]:
    names = _size_names(facts)
    title = quantity.title
    if quantity.processors is not None:
        title = f"steps, $p$ = {_number(quantity.processors)}"
    for row, point in enumerate(facts.points):
        cells = [
            rf"{{\boldmath\bfseries {_number(n)}}}" if least else _number(n)
            for n, least in _cells(facts, quantity, point)
        ]
        yield _row(title if row == 0 else "", *(_number(point[name]) for name in names), *cells)
    if quantity.processors is None and facts.varying:
        terms = [own[quantity.name].latex for own in facts.leading_terms().values()]
        yield _row(rf"\multicolumn{{{1 + len(names)}}}{{r}}{{leading term}}", *terms)
    yield r"\hline"


def _row(*cells: str) -> str:
    return " & ".join(cells) + r" \\"


def _symbol(size: str) -> str:
    return f"${size}$" if re.fullmatch("[a-zA-Z]", size) else _escaped(size)


def _number(n: int) -> str:
    digits, _, exponent = count(n).partition("e")
    return rf"${digits} \times 10^{{{exponent}}}$" if exponent else digits


def _escaped(name: str) -> str:
    r"""
    >>> print(_escaped("λ_max & 5%"))
    $\lambda$\_max \& 5\%
    """

    def letter(c: str) -> str:
        if c in _GREEK_CAPITALS or ("\u03b1" <= c <= "ω" and c not in "\u03bfς"):
            word = unicodedata.name(c).split()[-1].lower().replace("lamda", "lambda")
            return f"$\\{word.title() if c.isupper() else word}$"
        return _SPECIAL.get(c, c)

    return "".join(map(letter, printable(name)))


def as_csv(facts: Facts) -> str:
    """One row for each program and point."""
    times = [Quantity("time", p) for p in facts.processors]
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    columns = ["program", *facts.points[0], *TOTALS, *(f"time_{t.processors}" for t in times)]
    writer.writerow([*columns, "omega", "label", "model", "format_version"])
    for program in facts.programs:
        # The apostrophe keeps a spreadsheet from taking a name for a formula.
        name = "'" * program.name.startswith(tuple("=+-@")) + printable(program.name)
        for point in facts.points:
            sample = program.at(point)
            counts = [*attrs.astuple(sample.cost), *(time.of(sample.cost) for time in times)]
            terms = [facts.omega, sample.label, facts.model or "", FORMAT_VERSION]
            writer.writerow([name, *point.values(), *counts, *terms])
    return marked_for_excel(text.getvalue())

"""A run's totals and a verdict, as HTML."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any
from xml.etree.ElementTree import Element, tostring

import attrs

from pram.cells import with_cell_names
from pram.cost import Cost
from pram.display import charts
from pram.display.markup import fragment, printable, table, tag
from pram.models import describe
from pram.source import Unseen

COUNTED = {
    "arrays": "operations on traced arrays",
    "numpy": "NumPy operations in your code (capture)",
    "python": "NumPy operations and Python's own steps (python=True)",
}
"""What each value of `run.counted` means."""


def parallelism(cost: Cost) -> str:
    """Work / depth for people to read. Decimal, since it may pass the range of a float.

    >>> [parallelism(Cost(work, 4)) for work in (15, 10**6, 10**400)], parallelism(Cost())
    (['3.8', '250,000', '2.50e399'], '-')
    """
    if not cost.depth:
        return "-"
    ratio = Decimal(cost.work) / cost.depth
    digits = ".1f" if ratio < 100 else ",.0f" if ratio < 10**12 else ".2e"
    return format(ratio, digits).replace("+", "")


def run_html(
    cost: Cost, terms: str, counted: str, assumptions: list[Unseen], unseen: list[Unseen]
) -> str:
    """A plain table, which takes the notebook's own style."""
    totals = {name.replace("_", " "): f"{n:,}" for name, n in attrs.asdict(cost).items()}
    totals["parallelism"] = parallelism(cost)
    names = tag("tr", *(tag("th", name) for name in totals))
    counts = tag("tr", *(tag("td", total) for total in totals.values()))
    about = f"{terms}. Counted: {COUNTED[counted]}. "
    whole = tag(
        "div",
        tag("table", names, counts),
        tag("p", about, tag("code", "reports.report(run)"), " shows where the cost comes from."),
        *(_note("Assumed", place) for place in assumptions),
        *(_note("Possibly uncounted", place) for place in unseen),
    )
    return tostring(whole, encoding="unicode", method="html")


def _note(title: str, what: object) -> Element:
    return tag("p.note", printable(with_cell_names(f"{title}: {what}.")))


def verdict_html(verdict: Mapping[str, Any]) -> str:
    """The table of findings and a plot of each one's ratios, from `Verdict.to_dict()`."""
    findings = verdict["findings"].values()
    costs = verdict["label"]
    if verdict["trials"]:
        statistic = verdict["statistic"]
        name = statistic if isinstance(statistic, str) else f"{statistic} quantile"
        costs += f", {name} of {verdict['trials']} trials"
    terms = [f"omega = {verdict['omega']:g}", costs, describe(verdict["model"])]
    terms += [f"where {verdict['where']}"] * bool(verdict["where"])
    header = ["quantity", "bound", "verdict", "largest cost / bound", "tight", "growth"]
    plots = [_ratios(finding) for finding in findings if finding["directions"]]
    return fragment(
        tag(f"h1.{verdict['status']}", verdict["status"]),
        tag("p.faint", ", ".join(terms)),
        table(header, map(_row, findings), numbers=range(3, 4)),
        *_remarks(verdict),
        tag("div.charts", *plots),
    )


def _row(finding: Mapping[str, Any]) -> list[Element | str]:
    constant = "-"
    if finding["status"] != "refuted" and finding["constant"] is not None:
        constant = f"{finding['constant']:.3g}"
        if finding["polylog_power"]:
            constant += f" log^{finding['polylog_power']:.1f}"
    return [
        finding["quantity"].replace("_", " "),
        tag("code", finding["bound"]),
        tag(f"span.strong.{finding['status']}", finding["status"]),
        constant,
        {True: "yes", False: "no", None: "-"}[finding["tight"]],
        tag("code", finding["growth"]),
    ]


def _remarks(verdict: Mapping[str, Any]) -> Iterator[Element]:
    if verdict["note"]:
        yield tag("p.note", with_cell_names(verdict["note"]))
    for quantity, finding in verdict["findings"].items():
        yield tag("p", tag("span.strong", f"{quantity}: "), with_cell_names(finding["reason"]))
        yield from (_note("May be overcounted", place) for place in finding["overcounts"][:8])
    for title, key in ("Possibly uncounted", "unseen"), ("Assumed", "assumptions"):
        yield from (_note(title, Unseen(**place)) for place in verdict[key])


def _ratios(finding: Mapping[str, Any]) -> Element:
    """Cost / bound along each direction in which the sizes grow. A true bound levels off."""
    axes = charts.figure().subplots()
    lines: dict[str, object] = {}
    names = set()
    for i, direction in enumerate(finding["directions"]):
        points = direction["sizes"]
        growing = [v for v in points[0] if len({point[v] for point in points}) > 1]
        names.add(" ".join(growing or points[0]))
        (lines[f"along {direction['name']}: {direction['status']}"],) = axes.plot(
            [math.log10(math.prod(point[v] for v in growing or point)) for point in points],
            [math.nan if ln is None else ln / math.log(10) for ln in direction["ln_ratios"]],
            **charts.series(i),
        )
    ratio = f"{finding['quantity'].replace('_', ' ')} / bound"
    charts.label(axes, names.pop() if len(names) == 1 else "product of the sizes that grow", ratio)
    charts.logarithmic(axes.xaxis)
    charts.logarithmic(axes.yaxis)
    charts.legend(axes, lines, fontsize=9)
    return charts.inline(axes.figure.figure, f"{ratio} against the sizes")

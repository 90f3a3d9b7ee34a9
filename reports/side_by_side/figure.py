"""The log-log plots of a comparison."""

import io
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from pram.display import charts
from reports.side_by_side.facts import Facts, Quantity
from reports.side_by_side.programs import Point
from reports.trace.text import count, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH, _HEIGHT, _ACROSS = 7.0, 2.2, 3  # inches: the width of a paper's text, and of one row
_DASHES = ("-", "--", "-.")  # for print without colour
_UNDATED: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def draw(facts: Facts) -> "Figure":
    """A panel for each quantity, against the first size that varies. Others get more panels."""
    size, *others = facts.varying or list(facts.points[0])[:1]
    groups: dict[str, list[Point]] = {}
    for point in facts.points:
        groups.setdefault(", ".join(f"{v} = {count(point[v])}" for v in others), []).append(point)
    axis = size
    if others and all(len(group) == 1 for group in groups.values()):  # they grow together
        groups, axis = {"": list(facts.points)}, f"{size}, with {' and '.join(others)} as listed"
    panels = [(title, quantity) for title in groups for quantity in facts.quantities]
    across = 2 if len(facts.quantities) == 4 else min(len(facts.quantities), _ACROSS)
    rows = math.ceil(len(panels) / across)
    figure = charts.figure(_WIDTH, _HEIGHT * rows + 0.4)
    lines: dict[str, object] = {}
    for number, (title, quantity) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, across, number)
        lines |= _plot(axes, facts, quantity, size, groups[title])
        steps = quantity.processors and f"steps, p = {count(quantity.processors)}"
        charts.label(axes, axis, steps or quantity.title, title)
        charts.logarithmic(axes.xaxis, most=5)
        charts.logarithmic(axes.yaxis)
    charts.legend(figure, lines, loc="outside upper center", ncols=4, fontsize=9)
    return figure


def _plot(
    axes: "Axes", facts: Facts, quantity: Quantity, size: str, points: Sequence[Point]
) -> dict[str, object]:
    """One line for each program, and a dotted one across them wherever the lead changes."""
    changes = [n for n, _ in facts.lead(quantity).changes] if facts.has_lead else []
    # The lines pass through the runs at those sizes too, so that they cross in the right place.
    further = [{**points[0], size: n} for n in changes]
    drawn = sorted([*points, *(p for p in further if p not in points)], key=lambda p: p[size])
    lines: dict[str, object] = {}
    for i, program in enumerate(facts.programs):
        (lines[printable(program.name)],) = axes.plot(
            [math.log10(point[size]) for point in drawn],
            [charts.log10(quantity.of(program.at(point).cost)) for point in drawn],
            markevery=[point in points for point in drawn],
            linestyle=_DASHES[i % len(_DASHES)],
            linewidth=1.3,
            **charts.series(i),
        )
    for n in changes:
        lines["the lead changes"] = axes.axvline(math.log10(n), color="#888888", linestyle=":")
    return lines


def render(facts: Facts, format: str) -> bytes:
    """The same comparison gives the same bytes. A PDF has TrueType fonts, as publishers ask."""
    from matplotlib import rc_context

    content, metadata = io.BytesIO(), {"Title": facts.about, **_UNDATED[format]}
    with rc_context({"svg.hashsalt": "pram", "pdf.fonttype": 42}):
        draw(facts).savefig(content, format=format, dpi=200, metadata=metadata)
    return content.getvalue()

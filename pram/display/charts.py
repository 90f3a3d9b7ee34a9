"""Plots of counts, which may pass the range of a float, and their place in a page.

Matplotlib's logarithmic axes end at 1e308. So these plots are given log10 of each value, and
`logarithmic` labels an ordinary axis to match.
"""

import io
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with a colour deficiency can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#888888")
_MARKERS = "os^DvPX*"
_INK, _GRID = "#010101", "#e4e4e5"  # `inline` swaps these two for the colours of the page
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def figure(width: float = 5.2, height: float = 3.1) -> "Figure":
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def series(number: int) -> dict[str, Any]:
    """The colour and marker of a plot's first, second or later line, for `Axes.plot`."""
    colour, marker = COLOURS[number % len(COLOURS)], _MARKERS[number % len(_MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 4}


def label(axes: "Axes", x: str, y: str, title: str = "") -> None:
    """Name both axes, and give the plot the plain look that all have."""
    axes.set_title(title, color=_INK, parse_math=False, fontsize=9)
    axes.set_xlabel(x, color=_INK, parse_math=False)
    axes.set_ylabel(y, color=_INK, parse_math=False)
    axes.grid(color=_GRID, linewidth=0.7)
    axes.set_axisbelow(True)
    axes.set_facecolor("none")
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(_INK)
    axes.tick_params(which="both", colors=_INK, labelsize=9)


def legend(where: "Axes | Figure", lines: Mapping[str, object], **options: object) -> None:
    """A legend whose names are shown as they are, dollar signs and underscores too."""
    made = where.legend(lines.values(), [" "] * len(lines), frameon=False, **options)  # type: ignore[call-overload]
    for text, name in zip(made.get_texts(), lines, strict=True):
        text.set(text=name, parse_math=False, color=_INK)


def log10(value: float) -> float:
    """Zero has no place on a logarithmic axis, and leaves a gap."""
    return math.log10(value) if value > 0 else math.nan


def logarithmic(axis: "Axis", most: int = 7) -> None:
    """Label an axis whose data are logarithms, in about `most` places. Call it after plotting."""
    from matplotlib.ticker import MaxNLocator

    low, high = axis.get_view_interval()
    if high - low < 0.7:  # a flat line would fill the plot with its rounding
        low, high = (low + high) / 2 - 0.35, (low + high) / 2 + 0.35
    decades = range(math.floor(low), math.ceil(high) + 1)
    if 3 * (high - low) < most:
        ticks = [k + math.log10(m) for k in decades for m in (1, 2, 5)]
    else:
        ticks = list(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]).tick_values(low, high))
    ticks = [t for t in ticks if low <= t <= high]
    short = all(-2.1 < t < 3.9 for t in ticks)
    axis.set_ticks(ticks, [f"{10**t:.4g}" if short else _power(t) for t in ticks])
    if high - low < 7:
        minor = (k + math.log10(m) for k in decades for m in range(2, 10))
        axis.set_ticks([t for t in minor if low <= t <= high], minor=True)
    axis.axes.set(**{"xlim" if axis is axis.axes.xaxis else "ylim": (low, high)})


def _power(logarithm: float) -> str:
    exponent = math.floor(logarithm + 1e-9)
    factor = round(10 ** (logarithm - exponent))
    return f"{factor}·" * (factor != 1) + "10" + str(exponent).translate(_RAISED)


def inline(drawn: "Figure", description: str) -> ElementTree.Element:
    """The figure as an element of a page, whose colours it takes, light or dark."""
    from matplotlib import rc_context

    content = io.StringIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "pram"}):
        drawn.savefig(content, format="svg", transparent=True)
    svg = ElementTree.fromstring(content.getvalue())
    for element in list(svg.iter()):
        # HTML has no namespaces, and Matplotlib's style sheet would apply to the whole page.
        element[:] = [e for e in element if not e.tag.endswith(("metadata", "style"))]
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {
            key.rpartition("}")[2]: value.replace(_INK, "var(--ink)").replace(_GRID, "var(--rule)")
            for key, value in element.items()
            if (element.tag, key) != ("g", "id")
        }
    svg.attrib |= {"role": "img", "aria-label": description}
    return svg

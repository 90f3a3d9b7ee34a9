"""What all plots share: one colour and marker for each method, and figures without pyplot."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reports.files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with a colour deficiency can tell apart.
_STYLES = {
    "ball-newton": ("#D55E00", "o"),
    "resque": ("#0072B2", "s"),
    "bubeck": ("#009E73", "^"),
    "smoothed-agd": ("#E69F00", "D"),
    "vaidya": ("#CC79A7", "v"),
    "sgd": ("#555555", "X"),
}
_OTHER = ("#56B4E9", "P")


def style(method: str) -> dict[str, Any]:
    """Keyword arguments for `Axes.plot`. The paper's method is drawn bolder, and on top."""
    colour, marker = _STYLES.get(method, _OTHER)
    ours = method == "ball-newton"
    line = {"linewidth": 2.2 if ours else 1.4, "zorder": 3 if ours else 2}
    return {"color": colour, "marker": marker, "markersize": 5, "label": method} | line


def panels(rows: int = 1, columns: int = 1) -> tuple["Figure", list[Any]]:
    """A figure and its axes, row by row."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(1.6 + 4.6 * columns, 1 + 3.4 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.grid(color="#e6e6e6", linewidth=0.7)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def legend(figure: "Figure", columns: int = 6) -> None:
    """One legend under all panels, with each label once."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False
        )


def render(figure: "Figure", format: str) -> bytes:
    """The figure as "png" or "svg". The same figure gives the same bytes."""
    from matplotlib import rc_context

    content = io.BytesIO()
    with rc_context({"svg.hashsalt": "pram"}):
        figure.savefig(content, format=format, dpi=130, metadata={"Date": None})
    return content.getvalue()


def save(figure: "Figure", path: Path) -> None:
    """Write the format that the name ends in."""
    with replacing(path) as partial:
        partial.write_bytes(render(figure, path.suffix[1:].lower()))

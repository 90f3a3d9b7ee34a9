"""A comparison's plots: cost against kappa and d, and error against rounds."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from reports import plotting
from reports.comparing.records import MEASURES, Findings, Row, Table, swept
from reports.comparing.statistics import CONFIDENCE, Interval
from reports.comparing.table import settings
from reports.trace.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAMES = ("cost-kappa", "cost-dim", "error-rounds")
MOST_PANELS = 12

_LINEAR_BELOW = 0.1
"""Errors can be zero or negative, so their axis is linear below this many eps."""
_LABELS = MEASURES | {"query_depth": "query depth (rounds of the schedule)"}


def figures(comparison: Findings) -> dict[str, "Figure"]:
    """The plots that the comparison has data for, by their names in NAMES."""
    tables = sorted(comparison.tables, key=lambda table: (table.dim, table.kappa))
    tables = [table for table in tables if any(row.runs for row in table.rows)]
    drawn = {f"cost-{name}": _costs(comparison, tables, name) for name in swept(tables)}
    if marked := [table for table in tables if table.start_error is not None]:
        drawn["error-rounds"] = _errors(comparison, marked)
    return drawn


def _costs(comparison: Findings, tables: Sequence[Table], variable: str) -> "Figure":
    """Of a grid, the line along which the other size is largest."""
    if variable == "kappa":
        dims = [table.dim for table in tables]
        dim = max(dim for dim in dims if dims.count(dim) > 1)
        line, fixed = [table for table in tables if table.dim == dim], f"d = {dim:,}"
    else:
        line = list({table.dim: table for table in tables}.values())
        fixed = "kappa = " + ", ".join(dict.fromkeys(f"{table.kappa:.4g}" for table in line))
    sizes = [getattr(table, variable) for table in line]
    figure, axes = plotting.panels(2, 3)
    for panel, measure in zip(axes, [*_LABELS, "error"], strict=True):
        panel.set(xscale="log", xlabel="d" if variable == "dim" else "kappa = L R / eps")
        _measure(panel, line, sizes, measure)
        panel.set_xticks(sizes, [f"{size:.4g}" for size in sizes])
        panel.set_xticks([], minor=True)
    about = f"means and {CONFIDENCE:.0%} intervals"
    return _finish(figure, f"{line[0].problem}, {fixed}", f"{settings(comparison)}; {about}")


def _measure(panel: Any, line: Sequence[Table], sizes: Sequence[float], measure: str) -> None:
    is_error, bars = measure == "error", []
    units = np.array([table.eps if is_error else 1 for table in line])
    for rows in zip(*(table.rows for table in line), strict=True):
        values = [row.error if is_error else row.means.get(measure) for row in rows]
        mean, margin = np.array([_pair(value) for value in values]).T / units
        if not is_error:
            mean[mean <= 0] = np.nan
        if np.isfinite(mean).any():
            (curve,) = panel.plot(sizes, mean, **plotting.style(rows[0].method))
            bars.append((mean - margin, mean + margin, curve.get_color()))
    panel.set_title(_LABELS.get(measure, "error / eps"))
    if is_error:
        _mark_eps(panel)
    elif bars:
        panel.set_yscale("log")
    # The means set the limits. A wide interval, which may reach below zero, runs off the panel.
    bottom, _ = panel.set_ylim(panel.get_ylim())
    for low, high, colour in bars:
        panel.vlines(sizes, np.maximum(low, bottom), high, color=colour, linewidth=1)


def _pair(interval: Interval | None) -> tuple[float, float]:
    return (np.nan, np.nan) if interval is None else (interval.mean, interval.margin or 0)


def _errors(comparison: Findings, tables: Sequence[Table]) -> "Figure":
    shown = tables[-MOST_PANELS:]
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    figure, axes = plotting.panels(-(-len(shown) // columns), columns)
    if len(shown) == 1:
        figure.set_size_inches(8, 5.2)
    for panel, table in zip(axes, shown, strict=False):
        panel.set_xscale("log")
        panel.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.4)
        panel.yaxis.set_major_formatter("{x:g}")
        for row in table.rows:
            if row.runs:
                _curve(panel, row, table.eps)
        _mark_eps(panel)
        remark = "\n(the start already meets eps)" * table.start_meets_eps
        title = f"d = {table.dim:,}, kappa = {table.kappa:.4g}{remark}"
        panel.set(title=title, xlabel="oracle rounds", ylabel="error / eps")
    for panel in axes[len(shown) :]:
        panel.remove()
    about = "mean and range over seeds; a marker ends the schedule"
    part = f" (the last {len(shown)} of {len(tables)} sizes)" * (len(shown) < len(tables))
    return _finish(figure, shown[0].problem + part, f"{settings(comparison)}\n{about}")


def _curve(panel: Any, row: Row, eps: float) -> None:
    """Each seed's latest known error, so that a seed that has finished keeps its last."""
    curves = [np.array(run.curve).T for run in row.runs]
    last = max(at[-1] for at, _ in curves)
    rounds = np.unique(np.geomspace(1, max(last, 1), 300).round())
    errors = np.array([y[np.searchsorted(at, rounds, side="right") - 1] for at, y in curves]) / eps
    style = plotting.style(row.method)
    panel.plot(rounds, errors.mean(axis=0), markevery=[-1], **style | {"markersize": 7})
    low, high = errors.min(axis=0), errors.max(axis=0)
    panel.fill_between(rounds, low, high, color=style["color"], alpha=0.15, linewidth=0)


def _mark_eps(panel: Any) -> None:
    panel.axhline(1, color="black", linestyle="--", linewidth=0.9, label="eps")


def _finish(figure: "Figure", title: str, about: str) -> "Figure":
    figure.suptitle(f"{printable(title)}: {about}", parse_math=False, fontsize=11)
    plotting.legend(figure, columns=8 if figure.get_figwidth() > 10 else 4)
    return figure

"""The plots of a set of findings. Each is drawn from their details alone."""

import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from reports.plotting import legend, panels, style
from reports.verify.finding import Finding
from reports.verify.gap import GAP, SHALLOW
from reports.verify.growth import COSTS
from reports.verify.race import RACE
from reports.verify.shallowest import BASES, MAP
from reports.verify.sizes import OURS
from reports.verify.table_one import ROWS
from reports.verify.tuning import DEEPEST

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GREY = "#555555"


class Plot(NamedTuple):
    name: str
    caption: str
    figure: "Figure"


def _gap(findings: list[Finding]) -> "Figure":
    facts = findings[0].details
    figure, (ratios, depths) = panels(1, 2)
    for name, gaps in facts["exact_gaps"].items():
        look = style(name)
        if name == SHALLOW:
            look = style("resque") | {"label": name, "markerfacecolor": "white", "linestyle": ":"}
        ratios.loglog(facts["kappa"], gaps, **look)
        depths.loglog(facts["kappa"], facts["depths"][name], **look)
    for name, gaps in facts["estimated_gaps"].items():
        ratios.loglog(facts["estimated_kappa"], gaps, "--", color=style(name)["color"])
    ratios.plot([], [], "--", color=_GREY, label="estimates")
    ratios.set(title="computational depth / query depth", xlabel=r"$\kappa$")
    depths.set(title="computational depth", xlabel=r"$\kappa$")
    depths.set_xticks(facts["kappa"], map(str, facts["kappa"]))
    depths.set_xticks([], minor=True)
    figure.suptitle(f"Runs on ravine at d = {facts['dim']}, each until its error reaches eps")
    legend(figure)
    return figure


def _race(findings: list[Finding]) -> "Figure":
    findings = [f for f in findings if len(f.details["race_depths"]) == len(ROWS)] or findings
    methods = list(findings[0].details["race_depths"])
    names = [method + "\n(shallow)" * (method == OURS) for method in methods]
    figure, axes = panels(1, len(findings))
    figure.set_size_inches(1.4 + 3 * len(findings), 3.6)
    for panel, f in zip(axes, findings, strict=True):
        for y, method in enumerate(methods):
            colour = style(method)["color"]
            for setting, shift, fill in ("default", -0.17, "white"), ("tuned", 0.17, colour):
                for depth in f.details["race_depths"][method][setting]:
                    marker = "o" if depth < np.inf else ">"
                    panel.plot(min(depth, DEEPEST), y + shift, marker, color=colour, mfc=fill)
        panel.set(xscale="log", xlim=(1e3, 1.4 * DEEPEST), ylim=(len(methods) - 0.5, -0.5))
        panel.set(title=f.details["instance"], xlabel="depth to reach eps")
        panel.set_yticks(range(len(names)), names if panel is axes[0] else [""] * len(names))
    for label, marker, fill in [
        ("default", "o", "white"),
        ("tuned", "o", _GREY),
        ("eps not reached", ">", _GREY),
    ]:
        axes[0].plot([], [], marker, color=_GREY, mfc=fill, label=label)
    legend(figure)
    return figure


def _estimated_gap(findings: list[Finding]) -> "Figure":
    figure, axes = panels(1, len(findings))
    for panel, f in zip(axes, findings, strict=True):
        for method, gaps in f.details["gaps"].items():
            panel.loglog(f.details["kappa"], gaps, **style(method))
        panel.set(title=f"{f.profile} profile", xlabel=r"$\kappa = d$")
        panel.set(ylabel="computational depth / query depth")
    legend(figure)
    return figure


def _maps(findings: list[Finding]) -> "Figure":
    from matplotlib.colors import ListedColormap

    figure, axes = panels(len(findings), 2)
    colours = ListedColormap([style(method)["color"] for method in ROWS])
    ordered = sorted(findings, key=lambda f: (f.details["cost"], f.profile != "practical"))
    for panel, (f, basis) in zip(axes, itertools.product(ordered, BASES), strict=True):
        winners = f.details["winners" if basis == "charged" else "measured_winners"]
        ds, kappas = f.details["log10_d"], f.details["log10_kappa"]
        cells = [[ROWS.index(winner) for winner in row] for row in winners]
        look = {"cmap": colours, "vmin": -0.5, "vmax": len(ROWS) - 0.5, "edgecolors": "white"}
        panel.pcolormesh(ds, kappas, cells, shading="nearest", linewidth=0.3, **look)
        panel.locator_params(integer=True)
        panel.set(xlim=(0, None), ylim=(0, None), autoscale_on=False)
        for slope, dashes, name in [(1, "--", "d"), (1 / 4, ":", "d^{1/4}")]:
            panel.axline((0, 0), slope=slope, color="k", ls=dashes, label=rf"$\kappa = {name}$")
        kind = "query" if f.details["cost"] == "query_depth" else "computational"
        how = "limits as charged" if basis == "charged" else "their measured share"
        panel.set(title=f"least {kind} depth\n{f.profile}, {how}")
        panel.set(xlabel=r"$\log_{10} d$", ylabel=r"$\log_{10} \kappa$")
    for method in ROWS:
        axes[0].fill([], [], color=style(method)["color"], label=method)
    legend(figure, 4)
    return figure


def _logarithms(findings: list[Finding]) -> "Figure":
    from matplotlib.ticker import NullFormatter

    first: dict[str, Finding] = {}
    for f in findings:
        if f.details["cost"] != "work" or f.details["omega"] not in (2, 3):
            first.setdefault(f.details["cost"], f)
    figure, axes = panels(2, 2)
    for panel, (cost, f) in zip(axes, first.items(), strict=False):
        logs, ratios = np.array(f.details["logs"]), f.details["diagonal"]
        panel.loglog(logs, ratios, **style(OURS) | {"label": "estimated"})
        printed = ratios[-1] * (logs / logs[-1]) ** f.details["allowed_power"]
        panel.loglog(logs, printed, "--", color=_GREY, label="the slope of the printed power")
        panel.set(title=COSTS[cost], xlabel=r"$\ln(d\kappa)$", ylabel="cost / Theorem 1's bound")
        panel.set_xticks([10, 30, 100, 200], ["10", "30", "100", "200"])
        panel.xaxis.set_minor_formatter(NullFormatter())
    legend(figure)
    return figure


def _tradeoff(findings: list[Finding]) -> "Figure":
    figure, (panel,) = panels()
    for i, f in enumerate(findings):
        curve, colour = f.details, f"C{i}"
        cs, omega = np.array(curve["c"]), curve["omega"]
        panel.loglog(curve["depth"], curve["work"], "o-", color=colour, label=f"omega = {omega:g}")
        panel.loglog(cs, cs ** (2.0 - omega), "--", color=colour, linewidth=1)
    panel.plot([], [], "--", color=_GREY, linewidth=1, label=r"$(C, C^{2-\omega})$")
    panel.set(title=findings[0].details["size"])
    panel.set(xlabel="depth / depth at C = 1", ylabel="work / work at C = 1")
    legend(figure)
    return figure


def _errors(findings: list[Finding]) -> "Figure":
    rows = [(f, instance) for f in findings for instance in f.details["instances"]]
    figure, (panel,) = panels()
    figure.set_size_inches(10.8, 1.4 + 0.25 * len(rows))
    for y, (f, instance) in enumerate(rows):
        look: dict[str, Any] = style(f.details["method"]) | {"linestyle": "", "alpha": 0.7}
        panel.plot(instance["errors"], [y] * len(instance["errors"]), **look)
        panel.plot(instance["start"], y, "|", color="k", label="the starting point")
    panel.axvline(1, color="k", linewidth=1)
    panel.set_xscale("symlog", linthresh=1)
    panel.set_xticks([0, 0.5, 1, 3, 10, 30], ["0", "0.5", "1", "3", "10", "30"])
    names = [f"{f.statement} ({f.profile}), {f.part}: {instance['name']}" for f, instance in rows]
    panel.set_yticks(range(len(rows)), names, fontsize=8)
    panel.set_xlim(left=min(0, *(min(instance["errors"]) for _, instance in rows)) - 0.05)
    panel.set(xlabel="error / eps", ylim=(len(rows) - 0.5, -0.5))
    legend(figure, 7)
    return figure


_Draw = Callable[[list[Finding]], "Figure"]
_PLOTS: list[tuple[str, str, str, _Draw, str]] = [
    (
        "depth-gap",
        GAP,
        "exact_gaps",
        _gap,
        "The gap of the title. Markers are runs at equal error. An estimate prices every round as "
        "the dearest, so it lies a little above them.",
    ),
    ("race", RACE, "race_depths", _race, "The depth at which each seed first reaches eps."),
    ("estimated-gap", GAP, "gaps", _estimated_gap, "The same gap far out, from estimates alone."),
    (
        "shallowest",
        MAP,
        "winners",
        _maps,
        "The shallowest method, with one estimate a cell. Counts for sgd and smoothed-agd are "
        "exact. The rest are limits, whole on the left and at their measured share on the right. "
        "The paper's regime lies between the two lines.",
    ),
    (
        "logarithms",
        "Theorem 2",
        "diagonal",
        _logarithms,
        "Theorem 2 along d = kappa under the paper profile. The dashed lines are drawn through the "
        "last point: only their slopes are claimed.",
    ),
    ("tradeoff", "Corollary 6", "size", _tradeoff, "Corollary 6 over the whole range of C."),
    ("errors", "", "instances", _errors, "The error of each seed. The controls should miss eps."),
]


def plots(findings: Sequence[Finding]) -> list[Plot]:
    """Those plots for which the findings hold the data."""
    drawn = []
    for name, statement, key, draw, caption in _PLOTS:
        if chosen := [f for f in findings if key in f.details and statement in ("", f.statement)]:
            drawn.append(Plot(name, caption, draw(chosen)))
    return drawn

"""The two plots of a report: the parallelism over time, and the predicted speed-up."""

import math
from xml.etree.ElementTree import Element

from pram.analysis import prediction
from pram.display import charts
from reports.trace.facts import Facts

_BINS = 240
_BLUE, _ORANGE = charts.COLOURS[:2]


def parallelism(report: Facts) -> Element:
    from matplotlib.ticker import MaxNLocator

    cost = report.run.cost
    stretches = prediction.profile(report.analysis, _BINS)
    digits = len(str(cost.depth)) - 1 if cost.depth >= 10**6 else 0
    edges = [0.0, *(stretch.stop / 10**digits for stretch in stretches)]
    rates = [charts.log10(s.work) - math.log10(s.stop - s.start) for s in stretches]
    floor = min([0, *(rate for rate in rates if not math.isnan(rate))]) - 0.15
    axes = charts.figure().subplots()
    axes.stairs(rates, edges, baseline=floor, fill=True, color=_BLUE, alpha=0.3)
    axes.stairs(rates, edges, baseline=None, color=_BLUE)
    mean = math.log10(cost.work) - math.log10(cost.depth)
    line = axes.axhline(mean, color=_ORANGE, linestyle="--", linewidth=1.2)
    axes.set_xlim(0, edges[-1])
    axes.set_ylim(bottom=floor)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=not digits))
    charts.label(axes, "depth" + f", in units of 1e{digits}" * bool(digits), "work in a step")
    charts.logarithmic(axes.yaxis)
    charts.legend(axes.figure.figure, {"the mean: work / depth": line}, loc="outside upper right")
    return charts.inline(axes.figure.figure, "Parallelism over time")


def speedup(report: Facts) -> Element:
    totals = report.totals
    # Far enough that both bounds level off, at the parallelism.
    level = math.log10(totals.work) - math.log10(max(totals.depth_at_least, 1))
    last = min(max(level, 0) + 2, 299)
    counts = sorted({round(10 ** (last * i / 80)) for i in range(81)})
    times = [prediction.brent(totals, p) for p in counts]
    x = [math.log10(p) for p in counts]
    low = [charts.log10(time.speedup_at_least) for time in times]
    high = [charts.log10(time.speedup_at_most) for time in times]
    axes = charts.figure().subplots()
    axes.fill_between(x, low, high, color=_BLUE, alpha=0.3, linewidth=0)
    lines = {
        "at most": axes.plot(x, high, color=_ORANGE, linestyle="--", linewidth=1.2)[0],
        "at least": axes.plot(x, low, color=_BLUE)[0],
    }
    axes.set_xlim(0, last)
    charts.label(axes, "processors", "speed-up")
    charts.logarithmic(axes.xaxis)
    charts.logarithmic(axes.yaxis)
    charts.legend(axes.figure.figure, lines, loc="outside upper right", ncols=2)
    return charts.inline(axes.figure.figure, "Predicted speed-up against the processors")

"""The report on one run: its facts, gathered once, for the terminal, notebooks and JSON."""

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
from rich.console import Group

from pram import Run
from pram.analysis import prediction
from pram.analysis.paths import Analysis, Line
from reports.trace import sections
from reports.trace.export import html, write
from reports.trace.text import source

FORMAT_VERSION = 1
PROCESSORS = (1, 16, 256, 4096, 65536)


def report(
    run: Run,
    *,
    name: str = "run",
    processors: Sequence[int] = PROCESSORS,
    oracle_depth: int = 0,
    oracle_work: int = 0,
    omega: float | None = None,
) -> "Report":
    """Where the cost of `run` comes from. Print it, or leave it as a notebook cell's value.

    `oracle_depth` and `oracle_work` are those of one query; they enter the predicted times.
    `omega` prices the same trace at another exponent.
    """
    if omega is not None:
        run = prediction.reprice(run, omega)
    totals = prediction.with_oracle(run, oracle_depth, oracle_work)
    times = [prediction.brent(totals, p) for p in processors]
    return Report(run, name, oracle_depth, oracle_work, totals, times)


@attrs.frozen(eq=False, slots=False, repr=False)
class Report:
    """A run measured with `graph=False` has totals and predicted times only."""

    run: Run
    name: str
    oracle_depth: int
    oracle_work: int
    totals: prediction.Totals
    times: list[prediction.Time]

    @cached_property
    def analysis(self) -> Analysis:
        return Analysis(self.run)

    def data(self, bins: int = 1000) -> dict[str, Any]:
        """Everything as plain data for JSON. The profile has at most `bins` stretches."""
        data = {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "omega": self.run.omega,
            "label": self.run.label,
            "cost": attrs.asdict(self.run.cost),
            "unseen": [place._asdict() for place in self.run.unseen],
            "oracle": {"depth": self.oracle_depth, "work": self.oracle_work},
            "with_oracle": attrs.asdict(self.totals),
            "time": [attrs.asdict(time) for time in self.times],
        }
        if not self.run.has_graph:
            return data
        analysis = self.analysis
        return data | {
            "scopes": attrs.asdict(analysis.scopes),
            "depth_path": _lines(analysis.depth_path),
            "query_path": _lines(analysis.query_path),
            "reads": _lines(analysis.reads),
            "depth_without_reads": analysis.depth_without_reads,
            "declared": _lines(analysis.declared),
            "profile": [attrs.asdict(s) for s in prediction.profile(analysis, bins)],
        }

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write json, html, csv, graphml, dot, svg or perfetto; by default as the name ends."""
        write(self, path, format)

    def __rich__(self) -> Group:
        return sections.everything(self)

    def __repr__(self) -> str:
        return sections.recorded(self).export_text()

    def _repr_html_(self) -> str:
        return html(self)


def _lines(lines: list[Line]) -> list[dict[str, Any]]:
    return [attrs.asdict(line) | {"source": source(line.file, line.line)} for line in lines]

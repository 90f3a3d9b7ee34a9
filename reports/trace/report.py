"""The report on one run: its facts, for the terminal, notebooks and JSON."""

import os
from collections.abc import Sequence

from rich.console import Group

from pram import Run
from pram.analysis import prediction
from reports.trace import page, sections
from reports.trace.export import write
from reports.trace.facts import Facts
from reports.trace.text import as_plain_text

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


class Report(Facts):
    """A run measured with `graph=False` has totals and predicted times only."""

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write json, html, csv, graphml, dot, svg or perfetto; by default as the name ends."""
        write(self, path, format)

    def __rich__(self) -> Group:
        return sections.everything(self)

    def __repr__(self) -> str:
        return as_plain_text(self)

    def _repr_html_(self) -> str:
        return page.html(self)

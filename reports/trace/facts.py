"""What a report says of a run, before it is drawn or saved."""

from functools import cached_property
from typing import Any

import attrs

from pram import Run
from pram.analysis import prediction
from pram.analysis.paths import Analysis, Line
from reports.trace.text import source

FORMAT_VERSION = 1


@attrs.frozen(eq=False, slots=False, repr=False)
class Facts:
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
            "model": self.run.model,
            "assumptions": [place._asdict() for place in self.run.assumptions],
            "oracles": self.run.oracles,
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


def _lines(lines: list[Line]) -> list[dict[str, Any]]:
    return [attrs.asdict(line) | {"source": source(line.file, line.line)} for line in lines]

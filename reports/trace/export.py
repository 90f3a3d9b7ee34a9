"""Saving a report or its DAG to a file."""

import csv
import io
import json
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from pram.analysis.paths import Scope
from pram.display import markup
from reports.files import marked_for_excel, replacing
from reports.trace import dot, drawing, nodes, page
from reports.trace.facts import Facts
from reports.trace.scopes import TOTALS
from reports.trace.text import printable


def _html(report: Facts) -> list[str]:
    return [markup.page(report.name, page.html(report))]


def _csv(report: Facts) -> Iterator[str]:
    run = report.run

    def rows(scope: Scope, path: str) -> Iterator[list[object]]:
        totals = [getattr(scope, total) for total in TOTALS]
        # A path starts with a slash, so no spreadsheet takes a scope's name for a formula.
        yield [path or "/", *totals, scope.declared, run.omega, run.label, 1, run.model or ""]
        for child in scope.children:
            yield from rows(child, f"{path}/{printable(child.name)}")

    text = io.StringIO()
    header = ["scope", *TOTALS, "declared", "omega", "label", "format_version", "model"]
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([header, *rows(report.analysis.scopes, "")])
    yield marked_for_excel(text.getvalue())


FORMATS: dict[str, Callable[[Facts], Iterable[str]]] = {
    "json": lambda report: [json.dumps(report.data()), "\n"],
    "html": _html,
    "csv": _csv,
    "graphml": lambda report: nodes.graphml(report.analysis),
    "dot": lambda report: dot.dot(report.analysis),
    "svg": lambda report: [drawing.svg_file(report.analysis)],
    "perfetto": lambda report: nodes.perfetto(report.analysis),
}


def write(report: Facts, path: str | os.PathLike[str], format: str | None) -> None:
    """An existing file is replaced only once the new one is complete."""
    path = Path(path)
    if format is None:
        format = path.name.lower().replace(".perfetto.json", ".perfetto").rpartition(".")[2]
    if format not in FORMATS:
        raise ValueError(
            f"cannot write {path.name} as {format!r}; end the name with, or give as format=, one "
            f"of {', '.join(FORMATS)}"
        )
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        file.writelines(FORMATS[format](report))

"""Saving a report or its DAG to a file."""

import csv
import io
import json
import os
from collections.abc import Callable, Iterable, Iterator
from html import escape
from pathlib import Path

from pram.analysis.paths import Scope
from reports.files import replacing
from reports.trace import folded, nodes, sections
from reports.trace.facts import Facts
from reports.trace.scopes import TOTALS
from reports.trace.text import printable

_BOXES = 60
_PRE = (
    '<pre style="font:13px/1.25 Menlo,Consolas,DejaVu Sans Mono,monospace;overflow-x:auto">'
    "{code}</pre>"
)


def html(report: Facts) -> str:
    """The report and its folded DAG as a fragment that needs no script or style sheet."""
    text = sections.recorded(report).export_html(inline_styles=True, code_format=_PRE)
    if not report.run.has_graph:
        return text
    boxes, edges = folded.fold(report.analysis)
    if len(boxes) > _BOXES:
        return f"{text}<p>The folded DAG has {len(boxes):,} boxes; save it as SVG to see it.</p>"
    return text + "".join(folded.draw(report.analysis, boxes, edges))


def _page(report: Facts) -> Iterator[str]:
    yield '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
    yield f'<meta name="format_version" content="1"><title>{escape(printable(report.name))}</title>'
    yield f'\n<body style="margin:2em">{html(report)}</body></html>\n'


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
    yield "\ufeff"  # without the byte-order mark, Excel reads the names in a legacy code page
    yield text.getvalue()


FORMATS: dict[str, Callable[[Facts], Iterable[str]]] = {
    "json": lambda report: [json.dumps(report.data()), "\n"],
    "html": _page,
    "csv": _csv,
    "graphml": lambda report: nodes.graphml(report.analysis),
    "dot": lambda report: folded.dot(report.analysis),
    "svg": lambda report: folded.draw(report.analysis, *folded.fold(report.analysis)),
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

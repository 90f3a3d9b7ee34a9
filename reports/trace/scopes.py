"""The tree of scopes, as a table and as plain data."""

from collections.abc import Iterator
from typing import Any

import attrs
from rich import box
from rich.table import Table
from rich.text import Text

from pram import Run
from pram.analysis import Analysis, Scope
from reports.trace.text import count, printable, share, terms


def scope_tree(run: Run) -> Table:
    """Each scope's work and queries, and its part of the two critical paths, for rich to print."""
    return scope_table(run, Analysis(run).scopes)


def scope_data(run: Run) -> dict[str, Any]:
    """The same tree for JSON: name, work, depth, queries, query_depth, declared, children."""
    return attrs.asdict(Analysis(run).scopes)


def scope_table(run: Run, root: Scope) -> Table:
    rows = list(_walk(root, "", ""))
    table = Table(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        caption=f"{terms(run)}; depths are parts of the critical paths"
        + "; * includes declared costs" * root.declared,
        caption_justify="left",
    )
    table.add_column("scope", overflow="fold")
    columns = ["work", "depth", *["queries", "query_depth"] * bool(root.queries)]
    for column in columns:
        table.add_column(column.replace("_", "\n"), justify="right", no_wrap=True)
        if column != "queries":
            table.add_column("", justify="right", style="dim", no_wrap=True)
    for guide, scope in rows:
        name = printable(scope.name) if guide else "whole run"
        cells: list[Text | str] = [Text.assemble((guide, "dim"), name + " *" * scope.declared)]
        for column in columns:
            part, whole = getattr(scope, column), getattr(root, column)
            # Four columns of full counts and a deep tree do not fit in 80 characters.
            cells.append(count(part, 10**5 if root.queries else 10**12))
            if column != "queries":
                cells.append(share(part, whole) if guide else "")
        table.add_row(*cells, style=None if guide else "bold")
    return table


def _walk(scope: Scope, guide: str, indent: str) -> Iterator[tuple[str, Scope]]:
    yield guide, scope
    for child in scope.children:
        first, rest = ("└ ", "  ") if child is scope.children[-1] else ("├ ", "│ ")
        yield from _walk(child, indent + first, indent + rest)

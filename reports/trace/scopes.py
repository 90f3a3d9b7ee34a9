"""The tree of scopes, as a table and as plain data."""

import heapq
from collections.abc import Iterator
from typing import Any

import attrs
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from pram import Run
from pram.analysis.paths import Analysis, Scope
from reports.trace.text import count, printable, share, table, terms

TOTALS = ("work", "depth", "queries", "query_depth")
_ROWS, _LEVELS = 60, 12


def scope_tree(run: Run) -> Table:
    """Each scope's work and queries, and its part of the two critical paths, for rich to print."""
    tree = scope_table(Analysis(run).scopes)
    tree.caption = f"{terms(run)}; {tree.caption}"
    return tree


def scope_data(run: Run) -> dict[str, Any]:
    """The scopes as JSON data: name, work, depth, queries, query_depth, declared, children."""
    return attrs.asdict(Analysis(run).scopes)


def scope_table(root: Scope) -> Table:
    tree = table("depths are parts of the critical paths" + "; * declared cost" * root.declared)
    tree.add_column("scope")
    columns = TOTALS if root.queries else TOTALS[:2]
    for column in columns:
        tree.add_column(column.replace("_", "\n"), justify="right", no_wrap=True)
        if column != "queries":
            tree.add_column("", justify="right", style="dim", no_wrap=True)
    for guide, scope in _walk(root, "", "", _largest(root)):
        name = printable(scope.name) if guide else "whole run"
        name += " *" * scope.declared
        cells: list[RenderableType] = [_hanging(guide, name) if guide else name]
        for column in columns:
            part, whole = getattr(scope, column), getattr(root, column)
            # Four columns of full counts and a deep tree do not fit in 80 characters.
            cells.append(count(part, 10**5 if root.queries else 10**12))
            if column != "queries":
                cells.append(share(part, whole) if guide else "")
        tree.add_row(*cells, style=None if guide else "bold")
    return tree


def _hanging(guide: str, name: str) -> Table:
    """A long name wraps beside the guide, not under it."""
    grid = Table.grid()
    grid.add_column(no_wrap=True, style="dim")
    grid.add_column(overflow="fold")
    grid.add_row(guide, Text(name))
    return grid


def _largest(root: Scope) -> set[int]:
    """The ids of the scopes that get a row: those with the largest share of any total."""
    shown: set[int] = set()
    frontier, seen = [(0.0, 0, 0, root)], 0
    while frontier and len(shown) < _ROWS:
        _, _, level, scope = heapq.heappop(frontier)
        shown.add(id(scope))
        for child in scope.children if level < _LEVELS else ():
            largest = max(getattr(child, t) / (getattr(root, t) or 1) for t in TOTALS)
            heapq.heappush(frontier, (-largest, seen := seen + 1, level + 1, child))
    return shown


def _walk(scope: Scope, guide: str, indent: str, shown: set[int]) -> Iterator[tuple[str, Scope]]:
    yield guide, scope
    children = [child for child in scope.children if id(child) in shown]
    if rest := [child for child in scope.children if id(child) not in shown]:
        work, depth, queries, rounds = (sum(getattr(s, t) for s in rest) for t in TOTALS)
        declared = any(s.declared for s in rest)
        children.append(Scope(f"({len(rest):,} more)", work, depth, queries, rounds, declared, ()))
    for child in children:
        first, later = ("└ ", "  ") if child is children[-1] else ("├ ", "│ ")
        yield from _walk(child, indent + first, indent + later, shown)

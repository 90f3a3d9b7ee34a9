"""Where a critical path may be longer than the program needs, because the machine waits in bulk."""

from collections import Counter
from collections.abc import Iterator

from pram.analysis.paths import Analysis

_WAITS = {
    "read": "all later work waits for a value read into Python",
    "cells": "a whole operation waits for the last of the cells that it uses",
    "part": "a part of a result waits for all of it",
    "barrier": "a pass of pram.loop waits for all earlier work",
    "return": "the results of a subroutine wait for its whole call",
}
_JOINS = ("concatenate", "stack", "block", "accumulate")


def overcounts(analysis: Analysis, quantity: str) -> list[str]:
    """Such places on the path of "depth" or "query_depth", the most frequent first.

    >>> import numpy as np, pram
    >>> def count(x):
    ...     return [v + 1 for v in x if v > 0]
    >>> overcounts(Analysis(pram.measure(count, np.ones(9))), "depth")[0].partition(": ")[2]
    'all later work waits for a value read into Python (9 times)'
    """
    found: Counter[tuple[str, int, str]] = Counter()
    for node, cause in _waits(analysis, quantity):
        kind = analysis.kinds[analysis.numbers[node]]
        found[kind.file, kind.line, cause] += kind.times
    return [
        f"{file}, line {line}: {_WAITS[cause]} ({f'{count:,} times' if count > 1 else 'once'})"
        for (file, line, cause), count in found.most_common()
    ]


def _waits(analysis: Analysis, quantity: str) -> Iterator[tuple[int, str]]:
    path = analysis.depth_nodes if quantity == "depth" else analysis.query_nodes
    kinds = [analysis.kinds[analysis.numbers[node]] for node in path]
    narrowest = float("inf")  # a later node with less work cannot have used every cell
    for node, kind in zip(reversed(path), reversed(kinds), strict=True):
        if kind.op.endswith(_JOINS) and 2 * narrowest < kind.charge.work:
            yield node, "part"
        elif kind.op in _WAITS and node != path[-1]:
            yield node, kind.op
        elif kind.op == "subroutine":
            yield node, "return"
        if kind.charge.work:
            narrowest = min(narrowest, kind.charge.work)

"""The DAG with each scope folded into one box, for Graphviz."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import attrs

from pram.analysis.paths import Analysis
from pram.tape.log import Kind
from reports.trace.text import count, heading, place, printable, source

_RED, _GREY = "#c0392b", "#8a939b"


@attrs.define
class Box:
    """Its counts leave out nested scopes. `depth` is its part of the critical path."""

    title: str
    context: str
    work: int = 0
    depth: int = 0
    queries: int = 0
    reads: int = 0
    declared: bool = False

    @property
    def facts(self) -> str:
        facts = [f"work {count(self.work)}", f"depth {count(self.depth)}"]
        facts += [f"queries {count(self.queries)}"] * bool(self.queries)
        facts += [f"reads {count(self.reads)}"] * bool(self.reads)
        return ", ".join(facts + ["declared"] * self.declared)


def _fold(analysis: Analysis) -> tuple[list[Box], dict[tuple[int, int], bool]]:
    """The boxes in the order they first ran, and whether each edge is on the critical path.

    A run without scopes would be a single box, so it is folded by source line.
    """
    by_scope = any(kind.scope for kind in analysis.kinds)
    boxes: list[Box] = []
    numbers: dict[object, int] = {}
    box_of, on_path = {}, Counter(analysis.numbers[node] for node in analysis.depth_nodes)
    for k, nodes in analysis.counts.items():
        kind = analysis.kinds[k]
        key, title, context = _identify(kind, by_scope)
        box_of[k] = numbers.setdefault(key, len(boxes))
        if box_of[k] == len(boxes):
            boxes.append(Box(printable(title), printable(context)))
        box, (work, depth, queries, _) = boxes[box_of[k]], analysis.weights[k]
        box.work += nodes * work
        box.depth += on_path[k] * depth
        box.queries += nodes * queries
        box.reads += nodes * kind.times * (kind.op == "read")
        box.declared |= kind.declared
    home = [box_of[k] for k in analysis.numbers]
    critical = set(pairwise(home[node] for node in analysis.depth_nodes))
    edges = {(home[parent], home[node]) for parent, node in analysis.edges()}
    return boxes, {(a, b): (a, b) in critical for a, b in sorted(edges) if a != b}


def _identify(kind: Kind, by_scope: bool) -> tuple[object, str, str]:
    if kind.op == "input" and not kind.scope:
        return None, "(inputs)", ""
    if by_scope:
        return kind.scope, (kind.scope or ["(no scope)"])[-1], " / ".join(kind.scope[:-1])
    where = kind.file, kind.line
    return where, source(*where) or kind.op, place(*where)


def dot(analysis: Analysis) -> Iterator[str]:
    boxes, edges = _fold(analysis)
    yield f"// format_version 1\ndigraph run {{\n  label={_quoted(heading(analysis.run))};\n"
    yield '  labelloc=t; fontname="sans-serif"; node [shape=box, fontname="sans-serif"];\n'
    for i, box in enumerate(boxes):
        label = _quoted(*filter(None, [box.context, box.title, box.facts]))
        yield f'  n{i} [label={label}, color="{_RED if box.depth else _GREY}"];\n'
    for (a, b), critical in edges.items():
        yield f'  n{a} -> n{b} [color="{_RED if critical else _GREY}"];\n'
    yield "}\n"


def _quoted(*lines: str) -> str:
    # Graphviz expands both backslash escapes and HTML entities inside a quoted label.
    swaps = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(swaps) for line in lines) + '"'

"""The DAG with each scope folded into one box, as DOT and as SVG."""

import math
from collections import Counter
from collections.abc import Iterator
from html import escape
from itertools import pairwise

import attrs

from pram.analysis.paths import Analysis
from pram.tape.log import Kind
from reports.trace.text import count, place, printable, share, source, terms

_RED, _GREY, _BLUE = "#c0392b", "#8a939b", "#3b6ea5"
_WIDTH, _HEIGHT, _PITCH, _TOP, _SIDE = 520, 58, 78, 76, 130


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


def fold(analysis: Analysis) -> tuple[list[Box], dict[tuple[int, int], bool]]:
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


def _heading(analysis: Analysis) -> str:
    cost = analysis.run.cost
    return f"work {count(cost.work)}, depth {count(cost.depth)}; {terms(analysis.run)}"


def dot(analysis: Analysis) -> Iterator[str]:
    boxes, edges = fold(analysis)
    yield f"// format_version 1\ndigraph run {{\n  label={_quoted(_heading(analysis))};\n"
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


def draw(analysis: Analysis, boxes: list[Box], edges: dict[tuple[int, int], bool]) -> Iterator[str]:
    """SVG: one column of boxes, with edges going down on its left and back up on its right."""
    width, height = _WIDTH + 2 * _SIDE, _TOP + _PITCH * len(boxes)
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" '
        'data-format-version="1">\n<rect width="100%" height="100%" fill="white"/>\n'
        f'<text x="{_SIDE}" y="26" font-size="14" font-weight="bold">{_heading(analysis)}</text>\n'
        f'<text x="{_SIDE}" y="46" fill="#555">Red: the critical path and each share of it. '
        "Blue: share of work. Nested scopes count apart.</text>\n"
    )
    for (a, b), critical in sorted(edges.items(), key=lambda edge: edge[1]):
        yield _arrow(a, b, critical)
    for i, box in enumerate(boxes):
        yield _box(box, _TOP + _PITCH * i - 10, analysis.run.cost.work, analysis.run.cost.depth)
    yield "</svg>\n"


def _arrow(a: int, b: int, critical: bool) -> str:
    start, end = (_TOP - 10 + _PITCH * i + _HEIGHT // 2 for i in (a, b))
    if b == a + 1:
        x, start, end = _SIDE + _WIDTH // 2, start + _HEIGHT // 2, end - _HEIGHT // 2
        line, head = f"M{x} {start}V{end - 6}", f"M{x} {end}l-4 -8h8z"
    else:
        x, out = (_SIDE, -1) if b > a else (_SIDE + _WIDTH, 1)
        start, end = start - 10 * out, end + 10 * out
        bend = x + out * round(20 + _SIDE * math.tanh(abs(b - a) / 6))
        line = f"M{x} {start}C{bend} {start} {bend} {end} {x + 7 * out} {end}"
        head = f"M{x} {end}l{8 * out} -4v8z"
    colour, stroke = (_RED, 1.8) if critical else (_GREY, 1)
    return (
        f'<path d="{line}" fill="none" stroke="{colour}" stroke-width="{stroke}"/>'
        f'<path d="{head}" fill="{colour}"/>\n'
    )


def _box(box: Box, y: int, work: int, depth: int) -> str:
    bars = "".join(
        f'<rect x="410" y="{top}" width="60" height="8" fill="#e3e6e9"/>'
        f'<rect x="410" y="{top}" width="{60 * part / (whole or 1):.1f}" height="8" '
        f'fill="{colour}"/><text x="476" y="{top + 8}">{escape(share(part, whole))}</text>'
        for top, part, whole, colour in [(8, box.depth, depth, _RED), (24, box.work, work, _BLUE)]
    )
    title = box.title if len(box.title) <= 50 else box.title[:49] + "…"
    context = box.context if len(box.context) <= 70 else "…" + box.context[-69:]
    return (
        f'<g transform="translate({_SIDE} {y})"><title>{escape(box.context)}\n{escape(box.title)}'
        f'</title><rect width="{_WIDTH}" height="{_HEIGHT}" rx="5" fill="#fafbfc" '
        f'stroke="{_RED if box.depth else _GREY}"/>'
        f'<text x="10" y="15" font-size="10" fill="#555">{escape(context)}</text>'
        f'<text x="10" y="32" font-weight="bold">{escape(title)}</text>'
        f'<text x="10" y="49">{box.facts}</text>{bars}</g>\n'
    )

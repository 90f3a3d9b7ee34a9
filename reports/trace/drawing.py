"""The DAG as SVG: depth runs down the page, and a box is the wider the more it does in a step."""

import math
import re
from collections.abc import Iterator
from itertools import accumulate
from xml.etree.ElementTree import Element, tostring

from pram.analysis.paths import Analysis
from pram.display.markup import style, tag
from reports.trace import layout
from reports.trace.boxes import Box, Picture, picture
from reports.trace.listing import anchor
from reports.trace.text import count, heading, place, printable, shortened, source

_ROOM = 560  # for the boxes of one row, in pixels like all lengths here
_PHONE = 370
_ROW, _THIN_ROW, _BETWEEN_ROWS = 18, 9, 14
_MARGIN, _LETTER = 12, 6.7
_MOST_LINKS = 2000
_SIGNS = {"add": "+", "subtract": "\N{MINUS SIGN}", "multiply": "\N{MULTIPLICATION SIGN}"}
_SIGNS |= {"divide": "/", "true_divide": "/", "matmul": "@", "power": "^", "sqrt": "√"}
_SIGNS |= {"less": "<", "greater": ">", "less_equal": "≤", "greater_equal": "≥", "equal": "="}
_SIGNS |= {"not_equal": "≠", "sum": "Σ", "add.reduce": "Σ"}


class Drawing:
    """`linked` are the source lines that the page shows, to which a box can then lead."""

    def __init__(
        self, analysis: Analysis, linked: frozenset[tuple[str, int]] = frozenset()
    ) -> None:
        self.analysis, self.linked = analysis, linked
        self.picture = picture(analysis)
        self.boxes = self.picture.boxes
        self.unit, self.widths, self.to_scale = _widths(self.picture)
        x, lanes = layout.arrange(self.boxes, self.widths, gap=self.unit / 2.5)

        self.axis = _MARGIN + _LETTER * max(len(self._depth(analysis.run.cost.depth)), 5)
        bow = 44 if any(self._implied(box) for box in self.boxes) else _MARGIN
        left = self.axis + bow
        self.x = [left + centre for centre in x]
        self.lanes = {box: left + centre for box, centre in lanes.items()}
        edges = [centre + width / 2 for centre, width in zip(self.x, self.widths, strict=True)]
        self.right = max([left, *edges, *self.lanes.values()]) + bow

        timed = {box.bottom for box in self.boxes if box.finish > box.start}
        rows = range(len(self.picture.depths))
        self.heights = [_ROW if row in timed else _THIN_ROW for row in rows]
        self.y = list(accumulate((h + _BETWEEN_ROWS for h in self.heights), initial=34))

    def element(self) -> Element:
        notes = list(self._notes())
        longest = max((len("".join(note.itertext())) for note in notes), default=0)
        width, height = self.right + _LETTER * longest + 2 * _MARGIN, self.y[-1]
        # It shrinks to fit the page, until the boxes alone would fit a phone. Then it scrolls.
        least_scale = min(max(_PHONE / self.right, 0.45), 0.9)
        boxes = map(self._box, range(len(self.boxes)))
        return tag(
            "svg",
            tag("g.dag", *self._levels(), *self._edges(), *boxes, *notes),
            viewBox=f"0 0 {width:.0f} {height}",
            width=width,
            height=height,
            role="img",
            aria_label="The run's DAG, by depth",
            style=f"max-width:100%;min-width:{least_scale * width:.0f}px",
        )

    def legend(self) -> str:
        nodes = count(len(self.analysis.numbers))
        what = (
            f"The {nodes} nodes are folded: a box holds connected nodes, or several such pieces "
            "that run side by side, within one band of depth. Its number says how many."
            if self.picture.folded
            else f"All {nodes} nodes are shown. Dots take no time: inputs, joins and, if filled, "
            "reads and oracle calls."
        )
        return (
            "Depth runs down, and what lies side by side can run at once. The critical path is "
            f"red. A wider box does more work in a step. {what}"
        )

    @staticmethod
    def _depth(steps: int) -> str:
        return count(steps, 10**7)

    def _implied(self, box: Box) -> list[int]:
        """An input is there from the start, so a line to it from far below would say little."""
        return [parent for parent in box.implied if self.boxes[parent].finish]

    def _extent(self, box: Box) -> tuple[float, float]:
        """Its upper and its lower edge."""
        return self.y[box.top], self.y[box.bottom] + self.heights[box.bottom]

    def _levels(self) -> Iterator[Element]:
        yield tag("text.faint", "depth", x=self.axis, y=16, text_anchor="end")
        last_rows = {depth: row for row, depth in reversed(list(enumerate(self.picture.depths)))}
        for depth, row in reversed(last_rows.items()):
            y = self.y[row] + self.heights[row] / 2
            yield tag("path.level", d=f"M{self.axis + 6:.0f} {y}H{self.right:.0f}")
            yield tag("text.faint", self._depth(depth), x=self.axis, y=y, text_anchor="end")

    def _edges(self) -> Iterator[Element]:
        """One path for each sort of edge, the critical ones on top."""
        paths: dict[str, list[str]] = {"implied": [], "": [], "critical": []}
        crowded = sum(len(box.parents) for box in self.boxes) > _MOST_LINKS
        for child, box in enumerate(self.boxes):
            paths["implied"] += [self._arc(parent, child) for parent in self._implied(box)]
            for parent in box.parents:
                if (parent, child) in self.picture.critical_edges:
                    paths["critical"].append(self._edge(parent, child))
                else:
                    faint = crowded or not self.boxes[parent].finish
                    paths["implied" if faint else ""].append(self._edge(parent, child))
        for sort, some in paths.items():
            if some:
                yield tag(f"path.edge.{sort}", d="".join(some))

    def _edge(self, parent: int, child: int) -> str:
        above, below = self.boxes[parent], self.boxes[child]
        y = self._extent(above)[1]
        path = f"M{self.x[parent]:.0f} {y}"
        if below.top > above.bottom + 1:
            lane = self.lanes[parent]
            path += f"L{lane:.0f} {y + _BETWEEN_ROWS}V{self.y[below.top] - _BETWEEN_ROWS}"
        return f"{path}L{self.x[child]:.0f} {self.y[below.top]}"

    def _arc(self, parent: int, child: int) -> str:
        """From side to side, around whatever lies between the two."""
        side = 1 if self.x[parent] + self.x[child] >= self.axis + self.right - 1 else -1
        x0, x1 = (self.x[box] + side * self.widths[box] / 2 for box in (parent, child))
        y0, y1 = (sum(self._extent(self.boxes[box])) / 2 for box in (parent, child))
        bow = side * min(10 + (y1 - y0) / 8, 54)
        return f"M{x0:.0f} {y0}C{x0 + bow:.0f} {y0} {x1 + bow:.0f} {y1} {x1:.0f} {y1}"

    def _box(self, number: int) -> Element:
        box, x, width = self.boxes[number], self.x[number], self.widths[number]
        kind, (top, bottom) = self.analysis.kinds[box.kind], self._extent(box)
        classes = "g.node" + ".critical" * box.critical
        if box.finish == box.start:
            waits = kind.op == "read" or kind.charge.queries
            classes += ".waits" if waits else ".free"
            shapes = [tag("circle", cx=x, cy=(top + bottom) / 2, r=min(4.5, width / 2))]
        else:
            size = {"width": width, "height": bottom - top}
            shapes = [tag("rect", x=x - width / 2, y=top, rx=4, **size)]
            if self.to_scale and (cells := round(width / self.unit)) > 1:
                lines = (x + width * (i / cells - 0.5) for i in range(1, cells))
                shapes.append(
                    tag("path.cells", d="".join(f"M{c:.0f} {top}V{bottom}" for c in lines))
                )
            if label := self._label(box, width):
                shapes.append(tag("text", label, x=x, y=(top + bottom) / 2))
        drawn = tag(classes, tag("title", self._description(box)), *shapes)
        if (kind.file, kind.line) in self.linked:
            return tag("a", drawn, href=f"#{anchor(self.analysis, kind.file, kind.line)}")
        return drawn

    def _label(self, box: Box, width: float) -> str:
        """The longest of its names that fits."""
        kind = self.analysis.kinds[box.kind]
        op = printable(kind.op)
        fitting = max(int((width - 6) / _LETTER), 4)
        names = [f"{op}, line {kind.line}", op, _SIGNS.get(op, shortened(op, fitting))]
        if box.nodes > 1:
            names = [f"{count(box.nodes)} nodes", count(box.nodes)]
        return next((name for name in names if _LETTER * len(name) + 6 <= width), "")

    def _description(self, box: Box) -> str:
        kind = self.analysis.kinds[box.kind]
        what = kind.op if box.nodes == 1 else f"{count(box.nodes)} nodes, above all {kind.op}"
        lines = [
            what + f", in {count(kind.times)} passes" * (kind.times > 1),
            f"work {count(box.work)}, from depth {count(box.start)} to {count(box.finish)}",
            f"{place(kind.file, kind.line)}  {source(kind.file, kind.line)}",
            " / ".join(kind.scope),
        ]
        return "\n".join(shortened(printable(line), 120) for line in lines if line)

    def _notes(self) -> Iterator[Element]:
        """Beside each row, the source line of one of its boxes: a new one, critical if possible."""
        named: set[object] = set()
        previous = None
        for row, height in enumerate(self.heights):
            here = [box for box in self.boxes if box.top <= row <= box.bottom and box.finish]
            kinds = [
                (self.analysis.kinds[box.kind], box.critical)
                for box in sorted(here, key=lambda box: (not box.critical, -box.work))
            ]
            found = [((k.file, k.line, k.scope[-1:]), critical) for k, critical in kinds]
            found.sort(key=lambda entry: entry[0] in named)
            if not found or found[0][0] == previous:
                continue
            previous, critical = found[0]
            named.add(previous)
            file, line, scope = previous
            yield tag(
                "text.code" + ".faint" * (not critical),
                tag("tspan.where", place(file, line)),
                " ",
                *(tag("tspan.scope", shortened(printable(name), 30)) for name in scope),
                " " * len(scope),
                tag("tspan", shortened(printable(source(file, line)), 44)),
                x=self.right + _MARGIN,
                y=self.y[row] + height / 2,
            )


def _widths(picture: Picture) -> tuple[float, list[float], bool]:
    """The width of one operation a step, that of each box, and whether they are in proportion.

    Where the rows would be too wide, the work of a step is raised to a power below 1.
    """
    boxes = picture.boxes
    rows = [
        [i for i, box in enumerate(boxes) if box.top <= row <= box.bottom]
        for row in range(len(picture.depths))
    ]
    unit = 20 if max(map(len, rows), default=0) <= (8 if picture.folded else 24) else 10
    rates = [  # as logarithms, since work may pass the range of a float
        max(math.log(box.work or 1) - math.log(box.finish - box.start), 0)
        if box.finish > box.start
        else None
        for box in boxes
    ]
    largest = max(filter(None, rates), default=0)
    power = min(1, math.log(_ROOM / unit) / (largest or 1))
    while True:
        widths = [9.0 if rate is None else unit * math.exp(power * rate) for rate in rates]
        growth = (sum(widths[i] - unit for i in row) for row in rows)
        if all(
            more <= max(_ROOM - unit * len(row), 100)
            for more, row in zip(growth, rows, strict=True)
        ):
            return unit, widths, power == 1 and not picture.folded
        power *= 0.95


def svg_file(analysis: Analysis) -> str:
    """The drawing with its heading, in plain light colours that any viewer of SVG can show."""
    drawing = Drawing(analysis)
    dag, title = drawing.element(), heading(analysis.run)
    width = max(float(dag.attrib["width"]), _LETTER * len(title) + 2 * _MARGIN)
    height = float(dag.attrib["height"]) + 30
    sheet = style().text or ""
    light = dict(reversed(re.findall(r"(--[\w-]+): (#\w+)", sheet)))
    rules = "\n".join(rule for rule in sheet.splitlines() if rule.startswith(".pram .dag"))
    dag[0].set("transform", "translate(0 30)")
    whole = tag(
        "svg.pram",
        tag("style", re.sub(r"var\((--[\w-]+)\)", lambda name: light[name[1]], rules)),
        tag("desc", drawing.legend()),
        tag("rect", width="100%", height="100%", fill="white"),
        tag("text", title, x=_MARGIN, y=20, font_size=12),
        dag[0],
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width:.0f} {height:.0f}",
        width=width,
        height=height,
        font_family="sans-serif",
        data_format_version=1,
    )
    return tostring(whole, encoding="unicode") + "\n"

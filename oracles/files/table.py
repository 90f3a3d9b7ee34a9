"""CSV, TSV and their relatives."""

import math
from array import array
from collections import Counter

import attrs
import numpy as np

from oracles.dataset import Dataset
from oracles.files import layout
from oracles.files.cells import Targets, is_missing, is_number, note_dropped, number
from oracles.files.request import Request
from oracles.files.source import Source, listing, quoted


def read(source: Source, request: Request) -> Dataset:
    shape = layout.detect(source, request)
    if shape.blank:
        positions = [i + 1 for i in sorted(shape.blank)]
        source.notes.append(f"Left out as empty: column {listing(positions)}.")
    features, target = request.split(source, shape.names, shape.blank)
    if shape.row_labels and features[0] == 0 and len(features) > 1:
        source.notes.append("Left out column 1 as row labels: it alone has no name.")
        features = features[1:]
    reader = _Reader(source, shape, features)
    values, targets = array("d"), Targets(source, request, shape.decimal)
    target_place = reader.place(target)
    dropped: list[int] = []
    comments: list[int] = []
    gaps: Counter[int] = Counter()
    for line, cells in layout.rows(source, shape.delimiter):
        if line < shape.start:
            continue
        if layout.is_comment(cells):
            comments.append(line)
            continue
        if len(cells) != len(shape.names) or shape.blank:
            cells = reader.squared(line, cells)
        row = reader.numbers(line, cells)
        if row is None or is_missing(cells[target]):
            dropped.append(line)
            gaps.update(i for i in (*features, target) if is_missing(cells[i]))
        else:
            values.extend(row)
            targets.add(cells[target], f"line {line}", target_place)
    if dropped and not values:
        worst = gaps.most_common(1)[0][0]
        message = "every row has a missing value, most often here; fill it in or --ignore it"
        raise source.error(message, f"line {dropped[0]} on", reader.place(worst))
    if comments:
        source.notes.append(f"Skipped comments, which begin with #: line {listing(comments)}.")
    note_dropped(source, "line", dropped, len(values) // len(features))
    if gaps:
        worst_first = [shape.names[i] for i, _ in gaps.most_common()]
        source.notes.append(f"Values are missing in {listing(worst_first)}.")
    column, classes = targets.finish()
    matrix = np.frombuffer(values).reshape(-1, len(features))
    return Dataset(matrix, column, [shape.names[i] for i in features], classes=classes)


@attrs.define
class _Reader:
    """Turns rows of cells into features."""

    source: Source
    shape: layout.Layout
    features: list[int]
    noted_grouping: bool = False

    def place(self, column: int) -> str:
        position, name = f"column {column + 1}", self.shape.names[column]
        return position if name == position else f"{position} ({quoted(name)})"

    def squared(self, line: int, cells: list[str]) -> list[str]:
        """The row at the table's width, if only empty cells outside the table make it differ."""
        width, blank = len(self.shape.names), self.shape.blank
        strays = [i for i, cell in enumerate(cells) if (i >= width or i in blank) and cell.strip()]
        absent = [i for i in range(len(cells), width) if i not in blank]
        if strays or absent:
            cause = "a value lies outside the table" if strays else "the row is short for the table"
            raise self.source.error(
                f"{cause}, which has {width - len(blank)} columns; "
                "complete or remove the row, and put quotes around cells that hold the delimiter",
                f"line {line}",
                f"column {(strays or absent)[0] + 1}",
            )
        return cells + [""] * (width - len(cells))

    def numbers(self, line: int, cells: list[str]) -> list[float] | None:
        """The row's features, or None if one is missing."""
        texts = [cells[i] for i in self.features]
        joined = "\0".join(texts)
        comma = self.shape.decimal == ","
        # `float` is the fast way, but it also takes 1_000, NaN and a point meant for thousands.
        if "_" not in joined and not (comma and "." in joined):
            try:
                row = list(map(float, joined.replace(",", ".").split("\0") if comma else texts))
                if math.isfinite(sum(row)):
                    return row
            except ValueError:
                pass
        row = [self._cell(line, i, cells[i]) for i in self.features if not is_missing(cells[i])]
        return row if len(row) == len(texts) else None

    def _cell(self, line: int, column: int, text: str) -> float:
        value = number(text, self.shape.decimal)
        if value is not None and math.isfinite(value):
            if not self.noted_grouping and {".": ",", ",": "."}[self.shape.decimal] in text:
                self.noted_grouping = True
                note = f"Thousands are marked: {quoted(text)} on line {line} is {value:.15g}."
                self.source.notes.append(note)
            return value
        if value is not None:
            cause = "is infinite; correct it or remove the row"
        elif is_number(text):
            cause = f"does not have the decimal mark {self.shape.decimal!r}; use one throughout"
        else:
            cause = (
                f"is not a number; correct it, leave the column out with --ignore {column + 1}, "
                f"or make it the target with --target {column + 1}"
            )
            if line == self.shape.start:
                cause += " (if this line holds the columns' names, give --header)"
        raise self.source.error(f"{quoted(text)} {cause}", f"line {line}", self.place(column))

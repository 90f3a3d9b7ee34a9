"""From the rows under a header to columns of numbers and text."""

import csv
import io
import math
import re
import warnings
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice, product

import attrs
import numpy as np
from numpy.typing import NDArray

from oracles.files import layout
from oracles.files.cells import AMONG_NUMBERS, Row, is_comment, is_number
from oracles.files.columns import Column
from oracles.files.layout import Layout
from oracles.files.marks import Marks
from oracles.files.source import Source, listing

LARGE = 2**18
"""The bytes from which pandas parses a file."""

_BATCH = 256


@attrs.frozen
class Body:
    """The columns by their position, and the line on which each row begins."""

    columns: dict[int, Column]
    lines: NDArray[np.int64]


def parse(
    source: Source, shape: Layout, wanted: list[int], verbatim: int | None, marks: Marks
) -> Body:
    """The `wanted` columns. The `verbatim` one keeps the spelling of its numbers."""
    body = None
    if len(source.content) >= LARGE:
        own = [mark for mark in marks.given or () if not is_number(mark)]
        body = _with_pandas(source, shape, wanted, verbatim, own)
    body = body or _row_by_row(source, shape, wanted, verbatim)
    columns = {i: column.without(marks) for i, column in body.columns.items()}
    return Body(columns, body.lines)


def _with_pandas(
    source: Source, shape: Layout, wanted: list[int], verbatim: int | None, marks: list[str]
) -> Body | None:
    """None if there is anything to report about a row, since pandas cannot say where or what."""
    import pandas

    content, width, stream = source.content, len(shape.names), io.BytesIO(source.content)
    offset = sum(map(len, islice(stream, shape.start - 1)))
    lone_return = b"\r" in content and re.search(rb"\r(?!\n)", content)
    comment = content.find(b"#", offset) >= 0 and re.compile(b"#[ #]").search(content, offset)
    if lone_return or comment or not shape.delimiter.isascii():
        return None
    if not _quotes_enclose_cells(content, offset, shape.delimiter):
        return None
    textual = {i for i in wanted if i == verbatim or i not in shape.numeric}
    spellings = product(AMONG_NUMBERS, (str.lower, str.upper, str.title))
    gaps = ["NaN", *{spell(gap) for gap, spell in spellings}, *marks]
    # Among words, a mark may be a category. That is for the column to judge.
    gaps_of = {i: [""] if i in textual or i in shape.blank else gaps for i in range(width)}
    # Before 3.1, the last digit of a number can be wrong unless this is asked for.
    old = np.lib.NumpyVersion(pandas.__version__) < "3.1.0"
    exact = {"float_precision": "round_trip"} if old else {}
    try:
        with warnings.catch_warnings(action="ignore", category=pandas.errors.DtypeWarning):
            frame = pandas.read_csv(
                stream,
                sep=r"\s+" if shape.delimiter == " " else shape.delimiter,
                decimal=shape.decimal,
                header=None,
                dtype=dict.fromkeys(textual, object) or None,
                na_values=gaps_of,
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                **exact,
            )
    except (ValueError, OverflowError):
        return None
    ends = np.frombuffer(content, np.uint8, offset=offset) == ord("\n")
    count = np.count_nonzero(ends) + (not ends[-1])
    if frame.shape != (count, width) or any(frame[i].notna().any() for i in shape.blank):
        return None
    # pandas pads a short row, so each row that ends in a gap is split again.
    blank = []
    if len(suspects := np.flatnonzero(frame[width - 1].isna())):
        starts = offset + np.concatenate([[0], np.flatnonzero(ends) + 1, [len(ends)]])
        texts = (content[starts[row] : starts[row + 1]].decode() for row in suspects)
        try:
            for row, cells in zip(suspects, layout.split(texts, shape.delimiter), strict=True):
                if not any(map(str.strip, cells)):
                    blank.append(row)
                elif len(cells) != width:
                    return None
        except (csv.Error, ValueError):
            return None
    kept = np.delete(np.arange(count), blank) if blank else slice(None)
    columns = {}
    for i in wanted:
        if i in textual:
            codes, texts = pandas.factorize(frame[i].to_numpy())
            columns[i] = Column.of(None, codes[kept], list(texts), shape.decimal)
            continue
        values = frame[i].to_numpy()
        if values.dtype.kind not in "iuf" or np.isinf(values).any() or np.isnan(values).all():
            return None
        columns[i] = Column(values[kept])
    return Body(columns, np.arange(shape.start, shape.start + count)[kept])


def _quotes_enclose_cells(content: bytes, offset: int, delimiter: str) -> bool:
    """False if a quote stands in the middle of a cell. pandas would read "1"2 as 12."""
    if content.find(b'"', offset) < 0:
        return True
    text = np.frombuffer(content, np.uint8, offset=offset)
    quotes = np.flatnonzero(text == ord('"'))
    opening, closing = quotes[0::2], quotes[1::2]
    edges = f'{delimiter}"\r\n'.encode()
    before = text[opening[opening > 0] - 1]
    after = text[closing[closing < len(text) - 1] + 1]
    return bool(np.isin(before, list(edges + b" ")).all() and np.isin(after, list(edges)).all())


def _row_by_row(source: Source, shape: Layout, wanted: list[int], verbatim: int | None) -> Body:
    lines, rows = array("q"), _rows(source, shape)
    growing = {i: _Growing(shape.decimal, i == verbatim) for i in wanted}
    while batch := list(islice(rows, _BATCH)):
        lines.extend(line for line, _ in batch)
        columns = list(zip(*(cells for _, cells in batch), strict=True))
        for i in wanted:
            growing[i].extend(columns[i])
    return Body({i: growing.pop(i).finish() for i in wanted}, np.array(lines, dtype=np.int64))


def _rows(source: Source, shape: Layout) -> Iterator[Row]:
    """The rows at the table's width. Only empty cells outside the table may make one differ."""
    width, blank, comments = len(shape.names), shape.blank, []
    for line, cells in layout.rows(source, shape.delimiter):
        if line < shape.start:
            continue
        if is_comment(cells):
            comments.append(line)
            continue
        if len(cells) != width or blank:
            strays = [i for i, c in enumerate(cells) if (i >= width or i in blank) and c.strip()]
            absent = [i for i in range(len(cells), width) if i not in blank]
            if strays or absent:
                cause = "a value lies outside" if strays else "the row is short for"
                raise source.error(
                    f"{cause} the table, which has {width - len(blank)} columns; complete or "
                    "remove the row, and put quotes around cells that hold the delimiter",
                    f"line {line}",
                    f"column {(strays or absent)[0] + 1}",
                )
            cells = (cells + [""] * width)[:width]
        yield line, cells
    if comments:
        source.notes.append(f"Skipped comments, which begin with #: line {listing(comments)}.")


@attrs.define
class _Growing:
    """A column as it is read. A cell that is not a plain number gets the code of its text."""

    decimal: str
    verbatim: bool
    values: "array[float]" = attrs.Factory(lambda: array("d"))
    codes: "array[int]" = attrs.Factory(lambda: array("i"))
    texts: dict[str, int] = attrs.Factory(dict)

    def extend(self, cells: Sequence[str]) -> None:
        if (numbers := self._plain(cells)) is not None:
            self.values.extend(numbers)
            self.codes.extend([-1] * len(cells))
            return
        for cell in cells:
            numbers = None if cell in self.texts else self._plain([cell])
            self.values.extend(numbers or [math.nan])
            self.codes.append(-1 if numbers else self.texts.setdefault(cell, len(self.texts)))

    def _plain(self, cells: Sequence[str]) -> list[float] | None:
        joined, comma = "\0".join(cells), self.decimal == ","
        # `float` also takes 1_000, NaN and a point meant for thousands.
        if self.verbatim or "_" in joined or (comma and "." in joined):
            return None
        try:
            numbers = list(map(float, joined.replace(",", ".").split("\0") if comma else cells))
        except ValueError:
            return None
        return numbers if math.isfinite(sum(numbers)) else None

    def finish(self) -> Column:
        return Column.of(
            np.array(self.values), np.array(self.codes), list(self.texts), self.decimal
        )

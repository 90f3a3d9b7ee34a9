"""CSV, TSV and their relatives: from columns to features and targets."""

import re
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from oracles.dataset import Dataset, Excerpt
from oracles.files import body, excerpt, layout, totals
from oracles.files.cells import is_number
from oracles.files.columns import Column, Rows
from oracles.files.request import Request, reference
from oracles.files.source import Source, listing, quoted
from oracles.files.targets import Targets, note_dropped
from oracles.problem import Floats

_INDEX = re.compile(r"index|level_\d")
"""What pandas' reset_index calls the index."""


def read(source: Source, request: Request) -> Dataset:
    shape = layout.detect(source, request)
    if shape.blank:
        positions = [i + 1 for i in sorted(shape.blank)]
        source.notes.append(f"Left out as empty: column {listing(positions)}.")
    features, target = request.split(source, shape.names, shape.blank)
    if features[-1] >= shape.labels and (labels := [i + 1 for i in features if i < shape.labels]):
        source.notes.append(f"Left out as row labels: column {listing(labels)}.")
        features = features[len(labels) :]
    classes_at = target if request.classify else None
    parsed = body.parse(source, shape, [*features, target], classes_at, request.missing)
    if not len(parsed.lines):
        raise source.error("it has no rows of data; it needs one for each example")
    table = _Table(source, shape, parsed.columns, parsed.lines)
    summaries = table.summaries()
    features = table.usable(features, summaries)
    table.note_thousands()
    table = table.complete([*features, target])
    targets, classes = table.targets(target, request)
    names, columns = zip(*(pair for i in features for pair in table.encoded(i)), strict=True)
    table.doubt_summaries(summaries, last_line=int(parsed.lines[-1]))
    shown = table.excerpt(features, target)
    return Dataset(_matrix(columns), targets, list(names), classes=classes, excerpt=shown)


def _matrix(columns: tuple[NDArray[Any], ...]) -> Floats:
    """The columns side by side, copied in blocks that stay in the processor's cache."""
    matrix = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(matrix), 4096):
        rows = slice(start, start + 4096)
        matrix[rows] = np.array([column[rows] for column in columns], dtype=float).T
    return matrix


@attrs.frozen
class _Table:
    source: Source
    shape: layout.Layout
    columns: dict[int, Column]
    lines: NDArray[np.int64]

    def _place(self, column: int) -> str:
        position, name = f"column {column + 1}", self.shape.names[column]
        return position if name == position else f"{position} ({quoted(name)})"

    def _ignore(self, *columns: int) -> str:
        return "--ignore " + ",".join(reference(self.shape.names, i) for i in columns)

    def summaries(self) -> dict[int, str]:
        """The lines that hold the sums or the means of the other rows, and what each one is."""
        found = totals.find([column.values for column in self.columns.values()])
        return {int(self.lines[total.row]): total.what for total in found}

    def doubt_summaries(self, summaries: dict[int, str], last_line: int) -> None:
        """Warn of totals that are fitted. One that lacks a value has been dropped already."""
        signs = [f"line {line} is {what}" for line, what in summaries.items() if line in self.lines]
        if last_line in self.lines and (label := totals.last_label(self.source.content)):
            signs.append(f"the last row begins with {label!r}")
        if signs:
            self.source.doubt(f"{', and '.join(signs)}; remove such a row, or it is fitted too")

    def excerpt(self, features: list[int], target: int) -> Excerpt:
        shown = [*features[: excerpt.FEATURES], target]

        def cell(column: Column, row: int) -> str:
            value = column.values[row]
            return column.texts[column.codes[row]] if np.isnan(value) else excerpt.written(value)

        rows = {
            int(self.lines[row]): [cell(self.columns[i], row) for i in shown]
            for row in excerpt.ends(len(self.lines))
        }
        names = [self.shape.names[i] for i in shown]
        return Excerpt("line", names, rows, len(features) + 1 - len(shown))

    def usable(self, features: list[int], summaries: dict[int, str]) -> list[int]:
        """The features without a saved index. Raises for all that cannot be fitted, at once."""
        decimal, first = self.shape.decimal, features[0]
        faults = {i: fault for i in features if (fault := self.columns[i].fault(decimal))}
        if first == self.shape.labels and len(features) > 1 and set(faults) <= {first}:
            column, place = self.columns[first], self._place(first)
            if faults and column.names_rows():
                self.source.doubt(
                    f"{place} has another text in each row, and is left out as row labels; "
                    f"{self._ignore(first)} confirms that"
                )
                features, faults = features[1:], {}
            elif _INDEX.fullmatch(self.shape.names[first]) and column.counts_rows():
                features = features[1:]
            if first not in features:
                self.source.notes.append(f"Left out as row labels: {place}.")
        if faults:
            raise self._refusal(faults, summaries)
        for i in features:
            counter = self.columns[i].counts_rows()
            if self.columns[i].holds_serial_dates(self.shape.names[i]):
                self.source.doubt(
                    f"{self._place(i)} {'only counts the rows, and ' * counter}seems to hold dates "
                    f"as a spreadsheet numbers them, yet is fitted as a feature; {self._ignore(i)} "
                    "leaves it out"
                )
            elif counter:
                self.source.doubt(
                    f"{self._place(i)} only counts the rows, yet is fitted as a feature; "
                    f"{self._ignore(i)} leaves it out"
                )
        return features

    def _refusal(self, faults: dict[int, tuple[int, str]], summaries: dict[int, str]) -> Exception:
        found = [
            f"line {self.lines[row]}, {self._place(i)}: {why}" for i, (row, why) in faults.items()
        ]
        hint = ""
        if not self.shape.headed and any(row == 0 for row, _ in faults.values()):
            hint = f" (if line {self.lines[0]} holds the columns' names, give --header)"
        for line in {int(self.lines[row]) for row, _ in faults.values()} & summaries.keys():
            hint = f" (line {line} is {summaries[line]}; remove it if it is no example)"
        flag = self._ignore(*faults)
        if len(found) > 1:
            listed = "".join(f"\n  {line}" for line in found)
            return self.source.error(
                f"{len(found)} columns cannot be used{hint}:{listed}\n"
                f"Correct them, or leave them out with {flag}"
            )
        place, _, why = found[0].partition(": ")
        (column,) = (self.columns[i] for i in faults)
        if len(odd := column.levels()) == 1 and not hint and not is_number(odd[0]):
            why += " (if it stands for a missing value, give it to --missing)"
        remedy = f"correct it, or leave the column out with {flag}"
        return self.source.error(f"{why}; {remedy}{hint}", place)

    def note_thousands(self) -> None:
        mark = {".": ",", ",": "."}[self.shape.decimal]
        for column in self.columns.values():
            words = set(column.words)
            if codes := [
                i for i, text in enumerate(column.texts) if mark in text and i not in words
            ]:
                row, text = column.first(codes)
                self.source.notes.append(
                    f"Thousands are marked: {quoted(text)} on line {self.lines[row]} is "
                    f"{column.values[row]:.15g}."
                )
                return

    def complete(self, used: list[int]) -> "_Table":
        """The table without the rows that lack a value."""
        dropped, gaps = np.zeros(len(self.lines), dtype=bool), {}
        for i in used:
            if (missing := self.columns[i].missing()).any():
                dropped |= missing
                gaps[i] = np.count_nonzero(missing)
        if not gaps:
            return self
        worst_first = sorted(gaps, key=lambda i: -gaps[i])
        if dropped.all():
            raise self.source.error(
                "every row has a missing value, most often here; fill it in, or leave the column "
                f"out with {self._ignore(worst_first[0])}",
                f"line {self.lines[0]} on",
                self._place(worst_first[0]),
            )
        for i in gaps:
            for mark in self.columns[i].doubtful:
                self.source.doubt(
                    f"in {self._place(i)}, {quoted(mark)} is taken for a missing value, and its "
                    "rows are dropped; if it is a category, give --missing '' (or the true marks), "
                    f"and if not, --missing {mark}"
                )
        kept: Rows = np.flatnonzero(~dropped)
        note_dropped(self.source, "line", self.lines[dropped].tolist(), int((~dropped).sum()))
        names = [self.shape.names[i] for i in worst_first]
        self.source.notes.append(f"Values are missing in {listing(names)}.")
        columns = {i: self.columns[i][kept] for i in used}
        return attrs.evolve(self, columns=columns, lines=self.lines[kept])

    def targets(self, target: int, request: Request) -> tuple[Floats, tuple[str, str] | None]:
        column = self.columns[target]
        if not request.classify and (not column.words or column.truth() is not None):
            ((_, values),) = self.encoded(target)
            if request.target is None and column.counts_rows():
                self.source.doubt(
                    f"the target, {self._place(target)}, only counts the rows; --target picks "
                    "another"
                )
            return values.astype(float), None
        # Each text is judged once, in the order in which they appear.
        firsts = np.full(len(column.texts) + 1, len(self.lines))
        np.minimum.at(firsts, column.codes, np.arange(len(self.lines)))
        order = [code for code in np.argsort(firsts[:-1]) if firsts[code] < len(self.lines)]
        reader = Targets(self.source, request, self.shape.decimal)
        for code in order:
            reader.add(column.texts[code], f"line {self.lines[firsts[code]]}", self._place(target))
        signs = np.zeros(len(column.texts))
        signs[order], classes = reader.finish()
        return signs.take(column.codes), classes

    def encoded(self, position: int) -> Iterator[tuple[str, NDArray[Any]]]:
        """The named columns of numbers that stand for one column of the file."""
        column, name = self.columns[position], self.shape.names[position]
        if not column.words:
            yield name, column.values
        elif (truth := column.truth()) is not None:
            pairs = [f"{quoted(s)} is {truth[column.where(s)][0]:d}" for s in column.levels()]
            self.source.notes.append(f"In {quoted(name)}, {' and '.join(pairs)}.")
            yield name, truth
        else:
            levels = column.levels()
            self.source.notes.append(
                f"{quoted(name)} is one-hot encoded, as a column of 0 and 1 for each of "
                f"{listing(levels)}."
            )
            if alike := column.lookalikes():
                self.source.doubt(
                    f"in {self._place(position)}, {' and '.join(map(ascii, alike))} count as two "
                    "categories; if they are one, spell them alike"
                )
            yield from ((f"{name}={level}", column.where(level)) for level in levels)

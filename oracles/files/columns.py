"""What a column holds: numbers, truth values, categories, or something that cannot be fitted."""

import math
import re
import unicodedata
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from oracles.files.cells import is_date, is_number, number
from oracles.files.marks import Marks
from oracles.files.source import quoted

Rows = NDArray[np.intp] | slice

MAX_CATEGORIES = 50

_TRUTHS = [("false", "true"), ("f", "t"), ("no", "yes"), ("n", "y"), ("falsch", "wahr")]
_AMOUNT = re.compile(r"[-+(]?[$€£¥] ?-?[\d.,]+\)?|[-+]?[\d., ]+\s?[%$€£¥]")
_MEASURE = re.compile(r"[-+<>~]?[\d.,]+\s?[^\d\s]{1,6}[23]?")

_DAYS = 10_959, 73_051
"""The years 1930 to 2099, as a spreadsheet numbers their days."""
_CALENDAR_STEPS = [1, 2, 3, 4, 7, 14, 28, 29, 30, 31, 90, 91, 92, 365, 366]
_DATE_NAME = re.compile(r"(?i)\b(dates?|day|(date)?time(stamp)?|\w*datum|fecha|data|dob)\b")


@attrs.frozen(eq=False)
class Column:
    """`values` is NaN where a cell is missing or a word.

    A cell's code is the position of its text in `texts`, or -1 if only its value was kept. `words`
    has the codes of the texts that are neither missing nor a finite number. The `doubtful` texts
    are taken as missing, but may be categories.
    """

    values: NDArray[Any]
    codes: NDArray[Any] = attrs.Factory(lambda: np.empty(0, dtype=int))
    texts: list[str] = attrs.Factory(list)
    words: list[int] = attrs.Factory(list)
    doubtful: list[str] = attrs.Factory(list)

    @classmethod
    def of(
        cls, values: NDArray[Any] | None, codes: NDArray[Any], texts: list[str], decimal: str
    ) -> "Column":
        """Fill in the numbers among the `texts`. Without `values`, a code of -1 is a gap."""
        texts = [text.strip() for text in texts]
        found = [number(text, decimal) for text in texts]
        numbers = [math.nan if x is None or math.isinf(x) else x for x in found]
        words = [i for i, x in enumerate(numbers) if math.isnan(x) and texts[i]]
        spelled = np.array([*numbers, math.nan]).take(codes)
        values = spelled if values is None else np.where(codes < 0, values, spelled)
        return cls(values, codes, texts, words)

    def without(self, marks: Marks) -> "Column":
        """The column with the marks for a missing value taken as gaps."""
        values, texts = self.values, self.texts
        of_words = bool(self.words) and np.isnan(values).all()
        is_mark = marks.among_words if of_words else marks.among_numbers
        if marks.numbers:
            values = np.where(np.isin(values, marks.numbers), math.nan, values)
        column = Column(values, self.codes, texts, [i for i in self.words if not is_mark(texts[i])])
        if of_words and column.words:
            doubtful = sorted({texts[i] for i in self.words if marks.may_be_a_word(texts[i])})
            if doubtful and column.truth() is None:
                return attrs.evolve(column, doubtful=doubtful)
        return column

    def __getitem__(self, rows: Rows) -> "Column":
        if isinstance(rows, slice):
            return self
        if not self.texts:
            return Column(self.values[rows])
        codes = self.codes[rows]
        words = np.intersect1d(self.words, codes).astype(int).tolist()
        return Column(self.values[rows], codes, self.texts, words)

    def among(self, codes: list[int]) -> NDArray[np.bool_]:
        """Which cells have one of these codes."""
        chosen = np.zeros(len(self.texts) + 1, dtype=bool)
        chosen[codes] = True
        return chosen.take(self.codes)

    def missing(self) -> NDArray[np.bool_]:
        gaps: NDArray[np.bool_] = np.isnan(self.values)
        return gaps & ~self.among(self.words) if self.words else gaps

    def first(self, codes: list[int]) -> tuple[int, str]:
        """The row and the text of the first cell with one of these codes."""
        row = int(self.among(codes).argmax())
        return row, self.texts[self.codes[row]]

    def levels(self) -> list[str]:
        return sorted({self.texts[code] for code in self.words})

    def lookalikes(self) -> list[str]:
        """Two categories that differ only in case, spacing, a full stop or their Unicode form."""
        seen: dict[str, str] = {}
        for level in self.levels():
            key = "".join(unicodedata.normalize("NFKC", level).casefold().split()).rstrip(".")
            if seen.setdefault(key, level) != level and len(key) > 1:
                return [seen[key], level]
        return []

    def where(self, *levels: str) -> NDArray[np.bool_]:
        return self.among([code for code in self.words if self.texts[code] in levels])

    def truth(self) -> NDArray[np.bool_] | None:
        """The cells that are true, if the column holds only true and false, or yes and no."""
        spellings = {level.casefold() for level in self.levels()}
        for no, yes in _TRUTHS:
            if spellings and spellings <= {no, yes} and np.isnan(self.values).all():
                return self.where(*(level for level in self.levels() if level.casefold() == yes))
        return None

    def names_rows(self) -> bool:
        """True of a word for each row, none of them twice, that is not a number with a unit."""
        count = len(self.values) - int(self.missing()[-1])  # a row of totals may have no label
        return len(self.levels()) == count > 1 and not any(
            is_number(text) or _AMOUNT.fullmatch(text) or _MEASURE.fullmatch(text)
            for text in self.levels()
        )

    def counts_rows(self) -> bool:
        """True of consecutive whole numbers in order, or from 0 or 1 in any order."""
        values, count = self.values, len(self.values)
        if count < 4 or not all(float(value).is_integer() for value in values[:4]):
            return False
        low = values.min()
        if float(values.max()) - float(low) != count - 1:
            return False
        shuffled = low in (0, 1) and count >= 10
        return np.array_equal(np.sort(values) if shuffled else values, low + np.arange(count))

    def holds_serial_dates(self, name: str) -> bool:
        """True of dates as a spreadsheet counts them, in days from 1900.

        Wages can be of the same size, so the name or the steps from row to row must agree.
        """
        values = self.values[:1000]
        values = values[~np.isnan(values)]
        if not len(values) or not _DAYS[0] <= values.min() <= values.max() <= _DAYS[1]:
            return False
        if _DATE_NAME.search(re.sub(r"(?<=[a-z])(?=[A-Z])|[\d_]", " ", name)):
            return True
        steps = np.diff(np.floor(values))
        steps = steps[steps != 0]
        in_order = len(steps) > 3 and abs(np.sign(steps).sum()) == len(steps)
        return bool(in_order and np.isin(np.abs(steps), _CALENDAR_STEPS).mean() >= 0.9)

    def fault(self, decimal: str) -> tuple[int, str] | None:
        """A row that shows why the column cannot be a feature, and the reason."""
        if not self.words:
            return (0, "it has no values") if np.isnan(self.values).all() else None
        levels, count = self.levels(), len(self.values)
        row, text = self.first(self.words)
        if not np.isnan(self.values).all() or any(map(is_number, levels)):
            if number(text, decimal) is not None:
                return row, f"{quoted(text)} is infinite"
            if is_number(text):
                return row, f"{quoted(text)} does not have the decimal mark {decimal!r}"
            return row, f"{quoted(text)} is not a number, though other cells are"
        if all(map(is_date, levels)):
            return row, f"{quoted(text)} is a date, not a number"
        if all(map(_AMOUNT.fullmatch, levels)):
            return row, f"{quoted(text)} is not a number while it has its symbol"
        few = len(levels) <= min(MAX_CATEGORIES, max(5, count // 2), count - 1)
        if not few and self.truth() is None:
            many = f"too many texts differ for categories ({len(levels):,} in {count:,} rows)"
            return row, f"{quoted(text)} is not a number, and {many}"
        return None

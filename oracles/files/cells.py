"""From text to numbers and classes."""

import math
import re
from array import array

import attrs
import numpy as np

from oracles.files.request import Request
from oracles.files.source import Source, listing, quoted
from oracles.problem import Floats

Row = tuple[int, list[str]]
"""A line number and its cells."""

MISSING = frozenset({"", "?", "na", "n/a", "#n/a", "nan", "null", "<na>"})

_SPACES = " '\u2019\u00a0\u202f\u2009"
_GROUPING = {".": "," + _SPACES, ",": "." + _SPACES}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?((([1-9]\d{{0,2}}([{groups}]\d{{3}})+|\d+)([{mark}]\d*)?|[{mark}]\d+)(e[+-]?\d+)?"
        r"|inf|infinity)",
        re.ASCII | re.IGNORECASE,
    )
    for mark, groups in _GROUPING.items()
}
_TO_PYTHON = {mark: str.maketrans(mark, ".", groups) for mark, groups in _GROUPING.items()}
_DATE = re.compile(r"(\d{4}[-/]\d\d?([-/]\d\d?)?|\d\d?[-/.]\d\d?[-/.]\d{2,4})([ T]\d.*)?|\d{4}Q\d")


def number(text: str, decimal: str = ".") -> float | None:
    """The number in a cell with this decimal mark, or None.

    >>> number("1.234,5", ","), number("1,234.5"), number("1,5")
    (1234.5, 1234.5, None)
    """
    text = text.strip().replace("\u2212", "-")
    if _NUMBER[decimal].fullmatch(text):
        return float(text.translate(_TO_PYTHON[decimal]))
    return None


def is_number(text: str) -> bool:
    return number(text, ".") is not None or number(text, ",") is not None


def is_truth(text: str) -> bool:
    return text.strip().lower() in ("true", "false")


def is_value(text: str) -> bool:
    return is_number(text) or is_truth(text)


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text.strip())) and not is_number(text)


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


def is_text(text: str) -> bool:
    return not is_missing(text) and not is_number(text)


def is_comment(cells: list[str]) -> bool:
    """True of "# note", but not of a row that begins with #N/A or an identifier such as #12."""
    first = cells[0]
    return first.startswith("#") and (len(cells) == 1 or first[1:2] in (" ", "#"))


@attrs.define
class Targets:
    """The target column as it is read: numbers, or two labels that become -1 and +1."""

    source: Source
    request: Request
    decimal: str = "."
    _values: "array[float]" = attrs.Factory(lambda: array("d"))
    _classes: dict[float | str, str] = attrs.Factory(dict)
    _codes: dict[str, int] = attrs.Factory(dict)

    def add(self, text: str, *place: str) -> None:
        if text in self._codes:
            self._values.append(self._codes[text])
            return
        value, label = number(text, self.decimal), text.strip()
        if value is not None and math.isinf(value):
            raise self.source.error(f"{quoted(label)} is infinite; correct or remove it", *place)
        if self.request.classify:
            self._codes[text] = self._class(label if value is None else value, label, place)
            value = self._codes[text]
        elif value is None:
            raise self.source.error(
                f"the target {quoted(label)} is not a number; correct it, pick another column "
                "with --target, or use --loss hinge for two classes",
                *place,
            )
        self._values.append(value)

    def _class(self, key: float | str, label: str, place: tuple[str, ...]) -> int:
        if key not in self._classes and len(self._classes) == 2:
            raise self.source.error(
                f"{quoted(label)} is a third class, after {listing([*self._classes.values()])}, "
                "and the hinge loss takes two; merge classes, pick another column with --target, "
                "or use --loss lad to predict a number",
                *place,
            )
        self._classes.setdefault(key, label)
        return list(self._classes).index(key)

    def finish(self) -> tuple[Floats, tuple[str, str] | None]:
        """The targets, and the labels that became -1 and +1."""
        values = np.frombuffer(self._values)
        if not len(values):
            raise self.source.error("it has no rows of data; it needs one for each example")
        if not self.request.classify:
            return values, None
        keys, labels = list(self._classes), list(self._classes.values())
        if len(keys) < 2:
            raise self.source.error(
                f"every row has the class {quoted(labels[0])}, and the hinge loss needs two; pick "
                "another column with --target"
            )
        if self.request.positive is None:
            positive = keys.index(max(keys, key=_order))
        else:
            wanted = str(self.request.positive)
            value = number(wanted, self.decimal)
            if (key := wanted if value is None else value) not in keys:
                raise self.source.error(f"--positive must be one of the classes, {listing(labels)}")
            positive = keys.index(key)
        classes = labels[1 - positive], labels[positive]
        self.source.notes.append(
            f"Class {quoted(classes[0])} is -1 and {quoted(classes[1])} is +1."
        )
        return np.where(values == positive, 1.0, -1.0), classes


def _order(key: float | str) -> tuple[float, str, str]:
    """Numbers by value, and then words by the alphabet."""
    return (math.inf, key.casefold(), key) if isinstance(key, str) else (key, "", "")


def note_dropped(source: Source, unit: str, places: list[int], kept: int) -> None:
    """State which rows were left out for a missing value."""
    if places:
        total = kept + len(places)
        source.notes.append(
            f"Dropped {len(places):,} of {total:,} rows for a missing value: {unit} "
            f"{listing(places)}."
        )

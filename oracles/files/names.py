"""Whether a table's first row holds names, when it could also be a row of data.

Names can be numbers: years, wavelengths, or the 0, 1, 2, ... of pandas. Three signs tell them from
data. They follow a pattern, they are unlike the numbers under them, and they stand beside a cell of
the wrong kind, such as a word above numbers. One sign raises a doubt at most.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from oracles.files.cells import is_missing, is_nameless, is_number, is_text, number

Cells = Sequence[str]

FEW_ROWS, MANY_ROWS = 4, 10
"""A few rows say little about the range of a column. Many make an odd first row suspect."""


class Guess(NamedTuple):
    """Whether the row holds names, and whether that is beyond doubt."""

    named: bool
    sure: bool


def guess(cells: Cells, below: Sequence[Cells], numeric: list[int], textual: list[int]) -> Guess:
    """Judge a row by those `below` it, whose columns at these positions hold numbers and words."""
    columns = list(zip(*below, strict=True))
    categories = [i for i in textual if 2 * len(set(columns[i])) <= len(below)]
    new = sum(cells[i] not in columns[i] and not is_missing(cells[i]) for i in categories)
    if not numeric:  # a name is not one of its column's categories
        unanimous = len(categories) > 1 and new in (0, len(categories))
        return Guess(2 * new > len(categories), unanimous)

    misplaced = [i for i in textual if cells[i].isdecimal() and all(map(is_text, columns[i]))]
    places = sorted([*misplaced, *(i for i in numeric if is_number(cells[i]))])
    numbers, words = [cells[i] for i in places], sum(is_text(cells[i]) for i in numeric)
    pattern = next((like for like in (counts, _are_years, _rise) if like(numbers)), None)
    whole = len(set(numbers)) == len(numbers) > 1 and all(map(str.isdecimal, numbers))
    unlike = 2 * (sum(_stands_out(cells[i], columns[i]) for i in places) + new) > len(places)
    suspect = unlike and bool(pattern or whole) and len(below) >= MANY_ROWS

    if is_nameless(cells[0]) and are_labels(columns[0]):  # the blank corner above row labels
        sure = counts(columns[0]) or pattern in (counts, _are_years) or suspect
        if sure or whole:
            return Guess(True, sure)
    if words > 1:
        return Guess(True, pattern is not None or 2 * words > len(numeric))
    if words or misplaced:  # taken as data, such a row is refused, so there is nothing to warn of
        return Guess(bool(pattern and (words or whole)) or suspect, True)
    if pattern is None or len(numbers) < 2:
        return Guess(False, not suspect)

    from_zero, length = pattern is counts and numbers[0] == "0", len(numbers) + new
    if any(pattern([row[i] for i in places]) for row in below):
        return Guess(False, not from_zero)
    if pattern is _are_years:
        return Guess(unlike, unlike and length > 2)
    if from_zero:  # a row of data may well be 0, 1, and is hardly ever 0, 1, 2, 3
        with_fractions = sum(any(map(is_fraction, row)) for row in below)
        sure = length > 2 and (unlike or 2 * with_fractions > len(below))
        return Guess(sure or length > 3, sure)
    if pattern is counts and length > (2 if unlike else 3):
        return Guess(length > 4, False)
    return Guess(False, not suspect)


def are_labels(column: Cells) -> bool:
    """True if a column could name the rows: words or whole numbers, none of them twice."""
    return len(set(column)) == len(column) and all(s.isdecimal() or is_text(s) for s in column)


def counts(cells: Cells) -> bool:
    """True of 0, 1, 2, ... and of 1, 2, 3, ..."""
    return bool(cells) and any(
        list(cells) == [str(i + base) for i in range(len(cells))] for base in (0, 1)
    )


def is_fraction(cell: str) -> bool:
    return not _size(cell).is_integer()


def _are_years(cells: Cells) -> bool:
    years = bool(cells) and all(re.fullmatch(r"(18|19|20)\d\d|2100", cell) for cell in cells)
    return years and (_rise(cells, least=1) or _rise(cells[::-1], least=1))


def _rise(cells: Cells, least: int = 3) -> bool:
    return len(cells) >= least and all(a < b for a, b in pairwise(map(_size, cells)))


def _size(cell: str) -> float:
    return number(cell) or number(cell, ",") or 0.0


def _stands_out(cell: str, column: Cells) -> bool:
    """True of a whole number above mostly fractions, or of one outside its column's range."""
    numbers = [text for text in column if is_number(text)]
    fractions = sum(not text.lstrip("-").isdecimal() for text in numbers)
    if not numbers or (cell.isdecimal() and 2 * fractions > len(numbers)):
        return True
    low, high = min(map(_size, numbers)), max(map(_size, numbers))
    margin = high - low if len(numbers) <= FEW_ROWS else 0
    return not low - margin <= _size(cell) <= high + margin

"""Finding a row that sums or averages the other rows, whatever its label."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from oracles.problem import Floats

_COLUMNS = 30
"""This many columns are evidence enough."""
_LEAST_TERMS = 5
"""The sums that agree must have this many terms between them, or chance could explain them."""
_LABEL = re.compile(
    rb'([\r\n]"?((?:grand )?totals?|sum|mean|average))\b[^\r\n]*+\s*\Z', re.IGNORECASE
)


class Total(NamedTuple):
    """A row's position, and what it is, such as "the sum of the rows above it"."""

    row: int
    what: str


def find(columns: Sequence[Floats]) -> list[Total]:
    """The totals among the last three rows, or else in the first. Missing values are NaN."""
    columns = [np.asarray(column, float) for column in columns[-_COLUMNS:]]
    count = len(columns[0]) if columns else 0
    with np.errstate(all="ignore"):
        for end in range(max(count - 3, 2), count):
            # A row of means may follow one of sums, and it is of the same rows.
            found = [
                Total(row, f"the {kind} of the rows above it")
                for row in range(end, count)
                if (kind := _kind([(column[row], column[:end]) for column in columns]))
            ]
            if found and found[0].row == end and (end >= _LEAST_TERMS or end == count - 1):
                return found
        if count > 2 and _kind([(column[0], column[:0:-1]) for column in columns]) == "sum":
            return [Total(0, "the sum of the rows below it")]
    return []


def last_label(content: bytes) -> str | None:
    """A word such as Total that begins the last row alone.

    The numbers cannot show a weighted mean, or a total over more rows than the file has.
    """
    tail = content[-(2**16) :]
    found = _LABEL.search(tail)
    return found[2].decode() if found and tail.count(found[1]) == 1 else None


def _kind(pairs: list[tuple[float, Floats]]) -> str | None:
    """Whether the values are the "sum" or the "mean" of the terms that each is paired with."""
    pairs = [(value, terms) for value, terms in pairs if not np.isnan(value)]
    sums, means, useful = [], [], 0
    for value, terms in pairs:
        if np.isnan(total := terms.sum()):
            terms = terms[~np.isnan(terms)]
            total = terms.sum()
        if not len(terms) or (value == terms[0] and (terms == value).all()):
            continue
        useful += 1
        if _is_sum(value, total, terms):
            sums.append(np.count_nonzero(terms))
        elif _is_mean(value, total, terms):
            means.append(value)
    # Rates and years are not added up, so a row of sums need not agree in every column.
    if sum(sums) >= _LEAST_TERMS and 2 * len(sums) >= useful:
        return "sum"
    # The centre of a regular grid is a mean too, but one in round numbers.
    if len(means) == useful > 1 and any(_last_place(value) < 0.1 for value in means):
        return "mean"
    return None


def _is_sum(value: float, total: float, terms: Floats) -> bool:
    error = abs(value - total)
    if error > 0.005 * abs(value) or np.count_nonzero(terms) < 2:
        return False
    if abs(value) <= np.abs(terms).max():  # terms of both signs: small whole numbers agree by luck
        return error <= 1e-9 * abs(value) and _last_place(value) < 1
    # Each term may have been rounded after the sum was taken.
    slack = min(map(_last_place, (value, *terms[:5]))) * np.sqrt(len(terms))
    slack += _last_place(value) / 2 + 1e-9 * abs(value)
    doubles = len(terms) > 2 and abs(value - 2 * terms[-1]) + abs(terms[-1] - 2 * terms[-2]) == 0
    return bool(error <= slack) and not doubles  # in 1, 2, 4, 8, ... each is nearly such a sum


def _is_mean(value: float, total: float, terms: Floats) -> bool:
    error = abs(value - total / len(terms))
    if len(terms) < 3 or not error <= _last_place(value) / 2 + 1e-9 * abs(value):
        return False
    return bool(error <= 0.02 * terms.std() / np.sqrt(len(terms)) + 1e-9 * abs(value))


def _last_place(value: float) -> float:
    """The unit of the last digit: 0.01 for 2.75, and 1 for a whole number."""
    return 10.0 ** -len(np.format_float_positional(value).partition(".")[2])

"""Finding the table in a text file: its delimiter, title, header and decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import attrs

from oracles.files.cells import is_number, is_text, number
from oracles.files.request import Request
from oracles.files.source import Source, listing, quoted

Row = tuple[int, list[str]]
"""A line number and its cells."""

_SAMPLE_ROWS, _SAMPLE_CELLS = 100, 10_000
# The comma comes late because it can be a decimal mark, and the space because it can be anywhere.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


@attrs.frozen
class Layout:
    """The data begins on line `start`. `blank` columns have no name and no values."""

    delimiter: str
    decimal: str
    start: int
    names: list[str]
    blank: frozenset[int]
    row_labels: bool


def rows(source: Source, delimiter: str, strict: bool = True) -> Iterator[Row]:
    """The rows that are not blank."""
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')  # csv allows it only before a quote
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in source.lines())
    else:
        lines = (padding.sub('"', line) if '" ' in line else line for line in source.lines())
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            message = f"the row cannot be split into cells ({error}); check its quotes"
            raise source.error(message, f"line {line}") from error


def is_comment(cells: list[str]) -> bool:
    """True of "# note", but not of a row that begins with #N/A or an identifier such as #12."""
    first = cells[0]
    return first.startswith("#") and (len(cells) == 1 or first[1:2] in (" ", "#"))


def detect(source: Source, request: Request) -> Layout:
    delimiter = request.delimiter or _delimiter(source)
    head = list(islice(rows(source, delimiter), _SAMPLE_ROWS))
    sample = [cells for _, cells in head if not is_comment(cells) and any(map(is_number, cells))]
    if not sample:
        raise source.error(
            f"there are no numbers in its first {_SAMPLE_ROWS} rows; it needs a row of numbers for "
            "each example (if the columns ran together, give --delimiter or --format)"
        )
    width = Counter(map(len, sample)).most_common(1)[0][0]
    sample = [cells for cells in sample if len(cells) == width]
    columns = list(zip(*sample, strict=True))
    filled = [i for i, column in enumerate(columns) if any(map(str.strip, column))]
    voters = {i: columns[i][: max(10, _SAMPLE_CELLS // width)] for i in filled}
    numeric = [i for i in filled if sum(map(is_number, voters[i])) >= sum(map(is_text, voters[i]))]
    header, start = _top(source, head, filled, numeric, request.header)

    given = [] if header is None else [" ".join(cell.split()) for cell in header[1]]
    given += [""] * (width - len(given))
    blank = frozenset(i for i, name in enumerate(given) if not name and i not in filled)
    names = [name or f"column {i + 1}" for i, name in enumerate(given)]
    unnamed_first = header is not None and not given[0] and all(given[i] for i in filled[1:])
    decimal = request.decimal or _decimal(source, delimiter, start, numeric)
    source.notes.append(
        f"A table separated by {_DELIMITERS.get(delimiter, repr(delimiter))}, with "
        + ("decimal commas and " if decimal == "," else "")
        + (
            "no header."
            if header is None
            else f"a header on line {header[0]}: {listing(names, 3)}."
        )
    )
    return Layout(delimiter, decimal, start, names, blank, unnamed_first and 0 in filled)


def _delimiter(source: Source) -> str:
    """The first that splits most rows with digits in them into cells, with a number among them."""
    for delimiter in _DELIMITERS:
        head = islice(rows(source, delimiter, strict=False), _SAMPLE_ROWS)
        votes = [
            len(cells) > 1 and any(map(is_number, cells))
            for _, cells in head
            if not is_comment(cells) and re.search(r"\d", "".join(cells))
        ]
        votes = votes[len(votes) // 2 :]  # a title and a header have no say
        if 2 * sum(votes) > len(votes):
            return delimiter
    first_line = next(source.lines())
    return next((delimiter for delimiter in "\t;|" if delimiter in first_line), ",")


def _top(
    source: Source, head: list[Row], filled: list[int], numeric: list[int], named: bool | None
) -> tuple[Row | None, int]:
    """The header, if there is one, and the line on which the data starts."""

    def spans(cells: list[str]) -> bool:
        return len(cells) > filled[-1] and 2 * sum(bool(cells[i].strip()) for i in filled) > len(
            filled
        )

    def numbers(cells: list[str]) -> list[str]:
        return [cells[i].strip() for i in numeric if i < len(cells) and is_number(cells[i])]

    def is_data(cells: list[str]) -> bool:
        """Also true of a damaged row, which has to be refused, not passed over as a title."""
        if is_comment(cells):
            return False
        if found := numbers(cells):
            return spans(cells) or len(found) > 1 or is_number(cells[0])
        return spans(cells) and not any(is_text(cells[i]) for i in numeric)

    data = (i for i, (_, cells) in enumerate(head) if is_data(cells))
    first = next(data, len(head) - 1)
    if not spans(head[first][1]):  # a title such as 2024, if a header follows it
        second = next(data, first)
        if any(spans(cells) and not is_comment(cells) for _, cells in head[first + 1 : second]):
            first = second
    above, (start, cells) = head[:first], head[first]
    headers = [row for row in above if spans(row[1]) and not is_comment(row[1])]
    if not headers and above and is_comment(last := above[-1][1]) and len(last) == len(cells):
        headers = [(above[-1][0], [last[0].lstrip("# "), *last[1:]])]  # as numpy.savetxt writes it
    if named is False and headers and not is_comment(dict(above)[headers[0][0]]):
        start = headers[0][0]
    elif not headers and (
        named or (named is None and _counts_columns(numbers(cells), head[first:]))
    ):
        headers, start = [head[first]], start + 1
    header = headers[-1] if headers and named is not False else None
    if header is not None:
        start = header[0] + 1
    for line, cells in above:
        if line < start and (header is None or line != header[0]):
            source.notes.append(
                f"Skipped line {line} as a title: {quoted(' '.join(cells).strip())}."
            )
    return header, start


def _counts_columns(numbers: list[str], table: list[Row]) -> bool:
    """True of 0, 1, 2, ... above fractions: the names that pandas gives to unnamed columns."""
    counts = len(numbers) > 2 and numbers == [str(i) for i in range(len(numbers))]
    return counts and len(table) > 3 and all("." in "".join(cells) for _, cells in table[1:])


def _decimal(source: Source, delimiter: str, start: int, numeric: list[int]) -> str:
    """The mark that the first number with only one reading uses. 1,234 and 1.234 have two."""
    doubts: dict[str, tuple[int, int, str]] = {}
    for line, cells in rows(source, delimiter):
        joined = "".join(cells)
        if line < start or is_comment(cells) or ("." not in joined and "," not in joined):
            continue
        for i in (i for i in numeric if i < len(cells)):
            point, comma = number(cells[i], "."), number(cells[i], ",")
            if (point is None) != (comma is None):
                return "," if point is None else "."
            if point != comma:
                doubts.setdefault("," if "," in cells[i] else ".", (line, i, cells[i]))
    if not doubts or (list(doubts) == ["."] and delimiter != ";"):
        return "."
    line, i, cell = doubts.get(",") or doubts["."]
    if len(doubts) == 1 and delimiter == ";":
        (mark,) = doubts
        source.notes.append(
            f"Read {cell!r} on line {line} as a fraction, not thousands (see --decimal)."
        )
        return mark
    raise source.error(
        f"{cell!r} may be a fraction or thousands; give the decimal mark as --decimal , or "
        "--decimal .",
        f"line {line}",
        f"column {i + 1}",
    )

"""Finding the table in a text file: its delimiter, title, header and decimal mark."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import attrs

from oracles.files.cells import Row, is_comment, is_nameless, is_text, is_truth, is_value, number
from oracles.files.header import Top
from oracles.files.request import Request
from oracles.files.source import Source, listing

_SAMPLE_ROWS, _SAMPLE_CELLS = 100, 10_000
# The comma comes late because it can be a decimal mark, and the space because it can be anywhere.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}


@attrs.frozen
class Layout:
    """The data begins on line `start`, and its first `labels` columns name the rows.

    `blank` columns have no name and no values. `numeric` ones begin mostly with numbers.
    """

    delimiter: str
    decimal: str
    start: int
    names: list[str]
    blank: frozenset[int]
    numeric: frozenset[int]
    labels: int
    headed: bool


def split(lines: Iterable[str], delimiter: str, strict: bool = True) -> Any:
    """A csv reader that allows for padding."""
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')  # csv allows it only before a quote
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    else:
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def rows(source: Source, delimiter: str, strict: bool = True) -> Iterator[Row]:
    """The rows that are not blank."""
    reader = split(source.lines(), delimiter, strict)
    line = 1
    try:
        for cells in reader:
            if delimiter == " " and len(cells) > 1 and cells[0] == "#":
                yield line, [f"# {cells[1]}", *cells[2:]]
            elif any(map(str.strip, cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            message = f"the row cannot be split into cells ({error}); check its quotes"
            raise source.error(message, f"line {line}") from error


def detect(source: Source, request: Request) -> Layout:
    delimiter = request.delimiter or _delimiter(source)
    head = list(islice(rows(source, delimiter), _SAMPLE_ROWS))
    # The user's own marks for a missing value say no more about a column than the usual ones do.
    marks = {mark: "?" for mark in request.missing.given or () if is_text(mark)}
    head = [(at, [marks.get(c, c) for c in map(str.strip, cells)]) for at, cells in head]
    sample = _sample(source, head)
    width = len(sample[0])
    filled = [i for i in range(width) if any(cells[i] for cells in sample)]
    voters = sample[: max(10, _SAMPLE_CELLS // width)]
    valued = [i for i in filled if _mostly(is_value, [cells[i] for cells in voters])]
    lasts = {i: next((c[i] for c in reversed(sample) if is_value(c[i])), "") for i in valued}
    truths = [i for i in valued if is_truth(lasts[i])]
    numeric = [i for i in valued if not is_truth(lasts[i])]
    header = Top(source, request, delimiter, head, width, filled, numeric, truths).header()
    blank = {i for i, name in enumerate(header.names) if is_nameless(name)}.difference(filled)
    names = [name or f"column {i + 1}" for i, name in enumerate(header.names)]
    decimal = request.decimal or _decimal(source, delimiter, header.start, numeric)
    source.notes.append(
        f"A table separated by {_DELIMITERS.get(delimiter, repr(delimiter))}, with "
        + ("decimal commas and " if decimal == "," else "")
        + (
            "no header."
            if header.line is None
            else f"a header on line {header.line}: {listing(names[header.labels :], 3)}."
        )
    )
    return Layout(
        delimiter,
        decimal,
        header.start,
        names,
        frozenset(blank),
        frozenset(numeric),
        header.labels,
        headed=header.line is not None,
    )


def _mostly(kind: Callable[[str], bool], cells: list[str]) -> bool:
    """Whether as many cells are of this kind as are other text."""
    lead = 0
    for seen, cell in enumerate(cells, start=1):
        lead += 1 if kind(cell) else -is_text(cell)
        if abs(lead) > len(cells) - seen:
            break
    return lead >= 0


def _sample(source: Source, head: list[Row]) -> list[list[str]]:
    """The first rows that have numbers and the usual width, or else categories that repeat."""
    every = [cells for _, cells in head if not is_comment(cells)]
    numbered = [cells for cells in every if any(map(is_value, cells))]
    # In a table of categories, a title or a header may be the only row with a number.
    sample = numbered if len(numbered) > 1 or (numbered and len(every) < 6) else every
    width = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
    sample = [cells for cells in sample if len(cells) == width]
    if not numbered and (width < 2 or len({cells[-1] for cells in sample}) == len(sample)):
        raise source.error(
            f"there are no numbers in its first {_SAMPLE_ROWS} rows; it needs a row of numbers for "
            "each example (if the columns ran together, give --delimiter or --format)"
        )
    return sample


def _delimiter(source: Source) -> str:
    """The first that splits most rows with digits in them into cells, with a number among them."""
    for delimiter in _DELIMITERS:
        head = islice(rows(source, delimiter, strict=False), _SAMPLE_ROWS)
        votes = [
            len(cells) > 1 and any(map(is_value, cells))
            for _, cells in head
            if not is_comment(cells) and re.search(r"\d", "".join(cells))
        ]
        votes = votes[len(votes) // 2 :]  # a title and a header have no say
        if 2 * sum(votes) > len(votes):
            return delimiter
    first_line = next(source.lines())
    return next((delimiter for delimiter in "\t;|" if delimiter in first_line), ",")


def _decimal(source: Source, delimiter: str, start: int, numeric: list[int]) -> str:
    """The mark that the first number with only one reading uses. 1,234 and 1.234 have two."""
    doubts: dict[str, tuple[int, int, str]] = {}
    for count, (line, cells) in enumerate(rows(source, delimiter)):
        if count == _SAMPLE_ROWS and not _may_have_decimal_commas(source.content, delimiter):
            break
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
        source.doubt(
            f"{cell!r} on line {line} is read as a fraction, but may be thousands; --decimal gives "
            "the decimal mark"
        )
        return mark
    raise source.error(
        f"{cell!r} may be a fraction or thousands; give the decimal mark as --decimal , or "
        "--decimal .",
        f"line {line}",
        f"column {i + 1}",
    )


def _may_have_decimal_commas(content: bytes, delimiter: str) -> bool:
    """A quick search for any sign of them, which spares most files a pass over all their rows."""
    signs = {b".": rb"\.\d" if delimiter == ";" else rb"\.\d{3}\.\d"}
    signs |= {b'"': rb'"[^",\n]*\d,\d'} if delimiter == "," else {b",": rb",\d"}
    return any(mark in content and re.search(sign, content) for mark, sign in signs.items())

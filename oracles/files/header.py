"""What stands above a table's data: titles, names and units, and which columns label the rows."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from itertools import islice, pairwise, takewhile

import attrs

from oracles.files.cells import (
    Row,
    is_comment,
    is_date,
    is_missing,
    is_number,
    is_text,
    is_truth,
    number,
)
from oracles.files.request import Request, plain
from oracles.files.source import Source, quoted

# What pandas and readr call a column without a name, when they save a table that they have read.
_NAMELESS = re.compile(r"(?i)|unnamed: \d+(\.\d+|_level_\d+)?|\.\.\.\d+|row[._ ]?names")
_UNIT = re.compile(
    r"[\[(].*[\])]|\S{0,5}[/%°²³^$€£¥]\S{0,5}|[-1#]|[kcdmnµμMG]?(m[23]?|[gslLNJWVAK]|Wh|Hz|Pa|mol|bar|B)|hPa"
    r"|(?i:n|h|min|sec|ft|in|mi|lbs?|oz|mph|ppm|rpm|deg\w*|sq ?(m|ft)|pcs|eur|usd|gbp|chf|jpy"
    r"|(count|unit|hour|day|year|yr|metre|meter|euro|dollar)s?|percent)"
)


@attrs.frozen
class Header:
    """`names` has one entry for each column, and the first `labels` columns name the rows."""

    line: int | None
    names: list[str]
    labels: int
    start: int


def is_nameless(name: str) -> bool:
    return bool(_NAMELESS.fullmatch(name))


@attrs.frozen
class Top:
    """A file's first rows, and what its `width` columns hold further down.

    Some are `filled`, and of those some are `numeric`, which includes the columns of `truths`.
    """

    source: Source
    request: Request
    delimiter: str
    rows: list[Row]
    width: int
    filled: list[int]
    numeric: list[int]
    truths: set[int]

    def header(self) -> Header:
        first = self._first_with_data()
        if self._holds_names(first):
            first += 1
            if first < len(self.rows) - 1 and self._holds_units(self.rows[first][1]):
                first += 1
        above = self.rows[:first]
        start = self.rows[first][0] if first < len(self.rows) else above[-1][0] + 1
        full = [row for row in above if self._spans(row[1]) and not is_comment(row[1])]
        if self.request.header is False:
            start = full[0][0] if full else start
            chosen = None
        else:
            chosen = self._names_among(full) if full else self._other_names(first)
        line, names = chosen or (None, [])
        names = [" ".join(name.split()) for name in names]
        names += [""] * (self.width - len(names))
        labels = len(list(takewhile(is_nameless, names)))
        if any(is_nameless(names[i]) for i in self.filled if i >= labels):
            labels = 0
        for at, cells in above:
            if line is None or at == line:
                pass
            elif at == line - 1 and (at, cells) in full:  # the levels of pandas' MultiIndex
                names = _qualified(names, cells)
            elif at > line and not is_comment(cells) and not any(map(is_text, cells)):
                start = min(start, at)  # a row of missing values
            elif at > line and (index := _index_names(cells)):
                labels = max(labels, index)
            if at != line and at < start:
                role = "units or other labels" if line is not None and at > line else "a title"
                self.source.notes.append(
                    f"Skipped line {at} as {role}: {quoted(' '.join(cells).strip())}."
                )
        labels = 0 if line is None else labels
        if labels == 1 and any(_is_fraction(cells[0]) for _, cells in self.rows[first:]):
            self._doubt_labels()
        data = self._below(first - 1)
        if data and labels < self.width and all(is_date(cells[labels]) for cells in data):
            labels += 1
        return Header(line, names, labels, start)

    def _doubt_labels(self) -> None:
        if not {1, "1"} & {*self.request.ignore, self.request.target}:
            self.source.doubt(
                "column 1 has no name and is left out as row labels, though it holds fractions; "
                "name it to fit it, or confirm with --ignore 1"
            )

    def _spans(self, cells: list[str]) -> bool:
        """True of a row that reaches across the table and fills most of it."""
        if len(cells) <= self.filled[-1]:
            return False
        used = [bool(cells[i].strip()) for i in self.filled]
        # pandas leaves a blank above each level of its index.
        return 2 * sum(used) > len(used) or (sum(used) > 1 and used == sorted(used))

    def _values(self, cells: list[str]) -> list[int]:
        """The cells that hold what their column of numbers does. TRUE may also be a name."""
        inside = [i for i in self.numeric if i < len(cells)]
        return [
            i for i in inside if is_number(cells[i]) or (i in self.truths and is_truth(cells[i]))
        ]

    def _words(self, cells: list[str]) -> list[str]:
        """The text in columns of numbers."""
        others = set(self.numeric).difference(self._values(cells))
        return [cells[i] for i in others if i < len(cells) and is_text(cells[i])]

    def _is_data(self, cells: list[str]) -> bool:
        """Also true of a damaged row, which has to be refused, not passed over as a title."""
        if is_comment(cells):
            return False
        if found := self._values(cells):
            return self._spans(cells) or len(found) > 1 or is_number(cells[0])
        return self._spans(cells) and not self._words(cells)

    def _first_with_data(self) -> int:
        data = (i for i, (_, cells) in enumerate(self.rows) if self._is_data(cells))
        first = next(data, len(self.rows) - 1)
        if not self._spans(self.rows[first][1]):  # a title such as 2024, if a header follows it
            second = next(data, first)
            between = self.rows[first + 1 : second]
            if any(self._spans(cells) and not is_comment(cells) for _, cells in between):
                return second
        return first

    def _below(self, position: int) -> list[list[str]]:
        """The rows of data under this one."""
        rest = [cells for _, cells in self.rows[position + 1 :] if not is_comment(cells)]
        units = len(rest) > 1 and self._holds_units(rest[0])
        return [cells for cells in rest[units:] if len(cells) == self.width]

    def _holds_names(self, position: int) -> bool:
        """Whether a row that could be data is the header, or a part of it."""
        (line, cells), below = self.rows[position], self._below(position)
        above = [row for _, row in self.rows[:position] if not is_comment(row)]
        if self.request.header is False or not below:
            return False
        if any(map(self._spans, above)):
            # Under a header: units, among them a 1, or the numbered level of a MultiIndex.
            numbered = not cells[0].strip() and not above[-1][0].strip() and _are_labels(below)
            return numbered or self._holds_units(cells)
        if self._other_names(position) is not None:
            return self.request.header is True and is_comment(self.rows[position - 1][1])
        if self.request.header:
            return True
        short = len(cells) == self.width - 1 and _are_labels(below)
        if not short and not self._spans(cells):
            return False
        named, sure = self._judge(line, [""] * short + cells, below)
        if not sure:
            taken, other, flag = ("data", "the columns' names", "--header")
            if named:
                taken, other, flag = other, taken, "--no-header"
            self.source.doubt(
                f"line {line} ({quoted(' '.join(cells))}) is read as {taken}, but may be {other}; "
                f"if so, give {flag}"
            )
        return named

    def _holds_units(self, cells: list[str]) -> bool:
        """True of units above the columns of numbers. One that has no dimension is written 1."""
        ones = [cells[i].strip() for i in self._values(cells)]
        return set(ones) <= {"1"} and _units(self._words(cells)) > len(ones)

    def _judge(self, line: int, cells: list[str], below: list[list[str]]) -> tuple[bool, bool]:
        """Whether a first row with numbers in it holds names, and whether that is beyond doubt."""
        columns = list(zip(*below, strict=True))
        places = self._values(cells)
        words = self._words(cells)
        # The cells above columns of categories that are not one of the categories.
        textual = sorted(set(self.filled) - set(self.numeric))
        categories = [i for i in textual if 2 * len(set(columns[i])) <= len(below)]
        new = [i for i in categories if cells[i] not in columns[i] and not is_missing(cells[i])]
        if not self.numeric:
            named = 2 * len(new) > len(categories)
            return named, len(new) in (0, len(categories)) and len(categories) > 1
        texts = [cells[i].strip() for i in places]
        if self._alone_in_quotes(line, cells):
            return True, True
        counts, years = _counts(texts), _are_years(texts)
        unnamed_index = is_nameless(cells[0].strip()) and _are_labels(below)
        # A selection of pandas' numbered columns keeps its numbers, in any order.
        whole = len(set(texts)) == len(texts) > 1 and all(map(str.isdecimal, texts))
        unlike = (
            whole
            and len(below) > 9
            and 2 * sum(_fractional(columns[i]) for i in places) > len(places)
        )
        if unnamed_index and (whole or counts or years or _counts(columns[0])):
            return True, counts or years or unlike or _counts(columns[0])
        misplaced = [
            i for i in self.filled if cells[i].isdecimal() and not any(map(is_number, columns[i]))
        ]
        if (misplaced and (_counts(cells) or (whole and len(below) > 9))) or (words and unlike):
            return True, unlike or _counts(cells)
        if len(words) > 1 or (words and (counts or years or _rises(texts, 3))):
            return True, counts or years or _rises(texts, 3) or 2 * len(words) > len(self.numeric)
        if words:
            return False, True
        named, sure = _judge_numbers(cells, below, places, len(new))
        return named, sure and (named or not unlike)

    def _alone_in_quotes(self, line: int, cells: list[str]) -> bool:
        """R puts quotes around names, also where they are numbers, and none around numbers."""
        this, following = self._line(line), self._line(line + 1)
        names = [cell for cell in cells if cell]
        return (
            all(f'"{name}"' in this and "," not in name for name in names)
            and len(following.strip()) > 0
            and following.count('"') < 2 * len(names)
            and '""' not in following
        )

    def _names_among(self, full: list[Row]) -> Row:
        """The last full row, unless it holds units or lacks the columns that were asked for."""
        asked = {
            plain(c) for c in (self.request.target, *self.request.ignore) if isinstance(c, str)
        }
        run = [full[-1]]
        for row in reversed(full[:-1]):
            if row[0] == run[-1][0] - 1 and len(row[1]) == len(run[-1][1]):
                run.append(row)

        def merit(row: Row) -> tuple[int, bool]:
            names = [plain(cell) for cell in row[1] if cell.strip()]
            return len(asked.intersection(names)), 2 * _units(row[1]) < len(names)

        return max(run, key=merit)

    def _other_names(self, first: int) -> Row | None:
        """A header that is not a full row: a comment, or one with no cell for the row labels."""
        if first == 0:
            return None
        line, cells = self.rows[first - 1]
        if is_comment(cells):  # as numpy.savetxt writes it
            names = [cells[0].lstrip("# "), *cells[1:]]
            if len(names) == self.width - 1 and self.delimiter == " ":  # "#" is itself a name
                names = ["#", *names]
            return (line, names) if len(names) == self.width else None
        if len(cells) != self.width - 1 or len(cells) < 2 or not all(map(str.strip, cells)):
            return None
        below = self._below(first - 1)
        labelled = _are_labels(below)
        if labelled and not _counts([row[0] for row in below]) and 0 in self.numeric:
            if not self.request.header and not self._line(line).startswith('"'):
                self.source.doubt(
                    f"line {line} is one cell short, so column 1 is taken for row labels; if that "
                    "line is a title, give --no-header"
                )
        elif not labelled and not self.request.header:
            self.source.doubt(
                f"line {line} is one cell short, and is taken for a title; if it names the columns "
                "after one of row labels, give --header"
            )
            return None
        return line, ["", *cells]

    def _line(self, line: int) -> str:
        return next(islice(self.source.lines(), line - 1, None), "")


def _judge_numbers(
    cells: list[str], below: list[list[str]], places: list[int], new: int
) -> tuple[bool, bool]:
    """As `Top._judge`, from the numbers at `places` and the count of `new` words above categories.

    Numbers are names if they have a pattern that no other row has, and do not fit their columns.
    """
    texts = [cells[i].strip() for i in places]
    patterns = (like for like in (_counts, _are_years, partial(_rises, least=3)) if like(texts))
    if len(texts) < 2 or (pattern := next(patterns, None)) is None:
        return False, True
    from_zero = pattern is _counts and texts[0] == "0"
    if any(pattern([row[i].strip() for i in places]) for row in below):
        return False, not from_zero
    odd = sum(_stands_out(cells[i], [row[i] for row in below]) for i in places) + new
    mostly = 2 * odd > len(places)
    if pattern is _are_years:
        return mostly, mostly and len(texts) + new > 2
    if from_zero and len(texts) > 2 and all("." in "".join(row) for row in below):
        return len(below) > 2 or len(texts) > 3, len(below) > 2
    if from_zero and len(texts) + new > 2:
        return len(texts) > 3 or (mostly and len(below) > 4), mostly and len(texts) > 3
    if pattern is _counts:
        return mostly and len(texts) > 4, not (from_zero or (mostly and len(texts) > 2))
    return False, not (mostly and len(below) > 9)


def _units(cells: list[str]) -> int:
    return sum(bool(_UNIT.fullmatch(cell.strip())) for cell in cells)


def _qualified(names: list[str], level: list[str]) -> list[str]:
    """Names that repeat are told apart by the cell above them."""
    twice = {name for name, count in Counter(names).items() if count > 1}
    return [
        f"{level[i].strip()} {name}".strip() if name in twice and name and i < len(level) else name
        for i, name in enumerate(names)
    ]


def _index_names(cells: list[str]) -> int:
    """How many cells are filled, if they lead a row that is otherwise blank."""
    count = len(list(takewhile(str.strip, cells)))
    rest = cells[count:]
    return count if len(rest) > 1 and not any(map(str.strip, rest)) and not _units(cells) else 0


def _are_labels(rows: list[list[str]]) -> bool:
    """True if the first column could name the rows: words or whole numbers, none of them twice."""
    labels = [row[0].strip() for row in rows]
    return len(set(labels)) == len(labels) and all(s.isdecimal() or is_text(s) for s in labels)


def _counts(texts: Sequence[str]) -> bool:
    """True of 0, 1, 2, ... and of 1, 2, 3, ..."""
    texts = [text.strip() for text in texts]
    return bool(texts) and any(
        texts == [str(i + base) for i in range(len(texts))] for base in (0, 1)
    )


def _are_years(texts: list[str]) -> bool:
    if not texts or not all(re.fullmatch(r"(18|19|20)\d\d|2100", text) for text in texts):
        return False
    return _rises(texts, 1) or _rises(texts[::-1], 1)


def _rises(texts: list[str], least: int) -> bool:
    values = map(_size, texts)
    return len(texts) >= least and all(a < b for a, b in pairwise(values))


def _is_fraction(text: str) -> bool:
    return not _size(text).is_integer()


def _fractional(column: Sequence[str]) -> bool:
    return 10 * sum(map(_is_fraction, column)) > 9 * len(column)


def _size(text: str) -> float:
    return number(text) or number(text, ",") or 0.0


def _stands_out(cell: str, column: Sequence[str]) -> bool:
    """True of a number outside its column's range, or a whole one above nothing but fractions."""
    values = [_size(text) for text in column if is_number(text)]
    whole = cell.strip().isdecimal() and not any(value.is_integer() for value in values)
    return whole or not values or not min(values) <= _size(cell) <= max(values)

"""What stands above a table's data: titles, names and units, and which columns label the rows.

The data begins at the first row that holds numbers where the rows below it do, unless those numbers
are themselves names or units. The names are then the last full row above the data.
"""

import re
from collections import Counter, defaultdict
from itertools import islice, takewhile

import attrs

from oracles.files.cells import Row, is_comment, is_date, is_nameless, is_number, is_text, is_truth
from oracles.files.names import Guess, are_labels, counts, guess, is_fraction
from oracles.files.request import Request, plain
from oracles.files.source import Source, quoted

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


@attrs.frozen
class Top:
    """A file's first rows, with their cells stripped, and what its `width` columns hold.

    Some are `filled`. Of those some are `numeric`, and others hold `truths`: true and false.
    """

    source: Source
    request: Request
    delimiter: str
    rows: list[Row]
    width: int
    filled: list[int]
    numeric: list[int]
    truths: list[int]

    def header(self) -> Header:
        first = self._next_data(0)
        while self._is_part_of_header(first):
            first = self._next_data(first + 1)
        above, start = self.rows[:first], self.rows[first][0]
        full = [row for row in above if self._is_full(row[1])]
        if self.request.header is False:
            chosen, start = None, full[0][0] if full else start
        else:
            chosen = self._names_among(full) if full else self._other_names(first)
        line, names = chosen or (None, [])
        names = [" ".join(name.split()) for name in names] + [""] * (self.width - len(names))
        data, labels = self._below(first - 1), 0
        if line is not None:
            under = [(at, cells) for at, cells in above if at > line and not is_comment(cells)]
            # A row of nothing but missing values is data, and is reported as such.
            start = min([start, *(at for at, cells in under if not any(map(is_text, cells)))])
            levels = [cells for _, cells in _adjoining([row for row in full if row[0] <= line])]
            labels = max([self._unnamed(names), *(_index_names(cells) for _, cells in under)])
            if len(levels) > 1 and not levels[-1][0] and counts([row[0] for row in data]):
                labels = max(labels, 1)  # the level's own name stands above pandas' index
            for level in levels[1:]:
                names = _qualified(names, level)
        for at, cells in above:
            if at != line and at < start:
                role = "units or other labels" if line is not None and at > line else "a title"
                text = quoted(" ".join(cells).strip())
                self.source.notes.append(f"Skipped line {at} as {role}: {text}.")
        settled = {1, "1"} & {*self.request.ignore, self.request.target}
        if labels == 1 and not settled and any(is_fraction(row[0]) for row in data):
            self.source.doubt(
                "column 1 has no name and is left out as row labels, though it holds fractions; "
                "name it to fit it, or confirm with --ignore 1"
            )
        if data and labels < self.width and all(is_date(row[labels]) for row in data):
            labels += 1
        return Header(line, names, labels, start)

    def _is_full(self, cells: list[str]) -> bool:
        """True of a row that reaches across the table and fills most of it."""
        if len(cells) <= self.filled[-1] or is_comment(cells):
            return False
        used = [bool(cells[i]) for i in self.filled]
        # pandas leaves a blank above each level of its index.
        return 2 * sum(used) > len(used) or (sum(used) > 1 and used == sorted(used))

    def _values_and_words(self, cells: list[str]) -> tuple[list[str], list[str]]:
        """A row's cells in the columns of numbers and truths: those that fit, and the words."""
        values, words = [], []
        for i in (i for i in (*self.numeric, *self.truths) if i < len(cells)):
            if is_number(cells[i]) or (is_truth(cells[i]) and i in self.truths):
                values.append(cells[i])
            elif is_text(cells[i]):
                words.append(cells[i])
        return values, words

    def _is_data(self, cells: list[str]) -> bool:
        """Also true of a damaged row, which has to be refused, not passed over as a title."""
        values, words = self._values_and_words(cells)
        if self._is_full(cells):
            return bool(values) or not words
        return not is_comment(cells) and len(values) > (0 if is_number(cells[0]) else 1)

    def _next_data(self, start: int) -> int:
        """The position of the first row from `start` on that could be data."""
        data = (i for i in range(start, len(self.rows)) if self._is_data(self.rows[i][1]))
        first = next(data, len(self.rows) - 1)
        if not self._is_full(self.rows[first][1]):  # a title such as 2024, if a header follows it
            second = next(data, first)
            if any(self._is_full(cells) for _, cells in self.rows[first + 1 : second]):
                return second
        return first

    def _below(self, position: int) -> list[list[str]]:
        """The rows of data under this one."""
        rest = [cells for _, cells in self.rows[position + 1 :] if not is_comment(cells)]
        units = len(rest) > 1 and self._holds_units(rest[0])
        return [cells for cells in rest[units:] if len(cells) == self.width]

    def _holds_units(self, cells: list[str]) -> bool:
        """True of units above the columns of numbers. One that has no dimension is written 1."""
        values, words = self._values_and_words(cells)
        return set(values) <= {"1"} and _units(words) > len(values)

    def _is_part_of_header(self, position: int) -> bool:
        """Whether a row that could be data holds names, a further level of them, or units."""
        (line, cells), below = self.rows[position], self._below(position)
        if self.request.header is False or not below:
            return False
        if full := [row for row in self.rows[:position] if self._is_full(row[1])]:
            upper = [row for _, row in _adjoining(full)]
            return self._holds_units(cells) or _is_level(cells, upper, below)
        if self._other_names(position) is not None:
            return self.request.header is True and is_comment(self.rows[position - 1][1])
        if self.request.header:
            return True
        if len(cells) == self.width - 1 and are_labels([row[0] for row in below]):
            found = self._guess(line, ["", *cells], below)
        elif self._is_full(cells):
            found = self._guess(line, cells + [""] * (self.width - len(cells)), below)
        else:
            return False
        if not found.sure:
            taken, other, flag = ("data", "the columns' names", "--header")
            if found.named:
                taken, other, flag = other, taken, "--no-header"
            self.source.doubt(
                f"line {line} ({quoted(' '.join(cells))}) is read as {taken}, but may be {other}; "
                f"if so, give {flag}"
            )
        return found.named

    def _guess(self, line: int, cells: list[str], below: list[list[str]]) -> Guess:
        # R puts quotes around names, also where they are numbers, and none around numbers.
        this, following, names = self._line(line), self._line(line + 1), list(filter(None, cells))
        in_quotes = all(f'"{name}"' in this and "," not in name for name in names)
        bare = following.strip() and following.count('"') < 2 * len(names) and '""' not in following
        if self.numeric and in_quotes and bare:
            return Guess(True, True)
        if not self.numeric and any(is_truth(cells[i]) for i in self.truths):
            return Guess(False, True)
        return guess(cells, below, self.numeric, [i for i in self.filled if i not in self.numeric])

    def _names_among(self, full: list[Row]) -> Row:
        """The last full row, unless it holds units or lacks the columns that were asked for."""
        asked = {
            plain(c) for c in (self.request.target, *self.request.ignore) if isinstance(c, str)
        }

        def merit(row: Row) -> tuple[int, bool]:
            names = [plain(cell) for cell in row[1] if cell]
            return len(asked.intersection(names)), 2 * _units(row[1]) < len(names)

        return max(_adjoining(full), key=merit)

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
        if len(cells) != self.width - 1 or len(cells) < 2 or not all(cells):
            return None
        column = [row[0] for row in self._below(first - 1)]
        if not self.request.header and not are_labels(column):
            self.source.doubt(
                f"line {line} is one cell short, and is taken for a title; if it names the columns "
                "after one of row labels, give --header"
            )
            return None
        certain = self.request.header or counts(column) or self._line(line).startswith('"')
        if not certain and 0 in self.numeric:
            self.source.doubt(
                f"line {line} is one cell short, so column 1 is taken for row labels; if that "
                "line is a title, give --no-header"
            )
        return line, ["", *cells]

    def _unnamed(self, names: list[str]) -> int:
        """How many columns at the left have no name, if all the others have one."""
        count = len(list(takewhile(is_nameless, names)))
        return 0 if any(is_nameless(names[i]) for i in self.filled if i >= count) else count

    def _line(self, line: int) -> str:
        return next(islice(self.source.lines(), line - 1, None), "")


def _units(cells: list[str]) -> int:
    """How many cells are units. A 1 is one only beside words."""
    return sum(bool(_UNIT.fullmatch(cell)) for cell in cells) if any(map(is_text, cells)) else 0


def _adjoining(rows: list[Row]) -> list[Row]:
    """The last row and those of its length right above it, from the bottom up."""
    run = rows[-1:]
    for line, cells in reversed(rows[:-1]):
        if line == run[-1][0] - 1 and len(cells) == len(run[-1][1]):
            run.append((line, cells))
    return run


def _is_level(cells: list[str], upper: list[list[str]], below: list[list[str]]) -> bool:
    """True of a row of numbers that is a further level of names, as in a pivot table.

    Such a row tells apart the columns to which the `upper` rows give one name, and it does so with
    the same numbers under each name. pandas also leaves a blank above the row labels.
    """
    corner = not upper[-1][0]
    if corner and not cells[0] and are_labels([row[0] for row in below]):
        return True
    groups = defaultdict(list)
    for cell, *path in list(zip(cells, *upper, strict=False))[corner:]:
        if any(path):
            groups[tuple(path)].append(cell)
    divided = [group for group in groups.values() if len(set(group)) > 1]
    if len(divided) < max(1, len(groups) - 1):  # one column may label the rows
        return False
    if corner and is_text(cells[0]) and len(divided) == len(groups):
        return True
    alike = len(divided) > 1 and all(group == divided[0] for group in divided)
    # Rows of data that are made of the same few numbers could be alike by chance.
    return alike and not any(set(row[1:]) <= set(divided[0]) for row in below)


def _qualified(names: list[str], level: list[str]) -> list[str]:
    """Names that repeat are told apart by the cell above them."""
    twice = {name for name, count in Counter(names).items() if count > 1}
    return [
        f"{level[i]} {name}".strip() if name in twice and name and i < len(level) else name
        for i, name in enumerate(names)
    ]


def _index_names(cells: list[str]) -> int:
    """How many cells are filled, if they lead a row that is otherwise blank, as pandas has it."""
    count = len(list(takewhile(bool, cells)))
    rest = cells[count:]
    named = len(rest) > 1 and any(map(is_text, cells)) and not _units(cells)
    return count if named and not any(rest) else 0

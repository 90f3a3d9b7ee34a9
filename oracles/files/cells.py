"""What one cell holds: a number, a truth value, a date, a word, or nothing."""

import re

Row = tuple[int, list[str]]
"""A line number and its cells."""

MISSING = frozenset({"", "?", "na", "n/a", "#n/a", "nan", "null", "<na>"})
"""The usual marks for a missing value, in lower case."""
AMONG_NUMBERS = MISSING | {".", "none", "\\n", "#null!"}
"""With those of SAS, Python, MySQL and SPSS, which in a column of words are words."""

# What pandas and readr call a column without a name, when they save a table that they have read.
_NAMELESS = re.compile(r"(?i)|unnamed: \d+(\.\d+|_level_\d+)?|\.\.\.\d+|row[._ ]?names")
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
    return text.strip().lower() in AMONG_NUMBERS


def is_nameless(name: str) -> bool:
    return bool(_NAMELESS.fullmatch(name))


def is_text(text: str) -> bool:
    return not is_missing(text) and not is_number(text)


def is_comment(cells: list[str]) -> bool:
    """True of "# note", but not of a row that begins with #N/A or an identifier such as #12."""
    first = cells[0]
    return first.startswith("#") and (len(cells) == 1 or first[1:2] in (" ", "#"))

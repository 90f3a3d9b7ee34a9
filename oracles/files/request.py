"""What the user says about a file. Whatever is left as None is worked out from the file."""

import unicodedata
from collections.abc import Collection, Sequence

import attrs

from oracles.files.marks import Marks, marks_from
from oracles.files.source import Source, listing

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def _delimiter(text: str | None) -> str | None:
    return None if text is None else _DELIMITERS.get(text, text)


def _columns(columns: str | Sequence[str | int]) -> tuple[str | int, ...]:
    return (columns,) if isinstance(columns, str) else tuple(columns)


@attrs.frozen(kw_only=True)
class Request:
    classify: bool = False
    target: str | int | None = None
    ignore: tuple[str | int, ...] = attrs.field(default=(), converter=_columns)
    positive: str | None = None
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = attrs.field(default=None, converter=_delimiter)
    decimal: str | None = None
    header: bool | None = None
    missing: Marks = attrs.field(default=Marks(), converter=marks_from)

    def __attrs_post_init__(self) -> None:
        if self.format not in (None, "csv", "libsvm"):
            raise ValueError(f"--format must be csv or libsvm, not {self.format!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise ValueError(f"--delimiter must be one character or 'tab', not {self.delimiter!r}")
        if self.positive is not None and not self.classify:
            raise ValueError("--positive names a class, so it needs --loss hinge")

    def split(
        self, source: Source, names: Sequence[str], unused: Collection[int] = ()
    ) -> tuple[list[int], int]:
        """The positions of the features and of the target, which is the last column by default."""
        ignored = sorted({i for columns in self.ignore for i in _find_all(source, names, columns)})
        if ignored:
            source.notes.append(f"Ignored, as asked: {listing([names[i] for i in ignored])}.")
        left_out = {*ignored, *unused}
        kept = [i for i in range(len(names)) if i not in left_out]
        target = None if self.target is None else _find(source, names, self.target)
        if target is None and kept:
            target = kept[-1]
        features = [i for i in kept if i != target]
        if target is None or not features:
            raise source.error(
                "it needs a column for the target and at least one for the features; if the "
                "columns ran together, give --delimiter or --format"
            )
        source.notes.append(f"The target is {names[target]!r}.")
        asked = names[target]
        if (
            asked == self.target
            and asked.isdecimal()
            and len(asked) < 9
            and 0 < int(asked) <= len(names)
            and int(asked) - 1 != target
        ):
            source.doubt(
                f"--target {asked} is taken as a name, that of column {target + 1}; for column "
                f"{asked}, give --target {reference(names, int(asked) - 1)}"
            )
        return features, target


def plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def reference(names: Sequence[str], column: int) -> str:
    """A position to give in a flag. It counts from the end if a column has that number as name."""
    position = str(column + 1)
    taken = position in names and names[column] != position
    return str(column - len(names)) if taken else position


def _find_all(source: Source, names: Sequence[str], columns: str | int) -> list[int]:
    """One column, or several with commas between them."""
    if isinstance(columns, str) and "," in columns and plain(columns) not in map(plain, names):
        return [_find(source, names, column.strip()) for column in columns.split(",")]
    return [_find(source, names, columns)]


def _find(source: Source, names: Sequence[str], column: str | int) -> int:
    """A column by its name, or else by its position from 1, or from -1 at the end."""
    if isinstance(column, str):
        found = [i for i, name in enumerate(names) if name == column]
        found = found or [i for i, name in enumerate(names) if plain(name) == plain(column)]
        if len(found) == 1:
            return found[0]
        if found:
            positions = " and ".join(str(i + 1) for i in found)
            raise source.error(f"columns {positions} are all called {column!r}; give a number")
    if str(column).removeprefix("-").isdecimal() and 1 <= abs(int(column)) <= len(names):
        return int(column) - 1 if int(column) > 0 else len(names) + int(column)
    unnamed = all(name == f"column {i + 1}" for i, name in enumerate(names))
    raise source.error(
        f"there is no column {column!r}; give one of {listing(names, 20)}, or a position from 1 to "
        f"{len(names)}" + " (if the first row holds names, give --header)" * unnamed
    )

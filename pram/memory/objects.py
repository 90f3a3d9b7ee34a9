"""Races on Python's own memory: variables, items and attributes."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from enum import Enum
from types import CellType
from typing import NamedTuple

from pram.host.objects import ATOMS
from pram.models import COMMON, Model, allowed_by
from pram.source import LINES, Line

_REMEDY = "No model allows a race. Let each branch return its part, and combine the parts after."


class Part(Enum):
    """The keys of the accesses that are to no single item."""

    WHOLE = "all"
    LENGTH = "the length"


class Named(NamedTuple):
    """The key of a variable or an attribute."""

    name: str


class Race(NamedTuple):
    """Two branches at one place. The first writes it; the second writes it too, or it `is_read`."""

    lines: tuple[Line, Line]
    what: str
    remedy: str
    is_read: bool


class Births:
    """When objects were made, so that a branch or a pass can tell its own from those it shares.

    The `epoch` goes up at the start of each. An object that is not on record counts as old. Ids
    will do as keys: whatever gets the id of a dead object is younger still.
    """

    def __init__(self) -> None:
        self.epoch = 0
        self._epochs: dict[int, int] = {}

    def note(self, value: object) -> None:
        self._epochs[id(value)] = self.epoch

    def of(self, value: object) -> int:
        return self._epochs.get(id(value), -1)


class _Uses:
    """The lines at which the parts of one object were read, and written with which value."""

    __slots__ = ("owner", "reads", "writes")

    def __init__(self, owner: object) -> None:
        self.owner = owner
        self.reads: dict[Hashable, int] = {}
        self.writes: dict[Hashable, tuple[int, object]] = {}


class Accesses:
    """What one branch, or several that have finished, did to objects that are older than it."""

    def __init__(self, births: Births) -> None:
        births.epoch += 1
        self._births, self._epoch = births, births.epoch
        self._uses: dict[int, _Uses] = {}

    def _of(self, owner: object) -> _Uses | None:
        uses = self._uses.get(id(owner))
        if uses is None and self._births.of(owner) < self._epoch:
            uses = self._uses[id(owner)] = _Uses(owner)
        return uses

    def read(self, owner: object, keys: Iterable[Hashable], at: int) -> None:
        if (uses := self._of(owner)) is not None:
            uses.reads.update(dict.fromkeys(keys, at))

    def write(self, owner: object, key: Hashable, value: object, at: int) -> None:
        if (uses := self._of(owner)) is not None:
            uses.writes[key] = at, value

    def absorb(self, other: "Accesses") -> None:
        for theirs in other._uses.values():
            if (mine := self._of(theirs.owner)) is not None:
                mine.reads.update(theirs.reads)
                mine.writes.update(theirs.writes)

    def races(self, sibling: "Accesses", model: Model | None) -> Iterator[Race]:
        for key, theirs in sibling._uses.items():
            if (mine := self._uses.get(key)) is not None and (mine.writes or theirs.writes):
                yield from _races(mine, theirs, model)


def _races(first: _Uses, second: _Uses, model: Model | None) -> Iterator[Race]:
    for writer, reader in ((first, second), (second, first)):
        for a, b in _meetings(writer.writes, reader.reads):
            yield _race(first.owner, a, writer.writes[a][0], reader.reads[b], is_read=True)
    for a, b in _meetings(first.writes, second.writes):
        (line, value), (other_line, other) = first.writes[a], second.writes[b]
        race = _race(first.owner, a, line, other_line, is_read=False)
        if a != b or isinstance(a, Part) or not _are_equal(value, other):
            yield race
        elif not (model and model.winner):
            yield race._replace(remedy=allowed_by(COMMON))


def _meetings(a: Collection[Hashable], b: Collection[Hashable]) -> list[tuple[Hashable, Hashable]]:
    """Pairs of keys, one from each, that share a part."""
    if a and b and Part.WHOLE in a:
        return [(Part.WHOLE, next(iter(b)))]
    if a and Part.WHOLE in b:
        return [(next(iter(a)), Part.WHOLE)]
    fewer, more = sorted((a, b), key=len)
    return [(key, key) for key in fewer if key in more]


def _are_equal(a: object, b: object) -> bool:
    if type(a) is tuple and type(b) is tuple:
        return len(a) == len(b) and all(map(_are_equal, a, b))
    return a is b or (type(a) in ATOMS and type(b) in ATOMS and a == b)


def _race(owner: object, key: Hashable, line: int, other: int, is_read: bool) -> Race:
    kind = type(owner).__name__
    if not isinstance(key, Named):
        part = key.value if isinstance(key, Part) else f"the item {key!r}"
        place = f"{part} of a {kind}"
    elif isinstance(owner, CellType | dict):
        place = f"the variable {key.name}"
    else:
        place = f"the attribute {key.name} of a {kind}"
    lines = LINES[line], LINES[other]
    what = f"a branch writes {place} at line {lines[0].number}, "
    what += f"which another {'reads' if is_read else 'writes too'} at line {lines[1].number}"
    return Race(lines, what, _REMEDY, is_read)

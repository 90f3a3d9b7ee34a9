"""The file of recorded costs: JSON with one fact on each line, in an order that does not change."""

import hashlib
import json
import re
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs
from attrs.validators import instance_of, optional

from pram import Cost

FORMAT_VERSION = 1
TOTALS = tuple(attrs.fields_dict(Cost))
_PART = re.compile(r"(\w+) (\d+)")


class UnusableFile(Exception):
    """The file cannot be read. It has been left as it was."""


@attrs.frozen
class Entry:
    """What is recorded of one run.

    `lines` has each source line's work and queries, and its parts of the two critical paths. A line
    is known by its file's name and its text, so that editing the lines above it changes nothing.
    """

    cost: Cost
    omega: float | None = attrs.field(validator=optional(instance_of((int, float))))
    model: str | None = attrs.field(validator=optional(instance_of(str)))
    counted: str | None = attrs.field(validator=optional(instance_of(str)))
    lines: dict[str, Cost]

    def to_json(self) -> dict[str, object]:
        def written(cost: Cost) -> str:
            return ", ".join(f"{total} {n}" for total, n in attrs.asdict(cost).items() if n)

        terms = {"omega": self.omega, "model": self.model, "counted": self.counted}
        lines = {line: written(cost) for line, cost in self.lines.items()}
        return attrs.asdict(self.cost) | terms | {"lines": lines}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Entry":
        def parsed(text: str) -> Cost:
            parts = [_PART.fullmatch(part) for part in text.split(", ")]
            if not all(parts):
                raise ValueError(f"{text!r} is no cost")
            return Cost(**{part[1]: int(part[2]) for part in parts if part})

        rest = dict(stored)
        totals = [rest.pop(total) for total in TOTALS]
        if not all(type(n) is int and n >= 0 for n in totals):
            raise ValueError(f"the totals {totals} are not all counts")
        lines = {line: parsed(text) for line, text in rest.pop("lines").items()}
        return cls(Cost(*totals), lines=lines, **rest)


class Store:
    """One process's view of the file. What it records is written when its tests are over."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._recorded: dict[str, Entry] = {}

    @cached_property
    def entries(self) -> dict[str, Entry]:
        """Those that the file had when it was first needed."""
        return self._read()

    def record(self, key: str, entry: Entry) -> None:
        if self.entries.get(key) != entry:
            self._recorded[key] = entry

    def save(self) -> None:
        """Other processes may be saving too, so the file is read again under a lock."""
        if not self._recorded:
            return
        from filelock import FileLock

        path = self.path.resolve()
        # The lock lies outside the project, where it would show up as a new file.
        name = f"pram-costs-{hashlib.sha256(bytes(path)).hexdigest()[:16]}.lock"
        with FileLock(Path(tempfile.gettempdir(), name)):
            entries = self._read() | self._recorded
            tests = {key: entries[key].to_json() for key in sorted(entries)}
            whole = {"format_version": FORMAT_VERSION, "tests": tests}
            text = json.dumps(whole, indent=1, ensure_ascii=False) + "\n"
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_name(f".{path.name}.partial")
            try:
                partial.write_bytes(text.encode())
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)

    def _read(self) -> dict[str, Entry]:
        try:
            whole = json.loads(self.path.read_bytes(), object_pairs_hook=_without_repeats)
            if (version := whole["format_version"]) != FORMAT_VERSION:
                raise UnusableFile(
                    f"{self.path} has format version {version!r}, and this pram-sim reads "
                    f"{FORMAT_VERSION}. It was left as it is; upgrade pram-sim."
                )
            return {key: Entry.from_json(stored) for key, stored in whole["tests"].items()}
        except FileNotFoundError:
            return {}
        except (ValueError, TypeError, KeyError, AttributeError, OSError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise UnusableFile(
                f"{self.path} is damaged or is no file of costs ({cause}). It was left as it is. "
                "Restore it from version control, or delete it and run pytest --pram-update."
            ) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A careless merge can leave two entries for a test, of which JSON would keep the last."""
    unique: dict[str, Any] = {}
    for key, value in pairs:
        if key in unique:
            raise ValueError(f"it has {key!r} twice")
        unique[key] = value
    return unique

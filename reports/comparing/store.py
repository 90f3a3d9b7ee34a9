"""A sweep's file: a header, then a line of JSON for each finished run.

Lines are only ever added. Each is filed under the fingerprint of all its settings, so a changed
setting finds no old point, and going back to the old setting finds them all again.
"""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from reports.comparing.trial import Point
from reports.files import replacing
from reports.solving.identity import digest

FORMAT_VERSION = 1
_FORMAT = "pram compare points"


def fingerprint(value: Mapping[str, Any]) -> str:
    return digest(json.dumps(value, sort_keys=True).encode())


class Store:
    """A file with a line for each finished run, so that a sweep can go on after an interruption.

    `damaged` counts the lines that were passed over, such as one that a kill cut short.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.points: dict[str, Point] = {}
        self.damaged = 0
        if not self.path.exists() or (self.path.is_file() and not self.path.stat().st_size):
            header = {"format": _FORMAT, "format_version": FORMAT_VERSION}
            with replacing(self.path) as partial:
                partial.write_text(json.dumps(header) + "\n", encoding="utf-8")
        with self.path.open("rb") as file:
            self._check(file.readline(1000))
            for line in filter(bytes.strip, file):
                self._read(line)

    def find(self, settings: Mapping[str, Any]) -> Point | None:
        return self.points.get(fingerprint(settings))

    def add(self, settings: Mapping[str, Any], point: Point) -> None:
        record = {"settings": settings, "point": attrs.asdict(point)}
        line = json.dumps(record | {"checksum": fingerprint(record)}, separators=(",", ":"))
        with self.path.open("a+b") as file:
            file.seek(-1, os.SEEK_END)
            torn = file.read(1) != b"\n"
            file.write(b"\n" * torn + line.encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
        self.points[fingerprint(settings)] = point

    def _check(self, line: bytes) -> None:
        try:
            header = json.loads(line)
            ours, version = header["format"] == _FORMAT, header["format_version"]
        except (ValueError, TypeError, KeyError):
            ours, version = False, None
        remedy = "it was left as it is; move it away, or give another --out"
        if not ours:
            raise ValueError(f"{self.path} is not a file of pram compare; {remedy}")
        if version != FORMAT_VERSION:
            raise ValueError(
                f"{self.path} has format version {version!r}, and this release reads version "
                f"{FORMAT_VERSION}; {remedy}"
            )

    def _read(self, line: bytes) -> None:
        try:
            record = json.loads(line)
            if record.pop("checksum") != fingerprint(record):
                raise ValueError("the line was changed")
            self.points[fingerprint(record["settings"])] = Point(**record["point"])
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            self.damaged += 1

"""From a path to bytes and lines: standard input, compression and encodings."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs

from oracles import limits
from oracles.dataset import DataError

DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
"""What the standard library raises for a broken archive."""

_COMPRESSED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_FOREIGN = {
    rb"\x80[\x02-\x05]": "a pickle, which could run code and so is never loaded",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook",
    rb"PAR1\x15": "a Parquet file",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
}
_MARKS = {  # UTF-32's mark begins like UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "mac_roman"]


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters spelled out."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(items: Sequence[str | int], most: int = 5) -> str:
    shown = ", ".join(quoted(item) if isinstance(item, str) else str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


@attrs.define
class Source:
    """A file's content, `notes` on how it is being read, and `doubts` about that."""

    name: str
    content: bytes = b""
    notes: list[str] = attrs.Factory(list)
    doubts: list[str] = attrs.Factory(list)

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Source":
        if path == "-":
            source = cls("standard input")
            source._fill(sys.stdin.buffer)
        else:
            source = cls(os.fspath(path))
            source.check_size(size := os.stat(path).st_size)
            with open(path, "rb") as stream:
                source._fill(stream, first=size)
        try:
            source._unpack()
        except DataError:
            raise
        except DAMAGE as error:
            raise source.error(f"it cannot be unpacked ({error}); fetch it again") from error
        for magic, kind in _FOREIGN.items():
            if re.match(magic, source.content):
                raise source.error(f"it is {kind}; save the data as CSV, LIBSVM or .npy")
        return source

    def error(self, message: str, *place: str) -> DataError:
        return DataError(f"{', '.join([self.name, *place])}: {message}")

    def doubt(self, message: str) -> None:
        """A choice that may be wrong. The message names the flag that settles it."""
        if message not in self.doubts:
            self.doubts.append(message)

    def check_size(self, size: int) -> None:
        if size > limits.max_bytes():
            raise self.error(
                f"its content is past the limit of {limits.max_bytes():,} bytes, a quarter of this "
                "machine's memory; use a sample of its rows"
            )

    def _fill(self, stream: Any, first: int = 0) -> None:
        """Read to the end. If the `first` bytes are all that there is, they are not copied."""
        buffer = io.BytesIO(stream.read(first))
        buffer.seek(0, io.SEEK_END)
        while chunk := stream.read(2**20):
            buffer.write(chunk)
            self.check_size(buffer.tell())
        self.content = buffer.getvalue()

    def _unpack(self) -> None:
        for magic, opener in _COMPRESSED.items():
            if re.match(magic, self.content):
                self._fill(opener(io.BytesIO(self.content)))
        if not self.content.startswith(b"PK\x03\x04"):
            return
        with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
            self.check_size(sum(member.file_size for member in archive.infolist()))
            names = [name for name in archive.namelist() if not re.search("^__MACOSX|/$", name)]
            if {"[Content_Types].xml", "mimetype"} & set(names):
                raise self.error("it is a workbook; save the sheet as CSV")
            if len(names) == 1:
                self._fill(archive.open(names[0]))
            elif not all(name.endswith(".npy") for name in names):
                raise self.error(f"it holds {listing(names)}; unpack it and name one file")

    def decode(self, encoding: str | None) -> None:
        """Make the content UTF-8."""
        encoding = encoding or self._encoding()
        try:
            if encoding != "utf-8" or not self.content.isascii():
                self.content = self.content.decode(encoding).lstrip("\ufeff").encode()
            self.content = self.content.rstrip(b"\x1a")  # DOS ends with Ctrl-Z
        except LookupError:
            raise self.error(f"there is no text encoding called {encoding!r}") from None
        except UnicodeError as error:
            line = self.content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            message = f"this is not {encoding} text; give the right --encoding"
            raise self.error(message, f"line {line}") from error
        if (zero := self.content.find(b"\0")) >= 0:
            line = self.content.count(b"\n", 0, zero) + 1
            message = "it holds binary data; save it as CSV, LIBSVM or .npy, or give --encoding"
            raise self.error(message, f"line {line}")
        if all(line.isspace() for line in self.lines()):
            raise self.error("it is empty; it needs one row for each example")

    def _encoding(self) -> str:
        for mark, encoding in _MARKS.items():
            if self.content.startswith(mark):
                return encoding
        head = self.content[:4096]
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if abs(even - odd) > len(head) / 4:  # digits in UTF-16 have a zero for every other byte
            return "utf-16-le" if odd > even else "utf-16-be"
        try:
            if not self.content.isascii():
                self.content.decode()
        except UnicodeDecodeError:
            if not self.content.startswith(codecs.BOM_UTF8):
                return self._code_page()
        return "utf-8"

    def _code_page(self) -> str:
        import charset_normalizer

        # Only the words tell code pages apart, and among the digits they would be drowned.
        lines = (line for line in io.BytesIO(self.content) if not line.isascii())
        sample = b"".join(line[:2000] for line, _ in zip(lines, range(50), strict=False))
        matches = list(charset_normalizer.from_bytes(sample, cp_isolation=_CODE_PAGES))
        # A lone accent among ASCII letters fits many pages, and the Western one is the commonest.
        western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample)
        guess = "cp1252" if western else matches[0].encoding if matches else "latin-1"
        self.notes.append(f"The text is not Unicode; read as {guess} (--encoding changes that).")
        return guess

    def lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self.content), encoding="utf-8")

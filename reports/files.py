"""Writing files so that a failure loses nothing."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def require_place(path: Path) -> None:
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: create the folder {path.parent} first")
    if path.exists() and not path.is_file():
        raise ValueError(f"cannot write {path}: it is not an ordinary file; give another name")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to. It takes the place of `path` only once the block has succeeded."""
    require_place(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def marked_for_excel(table: str) -> str:
    """CSV text, with the byte-order mark that Excel needs to read more than ASCII.

    Other readers take the mark for a part of the first name, so it is left out where it can be.
    """
    return table if table.isascii() else "\ufeff" + table

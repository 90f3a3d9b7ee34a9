"""Saving the answer, with the names of the data's columns."""

import csv
import json
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from reports.files import replacing, require_place
from reports.solving.setup import Setup
from reports.trace.text import printable

FORMAT_VERSION = 1

_FIELDS = ("name", "weight", "weight_in_file_units")

# What a spreadsheet in English, German, French or Spanish takes for a truth value or a month.
_TRUTH = re.compile("true|false|wahr|falsch|vrai|faux|verdadero|falso")
_MONTHS = (
    " january february march april may june july august september october november december"
    " januar februar märz mrz mai juni juli oktober dezember"
    " janvier février mars avril juin juillet août septembre octobre novembre décembre"
    " enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"
)
_DATE = re.compile(r"([^\W\d_]{3,})[-/., ]*\d[-/.,:\d ]*(?:[ap]m)?")


def require_destination(path: Path, source: str | None) -> None:
    """Fail before the run, rather than after it."""
    if path.suffix.lower() not in (".csv", ".json"):
        raise ValueError(f"cannot write {path}: end the name with .csv or .json")
    require_place(path)
    if not os.access(path.parent, os.W_OK):
        raise ValueError(f"cannot write {path}: its folder is read-only; give another")
    if source is not None and path.exists() and os.path.exists(source) and path.samefile(source):
        raise ValueError(f"{path} is the data itself; give another name to write to")


def save(path: Path, setup: Setup, facts: dict[str, Any]) -> None:
    """An existing file is replaced only once the new one is complete."""
    rows = _rows(setup, facts["x"])
    as_csv = path.suffix.lower() == ".csv"
    # Without the byte-order mark, Excel reads the names in a legacy code page.
    encoding = "utf-8-sig" if as_csv else "utf-8"
    with replacing(path) as partial, partial.open("w", encoding=encoding, newline="") as file:
        if as_csv:
            writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
            writer.writerow([*_FIELDS, "format_version"])
            writer.writerows([as_text(name), *rest, FORMAT_VERSION] for name, *rest in rows)
        else:
            record = {key: value for key, value in facts.items() if key not in ("x", "scopes")}
            record["format_version"] = FORMAT_VERSION
            record["weights"] = [dict(zip(_FIELDS, row, strict=True)) for row in rows]
            print(json.dumps(record, indent=1), file=file)


def _rows(setup: Setup, x: list[float]) -> list[tuple[Any, ...]]:
    if setup.data is None or setup.model is None:
        return [(f"x{i}", value, value) for i, value in enumerate(x, start=1)]
    names = [name if isinstance(name, str) else f"feature {name}" for name in setup.data.columns]
    weights, offset = setup.model.in_data_units(np.array(x))
    rows = list(zip(names, x, weights.tolist(), strict=False))
    # Centring gives the file's units an intercept even if the model has none.
    if setup.model.design.intercept or offset:
        rows.append(("(intercept)", x[-1] if setup.model.design.intercept else 0.0, offset))
    return rows


def as_text(name: str) -> str:
    """An apostrophe stops a spreadsheet from taking a name for a formula, a number or a date.

    Taking one leading apostrophe off gives the name back.

    >>> [as_text(name) for name in ("SEPT2", "TRUE", "=1+1", "'a", "marker2")]
    ["'SEPT2", "'TRUE", "'=1+1", "''a", 'marker2']
    """
    name = printable(name)
    lower = name.strip().lower()
    date = _DATE.fullmatch(lower)
    converted = _TRUTH.fullmatch(lower) or (date and f" {date[1]}" in _MONTHS)
    return name if (name[:1].isalpha() and not converted) or name == "(intercept)" else f"'{name}"

"""The folder of a comparison: the sweep's file, and the JSON, CSV and plots made from it."""

import csv
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from reports import plotting
from reports.bounds import COSTS
from reports.comparing import plots
from reports.comparing.records import FORMAT_VERSION, MEASURES, Findings
from reports.comparing.statistics import Interval
from reports.comparing.store import Store
from reports.files import replacing
from reports.solving.weights import as_text

POINTS = "points.jsonl"
_FORMATS = ("png", "svg")
_DERIVED = (
    "comparison.json",
    "comparison.csv",
    "exponents.csv",
    *(f"{name}.{format}" for name in plots.NAMES for format in _FORMATS),
)


def open_store(folder: Path) -> Store:
    """Make the folder if need be. One that holds other files under our names is refused."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; --out takes the name of a folder")
    if not (folder / POINTS).exists():
        for name in _DERIVED:
            if (folder / name).exists():
                raise ValueError(
                    f"{folder / name} would be overwritten, and there is no {POINTS} to make it "
                    "from again; move it away, or give another --out"
                )
    folder.mkdir(parents=True, exist_ok=True)
    return Store(folder / POINTS)


def write(comparison: Findings, folder: Path, draw: bool) -> list[str]:
    """Replace what an earlier comparison left, and return the names that were written."""
    for name in _DERIVED:  # an old plot beside a new table would mislead
        (folder / name).unlink(missing_ok=True)
    with replacing(folder / "comparison.json") as partial:
        partial.write_text(json.dumps(comparison.data(), indent=1) + "\n", encoding="utf-8")
    shared = {"profile": comparison.profile, "omega": comparison.omega}
    shared |= {"inside": comparison.inside, "tradeoff": comparison.tradeoff}
    shared |= {"seeds": len(comparison.seeds), "format_version": FORMAT_VERSION}
    for name, rows in (("comparison", _rows(comparison)), ("exponents", _fits(comparison))):
        _write_csv(folder / f"{name}.csv", [row | shared for row in rows])
    for name, figure in plots.figures(comparison).items() if draw else ():
        for format in _FORMATS:
            plotting.save(figure, folder / f"{name}.{format}")
    return [name for name in _DERIVED if (folder / name).exists()]


def _write_csv(path: Path, rows: list[dict[str, Any]]) -> None:
    if not rows:
        return
    # Without the byte-order mark, Excel reads the names in a legacy code page.
    with replacing(path) as partial, partial.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, rows[0], quoting=csv.QUOTE_NONNUMERIC)
        writer.writeheader()
        for row in rows:
            writer.writerow({k: as_text(v) if isinstance(v, str) else v for k, v in row.items()})


def _rows(comparison: Findings) -> Iterator[dict[str, Any]]:
    for table in comparison.tables:
        case = {name: getattr(table, name) for name in ("problem", "dim", "kappa", "eps")}
        for row in table.rows:
            cells = case | {"method": row.method, "ran": row.ran, "status": row.status}
            cells |= _columns("error", row.error) | {"meets_eps": row.meets_eps}
            for measure in MEASURES:
                cells |= _columns(measure, row.means.get(measure))
            yield cells | {
                **{f"{field}_bound": row.bounds.get(field) for field in COSTS},
                "reference": table.reference and table.reference.value,
                "reference_kind": table.reference and table.reference.kind,
                "start_meets_eps": table.start_meets_eps,
                "message": row.message,
            }


def _fits(comparison: Findings) -> Iterator[dict[str, Any]]:
    for exponent in comparison.exponents:
        cells = attrs.asdict(exponent, recurse=False)
        fitted = _columns("exponent", cells.pop("fitted"))
        yield cells | fitted


def _columns(name: str, interval: Interval | None) -> dict[str, float | None]:
    values = attrs.astuple(interval) if interval else (None, None, None)
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))

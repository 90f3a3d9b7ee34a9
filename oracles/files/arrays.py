"""NumPy's .npy and .npz files, and SciPy's sparse .npz. Nothing in them is unpickled."""

import io
import re
import warnings
from typing import Any

import attrs
import numpy as np

from oracles.dataset import Dataset
from oracles.files import excerpt
from oracles.files.cells import number
from oracles.files.request import Request, reference
from oracles.files.source import Source, listing
from oracles.files.targets import Targets, note_dropped
from oracles.limits import MAX_DIM


def recognises(source: Source) -> bool:
    return source.content.startswith((b"\x93NUMPY", b"PK\x03\x04"))


def read(source: Source, request: Request) -> Dataset:
    found = _arrays(source)
    matrix, names, labels = (
        _split(source, request, *found.values())
        if len(found) == 1
        else _pair(source, request, found)
    )
    if matrix.dtype.kind not in "biuf" or labels.dtype.kind not in "biufUS":
        raise source.error(
            f"it holds features of type {matrix.dtype} and targets of type {labels.dtype}; save "
            "the features as real numbers, and the targets as those or as text"
        )
    matrix = matrix.astype(float, copy=False)
    marks, gaps = request.missing, request.missing.numbers
    rows, columns, values = _unusable(matrix, gaps)
    if len(infinite := np.flatnonzero(np.isinf(values))):
        place = f"row {rows[infinite[0]] + 1}", f"feature {names[columns[infinite[0]]]}"
        raise source.error("the value is infinite; correct it or remove the row", *place)
    keep = np.ones(len(labels), dtype=bool)
    keep[rows] = False
    targets = Targets(source, request)
    words = request.classify and labels.dtype.kind in "US"
    absent = marks.among_words if words else marks.among_numbers
    for row, label in enumerate(labels.astype(float) if labels.dtype.kind in "bf" else labels):
        text = label.decode("latin-1") if isinstance(label, bytes) else str(label)
        if absent(text.strip()) or (gaps and number(text) in gaps):
            keep[row] = False
        elif keep[row]:
            targets.add(text, f"row {row + 1}", "target")
    if not keep.any():
        raise source.error("no row is free of missing values (NaN); fill them in")
    note_dropped(source, "row", (np.flatnonzero(~keep) + 1).tolist(), int(keep.sum()))
    column, classes = targets.finish()
    data = Dataset(matrix if keep.all() else matrix[keep], column, names, classes=classes)
    return attrs.evolve(data, excerpt=excerpt.of_matrix(data, "row", np.flatnonzero(keep) + 1))


def _arrays(source: Source) -> dict[str, Any]:
    try:
        with warnings.catch_warnings(action="ignore", category=SyntaxWarning):  # of a bad header
            loaded = np.load(io.BytesIO(source.content), allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {"array": loaded}
        if {"format", "shape", "data"} <= set(loaded):
            return {"matrix": _sparse(source)}
        return {name: np.asarray(value) for name, value in loaded.items()}
    except Exception as error:  # NumPy parses the header as Python text, and can raise anything
        if "allow_pickle" in str(error):
            message = "it holds Python objects, which are never unpickled; save arrays of numbers"
        else:
            cause = re.sub(r" at 0x\w+", "", str(error))  # an address differs from run to run
            message = f"it cannot be read ({cause}); save it again with numpy.save or numpy.savez"
        raise source.error(message) from error


def _sparse(source: Source) -> Any:
    from scipy import sparse

    matrix = sparse.load_npz(io.BytesIO(source.content))
    source.check_size(8 * max(matrix.shape))
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # SciPy's compiled loops trust the indices
    matrix = sparse.csr_array(matrix)
    matrix.sum_duplicates()
    return matrix


def _check_matrix(source: Source, matrix: Any) -> None:
    if matrix.ndim != 2 or 0 in matrix.shape or matrix.shape[1] > MAX_DIM:
        raise source.error(
            f"its array has shape {matrix.shape}; it needs one row for each example, and from 1 "
            f"to {MAX_DIM:,} columns"
        )


def _split(source: Source, request: Request, table: Any) -> tuple[Any, list[str], Any]:
    """One array holds the features and the target, as columns or as named fields."""
    if table.dtype.names and table.ndim == 1:
        fields = table.dtype.names
        features, target = request.split(source, fields)
        names = [fields[i] for i in features]
        unfit = [i for i in features if table[fields[i]].dtype.kind not in "biuf"]
        if unfit := sorted(
            {*unfit, *(i for i in (*features, target) if table[fields[i]].ndim > 1)}
        ):
            flag = ",".join(reference(fields, i) for i in unfit)
            place = f"field {listing([fields[i] for i in unfit], len(unfit))}"
            raise source.error(f"it does not hold numbers; give --ignore {flag}", place)
        return np.column_stack([table[name] for name in names]), names, table[fields[target]]
    _check_matrix(source, table)
    features, target = request.split(source, [f"column {i + 1}" for i in range(table.shape[1])])
    labels = table[:, [target]]
    labels = labels if isinstance(labels, np.ndarray) else labels.toarray()
    return table[:, features], [f"column {i + 1}" for i in features], labels.ravel()


def _pair(source: Source, request: Request, found: dict[str, Any]) -> tuple[Any, range, Any]:
    """The features and the target are separate arrays."""
    if request.ignore:
        raise source.error("--ignore is for tables; save the features without those columns")
    vectors = [name for name, a in found.items() if a.ndim and a.shape[1:] in ((), (1,))]
    usual = ("y", "target", "targets", "labels") if request.target is None else (request.target,)
    chosen = [name for name in vectors if name in usual or name.lower() in usual]
    chosen = chosen or (vectors if request.target is None else [])
    matrices = [name for name, a in found.items() if a.ndim == 2 and name not in chosen]
    matrices = [name for name in matrices if name.lower() == "x"] or matrices
    if len(chosen) != 1 or len(matrices) != 1:
        raise source.error(
            f"it holds {listing(list(found))}; save a matrix as X and its targets as y, or name "
            "the targets with --target"
        )
    matrix, labels = found[matrices[0]], found[chosen[0]].ravel()
    _check_matrix(source, matrix)
    if len(matrix) != len(labels):
        raise source.error(f"{len(matrix)} rows have {len(labels)} targets; save one for each row")
    others = [name for name in found if name not in (*chosen, *matrices)]
    source.notes.append(
        f"The features are {matrices[0]!r} and the target is {chosen[0]!r}"
        + (f"; not used: {listing(others)}." if others else ".")
    )
    return matrix, range(1, matrix.shape[1] + 1), labels


def _unusable(matrix: Any, gaps: list[float]) -> tuple[Any, Any, Any]:
    """The rows, columns and values of the entries that are NaN, infinite or in `gaps`."""
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(~np.isfinite(matrix) | np.isin(matrix, gaps))
        return rows, columns, matrix[rows, columns]
    entries = matrix.tocoo()
    bad = ~np.isfinite(entries.data) | np.isin(entries.data, gaps)
    return entries.row[bad], entries.col[bad], entries.data[bad]

"""The LIBSVM (SVMlight) format: a label, then index:value for each feature that is not zero."""

import math
import re
from array import array
from collections.abc import Iterator
from itertools import islice

import attrs
import numpy as np

from oracles.dataset import Dataset
from oracles.files import excerpt
from oracles.files.cells import number
from oracles.files.marks import Marks
from oracles.files.request import Request
from oracles.files.source import Source, quoted
from oracles.files.targets import Targets, note_dropped
from oracles.limits import MAX_DIM

_START = re.compile(r"\S+\s+(qid:\S+|-?\d+:[^\s,;:]+)(\s|$)")
_PLAIN_PAIRS = re.compile(r"(?:[0-9]{1,9}:[-+.0-9eE]+(?:\s+|$))*+")


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    for line, text in enumerate(source.lines(), start=1):
        if content := text.partition("#")[0].strip():
            yield line, content


def recognises(source: Source) -> bool:
    if re.search(r"\.[ct]sv(\.\w+)?$", source.name.lower()):
        return False
    # A row of zeros is a bare label, which says nothing about the format.
    head = [text for _, text in islice(_lines(source), 100) if re.search(r"[\s,;]", text)]
    return bool(head) and 2 * sum(bool(_START.match(text)) for text in head) >= len(head)


def read(source: Source, request: Request) -> Dataset:
    from scipy import sparse

    if request.target is not None or request.ignore:
        raise source.error("--target and --ignore are for tables; a LIBSVM line's label is first")
    indices, values, ends = array("i"), array("d"), array("q", [0])
    targets, dropped, queries = Targets(source, request), [], False
    lines, marks, gaps = array("q"), request.missing, set(request.missing.numbers)
    for line, text in _lines(source):
        label, rest, *_ = [*text.split(None, 1), ""]
        if "," in label or ":" in label:
            message = f"{quoted(label)} is not one label; begin each line with exactly one"
            raise source.error(message, f"line {line}", "field 1")
        if ranked := rest.startswith("qid:"):
            queries, rest = True, "".join(rest.split(None, 1)[1:])
        row = _plain_pairs(rest) or _checked_pairs(source, line, rest, 2 + ranked, marks)
        unlabelled = marks.among_words(label) if request.classify else marks.among_numbers(label)
        if row is None or unlabelled or (gaps and gaps & {number(label), *row[1]}):
            dropped.append(line)
            continue
        indices.extend(row[0])
        values.extend(row[1])
        ends.append(len(values))
        lines.append(line)
        targets.add(label, f"line {line}", "field 1")
    if not indices:
        raise source.error("no complete line has a feature; write them as 'label index:value ...'")
    columns = np.frombuffer(indices, dtype=np.intc)
    base, last = min(1, int(columns.min())), int(columns.max())
    source.notes.append(f"LIBSVM format, with features numbered from {base}.")
    if queries:
        source.notes.append("The qid fields are not used.")
    note_dropped(source, "line", dropped, len(ends) - 1)
    column, classes = targets.finish()
    columns -= base
    matrix = sparse.csr_array(
        (np.frombuffer(values), columns, np.frombuffer(ends, dtype=np.int64)),
        shape=(len(column), last + 1 - base),
    )
    data = Dataset(matrix, column, range(base, last + 1), classes=classes)
    return attrs.evolve(data, excerpt=excerpt.of_matrix(data, "line", lines))


def _plain_pairs(text: str) -> tuple[list[int], list[float]] | None:
    """The fast way through a line that has nothing wrong with it."""
    if not text or not _PLAIN_PAIRS.fullmatch(text):
        return None
    parts = text.replace(":", " ").split()
    try:
        indices, values = list(map(int, parts[0::2])), list(map(float, parts[1::2]))
    except ValueError:
        return None
    sound = max(indices) <= MAX_DIM and len(set(indices)) == len(indices)
    return (indices, values) if sound and math.isfinite(sum(values)) else None


def _checked_pairs(
    source: Source, line: int, text: str, first_field: int, marks: Marks
) -> tuple[list[int], list[float]] | None:
    """The line's indices and values, None if a value is missing, or an error that says why not."""
    pairs: dict[int, float | None] = {}
    for field, token in enumerate(text.split(), start=first_field):
        digits, _, cell = token.partition(":")
        value = None if "," in cell else number(cell)
        if not (digits.isdecimal() and cell and (value is not None or marks.among_numbers(cell))):
            cause = (
                "is not index:value, such as 3:0.5; correct it, or give --format csv for a table"
            )
        elif len(digits) > 20 or int(digits) > MAX_DIM:
            cause = f"has an index past the limit of {MAX_DIM:,}; renumber the features from 1"
        elif int(digits) in pairs:
            cause = "repeats an index; keep one of the values"
        elif value is not None and math.isinf(value):
            cause = "is infinite; correct it or remove the line"
        else:
            pairs[int(digits)] = value
            continue
        raise source.error(f"{quoted(token)} {cause}", f"line {line}", f"field {field}")
    values = [value for value in pairs.values() if value is not None]
    return (list(pairs), values) if len(values) == len(pairs) else None

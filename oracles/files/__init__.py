"""Users' data files: one module for each format, and `load`, which picks among them."""

import os
import warnings
from typing import Any

import attrs

from oracles.dataset import Dataset
from oracles.files import arff, arrays, libsvm, table
from oracles.files.request import Request
from oracles.files.source import Source


def load(path: str | os.PathLike[str], **choices: Any) -> Dataset:
    """Read a table, an ARFF or LIBSVM file or NumPy arrays, compressed or not. "-" is stdin.

    The `choices` are those of `pram solve`: target, ignore, positive, format, encoding, delimiter,
    decimal, header and missing; `classify=True` maps two labels to -1 and +1. Raises `DataError`,
    and warns where it had to choose between two readings.
    """
    request = Request(**choices)
    source = Source.open(path)
    if arrays.recognises(source):
        data = arrays.read(source, request)
    else:
        source.decode(request.encoding)
        if request.format != "libsvm" and arff.recognises(source):
            arff.rewrite(source)
            request = attrs.evolve(request, format="csv", delimiter=",", decimal=".", header=True)
        sparse = request.format == "libsvm" if request.format else libsvm.recognises(source)
        data = libsvm.read(source, request) if sparse else table.read(source, request)
    for doubt in source.doubts:
        warnings.warn(f"{source.name}: {doubt}", stacklevel=2)
    notes = (*source.notes, *(f"Warning: {doubt}." for doubt in source.doubts))
    return attrs.evolve(data, name=source.name, notes=notes)

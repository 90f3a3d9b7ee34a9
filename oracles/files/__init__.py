"""Users' data files: one module for each format, and `load`, which picks among them."""

import os
from typing import Any

import attrs

from oracles.dataset import Dataset
from oracles.files import arrays, libsvm, table
from oracles.files.request import Request
from oracles.files.source import Source


def load(path: str | os.PathLike[str], **choices: Any) -> Dataset:
    """Read a table, a LIBSVM file or NumPy arrays, compressed or not. "-" is standard input.

    The `choices` are those of `pram solve`: target, ignore, positive, format, encoding, delimiter,
    decimal and header; `classify=True` maps two labels to -1 and +1. Raises `DataError`.
    """
    request = Request(**choices)
    source = Source.open(path)
    if arrays.recognises(source):
        data = arrays.read(source, request)
    else:
        source.decode(request.encoding)
        sparse = request.format == "libsvm" if request.format else libsvm.recognises(source)
        data = libsvm.read(source, request) if sparse else table.read(source, request)
    return attrs.evolve(data, name=source.name, notes=tuple(source.notes))

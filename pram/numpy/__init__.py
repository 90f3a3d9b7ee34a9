"""NumPy's names and the array API standard: counted inside a run, plain NumPy outside one.

>>> import pram, pram.numpy as xp
>>> pram.measure(lambda: xp.sum(xp.linspace(0, 1, 8))).cost
Cost(work=15, depth=4, queries=0, query_depth=0)
"""

import sys
from types import ModuleType
from typing import Any

import numpy as np

from pram import rules  # noqa: F401  (they register themselves)
from pram.array import array as _traced
from pram.numpy import fft, linalg, random, special
from pram.numpy.creation import (
    arange,
    array,
    asarray,
    ascontiguousarray,
    empty,
    eye,
    from_dlpack,
    full,
    identity,
    indices,
    linspace,
    logspace,
    ones,
    tri,
    zeros,
)
from pram.numpy.names import meaning
from pram.numpy.standard import (
    argsort,
    broadcast_shapes,
    expand_dims,
    finfo,
    iinfo,
    sort,
    unique_values,
)

__array_api_version__ = np.__array_api_version__
__array_namespace_info__ = np.__array_namespace_info__


def _namespace(self: _traced.Array, *, api_version: str | None = None) -> ModuleType:
    if api_version is not None and not "2021" < api_version <= np.__array_api_version__:
        raise ValueError(f"version {api_version} of the array API standard is not supported")
    return sys.modules[__name__]


_traced.Array.__array_namespace__ = _namespace  # type: ignore[method-assign, assignment]


def __getattr__(name: str) -> Any:
    if name.startswith("_") or not hasattr(np, name):
        raise AttributeError(f"pram.numpy has no {name}")
    return meaning(np, name)


def __dir__() -> list[str]:
    public = [name for name in dir(np) if not name.startswith("_")]
    return sorted({*__all__, *public, "__array_api_version__", "__array_namespace_info__"})


__all__ = [
    "arange",
    "argsort",
    "array",
    "asarray",
    "ascontiguousarray",
    "broadcast_shapes",
    "empty",
    "expand_dims",
    "eye",
    "fft",
    "finfo",
    "from_dlpack",
    "full",
    "identity",
    "iinfo",
    "indices",
    "linalg",
    "linspace",
    "logspace",
    "ones",
    "random",
    "sort",
    "special",
    "tri",
    "unique_values",
    "zeros",
]

"""NumPy's names and the array API standard: counted inside a run, plain NumPy outside one.

>>> import pram, pram.numpy as xp
>>> pram.measure(lambda: xp.sum(xp.linspace(0, 1, 8))).cost
Cost(work=15, depth=4, queries=0, query_depth=0)
"""

import sys
from functools import cache
from typing import Any

import numpy as np

from pram.core.dispatch import RULES
from pram.numpy import fft, linalg, random, special
from pram.numpy.borrowed import Counted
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
    logspace,
    ones,
    tri,
    zeros,
)
from pram.numpy.standard import (
    argsort,
    broadcast_shapes,
    expand_dims,
    finfo,
    iinfo,
    sort,
    unique_values,
)
from pram.rules.copies import linspace

__array_api_version__ = np.__array_api_version__
__array_namespace_info__ = np.__array_namespace_info__
RULES["namespace"] = lambda: sys.modules[__name__]

_CONSTANTS = {"e", "inf", "nan", "newaxis", "pi", "euler_gamma", "s_"}
_ON_DTYPES = {"can_cast", "dtype", "errstate", "isdtype", "issubdtype", "isscalar", "promote_types"}
_ON_DTYPES |= {"iscomplexobj", "isrealobj", "ndim", "result_type", "shape", "size"}


@cache
def _borrowed() -> dict[str, Any]:
    """The names that come from NumPy: those with a cost rule, and those that need none."""
    names = {}
    for name, value in vars(np).items():
        is_dtype = isinstance(value, type) and issubclass(value, np.generic)
        if is_dtype or name in _CONSTANTS or name in _ON_DTYPES:
            names[name] = value
        elif isinstance(value, np.ufunc) or (callable(value) and value in RULES):
            names[name] = Counted(value)
    return names


def __getattr__(name: str) -> Any:
    if name not in _borrowed():
        reason = ": it has no cost rule" if name in vars(np) else ""
        raise AttributeError(f"pram.numpy has no {name}{reason}")
    return _borrowed()[name]


def __dir__() -> list[str]:
    return sorted({*__all__, *_borrowed(), "__array_api_version__", "__array_namespace_info__"})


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

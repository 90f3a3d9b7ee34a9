"""SciPy's special ufuncs. In array API mode SciPy looks for them here, or else leaves the trace."""

import inspect
from importlib import import_module
from typing import Any

import numpy as np

from pram.numpy.borrowed import Counted


def __getattr__(name: str) -> Any:
    if not name.startswith("_"):
        function = inspect.unwrap(getattr(import_module("scipy.special"), name))
        if isinstance(function, np.ufunc):
            return Counted(function)
    raise AttributeError(f"pram.numpy.special has no {name}")

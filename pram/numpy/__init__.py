"""Array creation that is counted inside a run, and is plain NumPy outside one."""

from typing import Any

import numpy as np

from pram import trace as tracing
from pram.array import Array
from pram.binding import Primitive, enter
from pram.numpy import random
from pram.rules.table import ELEMENTWISE
from pram.shapes import Placeholder, as_shape, sample, spec

__all__ = ["arange", "asarray", "eye", "full", "ones", "random", "zeros"]


def _filled(shape: Any, value: Any, dtype: Any) -> Placeholder:
    return Placeholder(as_shape(shape), spec(sample(value)).dtype if dtype is None else dtype)


def _range(start: int, stop: int, step: int, dtype: Any) -> Placeholder:
    return Placeholder(
        (max(0, int(-((start - stop) // step))),), dtype or type(start + stop + step)
    )


_fill = Primitive("fill", np.full, _filled, ELEMENTWISE)
_arange = Primitive("arange", np.arange, _range, ELEMENTWISE)
_eye = Primitive("eye", np.eye, lambda n: Placeholder((n, n), float), ELEMENTWISE)


def full(shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    return _fill(shape, fill_value, dtype)


def zeros(shape: Any, dtype: Any = float) -> Any:
    return _fill(shape, 0, dtype)


def ones(shape: Any, dtype: Any = float) -> Any:
    return _fill(shape, 1, dtype)


def eye(n: int) -> Any:
    return _eye(n)


def arange(start: Any, stop: Any = None, step: Any = 1, dtype: Any = None) -> Any:
    return _arange(*((0, start) if stop is None else (start, stop)), step, dtype)


def asarray(obj: Any, dtype: Any = None) -> Any:
    """A traced array as it is; plain data as a constant of the program."""
    if isinstance(obj, Array):
        return obj if dtype is None or obj.dtype == dtype else obj.astype(dtype)
    trace = tracing.current()
    return np.asarray(obj, dtype) if trace is None else enter(trace, np.array(obj, dtype))

"""The functions for which the array API standard asks more than NumPy's own give."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pram.array.array import Array
from pram.memory.placeholders import Shape
from pram.memory.shapes import as_shape, broadcast
from pram.numpy.creation import asarray


def sort(
    x: Any, /, axis: Any = -1, kind: Any = None, *, descending: bool = False, stable: bool = True
) -> Any:
    result = np.sort(asarray(x), axis, kind or ("stable" if stable else None))
    return np.flip(result, axis) if descending else result


def argsort(
    x: Any, /, axis: Any = -1, kind: Any = None, *, descending: bool = False, stable: bool = True
) -> Any:
    x, kind = asarray(x), kind or ("stable" if stable else None)
    if not descending:
        return np.argsort(x, axis, kind)
    # Reversing before and after keeps equal elements in their first order.
    order = np.flip(np.argsort(np.flip(x, axis), axis, kind), axis)
    return order.shape[axis or 0] - 1 - order


def expand_dims(x: Any, /, axis: Any = 0) -> Any:
    return np.expand_dims(asarray(x), axis)


def unique_values(x: Any, /) -> Any:
    """Sorted. The standard does not promise that, but scikit-learn relies on it."""
    return np.unique(asarray(x), equal_nan=False)


def broadcast_shapes(*shapes: Any) -> Shape:
    return broadcast(map(as_shape, shapes))


def _of_dtype(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda type, /: function(type.dtype if isinstance(type, Array | np.ndarray) else type)


finfo, iinfo = _of_dtype(np.finfo), _of_dtype(np.iinfo)

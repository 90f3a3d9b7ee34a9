"""Matrix products."""

from typing import Any

import numpy as np

from pram.binding import Primitive, implements
from pram.rules.table import PRODUCT
from pram.shapes import Placeholder, broadcast, spec


def _product_shape(a: Any, b: Any) -> Placeholder:
    a, b = spec(a), spec(b)
    if not a.ndim or not b.ndim or a.shape[-1] != b.shape[-min(b.ndim, 2)]:
        raise ValueError(f"matmul: shapes {a.shape} and {b.shape} do not match")
    columns = b.shape[-1:] if b.ndim > 1 else ()
    shape = broadcast([a.shape[:-2], b.shape[:-2]]) + a.shape[-2:-1] + columns
    return Placeholder(shape, np.promote_types(a.dtype, b.dtype))


matmul = implements(np.matmul)(Primitive("matmul", np.matmul, _product_shape, PRODUCT))


def _conjugate_dot(a: Any, b: Any) -> Any:
    return np.vecdot(a[..., 0, :], b[..., 0])[..., None, None]


_dots = Primitive("vecdot", _conjugate_dot, _product_shape, PRODUCT)


@implements(np.vecdot)
def _vecdot(a: Any, b: Any) -> Any:
    return _dots(a[..., None, :], b[..., None])[..., 0, 0]

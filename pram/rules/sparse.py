"""The product of a sparse array with a dense one."""

from typing import Any

import numpy as np

from pram.core.binding import Primitive, Rule
from pram.core.dispatch import RULES
from pram.core.placeholders import Placeholder
from pram.core.shapes import spec
from pram.core.sparse import as_scipys
from pram.cost import Charge
from pram.rules.segments import segments_charge
from pram.rules.table import in_turn, side_by_side, spread


def _charge(result: Any, dense: Any, data: Any, *_: Any, layout: Any, left: bool) -> Charge:
    lines = layout[1][0 if left else 1]
    columns = result.size // max(lines, 1)
    products = Charge(2 * data.size, 2 + spread(max(min(lines, data.size), columns)))
    return side_by_side(columns, in_turn(products, segments_charge(data.size, lines)))


SPARSE = Rule(
    "sparse product",
    "z entries in r rows by m dense columns: a gather, a product, and reduceat over the rows",
    "m(3z + scan + 2r)",
    "scan + 5",
    _charge,
)


def _evaluate(dense: Any, *parts: Any, layout: Any, left: bool) -> Any:
    matrix = as_scipys(layout, *parts)
    return np.asarray(matrix @ dense if left else dense @ matrix)


def _shape(dense: Any, data: Any, *_: Any, layout: Any, left: bool) -> Placeholder:
    (rows, columns), given = layout[1], spec(dense).shape
    if not 1 <= len(given) <= 2 or (given[0] != columns if left else given[-1] != rows):
        raise ValueError(f"matmul: a sparse {(rows, columns)} and a dense {given} do not match")
    shape = (rows, *given[1:]) if left else (*given[:-1], columns)
    return Placeholder(shape, np.promote_types(data.dtype, spec(dense).dtype))


RULES["sparse"] = Primitive("sparse product", _evaluate, _shape, SPARSE)

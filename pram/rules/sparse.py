"""The product of a sparse array with a dense one."""

import numpy as np

from pram.array.operations import implements
from pram.array.primitives import Primitive
from pram.array.sparse import Layout, sparse_product
from pram.cost import Charge, CostRow
from pram.memory.placeholders import Data, Placeholder
from pram.memory.shapes import spec
from pram.rules.segments import segments_charge
from pram.rules.table import in_turn, side_by_side, spread


def _charge(
    result: Data, dense: Data, data: Data, *_: object, layout: Layout, left: bool
) -> Charge:
    lines = layout.shape[0 if left else 1]
    columns = result.size // max(lines, 1)
    products = Charge(2 * data.size, 2 + spread(max(min(lines, data.size), columns)))
    return side_by_side(columns, in_turn(products, segments_charge(data.size, lines)))


SPARSE = CostRow(
    "sparse product",
    "z entries in r rows by m dense columns: a gather, a product, and reduceat over the rows",
    "m(3z + scan + 2r)",
    "scan + 5",
    _charge,
)


def _shape(dense: Data, data: Data, *_: object, layout: Layout, left: bool) -> Placeholder:
    (rows, columns), given = layout.shape, spec(dense).shape
    if not 1 <= len(given) <= 2 or (given[0] != columns if left else given[-1] != rows):
        raise ValueError(f"matmul: a sparse {(rows, columns)} and a dense {given} do not match")
    shape = (rows, *given[1:]) if left else (*given[:-1], columns)
    return Placeholder(shape, np.promote_types(data.dtype, spec(dense).dtype))


implements(sparse_product, direct=True)(Primitive("sparse product", sparse_product, _shape, SPARSE))

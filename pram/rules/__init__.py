"""What each NumPy operation costs. Importing this package fills the table of operations.

- `table`, `factoring`: the rows of the cost table, by which the primitives are charged.
- `ufuncs`, `pointwise`, `masks`: elementwise work, and the argument `where=`.
- `reductions`, `statistics`, `segments`: sums and scans, and what is built on them.
- `views`, `strides`, `copies`: views, which are free; joins, copies and fills.
- `keys`, `gathers`, `scatters`, `conflicts`, `selection`: indexing, and what is built on it.
- `sorting`: sorts, order statistics, searches and sets.
- `products`, `sparse`, `linalg`, `polynomials`, `fourier`, `for_scipy`: linear algebra.
- `arguments`: the types of the arguments that many functions share.
"""

from pram.rules import (  # noqa: F401
    copies,
    fourier,
    gathers,
    linalg,
    pointwise,
    polynomials,
    products,
    reductions,
    scatters,
    segments,
    selection,
    sorting,
    sparse,
    statistics,
    strides,
    ufuncs,
    views,
)

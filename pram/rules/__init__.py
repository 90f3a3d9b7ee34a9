"""What each NumPy operation costs. Importing this package fills the table of operations."""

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

"""What each NumPy operation costs. Importing this package fills `pram.core.dispatch.RULES`."""

from pram.core import operators  # noqa: F401
from pram.rules import (  # noqa: F401
    copies,
    fourier,
    gathers,
    linalg,
    pointwise,
    products,
    reductions,
    scatters,
    segments,
    selection,
    sorting,
    sparse,
    statistics,
    ufuncs,
    views,
)

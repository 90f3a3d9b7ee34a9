"""The types of the arguments that many of NumPy's functions share, beside `Axis` and `Shape`."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

Sizes: TypeAlias = int | Sequence[int]
"""A shape as a caller may give it."""
Order: TypeAlias = Literal["C", "F", "A", "K"] | None
"""The layout of an array in memory."""
Norm: TypeAlias = float | Literal["fro", "nuc"] | None
"""The order of a norm."""
Scaling: TypeAlias = Literal["backward", "ortho", "forward"] | None
"""Which direction of a Fourier transform is divided by its length."""

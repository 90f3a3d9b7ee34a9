"""Sizes past which input is refused before any memory is spent on it."""

import os

MAX_DIM = 10**7
"""Points are dense, and a round holds many: at this dimension each takes 80 MB."""


def max_bytes() -> int:
    """The largest file after decompression: a quarter of memory, as its numbers need room too."""
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 4
    except (AttributeError, ValueError):  # Windows has no sysconf
        return 2**31


def check_dim(dim: float) -> int:
    """`dim` as an int, if it is a dimension that can be run."""
    if not (dim >= 1 and (dim > MAX_DIM or dim == int(dim))):
        raise ValueError(f"dim must be a whole number, at least 1, not {dim}")
    if dim > MAX_DIM:
        raise ValueError(
            f"a dimension of {dim:,} is past the limit of {MAX_DIM:,}, as a round's points would "
            "not fit in memory; `pram estimate` gives costs at any size"
        )
    return int(dim)

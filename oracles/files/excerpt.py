"""The first and last rows of a file as they were read, so that a misread can be seen."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from oracles.dataset import Dataset, Excerpt

ROWS, FEATURES = 2, 12
"""An excerpt has this many rows from each end, and at most this many features."""


def ends(count: int) -> list[int]:
    """The positions of the rows to show."""
    return sorted({*range(min(ROWS, count)), *range(max(count - ROWS, 0), count)})


def written(value: float) -> str:
    return f"{value:.10g}"


def of_matrix(data: Dataset, unit: str, places: Sequence[int] | NDArray[Any]) -> Excerpt:
    """For a file of numbers alone. `places` has the line or the row that each example is from."""
    rows = ends(len(data.targets))
    block = data.features[rows]
    if isinstance(block, np.ndarray):
        shown = list(range(min(FEATURES, len(data.columns))))
        block = block[:, shown]
    else:  # the first features are likely to be zero in these rows
        shown = np.unique(block.indices)[:FEATURES].tolist()
        block = block[:, shown].toarray()
    targets = [
        written(value) if data.classes is None else data.classes[int(value > 0)]
        for value in data.targets[rows]
    ]
    return Excerpt(
        unit,
        [*(str(data.columns[i]) for i in shown), "target"],
        {
            int(places[row]): [*map(written, values), target]
            for row, values, target in zip(rows, block, targets, strict=True)
        },
        len(data.columns) - len(shown),
    )

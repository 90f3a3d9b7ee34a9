"""A data matrix with its targets, and the scaling that a linear model applies to it."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from oracles.problem import Floats


class DataError(ValueError):
    """Data cannot be used. The message gives the place, the cause and the remedy."""


@attrs.frozen
class Excerpt:
    """A few rows of a file as they were read, each under the number of its line or row (`unit`).

    The last of the `names` is the target's. The file has `more_features` than are named here.
    """

    unit: str
    names: list[str]
    rows: dict[int, list[str]]
    more_features: int


@attrs.frozen(eq=False)
class Dataset:
    """One row of `features`, an array or a SciPy CSR array, for each of the `targets`.

    `columns` holds the features' names, or their numbers in the file. `classes` holds the labels
    that became -1 and +1. `notes` states every choice that was made in reading the file, and
    `excerpt` holds its first and last rows.
    """

    features: Any = attrs.field(repr=False)
    targets: Floats = attrs.field(repr=False)
    columns: Sequence[str | int] = attrs.field(
        default=attrs.Factory(lambda self: range(1, self.features.shape[1] + 1), takes_self=True),
        repr=False,
    )
    name: str = "data"
    classes: tuple[str, str] | None = None
    notes: tuple[str, ...] = ()
    excerpt: Excerpt | None = attrs.field(default=None, kw_only=True, repr=False)

    def __attrs_post_init__(self) -> None:
        shape = self.features.shape
        if len(shape) != 2 or 0 in shape or np.shape(self.targets) != shape[:1]:
            raise DataError(
                f"{self.name}: the features have shape {shape} and the targets "
                f"{np.shape(self.targets)}; they must be (n, d) and (n,), with n and d at least 1"
            )


@attrs.frozen(eq=False)
class Design:
    """The rows (features - mean) / scale, with a last entry of 1 if there is an `intercept`.

    They are formed as they are sampled, because centring the whole matrix would fill a sparse one.
    """

    features: Any
    mean: Floats
    scale: Floats
    intercept: bool

    @classmethod
    def of(cls, features: Any, standardize: bool, intercept: bool) -> "Design":
        """Leave the features as they stand, or give each column mean 0 and variance 1."""
        if isinstance(features, np.ndarray):
            features = np.asarray(features, dtype=float)
        elif 3 * features.nnz >= 2 * features.shape[0] * features.shape[1]:
            features = features.toarray().astype(float, copy=False)  # smaller, and faster to sample
        else:
            features = features.tocsr().astype(float, copy=False)
        width = features.shape[1]
        if not standardize:
            return cls(features, np.zeros(width), np.ones(width), intercept)
        low, high = (_dense(bound(axis=0)).ravel() for bound in (features.min, features.max))
        # The mean of equal numbers can be off by a rounding error, which scaling would blow up.
        mean = np.where(low == high, low, np.asarray(features.mean(axis=0)).ravel())
        deviation = np.sqrt(_mean_squares(features, mean))
        return cls(features, mean, np.where(deviation > 0, deviation, 1), intercept)

    @property
    def dim(self) -> int:
        return len(self.mean) + self.intercept

    def rows(self, indices: NDArray[np.int64]) -> Floats:
        rows = (_dense(self.features[indices]) - self.mean) / self.scale
        return np.column_stack([rows, np.ones(len(rows))]) if self.intercept else rows

    def mean_square_norm(self) -> float:
        squares = _mean_squares(self.features, self.mean) / self.scale**2
        return float(squares.sum()) + self.intercept

    def unscale(self, x: Floats) -> tuple[Floats, float]:
        """The weights and intercept that make the predictions of x from the features as given."""
        weights = x[: len(self.mean)] / self.scale
        return weights, float((x[-1] if self.intercept else 0) - self.mean @ weights)

    def predict(self, x: Floats) -> Floats:
        weights, offset = self.unscale(x)
        predictions: Floats = self.features @ weights + offset
        return predictions


def _dense(matrix: Any) -> Floats:
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())


def _mean_squares(features: Any, centre: Floats) -> Floats:
    """The mean of (entry - centre)^2 down each column."""
    count, width = features.shape
    if isinstance(features, np.ndarray):
        gaps = features - centre
        sums = np.einsum("ij,ij->j", gaps, gaps)
    else:
        columns = features.indices
        zeros = count - np.bincount(columns, minlength=width)
        sums = np.bincount(columns, (features.data - centre[columns]) ** 2, width)
        sums = sums + zeros * centre**2
    return np.asarray(sums / count)

"""The mean loss of a linear model over a data set. Each query samples one row."""

import math

import attrs
import numpy as np

import pram
from oracles.dataset import DataError, Dataset, Design
from oracles.problem import Floats, Problem

LOSSES = ("hinge", "lad", "quantile")

_PIECE_ENTRIES = 2**22
"""A piece of a round's batch holds at most this many numbers, however wide the data is."""


@attrs.frozen(eq=False)
class LinearModel:
    """A loss over a data set, as a function of the weights. `linear_model` makes one.

    It is the mean of max(over r, under r) over the rows, where r is target minus prediction.
    The three losses differ only in these slopes: 1 and -1 for lad, tau and tau - 1 for quantile,
    and for hinge 1 and 0 where the label is +1, or 0 and -1 where it is -1.
    """

    design: Design
    targets: Floats
    over: Floats
    under: Floats
    target_mean: float
    target_scale: float
    loss: str

    def value(self, x: Floats) -> float:
        residuals = self.targets - self.design.predict(np.asarray(x, dtype=float))
        return float(np.maximum(self.over * residuals, self.under * residuals).mean())

    def __call__(self, points: Floats, rng: np.random.Generator) -> Floats:
        seen = rng.integers(len(self.targets), size=len(points))
        rows = self.design.rows(seen)
        short = self.targets[seen] > np.einsum("ij,ij->i", rows, points)
        rows *= -np.where(short, self.over[seen], self.under[seen])[:, None]
        return rows

    def in_data_units(self, x: Floats) -> tuple[Floats, float]:
        """The weights and intercept that predict the data's own target from its own features."""
        weights, offset = self.design.unscale(x)
        return self.target_scale * weights, self.target_scale * offset + self.target_mean

    def problem(self, radius: float = 1.0) -> Problem:
        """Minimise the loss over the ball. L is the steepest slope times the rows' RMS norm."""
        with np.errstate(all="ignore"):
            norm = math.sqrt(self.design.mean_square_norm())
        if norm == 0:
            raise DataError("every feature is zero or constant, so there is nothing to fit")
        if not math.isfinite(norm * self.target_scale) or not np.isfinite(self.targets).all():
            raise DataError("the data holds NaN, or numbers too large to square; rescale it")
        lipschitz = norm * float(max(self.over.max(), -self.under.min()))
        dim = self.design.dim
        oracle = pram.Oracle(self, piece=max(1, min(1024, _PIECE_ENTRIES // dim)))
        return Problem(f"{self.loss} loss", dim, lipschitz, radius, self.value, oracle)


def linear_model(
    data: Dataset,
    loss: str,
    *,
    tau: float = 0.5,
    standardize: bool = False,
    intercept: bool | None = None,
) -> LinearModel:
    """A linear model of `data` under one of `LOSSES`; `tau` is the quantile.

    `standardize` centres the features, and a target that is not a class, and divides them by their
    standard deviation. It brings an intercept with it unless `intercept` is False.

    >>> data = Dataset(np.array([[3.0, 4.0], [0.0, 5.0]]), np.array([1.0, -1.0]))
    >>> problem = linear_model(data, "hinge").problem(radius=1)
    >>> problem.lipschitz, problem.objective(np.zeros(2))
    (5.0, 1.0)
    """
    if loss not in LOSSES:
        raise ValueError(f"there is no loss {loss!r}; choose from {', '.join(LOSSES)}")
    if not 0 < tau < 1:
        raise ValueError(f"tau must lie strictly between 0 and 1, not {tau}")
    targets, mean, scale = np.asarray(data.targets, dtype=float), 0.0, 1.0
    if loss == "hinge":
        if not (np.abs(targets) == 1).all():
            raise DataError("the hinge loss needs targets of -1 and +1; load with classify=True")
        over, under = np.maximum(targets, 0), np.minimum(targets, 0)
    else:
        slopes = (1.0, -1.0) if loss == "lad" else (tau, tau - 1)
        over, under = (np.broadcast_to(slope, len(targets)) for slope in slopes)
    with np.errstate(all="ignore"):  # `problem` refuses what overflows here
        design = Design.of(
            data.features, standardize, standardize if intercept is None else intercept
        )
        if standardize and loss != "hinge":
            column = Design.of(targets[:, None], standardize=True, intercept=False)
            mean, scale = float(column.mean[0]), float(column.scale[0])
            targets = (targets - mean) / scale
    name = f"{tau:g}-quantile" if loss == "quantile" else loss
    return LinearModel(design, targets, over, under, mean, scale, name)

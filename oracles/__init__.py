"""Problems: an objective, its subgradient oracle, L, R and the optimum where it is known."""

from oracles.catalogue import BUILTIN, builtin
from oracles.dataset import DataError, Dataset
from oracles.files import load
from oracles.losses import LOSSES, LinearModel, linear_model
from oracles.problem import Problem, noisy

__all__ = [
    "BUILTIN",
    "LOSSES",
    "DataError",
    "Dataset",
    "LinearModel",
    "Problem",
    "builtin",
    "linear_model",
    "load",
    "noisy",
]

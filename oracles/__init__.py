"""Problems: an objective, its subgradient oracle, L, R and the optimum where it is known."""

from typing import TYPE_CHECKING

from oracles.catalogue import BUILTIN, builtin
from oracles.dataset import DataError, Dataset
from oracles.losses import LOSSES, LinearModel, linear_model
from oracles.problem import Problem, noisy

if TYPE_CHECKING:
    from oracles.files import load
else:

    def __getattr__(name: str) -> object:
        """The readers of files are slow to import, and a built-in problem does without them."""
        if name != "load":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from oracles.files import load

        return load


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

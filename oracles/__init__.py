"""Problems: an objective, its subgradient oracle, L, R and the optimum where it is known."""

from oracles.catalogue import BUILTIN, builtin
from oracles.problem import Problem, noisy

__all__ = ["BUILTIN", "Problem", "builtin", "noisy"]

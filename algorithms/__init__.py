"""Parallel methods for stochastic convex optimisation."""

from typing import TYPE_CHECKING

from algorithms.methods import METHODS, stated_bounds
from algorithms.profiles import PROFILES, Profile
from algorithms.running.checkpoint import Checkpoint
from algorithms.running.durations import TooLong
from algorithms.running.estimates import estimate
from algorithms.running.lipschitz import LipschitzWarning
from algorithms.running.solve import minimize

if TYPE_CHECKING:
    from algorithms.running.result import Result
else:

    def __getattr__(name: str) -> type:
        """`Result` needs SciPy, which most commands and all workers can do without."""
        if name != "Result":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from algorithms.running.result import Result

        return Result


__all__ = [
    "METHODS",
    "PROFILES",
    "Checkpoint",
    "LipschitzWarning",
    "Profile",
    "Result",
    "TooLong",
    "estimate",
    "minimize",
    "stated_bounds",
]

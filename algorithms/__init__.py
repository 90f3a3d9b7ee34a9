"""Parallel methods for stochastic convex optimisation."""

from algorithms.checkpoint import Checkpoint
from algorithms.estimates import TooLong, estimate
from algorithms.lipschitz import LipschitzWarning
from algorithms.methods import METHODS, stated_bounds
from algorithms.profiles import PROFILES, Profile
from algorithms.result import Result
from algorithms.solve import minimize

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

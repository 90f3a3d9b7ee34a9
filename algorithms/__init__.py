"""Parallel methods for stochastic convex optimisation."""

from algorithms.estimates import TooLong, estimate
from algorithms.methods import METHODS, stated_bounds
from algorithms.profiles import PROFILES, Profile
from algorithms.solve import Result, minimize

__all__ = [
    "METHODS",
    "PROFILES",
    "Profile",
    "Result",
    "TooLong",
    "estimate",
    "minimize",
    "stated_bounds",
]

"""Parallel methods for stochastic convex optimisation."""

from algorithms.methods import METHODS, stated_bounds
from algorithms.profiles import PROFILES, Profile
from algorithms.running.checkpoint import Checkpoint
from algorithms.running.durations import TooLong
from algorithms.running.estimates import estimate
from algorithms.running.lipschitz import LipschitzWarning
from algorithms.running.result import Result
from algorithms.running.solve import minimize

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

"""`auto`: the method that is predicted to need the fewest rounds."""

from algorithms.methods import METHODS
from algorithms.profiles import Profile
from algorithms.running.estimates import estimate
from algorithms.running.job import find_profile


def predicted_rounds(
    dim: float, kappa: float, profile: str | Profile = "practical"
) -> dict[str, float]:
    """Each method's estimated query depth, times the share of it that a run typically takes."""
    shares = find_profile(profile).rivals.shares
    return {
        method: getattr(shares, method.replace("-", "_"), 1)
        * estimate(dim, kappa, method=method, profile=profile).cost.query_depth
        for method in METHODS
    }


def choose_method(dim: float, kappa: float, profile: str | Profile = "practical") -> str:
    """The name of the method with the fewest predicted rounds. Queries and work play no part.

    >>> choose_method(4, 1e6), choose_method(1e12, 10)
    ('vaidya', 'sgd')
    """
    rounds = predicted_rounds(dim, kappa, profile)
    return min(rounds, key=rounds.__getitem__)

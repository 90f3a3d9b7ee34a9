"""A method applied to a problem: the one program behind both a numeric run and an estimate."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import pram
from algorithms.geometry import norm, project
from algorithms.journal import Journal
from algorithms.methods import METHODS
from algorithms.profiles import PROFILES, Profile
from algorithms.smoothing import Gradient
from algorithms.task import Task
from pram import Tensor

LARGEST_DIM, LARGEST_KAPPA = 1e80, 1e60
"""Beyond these the squares of the methods' parameters leave the range of a float."""


def positive(name: str, value: Any) -> float:
    if type(value) is bool or not (isinstance(value, numbers.Real) and 0 < float(value) < math.inf):
        raise ValueError(f"{name} must be a positive, finite number, not {value!r}")
    return float(value)


def _dimension(value: Any) -> int:
    if positive("dim", value) != float(int(value)) or value > LARGEST_DIM:
        raise ValueError(f"dim must be a whole number from 1 to {LARGEST_DIM:g}, not {value!r}")
    return int(value)


def _kappa(value: Any) -> float:
    if positive("kappa = L R / eps", value) > LARGEST_KAPPA:
        raise ValueError(
            f"kappa = L R / eps is {value:.3g}, above the limit of {LARGEST_KAPPA:g}; raise eps"
        )
    return max(float(value), 1.0)


def _method(name: str) -> str:
    if name not in METHODS:
        raise ValueError(f"unknown method {name!r}; choose from {', '.join(METHODS)} or auto")
    return name


def find_profile(profile: str | Profile, tradeoff: float = 1) -> Profile:
    """A preset by name, or a record as it is, with its block size divided by `tradeoff`."""
    if not isinstance(profile, Profile):
        if profile not in PROFILES:
            raise ValueError(f"unknown profile {profile!r}; choose from {', '.join(PROFILES)}")
        profile = PROFILES[profile]
    if positive("tradeoff", tradeoff) < 1:
        raise ValueError(f"tradeoff is the C of Corollary 6 and must be at least 1, not {tradeoff}")
    newton = attrs.evolve(profile.newton, tradeoff=profile.newton.tradeoff * tradeoff)
    return attrs.evolve(profile, newton=newton)


@attrs.frozen
class Job:
    """Everything that decides a run's cost, apart from the oracle's answers and the seed."""

    method: str = attrs.field(converter=_method)
    profile: Profile
    dim: int = attrs.field(converter=_dimension)
    kappa: float = attrs.field(converter=_kappa)
    inside: bool = False

    def program(
        self,
        oracle: Gradient,
        centre: Tensor,
        lipschitz: float = 1.0,
        radius: float = 1.0,
        journal: Journal | None = None,
        on_noise: Callable[[], object] = lambda: None,
    ) -> Tensor:
        """Solve over the ball at `centre`."""
        # f + L max(0, |x| - R) is 2L-Lipschitz, and projecting a point never raises f above it.
        inside, scale = self.inside, 2 if self.inside else 1

        def g(points: Tensor) -> Tensor:
            with pram.scope("oracle"):
                answers = oracle(centre + radius * points) / (scale * lipschitz)
                if inside:
                    length = norm(points)[..., None]
                    answers = answers + (length > 1) / (scale * np.maximum(length, 1)) * points
                return answers

        task = Task(g, self.dim, scale * self.kappa, journal, on_noise)
        return self.place(centre, radius, METHODS[self.method].run(task, self.profile))

    def place(self, centre: Tensor, radius: float, x: Tensor) -> Tensor:
        """A method's answer as a point of the problem."""
        # A hair inside the sphere, so that rounding cannot put the answer outside.
        return centre + radius * (project(x, 1 - 1e-14) if self.inside else x)

"""One run of one method on one case: a point of a sweep."""

import functools
import inspect
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import algorithms
import oracles
import pram
from oracles.problem import Floats
from reports.comparing.case import Case
from reports.solving.identity import digest
from reports.solving.running import cause

SPACING = 1.03
"""A kept round of an error curve is this many times the one before, or the next if that is more."""


@attrs.frozen
class Settings:
    """What all runs of a sweep share. `profile` includes the trade-off."""

    profile: algorithms.Profile
    omega: float
    inside: bool

    def identity(self) -> dict[str, Any]:
        return {
            "profile": self.profile.name,
            "constants": digest(repr(self.profile).encode()),
            "omega": self.omega,
            "inside": self.inside,
            "code": _code(),
        }


@attrs.frozen
class Point:
    """A finished run. `method` is the one that ran, so never "auto".

    `values` holds the objective after each of `rounds`: first at the start, last at the answer.
    `best` is the least value that was seen inside the ball.
    """

    method: str
    seed: int
    cost: dict[str, int]
    norm: float
    rounds: list[int]
    values: list[float]
    best: float | None


@attrs.frozen
class Failure:
    """`status` is "too long" for a run that was refused, and "failed" for one that raised."""

    status: str
    message: str


def run_trial(
    cases: Sequence[Case], settings: Settings, force: bool, index: int, method: str, seed: int
) -> Point | Failure:
    case = cases[index]
    try:
        curve = _Curve(case)
        result = case.minimize(
            method=method,
            profile=settings.profile,
            seed=seed,
            omega=settings.omega,
            inside=settings.inside,
            force=force,
            observer=curve.observe,
        )
        curve.finish(result.cost, result.x)
    except algorithms.TooLong as error:
        return Failure("too long", str(error))
    except Exception as error:  # a user's oracle can raise anything, and other rows still count
        return Failure("failed", cause(error))
    cost = attrs.asdict(result.cost)
    return Point(
        result.method, int(seed), cost, result.norm, curve.rounds, curve.values, curve.best
    )


class _Curve:
    """The objective at rounds that are evenly spaced on a log axis, and where it first met eps."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.rounds: list[int] = []
        self.values: list[float] = []
        self.best: float | None = None
        self._due = 0
        self._target: float | None = None
        if case.reference is not None and case.every_round:
            self._target = case.reference.value + case.eps
        self.observe(pram.Cost(), np.zeros(case.problem.dim))

    def observe(self, cost: pram.Cost, x: Floats) -> None:
        due = cost.query_depth >= self._due
        if not due and self._target is None:
            return
        if (value := self._evaluate(x)) is None:
            return
        if self._target is not None and value <= self._target:
            due, self._target = True, None
        if due:
            self.rounds.append(cost.query_depth)
            self.values.append(value)
            self._due = max(cost.query_depth + 1, math.floor(SPACING * cost.query_depth))

    def finish(self, cost: pram.Cost, x: Floats) -> None:
        self._due = 0
        self.observe(cost, x)
        radius = self.case.problem.radius
        if (norm := float(np.linalg.norm(x))) > radius:
            self._evaluate(x * (radius / norm * (1 - 1e-14)))

    def _evaluate(self, x: Floats) -> float | None:
        value = self.case.value(x)
        if value is not None and np.linalg.norm(x) <= self.case.problem.radius:
            self.best = value if self.best is None else min(self.best, value)
        return value


@functools.cache
def _code() -> str:
    """A digest of the code behind a point, so that an edit or an upgrade is a changed setting."""
    files = [Path(__file__)]
    for package in (pram, oracles, algorithms):
        files += sorted(Path(inspect.getfile(package)).parent.rglob("*.py"))
    return digest(np.__version__.encode(), *(file.read_bytes() for file in files))

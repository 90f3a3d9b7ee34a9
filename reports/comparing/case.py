"""One problem at one accuracy, and what identifies it in a sweep's file."""

import hashlib
import inspect
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import algorithms
import oracles
import pram
from oracles.problem import Floats
from reports.comparing.reference import Reference, solve_model
from reports.solving.setup import Setup, UserProblem

CHEAP_ENTRIES = 10**5
"""A loss over more data than this is too dear to evaluate after every round."""


@attrs.frozen(eq=False)
class Case:
    """Reach error `eps` on `problem`. `source` holds whatever else tells it from other problems."""

    problem: oracles.Problem | UserProblem
    eps: float
    source: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    every_round: bool = attrs.field(default=True, kw_only=True)
    reference: Reference | None = attrs.field(kw_only=True)

    @reference.default
    def _known(self) -> Reference | None:
        optimum = self.problem.optimum
        return None if optimum is None else Reference(optimum, "known optimum", optimum)

    @property
    def kappa(self) -> float:
        return (self.problem.lipschitz or math.nan) * self.problem.radius / self.eps

    def value(self, x: Floats) -> float | None:
        """The objective, or None if the problem has none."""
        if self.problem.objective is None:
            return None
        answer = self.problem.objective(x.copy())
        with suppress(TypeError, ValueError):
            if math.isfinite(value := float(np.asarray(answer).item())):
                return value
        raise ValueError(f"the objective returned {answer!r}; it must return one finite number")

    def identity(self) -> dict[str, Any]:
        problem = self.problem
        # Two values of the objective notice data that a user's function reads for itself.
        probe = np.random.default_rng(0).uniform(-1, 1, problem.dim) / math.sqrt(problem.dim)
        values = [self.value(scale * probe) for scale in (0, problem.radius)]
        return {
            "problem": problem.name,
            "dim": problem.dim,
            "lipschitz": problem.lipschitz,
            "radius": problem.radius,
            "eps": self.eps,
            "probes": [None if value is None else f"{value:.10g}" for value in values],
            **self.source,
        }


def from_setup(setup: Setup) -> Case:
    """The case that the command line posed."""
    problem, eps, notes = setup.problem, setup.eps, setup.notes
    if isinstance(problem, UserProblem):
        if problem.lipschitz is None:
            problem = attrs.evolve(problem, lipschitz=_estimated_lipschitz(problem, eps))
            notes += ("L was estimated once for all methods, in a round that is not counted.",)
        source = {"oracle": _module(problem.oracle), "objective": _module(problem.objective)}
        return Case(problem, eps, source=source, notes=notes, every_round=False)
    if (model := setup.model) is None:
        return Case(problem, eps, notes=notes)
    design = model.design
    features = design.features
    parts = [features]
    if not isinstance(features, np.ndarray):
        parts = [features.data, features.indices, features.indptr]
    parts += [design.mean, design.scale, model.targets, model.over, model.under]
    return Case(
        problem,
        eps,
        source={"data": digest(*map(np.ascontiguousarray, parts))},
        notes=notes,
        every_round=features.size <= CHEAP_ENTRIES,
        reference=solve_model(model, problem.radius, eps),
    )


def digest(*contents: Any) -> str:
    running = hashlib.sha256()
    for content in contents:
        running.update(hashlib.sha256(content).digest())
    return running.hexdigest()[:24]


def _module(function: Any) -> str | None:
    """The name of a user's function, and a digest of the file that defines it."""
    if function is None:
        return None
    function = function.fn if isinstance(function, pram.Oracle) else function
    file = getattr(inspect.getmodule(function), "__file__", None)
    name = getattr(function, "__qualname__", type(function).__qualname__)
    return f"{name} {digest(Path(file).read_bytes() if file else b'')}"


def _estimated_lipschitz(problem: UserProblem, eps: float) -> float:
    first_step = algorithms.minimize(
        problem.oracle,
        problem.dim,
        radius=problem.radius,
        eps=eps,
        method="sgd",
        maxiter=1,
        force=True,
    )
    return float(first_step.lipschitz)

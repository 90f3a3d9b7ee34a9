"""One problem at one accuracy, and what identifies it in a sweep's file."""

import inspect
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import algorithms
import oracles
import pram
from oracles.problem import Floats
from reports.comparing.reference import Reference, solve_model
from reports.solving.identity import data_digest, digest
from reports.solving.running import cause
from reports.solving.setup import Setup, UserProblem

CHEAP_ENTRIES = 10**5
"""A loss over more data than this is too dear to evaluate after every round."""


@attrs.frozen(eq=False)
class Case:
    """Reach error `eps` on `problem`. `source` holds whatever else tells it from other problems.

    `every_round` looks for the first error below eps after each round, and not only at those that
    the curve keeps. `batched` and `piece` are those of `minimize`.
    """

    problem: oracles.Problem | UserProblem
    eps: float
    source: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    every_round: bool = attrs.field(default=True, kw_only=True)
    batched: bool | None = attrs.field(default=None, kw_only=True)
    piece: int | None = attrs.field(default=None, kw_only=True)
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
        if (value := Setup(self.problem, self.eps).value(x)) is None and self.problem.objective:
            raise ValueError("the objective returned NaN or infinity; it must be finite everywhere")
        return value

    def minimize(self, **options: Any) -> "algorithms.Result":
        problem = self.problem
        return algorithms.minimize(
            problem.oracle,
            problem.dim,
            lipschitz=problem.lipschitz,
            radius=problem.radius,
            eps=self.eps,
            batched=self.batched,
            piece=self.piece,
            graph=False,
            **options,
        )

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
            "batched": self.batched,
            "piece": self.piece,
            **self.source,
        }


def from_setup(setup: Setup, batched: bool | None, piece: int | None) -> Case:
    """The case that the command line posed."""
    case = Case(setup.problem, setup.eps, notes=setup.notes, batched=batched, piece=piece)
    if isinstance(setup.problem, UserProblem):
        return _of_user(case, setup.problem)
    return case if setup.model is None else _of_data(case, setup.model)


def _of_user(case: Case, problem: UserProblem) -> Case:
    source = {"oracle": _module(problem.oracle), "objective": _module(problem.objective)}
    case = attrs.evolve(case, source=source, every_round=False)
    if problem.lipschitz is not None:
        return case
    try:
        lipschitz = case.minimize(method="sgd", maxiter=1, force=True).lipschitz
    except Exception as error:
        raise ValueError(f"estimating L failed: {cause(error)}") from error
    note = "L was estimated once for all methods, in a round that is not counted."
    return attrs.evolve(case, problem=attrs.evolve(problem, lipschitz=lipschitz), notes=(note,))


def _of_data(case: Case, model: oracles.LinearModel) -> Case:
    return attrs.evolve(
        case,
        source={"data": data_digest(model)},
        every_round=model.design.features.size <= CHEAP_ENTRIES,
        reference=solve_model(model, case.problem.radius, case.eps),
    )


def _module(function: Any) -> str | None:
    """The name of a user's function, and a digest of the file that defines it."""
    if function is None:
        return None
    function = function.fn if isinstance(function, pram.Oracle) else function
    file = getattr(inspect.getmodule(function), "__file__", None)
    name = getattr(function, "__qualname__", type(function).__qualname__)
    return f"{name} {digest(Path(file).read_bytes() if file else b'')}"

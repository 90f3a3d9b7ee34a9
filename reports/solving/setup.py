"""A problem as the command line posed it."""

import importlib
import math
import operator
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import oracles
from oracles.problem import Floats

_HUGE_KAPPA = 1000


@attrs.frozen
class UserProblem:
    """Like `oracles.Problem`, but with any form of oracle, and L and the objective optional."""

    name: str
    dim: int
    lipschitz: float | None
    radius: float
    objective: Callable[..., Any] | None
    oracle: Any
    optimum: None = None


@attrs.frozen
class Setup:
    """`notes` states the choices made on the way. `data` and `model` are there for a file."""

    problem: oracles.Problem | UserProblem
    eps: float
    notes: tuple[str, ...] = ()
    data: oracles.Dataset | None = None
    model: oracles.LinearModel | None = None
    standardized: bool = False
    doubts: tuple[str, ...] = ()

    def value(self, x: Floats) -> float | None:
        """The objective at x, or None if there is none or it is not finite."""
        if self.problem.objective is None:
            return None
        try:
            value = float(np.asarray(self.problem.objective(x.copy())).item())
        except Exception as error:
            raise ValueError(
                f"the objective failed ({type(error).__name__}: {error}); it must take one point "
                "and return one number"
            ) from error
        return value if math.isfinite(value) else None

    def hints(self) -> list[str]:
        """What to say before a run: doubts about the file, and what its scale will cost."""
        if self.model is None or not isinstance(self.problem, oracles.Problem):
            return []
        problem, hints = self.problem, []
        kappa = problem.lipschitz * problem.radius / self.eps
        start = problem.objective(np.zeros(problem.dim))
        if start <= self.eps:
            hints.append(
                f"eps = {self.eps:.3g} promises nothing, as weights of zero already have a loss of "
                f"{start:.3g}; give a smaller --eps"
            )
        standard = math.sqrt(problem.dim + 1)
        if (
            (hints or kappa > _HUGE_KAPPA)
            and not self.standardized
            and problem.lipschitz > 2 * standard
        ):
            hints.append(
                f"the data is unscaled: L = {problem.lipschitz:.3g} and kappa = {kappa:.3g}; "
                f"--standardize brings L down to at most {standard:.3g}"
            )
        return [*self.doubts, *hints]


def imported(reference: str) -> Any:
    """The function that "module:name" or "folder/module.py:name" refers to."""
    place, _, name = reference.rpartition(":")
    if not place or not name:
        raise ValueError(f"{reference!r} must have the form module:function, such as mine:gradient")
    file = Path(place if place.endswith(".py") else f"{place}.py").absolute()
    module_name = file.stem if place.endswith(".py") else place
    # A command's path lacks the current folder. It stays there, for the module's late imports.
    if str(file.parent) not in sys.path:
        sys.path.insert(0, str(file.parent))
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise ValueError(
            f"cannot import {place} ({type(error).__name__}: {error}); it must be in the current "
            "folder, installed, or given as a path that ends in .py"
        ) from error
    if file.is_file() and not file.samefile(getattr(module, "__file__", None) or file.parent):
        raise ValueError(f"{file.name} has the name of a module that pram uses; rename the file")
    try:
        function = operator.attrgetter(name)(module)
    except AttributeError:
        raise ValueError(f"{place} has nothing called {name!r}") from None
    if not callable(function):
        raise ValueError(f"{reference} is a {type(function).__name__}; it must be a function")
    return function

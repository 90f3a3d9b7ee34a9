"""SciPy's conventions for an objective, its `jac` and a callback."""

import inspect
import math
import numbers
import warnings
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import pram
from algorithms.running.functions import Function

_UNUSED = {"hess", "hessp", "disp"}


@attrs.frozen
class _Part:
    """One half of what a function returns under jac=True."""

    fn: Callable[..., Any]
    index: int

    def __call__(self, x: Any, *args: Any) -> Any:
        return self.fn(x, *args)[self.index]


@attrs.define
class Objective:
    """The user's objective, which is evaluated only to report it."""

    fn: Function | None = None
    calls: int = 0

    def __call__(self, x: Any) -> float | None:
        if self.fn is None:
            return None
        self.calls += 1
        return float(np.asarray(self.fn.call(x.copy())).item())


def interpret(
    first: Any, batched: bool | None, options: dict[str, Any]
) -> tuple[pram.Oracle | Function, Objective]:
    """The oracle and the objective. With `jac` among the options, `first` is the objective."""
    if unknown := options.keys() - _UNUSED - {"args", "jac", "bounds", "constraints", "tol"}:
        if "jac" not in options:
            raise TypeError(f"minimize() got an unexpected keyword argument {min(unknown)!r}")
        from scipy.optimize import OptimizeWarning

        # SciPy asks a custom method to accept any option, and its own methods warn in these words.
        names = ", ".join(sorted(unknown))
        warnings.warn(f"Unknown solver options: {names}", OptimizeWarning, stacklevel=4)
    if options.get("bounds") is not None or options.get("constraints"):
        raise ValueError(
            "bounds and constraints are not supported: the domain is the ball of `radius` around "
            "x0. Add them to the objective as a convex penalty."
        )
    args = options.get("args", ())
    args = args if isinstance(args, tuple) else (args,)
    oracle, objective = first, Objective()
    if "jac" in options:
        oracle = options["jac"]
        # SciPy's wrapper for jac=True keeps its last answer, which threads and noise both defeat.
        if type(first).__name__ == "MemoizeJac":
            first, oracle = first.fun, True
        if oracle is True:
            first, oracle, batched = _Part(first, 0), _Part(first, 1), False
        if not callable(oracle):
            raise ValueError(
                "jac must be a function that returns a subgradient, or True if the objective "
                "returns one with its value; finite differences are not supported"
            )
        objective, batched = Objective(Function(first, args)), bool(batched)
    if isinstance(oracle, pram.Oracle):
        return oracle, objective
    return Function.of(oracle, args, batched), objective


def most_steps(maxiter: object) -> float:
    """As in SciPy, None and infinity set no limit, and 0 asks for the starting point."""
    if maxiter is None:
        return math.inf
    if type(maxiter) is bool or not isinstance(maxiter, numbers.Real) or not float(maxiter) >= 0:
        raise ValueError(f"maxiter must be a number of steps, 0 or more, not {maxiter!r}")
    return float(maxiter)


def wants_result(callback: Any) -> bool:
    """As in SciPy, a callback gets x unless its one parameter is named intermediate_result."""
    if not callable(callback):
        raise ValueError(f"callback must be a function, not {type(callback).__name__}")
    try:
        return list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except (TypeError, ValueError):
        return False

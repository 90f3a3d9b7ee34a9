"""SciPy's dense linear algebra and distances, counted.

SciPy does not hand its calls over to traced arrays, so capture asks `counted` about each of its
functions that a program calls. SciPy computes the values, but is never imported from here.

The rules are in `pram.rules.for_scipy`. An option that a rule does not name is refused, unless it
is among those that change nothing.
"""

import inspect
import sys
from functools import cache, wraps

from pram.array.operands import holds_traced, settled
from pram.array.operations import Function
from pram.host.program import refusal
from pram.machine import current
from pram.rules.for_scipy import SCIPY_RULES, Call

_CHANGE_NOTHING = {"atol", "check_finite", "checks", "cond", "driver", "force", "lower", "lwork"}
_CHANGE_NOTHING |= {"lapack_driver", "p", "rtol", "trans", "transposed", "type", "unit_diagonal"}
_ARRAY_OPTIONS = "w", "out"


def counted(function: object) -> Function | None:
    """The version of a SciPy function that a run counts, or None if there is none.

    It counts plain and traced arrays alike. Outside a run it is SciPy's function.

    >>> import numpy as np, pram, scipy.linalg
    >>> substitute = counted(scipy.linalg.solve_triangular)
    >>> pram.measure(substitute, np.eye(8), np.ones(8)).cost.work
    64
    """
    name = getattr(function, "__name__", None)
    if callable(function) and isinstance(name, str):
        for module, rules in SCIPY_RULES.items():
            if name in rules and getattr(sys.modules.get(module), name, None) is function:
                return _priced(function, f"{module}.{name}", rules[name])
    return None


@cache
def _priced(function: Function, name: str, rule: Function) -> Function:
    signature, ours = inspect.signature(function), inspect.signature(rule).parameters
    covered = {key for key, parameter in ours.items() if parameter.kind is parameter.KEYWORD_ONLY}
    array_names = list(signature.parameters)[: len(ours) - len(covered) - 1]
    defaults = {key: parameter.default for key, parameter in signature.parameters.items()}

    @wraps(function)
    def priced(*args: object, **kwargs: object) -> object:
        if current() is None and not holds_traced((args, tuple(kwargs.values()))):
            return function(*args, **kwargs)
        given = signature.bind(*args, **kwargs).arguments
        given |= given.pop("kwargs", {})
        arrays = [given.pop(key, None) for key in array_names]
        options = {}
        for key, value in given.items():
            # `overwrite_a` only permits SciPy to spoil its input, which the run would not see.
            if key.startswith("overwrite_") or value is defaults.get(key, ...):
                continue
            if key not in covered | _CHANGE_NOTHING:
                raise refusal(
                    f"{name} has no cost rule for the argument `{key}`. Leave it out, or register "
                    "the call with pram.primitive."
                )
            options[key] = value if key in _ARRAY_OPTIONS else settled(value)
        plain = {key: value for key, value in options.items() if key not in _ARRAY_OPTIONS}
        chosen = {key: options[key] for key in covered & options.keys()}
        return rule(Call(name, function, plain), *arrays, **chosen)

    return priced

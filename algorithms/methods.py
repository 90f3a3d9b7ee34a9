"""The methods of the paper's Table 1, with the bounds stated for them."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from algorithms.ball_newton import ball_newton
from algorithms.profiles import Profile
from algorithms.rivals.bubeck import bubeck
from algorithms.rivals.resque import resque
from algorithms.rivals.sgd import sgd
from algorithms.rivals.smoothed_agd import smoothed_agd
from algorithms.rivals.vaidya import vaidya
from algorithms.task import Task
from pram import Tensor


@attrs.frozen
class Method:
    """`bounds` gives a field of `pram.Cost` in d, kappa and omega, up to logarithms.

    Table 1 states no work, so only the paper's own method has a bound on it.
    """

    run: Callable[[Task, Profile], Tensor]
    source: str
    bounds: Mapping[str, str]
    note: str = ""


def _row(query_depth: str, queries: str, depth: str) -> dict[str, str]:
    return {"query_depth": query_depth, "queries": queries, "depth": depth}


_BALLS = "d**(1/3) * kappa**(2/3)"
_SMOOTHED = "d**(1/4) * kappa"
_FIELDS = "d**(4/3) * kappa**(8/3)"

METHODS = {
    "ball-newton": Method(
        ball_newton,
        "Jambulapati, Sidford and Tian 2024, Theorem 1",
        _row(_BALLS, f"{_BALLS} + kappa**2", _BALLS)
        | {"work": "d**(4/3) * kappa**(2/3) + d**((5 - omega)/3) * kappa**((4*omega - 2)/3)"},
    ),
    "resque": Method(
        resque,
        "Carmon, Jambulapati, Jin, Lee, Liu, Sidford and Tian 2023",
        _row(_BALLS, f"{_BALLS} + kappa**2", f"{_BALLS} + {_SMOOTHED}"),
    ),
    "bubeck": Method(
        bubeck,
        "Bubeck, Jiang, Lee, Li and Sidford 2019",
        _row(_BALLS, _FIELDS, _FIELDS),
        "Table 1's depth is its query count; summing by trees makes it far smaller. The practical "
        "profile draws fewer than Table 1's d kappa^2 samples a round.",
    ),
    "smoothed-agd": Method(
        smoothed_agd,
        "Duchi, Bartlett and Wainwright 2012",
        _row(_SMOOTHED, f"{_SMOOTHED} + kappa**2", _SMOOTHED),
    ),
    "vaidya": Method(
        vaidya,
        "Vaidya 1996",
        _row("d", "d * kappa**2", "d"),
        "Table 1's d queries are for a deterministic oracle. For a stochastic one Remark 1 states "
        "d poly(kappa), which batching makes d kappa^2.",
    ),
    "sgd": Method(sgd, "Nemirovski and Yudin 1983", _row("kappa**2", "kappa**2", "kappa**2")),
}


def stated_bounds(method: str, dim: float, kappa: float, omega: float) -> dict[str, float]:
    """The values of a method's `bounds`, without constants or logarithms.

    >>> round(stated_bounds("resque", 1000, 1000, 3)["query_depth"])
    1000
    """
    from pram.claims.bounds import parse

    if method not in METHODS:
        raise ValueError(f"no bounds are stated for {method!r}; choose from {', '.join(METHODS)}")
    sizes: dict[str, Any] = {"d": int(dim), "kappa": max(float(kappa), 1.0)}
    return {
        field: math.exp(parse(text, list(sizes), omega).ln(sizes, 1))
        for field, text in METHODS[method].bounds.items()
    }

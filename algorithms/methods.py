"""The methods of the paper's Table 1, with the bounds stated for them."""

from collections.abc import Callable, Mapping

import attrs

from algorithms.ball_newton import ball_newton
from algorithms.profiles import Profile
from algorithms.task import Task
from pram import Tensor


@attrs.frozen
class Method:
    """`bounds` gives a field of `pram.Cost` in d, kappa and omega, up to logarithms."""

    run: Callable[[Task, Profile], Tensor]
    source: str
    bounds: Mapping[str, str]


_BALLS = "d**(1/3) * kappa**(2/3)"

METHODS = {
    "ball-newton": Method(
        ball_newton,
        "Jambulapati, Sidford and Tian 2024, Theorem 1",
        {
            "query_depth": _BALLS,
            "queries": f"{_BALLS} + kappa**2",
            "depth": _BALLS,
            "work": "d**(4/3) * kappa**(2/3) + d**((5 - omega)/3) * kappa**((4*omega - 2)/3)",
        },
    ),
}

"""How much of its limit a method really uses: measured where it runs, and carried to any size."""

import functools
import math

import attrs

from algorithms import PROFILES
from algorithms.profiles.records import AccelConstants
from algorithms.schedule import plan_schedule
from reports.verify import acceleration
from reports.verify.accuracy import Instance
from reports.verify.sizes import OURS, Size, estimate
from reports.verify.stand_ins import Chain

REFERENCE = Size(1, 2)
"""Where the runs of `practical` are made. The dearer of ravine and distance counts."""

CHAIN = 256
"""The K at which BallAccel is run alone, to its own end, under `paper`."""


def _accel(method: str, profile: str) -> AccelConstants | None:
    constants = PROFILES[profile]
    rivals = {name: getattr(constants.rivals, name).accel for name in ("resque", "bubeck")}
    return {OURS: constants.accel, **rivals}.get(method)


@functools.cache
def _of_runs(method: str) -> dict[str, float]:
    costs = [
        attrs.asdict(Instance(name, *REFERENCE.values.values()).solve(method, "practical", 0).cost)
        for name in ("ravine", "distance")
    ]
    charged = attrs.asdict(estimate(method, REFERENCE, "practical").cost)
    return {name: max(cost[name] for cost in costs) / total for name, total in charged.items()}


@functools.cache
def _passes_on_chain(constants: AccelConstants) -> int:
    f = Chain(CHAIN)
    schedule = acceleration.schedule_at(f.radius, -4 / f.optimum, constants)
    return len(acceleration.descend(f, len(f.drops), schedule))


def _natural(k: float, constants: AccelConstants) -> float:
    """Up to a constant, the passes in which A reaches its end while lambda is least."""
    return k * max(math.log(k), 1) ** (constants.lam_log_power / 2)


def share(method: str, size: Size, profile: str, cost: str) -> float:
    """A run's cost over its estimate.

    It is 1 for a fixed schedule, and for `vaidya` under `paper`, which is not measured. Under
    `paper` only the passes of BallAccel are measured: the limits within a pass stay charged.
    """
    constants = _accel(method, profile)
    if constants is None:
        return _of_runs(method)[cost] if (method, profile) == ("vaidya", "practical") else 1

    def spare(at: Size) -> float:
        """The limit has a logarithm of kappa that the runs do not show."""
        schedule = plan_schedule(10**at.d, 10.0**at.kappa, constants)
        return schedule.steps / _natural(schedule.radius ** (-2 / 3), constants)

    if profile == "paper":
        return min(1, _passes_on_chain(constants) / _natural(CHAIN, constants) / spare(size))
    return min(1, _of_runs(method)[cost] * spare(REFERENCE) / spare(size))

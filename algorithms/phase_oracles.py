"""The two oracles of the binary search, for the quadratic model (Lemmas 8 and 9)."""

import itertools
import math

import attrs
import numpy as np

import pram
from algorithms.aggregation import aggregate
from algorithms.composite_sgd import Model, model_sgd, steps_for
from algorithms.geometry import norm
from algorithms.profiles.records import NewtonConstants, SGDConstants
from algorithms.smoothing import Samples
from algorithms.tournament import tournament, tournament_plan
from pram import Tensor


@attrs.frozen
class Plan:
    """The sizes of one oracle call. They serve every alpha that the binary search can try."""

    runs: int
    steps: int
    block: int
    sgd: SGDConstants
    gap: float = math.inf
    comparisons: tuple[tuple[int, int, int], ...] = ()

    @property
    def samples(self) -> int:
        return self.runs * self.steps + sum(map(math.prod, self.comparisons))


def plan_oracles(
    constants: NewtonConstants,
    *,
    lam: float,
    radius: float,
    rho: float,
    lipschitz: float,
    largest_alpha: float,
    gap: float,
    delta: float,
) -> tuple[Plan, Plan]:
    """Plans for an (r, 2 lam)-phase-one and a (gap, r, .)-phase-two oracle that fail w.p. delta."""
    wanted = math.ceil(constants.runs_per_log * math.log(3 / delta))
    runs = max(constants.runs, 1 << max(wanted - 1, 0).bit_length())

    def sized(errors: list[tuple[float, float]], reach: float) -> Plan:
        steps = max(
            steps_for(e, alpha, reach, rho, lipschitz, constants.sgd) for alpha, e in errors
        )
        # Lemma 9's S at alpha = 2 lam, divided by the C of Corollary 5.
        block = min(steps, constants.block * (lipschitz / (lam * radius)) ** 2 / 2)
        block = steps if block == steps and constants.tradeoff == 1 else block / constants.tradeoff
        block = max(1, math.ceil(block))
        return Plan(runs, -(-steps // block) * block, block, constants.sgd)

    # Corollary 2's T is largest at one end of the range of alpha.
    alphas = 2 * lam, largest_alpha
    two = sized([(alpha, gap * constants.run_gap) for alpha in alphas], 3 * radius)
    # Lemma 2 at |x - z| <= 5r, times the diameter of the runs that phase two keeps.
    diameter = 8 * math.sqrt(gap) / math.sqrt(2 * lam)  # gap / lam can underflow
    spread = lipschitz * math.sqrt(2 + 200 * (radius / rho) ** 2) * diameter
    comparisons = tournament_plan(
        runs, spread=spread, eps=gap / 2, delta=delta / 3, constants=constants.tournament
    )
    two = attrs.evolve(two, gap=gap, comparisons=comparisons)
    if constants.phase_one_distance is None:
        return two, two
    distance = constants.phase_one_distance * radius
    return sized([(alpha, alpha * distance**2 / 6) for alpha in alphas], radius), two


def _runs(model: Model, alpha: Tensor, samples: Samples, plan: Plan) -> Tensor:
    return model_sgd(model, alpha, samples.take(0, (plan.runs, plan.steps)), plan.block, plan.sgd)


@pram.scope("phase one")
@pram.subroutine
def phase_one(model: Model, alpha: Tensor, samples: Samples, plan: Plan) -> Tensor:
    """Lemma 8: a point near the minimiser of F + (alpha/2)|x|^2, from `plan.samples` samples."""
    return aggregate(_runs(model, alpha, samples, plan))


@pram.scope("phase two")
@pram.subroutine
def phase_two(model: Model, alpha: Tensor, samples: Samples, plan: Plan) -> Tensor:
    """Lemma 9: a point within `plan.gap` of the least value of F + (alpha/2)|x|^2."""
    runs = _runs(model, alpha, samples, plan)
    if plan.runs == 1:
        return runs[0]
    middle = aggregate(runs)
    near = norm(runs - middle) <= 4 * np.sqrt(plan.gap / alpha)
    starts = itertools.accumulate(map(math.prod, plan.comparisons), initial=plan.runs * plan.steps)
    return tournament(
        np.where(near[:, None], runs, middle),  # a run that strayed gives its place to `middle`
        lambda x: model.gradient(samples.take(next(starts), x.shape[:-1]), x),
        lambda x: np.vecdot(x, model.v + alpha / 2 * x),
        plan.comparisons,
    )

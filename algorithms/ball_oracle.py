"""The parallel ball optimisation oracle (Proposition 5, Corollary 5)."""

import functools
import sys
from collections.abc import Callable

import attrs

import pram
import pram.numpy as xp
from algorithms.binary_search import Limits, Solver, binary_search, search_limits
from algorithms.composite_sgd import Model, model_sgd
from algorithms.lean_accel import FreeStep
from algorithms.newton import constrained_newton, newton_steps
from algorithms.phase_oracles import Plan, phase_one, phase_two, plan_oracles
from algorithms.profiles import PAPER
from algorithms.profiles.records import NewtonConstants
from algorithms.smoothing import Gradient, is_steady, sample
from pram import Tensor


@attrs.frozen
class NewtonBall:
    """A ball optimisation oracle (Definition 3) for f_rho, given the oracle g of f."""

    g: Gradient
    rho: float
    radius: float
    lipschitz: float = 1.0
    constants: NewtonConstants = PAPER.newton

    @pram.scope("ball oracle")
    @pram.subroutine
    def __call__(self, centre: Tensor, lam: float, phi: float) -> Tensor:
        """A step w in B(r) whose f_rho(centre + w) + (lam/2)|w|^2 is within phi of the least.

        The step is returned, not the point: r can be below the spacing of floats at the centre.
        """
        g, rho, r, lipschitz, constants = attrs.astuple(self, recurse=False)
        steps, limits, plans = self._sizes(lam, phi)

        def solve_model(z: Tensor) -> Tensor:
            model = Model(z, -lam * z, rho, lipschitz)  # (19) and (20)
            draw = functools.partial(sample, g, centre, z if steps > 1 else None, rho)
            shared = draw(max(plan.samples for plan in plans)) if constants.shared_samples else None

            def solver(oracle: Callable[..., Tensor], plan: Plan) -> Solver:
                return lambda alpha: oracle(model, alpha, shared or draw(plan.samples), plan)

            two = solver(phase_two, plans[1])
            one = two if plans[0] is plans[1] else solver(phase_one, plans[0])
            return binary_search(one, two, lam, r, limits)

        return constrained_newton(solve_model, xp.zeros(centre.shape), steps)

    @pram.scope("ball oracle")
    def free_step(self, centre: Tensor, lam: float, phi: float) -> FreeStep:
        """The first solve of the first Newton step, which may leave the ball."""
        plan = self._sizes(lam, phi)[2][1]
        samples = sample(self.g, centre, None, self.rho, plan.steps)
        origin = xp.zeros(centre.shape)
        model = Model(origin, origin, self.rho, self.lipschitz, centred=True)
        step = model_sgd(model, xp.asarray(2.0 * lam), samples, plan.block, plan.sgd)
        return FreeStep(step, is_steady(samples.gradient))

    def _sizes(self, lam: float, phi: float) -> tuple[int, Limits, tuple[Plan, Plan]]:
        """The Newton steps, the limits of each one's search, and the plans of its two oracles."""
        _, rho, r, lipschitz, constants = attrs.astuple(self, recurse=False)
        if not min(rho, r, lipschitz, lam, phi) > 0:
            raise ValueError("rho, radius, lipschitz, lam and phi must all be positive")
        span = 2 * lipschitz * r + lam * r**2 / 2  # the range of the objective over the ball
        steps = newton_steps(span, phi / 2, constants)
        gap = constants.model_gap * phi
        slope = (1 + 2 * r / rho) * lipschitz + lam * r  # bounds |grad F(0)|
        limits = search_limits(lam, r, gap, slope, constants.search_passes)
        # Shared samples must be good for every alpha that the search could reach.
        events = 2.0**limits.calls if constants.shared_samples else limits.calls
        plans = plan_oracles(
            constants,
            lam=lam,
            radius=r,
            rho=rho,
            lipschitz=lipschitz,
            largest_alpha=limits.largest_alpha,
            gap=gap / 2,
            delta=max(min(phi / (2 * span), 1) / (events * steps), sys.float_info.min),
        )
        return steps, limits, plans

"""The sizes that `paper` plans, against the inequalities that the proofs need of them."""

import math

import attrs
import pytest

from algorithms.ball_oracle import NewtonBall
from algorithms.binary_search import search_limits
from algorithms.composite_sgd import steps_for
from algorithms.newton import newton_steps
from algorithms.phase_oracles import plan_oracles
from algorithms.profiles import PAPER, PRACTICAL, SHALLOW
from algorithms.schedule import plan_schedule
from algorithms.tournament import tournament_plan


def corollary_2(steps, alpha, reach, rho, lipschitz):
    offset = max(64 * (lipschitz / (rho * alpha)) ** 2, 8)
    noise = 66 * lipschitz**2 * math.log(steps + offset) / alpha
    return (noise + alpha * rho**2 / 2) * (1 + (reach / rho) ** 2) / steps


@pytest.mark.parametrize("alpha", [0.01, 3, 500])
def test_t_is_the_least_that_meets_corollary_2(alpha):
    steps = steps_for(0.5, alpha, 0.4, 0.3, 3)
    assert (
        corollary_2(steps, alpha, 0.4, 0.3, 3) <= 0.5 < corollary_2(steps - 3, alpha, 0.4, 0.3, 3)
    )


@pytest.mark.parametrize("ratio", [3, 1e4, 1e9])
def test_newtons_steps_leave_a_fifth_of_phi(ratio):
    steps = newton_steps(0.1 * ratio, 0.1)
    assert (15 / 16) ** steps * ratio <= 1 / 5 < (15 / 16) ** (steps - 2) * ratio


@pytest.mark.parametrize("count", [2, 5, 16])
def test_the_tournaments_errors_and_failures_add_up_to_what_is_allowed(count):
    plan = tournament_plan(count, spread=7, eps=0.3, delta=0.01)
    assert (len(plan), sum(pairs for pairs, _, _ in plan)) == (
        math.ceil(math.log2(count)),
        count - 1,
    )
    errors = [7 * math.sqrt(4 / size) for _, _, size in plan]  # Chebyshev, at probability 3/4
    assert 0.999 < sum(errors) / (0.3 * (1 - 0.75 ** len(plan))) <= 1
    for _, means, _ in plan:  # Hoeffding, on the best candidate's way to the root
        assert means % 2
        assert math.exp(-means / 8) <= 0.01 / len(plan) < math.exp(-(means - 2) / 8)


@pytest.mark.parametrize(("lam", "largest"), [(0.3, 5), (3, 1e5)])
def test_the_plans_meet_lemmas_8_and_9_at_every_alpha(lam, largest):
    r, rho, lipschitz, gap, delta = 0.2, 0.7, 3, 1e-4, 0.02
    sizes = {"lam": lam, "radius": r, "rho": rho, "lipschitz": lipschitz, "gap": gap}
    one, two = plan_oracles(PAPER.newton, largest_alpha=largest, delta=delta, **sizes)
    alphas = 2 * lam, math.sqrt(lam * largest), largest
    first = [
        corollary_2(one.steps, a, r, rho, lipschitz) / (a / 6 * (r / 300) ** 2) for a in alphas
    ]
    second = [corollary_2(two.steps, a, 3 * r, rho, lipschitz) / (gap / 6) for a in alphas]
    assert 0.999 < max(first) <= 1 + 1e-9 and 0.999 < max(second) <= 1 + 1e-9
    assert math.exp(-one.runs / 18) <= delta / 3 < math.exp(-one.runs / 36)
    spread = lipschitz * math.hypot(2**0.5, 8**0.5 * 5 * r / rho) * 8 * math.sqrt(gap / (2 * lam))
    assert two.comparisons == tournament_plan(two.runs, spread=spread, eps=gap / 2, delta=delta / 3)

    for tradeoff in 1, 5:
        constants = attrs.evolve(PAPER.newton, block=3, tradeoff=tradeoff)
        plan = plan_oracles(constants, largest_alpha=largest, delta=delta, **sizes)[1]
        assert 0 <= plan.block - 3 * lipschitz**2 / (tradeoff * 2 * lam * lam * r**2) < 1 + 1e-9
        assert plan.steps % plan.block == 0 <= plan.steps - two.steps < plan.block
    sequential = attrs.evolve(PAPER.newton, tradeoff=1e30)
    assert plan_oracles(sequential, largest_alpha=largest, delta=delta, **sizes)[1].block == 1


@pytest.mark.parametrize("shared", [False, True])
def test_the_ball_oracle_shares_out_phi_and_its_failures_as_proposition_5_needs(shared):
    rho, r, lipschitz, lam, phi = 0.7, 0.2, 3, 1.5, 1e-4
    constants = attrs.evolve(PAPER.newton, shared_samples=shared)
    steps, limits, plans = NewtonBall(None, rho, r, lipschitz, constants)._sizes(lam, phi)
    span = 2 * lipschitz * r + lam * r**2 / 2
    assert steps == newton_steps(span, phi / 2)
    slope = lipschitz + 2 * (lipschitz / rho) * r + lam * r  # the Hessian is at most L / rho
    assert limits == pytest.approx(search_limits(lam, r, phi / 40, slope))
    assert plans == plan_oracles(
        constants,
        **{"lam": lam, "radius": r, "rho": rho, "lipschitz": lipschitz, "gap": phi / 80},
        largest_alpha=limits.largest_alpha,
        delta=phi / (2 * span) / steps / (2**limits.calls if shared else limits.calls),
    )


@pytest.mark.parametrize(("dim", "kappa"), [(16, 40), (10**4, 1e3), (10**8, 1e6)])
def test_the_schedule_meets_observation_1_corollary_1_and_proposition_1(dim, kappa):
    s, eps = plan_schedule(dim, kappa, PAPER.accel), 1 / kappa
    r, k = s.radius, s.radius ** (-2 / 3)
    assert s.rho * math.sqrt(dim) == pytest.approx(eps / 2)
    assert r / s.rho == pytest.approx(math.log(2 / (s.least_lam * s.rho)) ** -0.5 / 6)
    assert s.least_lam == pytest.approx(eps / 2 * (k * math.log(k)) ** 2 / 100)
    assert (s.largest_lam * r, s.final_weight * eps) == pytest.approx((2, 18))
    halvings = math.log2(s.largest_lam / s.least_lam)
    assert 0 <= s.steps - (100 * k * math.log(kappa) + halvings) < 1.1
    assert 0 <= s.search_tries - halvings - math.log2(8 * (1 + 1 / s.least_lam) / r) < 1
    assert 0 <= s.search_copies - 18 * math.log(s.steps * s.search_tries / eps) < 1
    assert s.debias_accuracy == pytest.approx(0.01 / math.log(kappa / r) ** 2)
    bias = s.largest_lam * r * math.sqrt(2 * s.debias_accuracy / 16**s.debias_levels)
    assert bias <= eps / 240 < 4 * bias


def test_a_lower_lambda_saves_passes_and_draws_as_many_samples_for_each_unit_of_weight():
    s, usual = (plan_schedule(15, 1e4, profile.accel) for profile in (SHALLOW, PRACTICAL))
    assert s.least_lam * s.radius == pytest.approx(2e-4)
    assert s.noisy_lam == usual.least_lam > 4 * s.least_lam
    assert s.phi(3, 2 * s.noisy_lam) == pytest.approx(3 * 2 * s.noisy_lam * s.radius**2)
    rates = [math.sqrt(lam) / (lam * s.phi(1, lam)) for lam in (s.least_lam, s.noisy_lam)]
    assert rates[0] == pytest.approx(rates[1])


def test_the_lean_loop_is_only_for_constants_that_leave_nothing_else_to_do():
    assert plan_schedule(4, 9, PRACTICAL.accel).one_call and PRACTICAL.newton.one_run
    for name in "search_tries", "search_copies", "bias":
        assert not plan_schedule(4, 9, attrs.evolve(PRACTICAL.accel, **{name: 2})).one_call
    for name in "steps", "runs", "steps_per_log", "runs_per_log", "search_passes":
        assert not attrs.evolve(PRACTICAL.newton, **{name: 2}).one_run

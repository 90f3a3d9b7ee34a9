"""Sections 4.1 and 4.2: Newton's method over a ball, and the search for its multiplier."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize

import pram
from algorithms.binary_search import binary_search, search_limits
from algorithms.newton import constrained_newton, newton_steps
from reports.verify.blocks import printed
from reports.verify.blocks.rows import Case, Sweep, numeric, version
from reports.verify.blocks.testbed import Floats, Kinks, Quadratic, Search, inside, length
from reports.verify.finding import Check, Finding, outcome


def _newton(seed: int, steps: Callable[[float, float], int]) -> Case:
    """The Hessian is A/2 on one axis and 2A on the other, and each step errs away from x*."""
    rng = np.random.default_rng(seed)
    a = np.diag(10 ** rng.uniform(-1, 1, 2))
    f = Quadratic(a * [0.5, 2], -a @ (rng.uniform(0.2, 0.7, 2) * [0.5, 2] * (1, 2.5)[seed % 2]))
    best, start = f.minimiser(1), f.gap(np.zeros(2), 1)
    phi = start * 10 ** rng.uniform(-8, -4)

    def solve_model(z: Floats) -> Any:
        model = Quadratic(2 * a, f.b + f.h @ z - 2 * a @ z)
        exact = model.minimiser(1)
        away = exact - best
        away *= math.sqrt(phi / 20 / max(away @ a @ away, 1e-300)) * (1 - 1e-6)
        tries = (exact + away / 2**halvings for halvings in range(8))
        tries = (x / max(length(x), 1) for x in tries)
        return next((x for x in tries if model(x) <= model(exact) + phi / 20), exact)

    x = constrained_newton(solve_model, np.zeros(2), steps(start, phi))
    return Case(f.gap(x, 1) / phi, 1, start / phi)


def lemma_10(full: bool) -> Iterator[Finding]:
    seeds = range(20 if full else 4)
    yield numeric(
        "Lemma 10",
        "",
        "O(log(gap / phi)) steps, each solved to phi/20, end within phi",
        "gap / phi",
        [_newton(seed, newton_steps) for seed in seeds],
        profile="paper",
        note="With 15.5 log(5 gap / phi) steps. The proof bounds the steps' errors by phi, which "
        "leaves nothing for the start; they add up to 0.8 phi.",
    )
    yield numeric(
        "Lemma 10",
        "control",
        "log(gap / phi) steps are enough, with no constant in front",
        "gap / phi",
        [_newton(seed, lambda gap, phi: math.ceil(math.log(gap / phi))) for seed in seeds],
        expected="fails",
    )


def regularised_minimiser(f: Kinks, alpha: float) -> Any:
    return minimize(
        lambda x: f.value(x) + alpha / 2 * x @ x,
        np.zeros(3),
        jac=lambda x: f.gradient(x) + alpha * x,
        hess=lambda x: f.hessian(x) + alpha * np.eye(3),
        method="trust-exact",
        options={"gtol": 1e-9},
    ).x


def lemma_11(full: bool) -> Iterator[Finding]:
    nearly_linear = Kinks(np.eye(3)[:1], np.array([100.0]))
    functions = [nearly_linear, *(Kinks.random(seed) for seed in range(12 if full else 3))]
    alphas = (0.05, 0.055, 0.3, 1, 1.1, 10)
    paths = [(f, [(alpha, regularised_minimiser(f, alpha)) for alpha in alphas]) for f in functions]
    pairs = [(*p, *q) for _, path in paths for p, q in itertools.combinations(path, 2)]
    note = "On smoothed sums of kinks, solved by SciPy; no algorithm of the paper is involved."
    yield numeric(
        "Lemma 11",
        "item 1",
        "the minimiser gets shorter as alpha grows",
        "norm",
        [Case(length(y), length(x)) for _, x, _, y in pairs],
        note=f"{note} The decrease is strict only if the gradient at 0 is not 0.",
    )
    yield numeric(
        "Lemma 11",
        "item 2",
        "the minimiser moves by at most its norm times log(alpha' / alpha)",
        "distance",
        [Case(length(x - y), length(x) * math.log(b / a)) for a, x, b, y in pairs],
    )
    yield numeric(
        "Lemma 11",
        "item 3",
        "at alpha = 4L/r the minimiser has norm at most r/2",
        "norm",
        [Case(length(x), 2 * length(f.gradient(0 * x)) / a) for f, path in paths for a, x in path],
    )


def _battery(full: bool) -> Iterator[Search]:
    return map(Search.random, range(1000 if full else 200))


def proposition_4(full: bool) -> Iterator[Finding]:
    def case(s: Search) -> Case:
        limits = search_limits(1, 1, s.gap, length(s.f.b))
        return Case(s.error(binary_search(s.one, s.two, 1, 1, limits)), 1)

    yield numeric(
        "Proposition 4",
        "value",
        "the answer lies in the ball, within Delta of the least value there",
        "gap / Delta",
        map(case, _battery(full)),
        profile="paper",
        note="Our search, which has the corrections listed under Algorithm 4, against exact "
        "trust-region solutions. Both oracles err by all that their definitions allow.",
    )
    for counted, bound in enumerate(["log(x)", "log((x + 1) * y)"]):
        legend = "x = L / (lam r), y = lam r^2 / (100 Delta)"
        program = _counting_calls_of(counted)
        sweep = Sweep("Proposition 4", program, {"x": 256, "y": 256}, full, (), legend, "paper")
        yield sweep.row(
            "queries", bound, part=f"calls of the phase-{('one', 'two')[counted]} oracle"
        )


def _counting_calls_of(phase: int) -> Callable[..., tuple[Any, ...]]:
    """The search without data, where only one of the two oracles makes a query."""
    ask = Kinks.single().oracle

    def search(x: pram.Tensor, slope: int, gap: float) -> pram.Tensor:
        solvers = [lambda alpha: x / alpha, lambda alpha: x / alpha]
        solvers[phase] = lambda alpha: ask(x / alpha)
        return binary_search(solvers[0], solvers[1], 1, 1, search_limits(1, 1, gap, slope))

    return lambda x, y: (search, pram.placeholder(2), x, 0.01 / y)


_COUNTEREXAMPLES: dict[str, tuple[str, Callable[[bool], Iterator[Search]], str]] = {
    "x1_from_phase_two": (
        "source of x1",
        _battery,
        "x1 is taken from the phase-one oracle, where the proof analyses the phase-two oracle.",
    ),
    "return_x2": (
        "answer at l = 2 lam",
        lambda full: iter([Search.linear(2.0002, 0.01)]),
        "x1 is returned, but only x2 is known to lie in the ball. For F(x) = -2.0002 x with "
        "lam = r = 1 and exact oracles, |x1| = 1.0001.",
    ),
    "remember": (
        "repeated calls",
        _battery,
        "An oracle asked twice at one alpha must repeat its answer. The proof assumes so; the "
        "pseudocode does not say it.",
    ),
}


def algorithm_4(full: bool) -> Iterator[Finding]:
    """Each correction is needed: the printed row withholds that one alone."""

    def answer(s: Search, switch: str, on: bool) -> Floats | None:
        fix = printed.Corrections(**{switch: on})
        return printed.algorithm_4(1, 1, s.gap, length(s.f.b), s.one, s.two, fix)

    for switch, (topic, instances, note) in _COUNTEREXAMPLES.items():
        for corrected in (False, True):
            errors = np.array([s.error(answer(s, switch, corrected)) for s in instances(full)])
            lost = np.isinf(errors)
            yield Finding(
                statement="Algorithm 4",
                claimed="with legal oracles the answer lies in the ball, within Delta of the least",
                measured=f"no point of the ball in {lost.sum()} of {len(errors)} runs, and a gap "
                f"above Delta in {(errors[~lost] > 1).sum()}",
                margin=Case(errors.max(), 1).margin if errors.max() > 0 else None,
                verdict=outcome(errors.max() <= 1),
                evidence="numeric",
                profile="paper",
                note=note,
                **version(corrected, topic, "remark" if switch == "remember" else "misprint"),
            )
    exact = Search.linear(2, 0.01)
    failed = exact._replace(one=lambda alpha: np.array([3.5]) if alpha == 2 else exact.one(alpha))
    for corrected in (False, True):
        x = answer(failed, "limit", corrected)
        yield Finding(
            statement="Algorithm 4",
            claimed="the answer lies in the ball even if an oracle fails, as Proposition 5 needs",
            measured=f"no answer in {printed.PATIENCE} passes"
            if x is None
            else f"|x| = {length(x):.3g} r",
            verdict=outcome(x is not None and inside(x)),
            evidence="numeric",
            profile="paper",
            note="After one wrong answer at 2 lam, the `while true` loop needs a limit to end.",
            **version(corrected, "failed oracle"),
        )


CHECKS = (
    Check("Lemma 10", lemma_10),
    Check("Lemma 11", lemma_11),
    Check("Algorithm 4", algorithm_4),
    Check("Proposition 4", proposition_4),
)

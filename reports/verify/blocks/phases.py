"""Section 3.4: the phase-one and phase-two oracles. L = 1 throughout."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from algorithms.composite_sgd import Model, steps_for
from algorithms.phase_oracles import Plan, phase_one, phase_two, plan_oracles
from algorithms.profiles import FULL, PAPER
from algorithms.profiles.records import NewtonConstants, changed
from algorithms.smoothing import sample
from pram import Tensor, placeholder
from reports.verify.blocks.recurrence import EVEN_LEVELS, SHALLOWER
from reports.verify.blocks.rows import OMEGAS, Case, Sweep, numeric, version
from reports.verify.blocks.sgd import corollary_2_bound
from reports.verify.blocks.testbed import Floats, Kinks, Quadratic, length, value_of
from reports.verify.finding import Check, Finding

RUNNABLE = attrs.evolve(FULL.newton, phase_one_distance=1 / 100, run_gap=PAPER.newton.run_gap)
_WHY_FULL = (
    "The printed constants ask for over 1e10 samples a call, so this uses those of `full`, with "
    "runs aimed at r/100 and Delta/6. So few calls cannot measure the failure probability."
)
_GAP = 0.01
SMALL_BLOCKS = attrs.evolve(PAPER.newton, block=1)
"""Lemma 9's S with the constant 1. The O() bounds allow any, and a large one hides logarithms."""


def widest_rho(x: float) -> float:
    """rho / r as in Theorem 2, 6 sqrt(log), but at most the L / (lam r) = x that is allowed."""
    return min(x, 6 * math.sqrt(math.log(2 * x)))


def _plans(constants: NewtonConstants, x: int, rho: float, gap: float, delta: float) -> Any:
    """With r = 1, and so lam = 1 / x."""
    sizes = {"lam": 1 / x, "radius": 1, "rho": rho, "lipschitz": 1, "largest_alpha": 4 + 2 / x}
    return plan_oracles(constants, gap=gap, delta=delta, **sizes)


def _call(oracle: Callable[..., Tensor], f: Kinks, z: Tensor, alpha: float, plan: Plan) -> Tensor:
    samples = sample(f.oracle, 0 * z, z, f.rho, plan.samples)
    return oracle(Model(z, -z, f.rho, 1.0), alpha, samples, plan)


def _trials(
    oracle: Callable[..., Tensor], plan: Plan, count: int
) -> Iterator[tuple[Floats, Quadratic, list[Floats]]]:
    """At lam = r = rho = 1: an answer, the exact objective, and the two starting points."""
    # With the kinks near 0, the start z / alpha would be accurate enough already.
    f = Kinks(np.array([[1, 0], [0.6, 0.8]]), -np.ones(2))
    for seed in range(count):
        z, alpha = 0.9 * np.array([math.cos(seed), math.sin(seed)]), (2.0, 4.0)[seed % 2]
        x = value_of(functools.partial(_call, oracle, f), z, alpha, plan, seed=seed)
        yield x, f.model(z, -z, alpha)[1], [z, z / alpha]


def _step_counts(corrected: bool) -> Iterator[Case]:
    """Over the alphas that Algorithm 4 can try, at r = 0.01, rho = 0.1 and lam = 1."""
    r, rho = 0.01, 0.1
    for alpha in np.geomspace(2, 4 / r + 2, 12):
        target = alpha / 6 * (r / 300) ** 2
        # The hidden constant is generous: twice what Corollary 2 needs at the least alpha.
        steps = 2 * steps_for(2 / 6 * (r / 300) ** 2, 2, 0, rho, 1) * (2 / alpha) ** 2
        steps *= math.log(1 / (alpha * r)) / math.log(1 / (2 * r))
        steps = steps_for(target, alpha, 0, rho, 1) if corrected else max(1, math.ceil(steps))
        yield Case(corollary_2_bound(steps, alpha, rho, 0) / target, 1)


def lemma_8(full: bool) -> Iterator[Finding]:
    def case(x: Floats, h: Quadratic, starts: list[Floats]) -> Case:
        best = h.minimiser()
        start = min(length(point - best) for point in starts)
        return Case(length(x - best), (1 + length(best)) / 100, start)

    plan = _plans(RUNNABLE, 1, 1, _GAP, 0.1)[0]
    yield numeric(
        "Lemma 8",
        "value",
        "the answer is within (r + |x*|) / 100 of the minimiser x*",
        "distance",
        [case(*trial) for trial in _trials(phase_one, plan, 12 if full else 2)],
        profile="full",
        note=_WHY_FULL,
    )
    for corrected in (False, True):
        yield numeric(
            "Lemma 8",
            claimed=("a T that solves Corollary 2" if corrected else "the T of the proof")
            + " reaches the target at every alpha of the search",
            what="Corollary 2's bound over the target:",
            cases=_step_counts(corrected),
            profile="paper",
            note="The proof's L^2 log(L / (alpha r)) / (alpha r)^2 is negative beyond alpha = L/r, "
            "and the search goes to 4L/r. The lemma's costs, stated in lam, are not affected.",
            **version(corrected, "the proof's T", "remark"),
        )

    def program(d: int, x: int, q: int) -> tuple[Any, ...]:
        plan = _plans(PAPER.newton, x, x, _GAP / x, 1 / q)[0]
        return functools.partial(_call, phase_one, Kinks.single(1, x)), placeholder(d), 2 / x, plan

    legend = "x = L / (lam r), q = 1 / delta"
    bits = {"d": 256, "x": 128, "q": 512}
    sweep = Sweep("Lemma 8", program, bits, full, legend=legend, profile="paper")
    yield sweep.row("query_depth", "1")
    yield sweep.row("queries", "x^2 * log(x) * log(q)")
    yield sweep.row(
        "depth",
        "log(x)^2 * log(d) + log(log(q))^2",
        note=f"{SHALLOWER} The term in q is not printed: it is the correction to Lemma 7.",
    )
    work = "d * (x^2 * log(x))^(omega - 1) * log(q) + d * log(q)^2"
    yield from sweep.work_rows(work, "log(x)^2", EVEN_LEVELS)


def _spoiled(gaps: Sequence[float], seed: int) -> Case:
    """Phase two, when the samples of each run are bent so that it ends this many Delta too high."""
    constants = changed(RUNNABLE, {"tournament.samples": 2e-4})  # enough to tell Delta from 0
    plan, z = _plans(constants, 1, 1, _GAP, 0.1)[1], np.array([0.9, 0.0])
    f = Kinks(np.array([[1, 0], [0.6, 0.8]]), -np.ones(2))
    model, h = f.model(z, -z, 2.0)
    way = np.random.default_rng(seed).standard_normal(2)
    push = h.h @ way * math.sqrt(2 * _GAP / (way @ h.h @ way))  # it moves the minimiser by Delta
    bias = np.zeros((plan.samples, 2))
    bias[: plan.runs * plan.steps] = np.outer(np.repeat(np.sqrt(gaps), plan.steps), push)

    def call(z: Tensor) -> Tensor:
        samples = sample(f.oracle, 0 * z, z, f.rho, plan.samples)
        bent = samples._replace(gradient=samples.gradient + bias)
        return phase_two(model, np.array(2.0), bent, plan)

    return Case(h.gap(value_of(call, z, seed=seed)), _GAP, max(gaps) * _GAP)


def lemma_9(full: bool) -> Iterator[Finding]:
    orders = [np.roll(gaps, shift) for gaps in [(100, 0, 0), (3, 3, 0)] for shift in range(3)]
    yield numeric(
        "Lemma 9",
        "value, when runs fail",
        "the answer is within Delta if one run is, and most runs end near the minimiser",
        "gap",
        [_spoiled(list(gaps), seed) for seed, gaps in enumerate(orders * (1 + 3 * full))],
        profile="full",
        note="A run may fail one time in three, but natural ones fail too seldom to show it. So "
        "one run of three is sent far off, or two are left at 3 Delta.",
    )
    trials = _trials(phase_two, _plans(RUNNABLE, 1, 1, _GAP, 0.1)[1], 60 if full else 12)
    yield numeric(
        "Lemma 9",
        "value",
        "the answer is within Delta = lam r^2 / 100 of the least value",
        "gap",
        [Case(h.gap(x), _GAP, min(map(h.gap, starts))) for x, h, starts in trials],
        profile="full",
        note=_WHY_FULL,
    )

    def program(width: Callable[[int], float], d: int, x: int, y: int, q: int) -> tuple[Any, ...]:
        plan = _plans(SMALL_BLOCKS, x, width(x), _GAP / (x * y), 1 / q)[1]
        return (
            functools.partial(_call, phase_two, Kinks.single(1, width(x))),
            placeholder(d),
            2 / x,
            plan,
        )

    sweep = Sweep(
        "Lemma 9",
        functools.partial(program, widest_rho),
        {"d": 192, "x": 96, "y": 512, "q": 512},
        full,
        legend="x = L / (lam r), y = lam r^2 / (100 Delta), q = 1 / delta",
        profile="paper",
    )
    queries = "x^2 * y * log(x^2 * y) * log(q)^3"
    yield sweep.row(
        "query_depth",
        "log(log(q))",
        note="Our tournament draws its samples in the one round of the runs: this is evidence for "
        "the bound, not for the paper's procedure.",
    )
    yield sweep.row("queries", queries, note="Costs are for rho near r sqrt(log), as in Theorem 2.")
    yield sweep.row("depth", "y * log(x^2 * y) * log(x)^2 * log(d * q)", note=SHALLOWER)
    yield sweep.row("work", "d * log(x^2 * y * q)^4 * y * x^(2 * omega - 2)", OMEGAS)
    yield attrs.evolve(sweep, program=functools.partial(program, float), rays=["x"]).row(
        "queries",
        queries,
        part="queries at rho = L / lam",
        expected=None,
        note="The proof drops Corollary 2's term alpha rho^2 / Delta, which here is x times the "
        "rest at the largest alpha; our runs keep it. That term is loose, so this is a gap in the "
        "proof and no counterexample. Theorem 2 never has rho so far above r.",
    )


CHECKS = (Check("Lemma 8", lemma_8), Check("Lemma 9", lemma_9))

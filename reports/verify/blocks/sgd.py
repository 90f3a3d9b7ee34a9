"""Section 3.1: composite SGD on the quadratic model, with the printed constants and L = 1."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

import pram
import pram.numpy as xp
from algorithms.composite_sgd import Model, composite_sgd, model_sgd, steps_for
from algorithms.recurrence import all_iterates
from algorithms.smoothing import sample
from pram import Tensor
from reports.comparing.statistics import exponents
from reports.verify.agreement import agreement, never
from reports.verify.blocks.printed import equation_12
from reports.verify.blocks.rows import Case, numeric, version
from reports.verify.blocks.testbed import Kinks, Quadratic, length, value_of
from reports.verify.finding import Check, Finding
from reports.verify.sizes import diagonal, power


def lemma_2(full: bool) -> Iterator[Finding]:
    def case(f: Kinks, distance: float) -> Case:
        z = 3 * f.rho * f.a[0]
        samples = value_of(sample, f.oracle, 0 * z, z, f.rho, 50_000 if full else 10_000)
        estimates = f.model(z, 0 * z, 1)[0].gradient(samples, z + distance * f.rho * f.a[0])
        return Case(np.mean(np.sum(estimates**2, axis=1)), 2 + 8 * distance**2)

    functions = [Kinks.single(1, 0.1), Kinks.single(24, 0.1), Kinks.random(0, 3, 5.0)]
    yield numeric(
        "Lemma 2",
        "",
        "the estimator (10) has a second moment of at most 2 L^2 + 8 L^2 |x - z|^2 / rho^2",
        "second moment",
        itertools.starmap(case, itertools.product(functions, [0, 0.5, 2, 100])),
    )


def lemma_3(full: bool) -> Iterator[Finding]:
    def case(l1: float, l2: float, convexity: float) -> Case:
        z, runs, steps = np.array([2.0, -1.0]), 200, 4000 if full else 1000
        bend = l2 / math.sqrt(3)
        h = Quadratic(bend * np.eye(2), -bend * z).regularised(convexity)

        def g1(x: Tensor) -> Tensor:  # (9) holds with equality, as a Gaussian's fourth moment is 3
            noise = l1 / math.sqrt(2) * xp.random.standard_normal(x.shape)
            return bend * xp.random.standard_normal((runs, 1)) ** 2 * (x - z) + noise

        def prox(y: Tensor, eta: Tensor) -> Tensor:
            return y / (1 + eta * convexity)

        def run(x0: Tensor) -> Tensor:
            return composite_sgd(g1, prox, x0, convexity=convexity, l2=l2, steps=steps)

        best, log = h.minimiser(), math.log(steps + 8 * (l2 / convexity) ** 2)
        bound = (2 * l2**2 + convexity**2 / 4) * length(best) ** 2
        bound += log * (l1**2 + 2 * l2**2 * length(z - best) ** 2)
        x = value_of(run, np.zeros((runs, 2)))
        return Case(h.gap(x), bound / (convexity * steps), start=h.gap(0 * z))

    yield numeric(
        "Lemma 3",
        "",
        "the expected error of Algorithm 1 is within the stated bound",
        "mean error of 200 runs",
        [case(0, 1, 1), case(5, 1, 1), case(1, 2, 0.25)],
        profile="paper",
    )


def corollary_2_bound(steps: int, alpha: float, rho: float, reach: float) -> float:
    noise = 66 * math.log(steps + 64 / (rho * alpha) ** 2) / alpha
    return (noise + alpha * rho**2 / 2) / steps * (1 + (reach / rho) ** 2)


def corollary_2(full: bool) -> Iterator[Finding]:
    def case(f: Kinks, alpha: float) -> Case:
        runs, steps = 16 if full else 4, 30_000
        z, v = 0.9 * f.rho * f.a[0], -0.9 * alpha * f.rho * np.array([-0.8, 0.6])
        model, h = f.model(z, v, alpha)

        def run() -> Tensor:
            samples = sample(f.oracle, 0 * z, z, f.rho, runs * steps)
            return model_sgd(model, alpha, samples.take(0, (runs, steps)))

        bound = corollary_2_bound(steps, alpha, f.rho, length(h.minimiser()))
        return Case(h.gap(value_of(run)), bound, start=h.gap(-v / alpha))

    yield numeric(
        "Corollary 2",
        "",
        "the expected error of Algorithm 2 is within the stated bound, with its constant 66",
        "mean error",
        [case(Kinks.single(2), 1), case(Kinks.single(2, 0.1), 4), case(Kinks.random(0, 2), 1)],
        profile="paper",
        note="Algorithm 2 starts at the minimiser -v / Lambda of h2, not the printed half of it.",
    )
    yield from steps_needed(full)


def _mean_gap(x: int, steps: int, runs: int = 64) -> float:
    """Over lam r^2, at r = rho = 1 and lam = 1 / x: a gentle slope, in noise of the full L."""
    alpha, z = 2 / x, np.zeros(1)
    slope = alpha / 2
    noise = math.sqrt(1 - slope**2)
    g = pram.Oracle(lambda p, rng: slope + noise * rng.standard_normal(p.shape), piece=2**20)

    def run() -> Tensor:
        samples = sample(g, z, z, 1.0, runs * steps)
        return model_sgd(Model(z, z, 1.0, 1.0), alpha, samples.take(0, (runs, steps)))

    return x * Quadratic(alpha * np.eye(1), np.array([slope])).gap(value_of(run, seed=steps))


def _least_steps(x: int, gap: float, start: int, most: int) -> float | None:
    """By doubling from a `start` that misses the gap, then between the last two tries."""
    tries = [(math.log(_mean_gap(x, start)), start)]
    while tries[0][0] > math.log(gap):
        if (steps := 2 * tries[0][1]) > most:
            return None
        tries.insert(0, (math.log(_mean_gap(x, steps)), steps))
    errors, counts = zip(*tries[:2], strict=True)
    return math.exp(np.interp(math.log(gap), errors, np.log(counts)))


def steps_needed(full: bool) -> Iterator[Finding]:
    """The T at which Algorithm 2 really reaches its gap, against the T that the method plans."""
    xs, gap, needed = [2, 4, 8, 16, 32, *[64, 128] * full], 0.05, [1.0]

    def planned(x: float) -> int:
        return steps_for(gap / x, 2 / x, 0.5, 1, 1)

    for x in xs:
        if (steps := _least_steps(x, gap, math.ceil(needed[-1]), planned(x))) is None:
            yield never("Corollary 2", "steps, with data", f"T = {planned(x)}, x = {x}", "paper")
            return
        needed.append(steps)
    ray = diagonal(False)
    yield agreement(
        exponents({"x": xs}, needed[1:]),
        {"x": power(ray, [planned(10.0**size.kappa) for size in ray])},
        {"x": 0.1},
        f"T = {needed[1]:.0f} to {needed[-1]:.0f} for a gap of lam r^2 / 20, at the end "
        f"{needed[-1] / planned(xs[-1]):.1%} of the limit; x = L / (lam r) = {xs[0]} to {xs[-1]}",
        {"x": xs, "steps": needed[1:]},
        statement="Corollary 2",
        part="steps, with data",
        profile="paper",
    )


def equation_12_follows_11(full: bool) -> Iterator[Finding]:
    """f = |x_1| with rho = Lambda = 1, v = 0 and z = e_1 / 2. At z = 0 the sign plays no part."""
    f, z, steps = Kinks.single(2), np.array([0.5, 0.0]), 20_000
    model, h = f.model(z, 0 * z, 1)
    samples = value_of(sample, f.oracle, 0 * z, z, 1.0, steps)
    eta, xs = 2 / (np.arange(steps) + 64.0), [0 * z]
    for step, xi, g, g_prime in zip(eta, *samples, strict=True):
        xs.append((xs[-1] - step * (g_prime + 2 * (xi @ (xs[-1] - z)) * g)) / (1 + step))
    for corrected in (False, True):
        found = value_of(all_iterates, 0 * z, *equation_12(model, 1, samples, eta, corrected))
        yield numeric(
            "Equation (12)",
            claimed="Problem 2 with these inputs gives the iterates of (11)",
            what="largest difference",
            cases=[Case(np.max(abs(found - xs)), 1e-9)],
            profile="paper",
            note=f"With {'-' if corrected else '+'} before the <xi, z> term of w, the iterates "
            f"average {np.mean(found[:-1, 0]):.3f}; the minimiser is {h.minimiser()[0]:.3f}.",
            **version(corrected),
        )


CHECKS = (
    Check("Lemma 2", lemma_2),
    Check("Lemma 3", lemma_3),
    Check("Corollary 2", corollary_2),
    Check("Equation (12)", equation_12_follows_11),
)

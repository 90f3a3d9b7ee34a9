"""Section 2: the Gaussian convolution, and the stability of its Hessian. L = 1 throughout."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import hyp1f1, poch

from algorithms.profiles import PAPER
from algorithms.schedule import plan_schedule
from algorithms.smoothing import Samples, sample
from reports.verify.blocks.rows import Case, numeric, version
from reports.verify.blocks.testbed import Floats, Kinks, length, value_of
from reports.verify.finding import Check, Finding

_CLOSED_FORM = "On sums of kinks, whose smoothing has a closed form; no algorithm is involved."
_ERRORS = "standard errors from the closed form:"


def _functions(full: bool, rho: float) -> list[Kinks]:
    return [Kinks.single(3, rho), *(Kinks.random(seed, 3, rho) for seed in range(8 if full else 2))]


def _draw(f: Kinks, centre: Floats, z: Floats | None, full: bool) -> Samples:
    samples: Samples = value_of(sample, f.oracle, centre, z, f.rho, 100_000 if full else 25_000)
    return samples


def _misfit(draws: Floats, mean: Any) -> Case:
    """A sound estimator is five standard errors off once in a million times."""
    error = np.std(draws, axis=0) / math.sqrt(len(draws))
    with np.errstate(divide="ignore", invalid="ignore"):
        return Case(np.nanmax(abs(np.mean(draws, axis=0) - mean) / error), 5)


def fact_1(full: bool) -> Iterator[Finding]:
    rho, rng = 0.1, np.random.default_rng(0)
    functions, points = _functions(full, rho), rng.normal(0, rho, (500, 3))
    yield numeric(
        "Fact 1",
        "item 1",
        "the Hessian of f_rho is at most L / rho",
        "largest eigenvalue",
        [Case(np.linalg.eigvalsh(f.hessian(points)).max(), 1 / rho) for f in functions],
        note=_CLOSED_FORM,
    )
    biases = {
        dim: np.linalg.norm(_draw(Kinks.single(dim, rho), np.zeros(dim), None, full).xi, axis=1)
        for dim in (1, 4, 32)
    }
    yield numeric(
        "Fact 1",
        "item 2",
        "f_rho exceeds f by at most L rho sqrt(d)",
        "excess",
        [Case(np.mean(bias), rho * math.sqrt(dim)) for dim, bias in biases.items()],
        note="For f = |x| at 0, where the bound is nearly attained, from the sampler's draws.",
    )
    centre, z, x = points[:3]
    drawn = [(f, _draw(f, centre, z, full)) for f in functions]
    yield numeric(
        "Fact 1",
        "item 3",
        "g(x - xi) estimates the gradient of f_rho",
        _ERRORS,
        [_misfit(s.gradient, f.gradient(centre + z)) for f, s in drawn],
    )
    yield numeric(
        "Fact 1",
        "item 4, second formula",
        "g(x + xi) xi' / rho^2 estimates the Hessian of f_rho",
        _ERRORS,
        [_misfit(s.hessian_times(x, rho), f.hessian(centre) @ x) for f, s in drawn],
    )
    yield from _mean_of_hessians(rng.standard_normal((20_000, 1)))


def _mean_of_hessians(xi: Floats) -> Iterator[Finding]:
    exact, half = Kinks.single().hessian(np.zeros(1)), math.sqrt(0.5)
    step = abs(xi) / 2  # stays on one side of the kink, so the quotient is the derivative
    pointwise = (np.sign(xi + step) - np.sign(xi - step)) / (2 * step)
    for corrected, hessians in enumerate([pointwise, Kinks.single(1, half).hessian(half * xi)]):
        yield numeric(
            "Fact 1",
            claimed="the Hessian of f_rho is the Gaussian mean of that of f"
            + (", if the gradient of f is Lipschitz" if corrected else ", taken where it exists"),
            what="relative error",
            cases=[Case(length(np.mean(hessians) / exact - 1), 0.02)],
            note="The curvature of |x| sits at its kink. Lemma 1 uses the formula on a function "
            "that is already smoothed, as the corrected row does.",
            **version(bool(corrected), "item 4, first formula"),
        )


def observation_1(full: bool) -> Iterator[Finding]:
    def case(dim: int, kappa: float) -> Case:
        rho = plan_schedule(dim, kappa, PAPER.accel).rho

        def smoothed(t: float) -> Any:  # the mean of a noncentral chi distribution
            return rho * 2**0.5 * poch(dim / 2, 0.5) * hyp1f1(-0.5, dim / 2, -((t / rho) ** 2) / 2)

        level = smoothed(0) + 1 / (2 * kappa)
        return Case(brentq(lambda t: smoothed(t) - level, 0, 2 * level), 1 / kappa)

    yield numeric(
        "Observation 1",
        "",
        "an eps/2 minimiser of f_rho is an eps minimiser of f, at rho = eps / (2 L sqrt(d))",
        "error",
        itertools.starmap(case, itertools.product(2 ** np.arange(7), [2, 100, 1e4][: 2 + full])),
        profile="paper",
        note="The worst such point for f = |x|, at the rho that the method uses.",
    )


def _hessian_pairs(full: bool, rho: float, distance: float) -> Iterator[tuple[Floats, Floats]]:
    """Hessians at points `distance` apart, out to 12 rho across a kink and in random directions."""
    rng, count = np.random.default_rng(0), 2000 if full else 400
    for f in _functions(full, rho):
        ways = np.where(np.arange(count)[:, None] % 2, f.a[0], rng.standard_normal((count, 3)))
        ways /= np.linalg.norm(ways, axis=1, keepdims=True)
        x = np.linspace(-12, 12, count)[:, None] * rho * ways
        yield f.hessian(x), f.hessian(x + distance * ways)


def stability(distance: float, rho: float, delta: float) -> tuple[float, float]:
    """The additive and multiplicative errors that Lemma 1 allows."""
    share = distance / rho
    return math.sqrt(2) * delta / rho, share**2 + 2 * share * math.sqrt(math.log(1 / delta))


def lemma_1(full: bool) -> Iterator[Finding]:
    def cases(rho: float) -> Iterator[Case]:
        for distance in rho * np.array([0.01, 0.1, 0.5, 1, 3]):
            pairs = _hessian_pairs(full, rho, distance)
            for pair, delta in itertools.product(pairs, [0.9, 0.5, 0.1, 1e-3, 1e-6]):
                add, mul = stability(distance, rho, delta)
                excess = [a - math.exp(mul) * b for a, b in itertools.permutations(pair)]
                # The factor reaches 4e13, so what rounding can add to an eigenvalue is taken off.
                spectra = np.linalg.eigvalsh(excess)
                yield Case(np.max(spectra[..., -1] - 1e-14 * abs(spectra[..., 0])), add)

    yield numeric(
        "Lemma 1",
        "",
        "Hessians of f_rho at two points agree up to the stated factor and sqrt(2) L delta / rho",
        "additive error",
        cases(0.3),
        note=_CLOSED_FORM,
    )


def corollary_1(full: bool) -> Iterator[Finding]:
    def cases(rho: float, lam: float, radius: float) -> Iterator[Case]:
        for pair in _hessian_pairs(full, rho, radius):
            ratios = np.linalg.eigvals(np.linalg.solve(*(h + lam * np.eye(3) for h in pair))).real
            yield Case(max(ratios.max(), 1 / ratios.min()), 2)

    settings = [
        (1.0, lam, math.log(2 / lam) ** -0.5 / 6) for lam in (1e-9, 1e-4, 0.01, 0.3, 1, 1.9)
    ]
    schedules = (plan_schedule(dim, kappa, PAPER.accel) for dim, kappa in [(16, 4), (10**6, 1e9)])
    settings += [(s.rho, s.least_lam, s.radius) for s in schedules]
    yield numeric(
        "Corollary 1",
        "",
        "the regularised Hessian changes by at most a factor 2 within the stated radius",
        "factor",
        itertools.chain(*itertools.starmap(cases, settings)),
        profile="paper",
        note="At the largest radius allowed, and at the radii that the method uses.",
    )


def definition_3(full: bool) -> Iterator[Finding]:
    """F(x) = -x with lam = r = 1, centre 0 and phi = 0.01."""
    ball, phi = np.linspace(-1, 1, 201), 0.01
    values = -ball + ball**2 / 2
    for corrected in (False, True):
        least = np.min(-(ball if corrected else ball[:, None]) + ball**2 / 2, axis=-1)
        yield numeric(
            "Definition 3",
            claimed="a point that the definition accepts is within phi of the least value",
            what="gap",
            cases=[Case(np.max(values[values <= least + phi]) - values.min(), phi)],
            note="The minimum over x' has F(x) inside where F(x') is meant, so for F(x) = -x it "
            "accepts the centre and rejects the minimiser.",
            **version(corrected),
        )


def section_2_3(full: bool) -> Iterator[Finding]:
    f, x = Kinks.single(3, 0.1), np.ones(3)
    s = _draw(f, 0 * x, None, full)
    printed = s.at_xi * (s.xi @ x)[:, None]
    for corrected, products in enumerate([printed, s.hessian_times(x, f.rho)]):
        yield numeric(
            "Section 2.3",
            claimed=f"M_xi x{' / rho^2' * corrected} estimates the Hessian of f_rho times x",
            what=_ERRORS,
            cases=[_misfit(products, f.hessian(0 * x) @ x)],
            note="The text after (4) omits the 1 / rho^2. The estimator (10) has it.",
            **version(bool(corrected)),
        )


CHECKS = (
    Check("Fact 1", fact_1),
    Check("Observation 1", observation_1),
    Check("Definition 3", definition_3),
    Check("Lemma 1", lemma_1),
    Check("Corollary 1", corollary_1),
    Check("Section 2.3", section_2_3),
)

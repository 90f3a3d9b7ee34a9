"""Section 3.2: the rank-one recurrence in parallel."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from algorithms.composite_sgd import Model, model_sgd
from algorithms.recurrence import all_iterates, last_iterate, merge_low_rank
from algorithms.smoothing import sample
from pram import Tensor, placeholder
from reports.verify.blocks.rows import OMEGAS, Case, Sweep, numeric, version
from reports.verify.blocks.testbed import Floats, Kinks, value_of
from reports.verify.finding import Check, Finding

ROUNDING = 1e-10
SHALLOWER = (
    "Our recurrence goes down the tree once and so saves a logarithm: this is evidence for the "
    "bound, not for the paper's procedure."
)
EVEN_LEVELS = (
    "At omega = 2 every level of the tree costs the same, so the sum that the proof of Lemma 5 "
    "calls geometric gains a logarithm. This is about that construction; it is no lower bound."
)


def _difference(found: Floats, expected: Floats) -> Case:
    return Case(np.max(abs(found - expected)) / np.max(abs(expected)), ROUNDING)


def lemma_4(full: bool) -> Iterator[Finding]:
    def case(rank: int, dim: int) -> Case:
        a0, b0, a1, b1 = np.random.default_rng(dim).standard_normal((4, rank, dim))
        merged = np.eye(dim) - value_of(merge_low_rank, a0, b0, a1).T @ np.concatenate([b1, b0])
        return _difference(merged, (np.eye(dim) - a0.T @ b0) @ (np.eye(dim) - a1.T @ b1))

    cases = [case(rank, dim) for dim in (1, 7, 40) for rank in {1, (dim + 1) // 2, dim}]
    claimed = "I - AB' is the product of the two factors"
    yield numeric("Lemma 4", "value", claimed, "relative error", cases)
    sweep = Sweep(
        "Lemma 4",
        lambda d, r: (merge_low_rank, *[placeholder((r, d))] * 3),
        {"d": 128, "r": 128},
        full,
        rays=["d", "dr"],
    )
    yield sweep.row("depth", "log(d)")
    yield sweep.row("work", "d * r^(omega - 1)", OMEGAS)


def _problem(steps: int, dim: int, c: Callable[..., Any]) -> tuple[Floats, ...]:
    rng = np.random.default_rng([steps, dim])
    u, v, w = rng.standard_normal((3, steps, dim)) / math.sqrt(4 * dim)
    return rng.standard_normal(dim), c(rng, steps), u, v, w


def _ones(rng: np.random.Generator, steps: int) -> Floats:
    return np.ones(steps)


def _mixed(rng: np.random.Generator, steps: int) -> Any:
    return rng.uniform(-1.2, 1.2, steps) * (rng.random(steps) < 0.9)


def _plain_loop(x0: Floats, *steps: Floats) -> Floats:
    xs = [x0]
    for c, u, v, w in zip(*steps, strict=True):
        xs.append(c * (xs[-1] - u * (v @ xs[-1])) + w)
    return np.array(xs)


def _problems(c: Callable[..., Any], full: bool) -> Iterator[tuple[Floats, ...]]:
    lengths = range(1, 130) if full else (1, 2, 3, 16, 37, 129)
    return (_problem(steps, dim, c) for steps, dim in itertools.product(lengths, (1, 5, 200)))


def _recurrence(
    statement: str, c: Callable[..., Any], every: bool, full: bool
) -> Iterator[Finding]:
    """The value and cost of every iterate, or of the last. The cost does not depend on c."""
    solve = all_iterates if every else last_iterate
    yield numeric(
        statement,
        "value",
        f"the tree gives {'every iterate' if every else 'the last iterate'} of the plain loop, "
        f"for {'c = 1' if c is _ones else 'any c, zeros included'}",
        "relative error",
        (
            _difference(value_of(solve, *p), _plain_loop(*p)[slice(None) if every else -1])
            for p in _problems(c, full)
        ),
    )
    sweep = Sweep(
        statement,
        lambda d, T: (solve, *map(placeholder, [d, T, (T, d), (T, d), (T, d)])),
        {"d": 128, "T": 128},
        full,
    )
    logs = "log(T)^2" if every else "log(T)"
    yield sweep.row("depth", f"{logs} * log(d)", note=SHALLOWER * every)
    yield from sweep.work_rows("d * T^(omega - 1)", logs, EVEN_LEVELS)


def lemma_5(full: bool) -> Iterator[Finding]:
    return _recurrence("Lemma 5", _ones, False, full)


def corollary_3(full: bool) -> Iterator[Finding]:
    x0, c, u, v, w = problem = _problem(1100, 3, lambda _, steps: np.full(steps, 0.5))
    with np.errstate(all="ignore"):
        products = np.cumprod(c)
        rescaled = products[-1] * last_iterate(x0, np.ones_like(c), u, v, w / products[:, None])
    for corrected, x in enumerate([rescaled, value_of(last_iterate, *problem)]):
        yield numeric(
            "Corollary 3",
            claimed="x_T is found by "
            + ("keeping a factor at each node" if corrected else "dividing w_t by c_1 ... c_t"),
            what="relative error at c = 1/2 and T = 1100:",
            cases=[_difference(x, _plain_loop(*problem)[-1])],
            note="The division is right in exact arithmetic, and overflows in floats. It is safe "
            "within Algorithm 2, whose products fall only as 1 / t^2.",
            **version(bool(corrected), "in floating point", "remark"),
        )
    yield from _recurrence("Corollary 3", _mixed, False, full)


def lemma_6(full: bool) -> Iterator[Finding]:
    return _recurrence("Lemma 6", _ones, True, full)


def proposition_2(full: bool) -> Iterator[Finding]:
    return _recurrence("Proposition 2", _mixed, True, full)


def _algorithm_2(z: Tensor, steps: int, block: int) -> Tensor:
    samples = sample(Kinks.single(3).oracle, 0 * z, z, 1.0, steps)
    return model_sgd(Model(z, -z, 1.0, 1.0), 1.0, samples, block)


def corollary_4(full: bool) -> Iterator[Finding]:
    one_by_one, *blocked = (value_of(_algorithm_2, np.ones(3) / 2, 50, s) for s in (1, 2, 7, 50))
    yield numeric(
        "Corollary 4",
        "value",
        "Algorithm 2 gives the same answer for every block size S",
        "relative error",
        [_difference(x, one_by_one) for x in blocked],
        profile="paper",
    )
    sweep = Sweep(
        "Corollary 4",
        lambda d, T, S: (_algorithm_2, placeholder(d), T, S),
        {"d": 128, "T": 256, "S": 128},
        full,
        rays=["d", "T", "TS", "dTS"],
    )
    yield sweep.row("query_depth", "1")
    yield sweep.row("queries", "T")
    yield sweep.row("depth", "T / S * log(S)^2 * log(d)", note=SHALLOWER)
    yield from sweep.work_rows("d * T * S^(omega - 2)", "log(S)^2", EVEN_LEVELS)


CHECKS = (
    Check("Lemma 4", lemma_4),
    Check("Lemma 5", lemma_5),
    Check("Corollary 3", corollary_3),
    Check("Lemma 6", lemma_6),
    Check("Proposition 2", proposition_2),
    Check("Corollary 4", corollary_4),
)

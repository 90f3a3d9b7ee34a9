"""How often `pram.check` is wrong, on claims whose truth is known by construction.

python benchmarks/claims.py [SEED ...]
"""

import functools
import itertools
import math
import random
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

import pram
import pram.numpy as xp
from pram.claims import Finding, judge
from pram.cost import lg

SEEDS = (3001, 3002, 3003)
Point = dict[str, int]
Terms = list[tuple[Fraction, Fraction]]  # the powers of d and k in each term


class Case(NamedTuple):
    points: list[Point]
    costs: list[int]
    bound: str
    true: bool


def grid(**axes: list[int]) -> list[Point]:
    return [dict(zip(axes, p, strict=True)) for p in itertools.product(*axes.values())]


def spread(rng: random.Random, first: int, last: int, count: int) -> list[int]:
    """About evenly spaced sizes from 10^first to 10^last: powers of 10, powers of 2, or neither."""
    digits = [first + (last - first) * k / (count - 1) for k in range(count)]
    base = rng.choice([10, 10, 2, 0])
    if not base:
        return [int(10**k * rng.uniform(1, 3)) for k in digits]
    return [base ** round(k / math.log10(base)) for k in digits]


def narrow(rng: random.Random) -> list[int]:
    return rng.choice(
        [
            [16, 64, 256, 1024, 4096],
            [2**k for k in range(4, 13)],
            [8, 16, 32, 64, 128, 256],
            [10, 100, 1000, 10_000, 100_000],
            [10, 30, 100, 300, 1000, 3000],
            [100, 200, 400, 800, 1600],
        ]
    )


def stairs(rng: random.Random) -> Callable[[int], int]:
    """How an algorithm rounds its size up: not at all, to a multiple, or to a power of 2 or 3."""
    return rng.choice(
        [
            *[lambda n: n] * 4,
            lambda n: n - 1,
            lambda n: -(-n // 32) * 32,
            lambda n: 1 << lg(n),
            lambda n: next(3**k for k in itertools.count() if 3**k >= n),
        ]
    )


def one_variable(rng: random.Random, wide: bool) -> Case:
    sizes = narrow(rng)
    if wide:
        sizes = spread(rng, rng.randint(1, 4), rng.choice([50, 60, 70]), rng.randint(6, 14))
    a, b = rng.choice([0, 0, 1 / 3, 0.5, 1, 1, 1, 1.5, 2, 3]), rng.choice([0, 0, 1, 1, 2, 3])
    # Stairs of a power of 3 under n^3 are 27 times high, which no range tells from a logarithm.
    rounded = stairs(rng) if a <= 1 else rng.choice([lambda n: n, lambda n: 1 << lg(n)])
    scale, shift = rng.choice([1, 2, 7, 100]), rng.choice([0, 0, -1, 1, 3])
    constant, lower = rng.choice([0, 0, 5, 1000]), rng.choice([0, 0, 3, 50])

    def cost(n: int) -> int:
        m = rounded(n)
        return math.ceil(scale * m**a * (lg(m) + shift) ** b + lower * m ** (a / 2) + constant)

    true = rng.random() < 0.5 or a == b == 0
    if true:
        claims = [(a, b), (a, b), (a, b + 1), (a + 0.05, b), (a + 1, 0), (a, None)]
    else:
        claims = [(a, b - 1), (a, 0)] * bool(b)
        claims += [(a - gap, c) for gap in (0.05, 1 / 3, 1) if gap <= a for c in (b, None)]
    power, logs = rng.choice(claims)
    bound = f"n^{power} * " + ("polylog" if logs is None else f"log(n)^{logs}")
    return Case(grid(n=sizes), list(map(cost, sizes)), bound, true)


def two_variables(rng: random.Random, wide: bool, heavy: bool = False) -> Case:
    """Sums of terms. Heavy costs are like the paper's: up to log^12, huge constants, stairs."""
    points = grid(d=narrow(rng)[:6], k=narrow(rng)[:6])
    if wide:
        d = spread(rng, rng.randint(1, 3), 70, rng.randint(6, 7))
        points = grid(d=d, k=spread(rng, rng.randint(1, 3), 50, 6))
    thirds = [Fraction(i, 3) for i in range(7)]
    pairs = [pair for pair in itertools.product(thirds, thirds) if any(pair)]
    terms = rng.sample(pairs, rng.randint(1, 3))
    true = rng.random() < 0.5
    claimed = terms + rng.sample(pairs, rng.randint(0, 1))
    while not true and excess(terms, claimed) < 0.15:
        # Lower a power, or add to the cost a term that leads only between two of the bound's.
        terms = rng.sample(pairs, rng.randint(1, 3))
        (a, b), *claimed = terms
        gap = rng.choice([Fraction(1, 6), Fraction(1, 3)])
        lowered = [[(max(a - gap, 0), b)], [(a, max(b - gap, 0))], [(a + b, 0), (0, a + b - gap)]]
        claimed += rng.choice([*lowered, [(a + b - gap, 0), (0, a + b - gap)]])
    polylog = heavy or rng.random() < 0.5
    factors = [
        (
            10 ** rng.uniform(0, 10 if heavy else 2),
            [rng.randint(0, 4 if heavy else 1) * polylog for _ in range(3)],
            10 ** rng.choice([0, 2, 6]) if heavy else 1,
        )
        for _ in terms
    ]
    rounded = stairs(rng)
    for a, b in terms:
        # A term that never leaves its first stair gives the very counts of a constant.
        ends = (math.ceil(p["d"] ** a * p["k"] ** b) + 1 for p in (points[0], points[-1]))
        if len(set(map(rounded, ends))) == 1:
            rounded = int

    def cost(d: int, k: int) -> int:
        total = 0
        for (a, b), (scale, (i, j, both), inside) in zip(terms, factors, strict=True):
            logs = lg(d) ** i * lg(inside * k) ** j * lg(inside * d * k) ** both
            if heavy:  # the last logarithm is itself rounded up to a power of 2
                logs = logs * (1 << lg(lg(d * k))) // lg(d * k)
            total += math.ceil(scale) * rounded(math.ceil(d**a * k**b) + 1) * logs
        return total

    bound = " + ".join(f"d^({a}) * k^({b})" for a, b in claimed)
    return Case(points, [cost(**p) for p in points], f"({bound})" + " * polylog" * polylog, true)


def excess(terms: Terms, claimed: Terms) -> float:
    """The largest power by which the cost passes the bound, along an edge or the diagonal."""
    return max(
        max(a * u + b * v for a, b in terms) - max(a * u + b * v for a, b in claimed)
        for u, v in [(1, 0), (0, 1), (1, 5 / 7)]
    )


def doubling_scan(x: Any) -> None:
    for step in range(lg(x.shape[0])):
        x[2**step :] = x[2**step :] + x[: -(2**step)]


def horner(x: Any) -> None:
    total = x[0]
    for i in range(1, len(x)):
        total = total * 0.5 + x[i]


def block_sums(x: Any) -> None:
    """The sums of blocks of sqrt(n), one after another."""
    side = math.isqrt(x.shape[0])
    pram.loop(lambda s, block: s + block.sum(), x[0], over=[x[: side * side].reshape(side, side)])


def square_root_rounds(x: Any) -> None:
    """As many rounds as square roots take n down to 2: log log n."""
    for _ in range(lg(lg(x.shape[0]))):
        x = x + x.max()


def insertion_below_a_cutoff(x: Any) -> None:
    return horner(x) if x.shape[0] <= 12 else np.sort(x)


def merge_tree(x: Any) -> Any:
    half = x.shape[0] // 2
    return np.cumsum(np.concatenate([merge_tree(x[:half]), merge_tree(x[half:])])) if half else x


# A program; and for work and for depth, its textbook order and a bound that is too small.
PROGRAMS: list[tuple[Callable[..., Any], tuple[str, str], tuple[str, str]]] = [
    (np.sort, ("n * log(n)^2", "n * log(n)"), ("log(n)^2", "log(n)")),
    (np.cumsum, ("n", "n / log(n)"), ("log(n)", "1")),
    (np.fft.fft, ("n * log(n)", "n"), ("log(n)", "log(log(n))")),
    (np.std, ("n", "n^0.95"), ("log(n)", "1")),
    (lambda x: np.convolve(x, x[:50]), ("n", "sqrt(n)"), ("1", "1 / log(n)")),
    (doubling_scan, ("n * log(n)", "n"), ("log(n)", "1")),
    (horner, ("n", "n^0.9"), ("n", "polylog")),
    (block_sums, ("n", "sqrt(n)"), ("sqrt(n) * log(n)", "sqrt(n)")),
    (square_root_rounds, ("n * log(log(n))", "n"), ("log(n) * log(log(n))", "log(n)")),
    (insertion_below_a_cutoff, ("n * log(n)^2", "n * log(n)"), ("log(n)^2", "log(n)")),
    (merge_tree, ("n * log(n)", "n"), ("log(n)^2", "log(n)")),
]
TRACED = "traced programs, narrow"


def traced(rng: random.Random) -> tuple[Case, Finding]:
    """A claim about a real program, run with data or without."""
    program, *orders = rng.choice(PROGRAMS)
    quantity, true = rng.choice([0, 1]), rng.random() < 0.5
    sizes = [n for n in narrow(rng) if n <= 10_000]
    bound, name = orders[quantity][not true], ("work", "depth")[quantity]
    inputs = rng.choice([lambda n: np.ones(n), lambda n: pram.placeholder(n)])
    finding = pram.check(program, inputs, {"n": sizes}, **{name: bound})[name]
    return Case(grid(n=sizes), list(finding.directions[0].costs), bound, true), finding


def serial_blocks(x: Any, b: int) -> Any:
    total = x[0]
    for start in range(0, len(x), b):
        total = total + x[start : start + b].sum()
    return total


def parallel_blocks(x: Any, b: int) -> Any:
    return np.stack([x[start : start + b].sum() for start in range(0, len(x), b)]).sum()


def capped_passes(x: Any, b: int) -> Any:
    return pram.loop(lambda x: x + 2, x, times=min(x.shape[0], b))


def all_pairs_when_small(x: Any, b: int) -> Any:
    return (x[:, None] < x).sum(axis=1) if x.shape[0] <= b else np.cumsum(x)


def serial_when_large(x: Any, b: int) -> Any:
    return x.sum() if x.shape[0] <= b else pram.loop(lambda s: s + 1, x[0], times=x.shape[0])


def padded_to_blocks(x: Any, b: int) -> Any:
    return np.concatenate([x, xp.zeros(-x.shape[0] % b)]).reshape(-1, b).sum(axis=1).max()


def halving_to_a_cutoff(x: Any, b: int) -> Any:
    while x.shape[0] > b:
        x = x[: x.shape[0] // 2] + x[-(x.shape[0] // 2) :]
    return pram.loop(lambda s: s + 1, x[0], times=x.shape[0])


def tree_and_serial_rest(x: Any, b: int) -> Any:
    """Its depth is lg n at the powers of two, and up to n / 2 between them."""
    power = 1 << (x.shape[0].bit_length() - 1)
    return pram.loop(lambda s: s + 1, x[:power].sum(), times=x.shape[0] - power)


# A program with a block, cap or cut-off b; a quantity, its order, and a bound that is too small.
STEPPED_PROGRAMS: list[tuple[Callable[..., Any], str, str, str]] = [
    (serial_blocks, "depth", "n", "log(n)"),
    (parallel_blocks, "depth", "log(n)", "1"),
    (capped_passes, "depth", "1", "1 / log(n)"),
    (capped_passes, "work", "n", "sqrt(n)"),
    (all_pairs_when_small, "work", "n", "sqrt(n)"),
    (serial_when_large, "depth", "n", "log(n)"),
    (padded_to_blocks, "work", "n", "sqrt(n)"),
    (padded_to_blocks, "depth", "log(n)", "1"),
    (halving_to_a_cutoff, "depth", "log(n)", "1"),
    (tree_and_serial_rest, "depth", "n", "log(n)"),
]
STEPPED = "blocks, caps and cut-offs"


def stepped(rng: random.Random) -> tuple[Case, Finding]:
    """The largest size is at least twice b, since no check can see a step that it never reaches."""
    program, name, *bounds = rng.choice(STEPPED_PROGRAMS)
    sizes = [n for n in narrow(rng) if n <= 10_000]
    if rng.random() < 0.3 or program is tree_and_serial_rest:
        sizes = [n + rng.randrange(1, n // 2) for n in sizes]
    b = rng.choice([b for b in (8, 20, 32, 64, 100, 128, 256, 1000, 1024) if 2 * b <= sizes[-1]])
    true = rng.random() < 0.5
    inputs = rng.choice([lambda n: np.ones(n), lambda n: pram.placeholder(n)])
    claim = {name: bounds[not true]}
    finding = pram.check(functools.partial(program, b=b), inputs, {"n": sizes}, **claim)[name]
    return Case(grid(n=sizes), list(finding.directions[0].costs), claim[name], true), finding


FAMILIES: dict[str, Callable[[random.Random], Case]] = {
    "wide, one variable": lambda rng: one_variable(rng, wide=True),
    "wide, two variables": lambda rng: two_variables(rng, wide=True),
    "wide, two variables, up to log^12": lambda rng: two_variables(rng, wide=True, heavy=True),
    "narrow, one variable": lambda rng: one_variable(rng, wide=False),
    "narrow, two variables": lambda rng: two_variables(rng, wide=False),
}


def findings(seed: int, each: int) -> Iterator[tuple[str, Case, Finding]]:
    for family, generate in FAMILIES.items():
        rng = random.Random(f"{family} {seed}")
        for _ in range(each):
            case = generate(rng)
            yield family, case, judge(case.points, case.costs, case.bound)["cost"]
    for family, run in (TRACED, traced), (STEPPED, stepped):
        rng = random.Random(f"{family} {seed}")
        for _ in range(each // 3):
            yield family, *run(rng)


def outcome(case: Case, finding: Finding) -> str:
    if finding.status == "inconclusive":
        return finding.status
    if case.true == (finding.status == "consistent"):
        return "right"
    return "wrongly refuted" if case.true else "wrongly accepted"


def outcomes(seed: int, each: int = 120) -> Iterator[tuple[str, Case, str]]:
    """The claims of every family: right, inconclusive, wrongly accepted or wrongly refuted."""
    return ((family, case, outcome(case, f)) for family, case, f in findings(seed, each))


def tally(seeds: tuple[int, ...]) -> dict[str, Counter[str]]:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for seed in seeds:
        for family, case, finding in findings(seed, 120):
            kind = outcome(case, finding)
            counts[family][kind] += 1
            if finding.formula:
                counts[family]["by formula"] += 1
                counts[family]["of those, wrong"] += kind.startswith("wrongly")
    return counts


def claims(count: Counter[str]) -> int:
    return count.total() - count["by formula"] - count["of those, wrong"]


def rows() -> list[tuple[str, float, float | None, float | None]]:
    """(what, measured, must, aim); lower is better."""
    counts = tally(SEEDS)
    table: list[tuple[str, float, float | None, float | None]] = []
    for width in ("wide", "narrow"):
        total = sum((c for family, c in counts.items() if family.startswith(width)), Counter[str]())
        wrong, unsure = total["wrongly accepted"] + total["wrongly refuted"], total["inconclusive"]
        of = f"of {claims(total)} claims on {width} ranges"
        table.append((f"wrong verdicts {of}", wrong, 0 if width == "wide" else unsure, 0))
        table.append(
            (
                f"inconclusive verdicts {of}",
                unsure,
                None if width == "wide" else claims(total) / 4,
                0,
            )
        )
    total = sum(counts.values(), Counter[str]())
    table.append(
        (f"wrong verdicts of {total['by formula']} by formula", total["of those, wrong"], 0, 0)
    )
    for family in TRACED, STEPPED:
        unright = claims(counts[family]) - counts[family]["right"]
        table.append(
            (f"verdicts not right of {claims(counts[family])}: {family}", unright, None, 0)
        )
    return table


if __name__ == "__main__":
    kinds = [
        "right",
        "inconclusive",
        "wrongly accepted",
        "wrongly refuted",
        "by formula",
        "of those, wrong",
    ]
    print(f"{'':34}", *kinds, sep="  ")
    for name, count in tally(tuple(map(int, sys.argv[1:])) or SEEDS).items():
        print(f"{name:34}", *(f"{count[kind]:{len(kind)}}" for kind in kinds), sep="  ")

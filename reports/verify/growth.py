"""Setting a method's shape-only costs against a bound in d and kappa."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from algorithms import Profile
from pram.claims import judge
from pram.claims.bounds import parse
from pram.cost import OMEGA
from reports.verify.finding import Finding, Outcome, outcome
from reports.verify.sizes import Size, estimate, power, rounded

OUTCOMES: dict[str, Outcome] = {
    "consistent": "holds",
    "refuted": "fails",
    "inconclusive": "inconclusive",
}
COSTS = {"query_depth": "query depth", "queries": "queries", "depth": "depth", "work": "work"}
FAINTEST = 1 / 60
"""The least power that counts as one: half of what K^0.9 in place of K takes from that of d."""


def readable(bound: str) -> str:
    """A bound as it is shown.

    >>> readable("d**(1/3) * kappa**2")
    'd^(1/3) kappa^2'
    """
    return re.sub(r" ?\* ?", " ", bound.replace("**", "^"))


def ratios(
    method: str,
    cost: str,
    bound: str,
    sizes: Sequence[Size],
    profile: str | Profile = "paper",
    omega: float = OMEGA,
) -> list[float]:
    """cost / bound at each size, with 1 for polylog."""
    ln_bound = parse(bound, Size._fields, omega).ln
    costs = [getattr(estimate(method, size, profile, omega).cost, cost) for size in sizes]
    pairs = zip(costs, sizes, strict=True)
    return [math.exp(math.log(cost) - ln_bound(size.values, 1)) for cost, size in pairs]


def within_bound(
    statement: str,
    method: str,
    cost: str,
    bound: str,
    sizes: Sequence[Size],
    profile: str | Profile = "paper",
    omega: float = OMEGA,
    tight: bool = False,
) -> Finding:
    """Whether cost / bound stays bounded in every direction that the sizes span.

    A `tight` bound also fails if the cost falls behind it by a power. The estimate charges a limit,
    so such a saving is no better method: it is a limit too low for the method to finish.
    """
    runs = [estimate(method, size, profile, omega) for size in sizes]
    verdict = judge([size.values for size in sizes], runs, {cost: bound})
    found = verdict[cost]
    spread = ratios(method, cost, bound, sizes, profile, omega)
    # Work has no one leading term: blocks of rank above d are held as cheaper d x d matrices.
    fit = {} if cost == "work" else exponents(sizes, [getattr(run.cost, cost) for run in runs])
    parts = [" ".join(f"{name}^{power:.2f}" for name, power in fit.items() if abs(power) >= 0.005)]
    ends = dict.fromkeys(map(rounded, (min(spread), max(spread))))
    parts.append(f"{' to '.join(ends)} times the bound")
    details: dict[str, Any] = {
        "method": method,
        "bound": bound,
        "omega": omega,
        "label": verdict.label,
        "exponents": fit,
        "tight": found.tight,
        "sizes": [[float(n) for n in size.values.values()] for size in sizes],
        "ratios": spread,
    }
    note = "" if found else found.reason[0].upper() + found.reason[1:]
    behind = {v: p for v, p in exponents(sizes, spread).items() if tight and p < -FAINTEST}
    if behind:
        powers = " ".join(f"{v}^{p:.2f}" for v, p in behind.items())
        note = f"Cost / bound falls like {powers}. A limit that low would cut the method short."
    return Finding(
        statement=statement,
        part=COSTS[cost],
        claimed=readable(bound) + ", and no power less" * tight,
        measured="; ".join(filter(None, parts)),
        verdict="fails" if behind else OUTCOMES[found.status],
        evidence="shape-only",
        profile=profile if isinstance(profile, str) else profile.name,
        note=note,
        details=details,
    )


def above_lower_bound(statement: str, method: str) -> Finding:
    """No method with polynomially many queries beats kappa^2 rounds at d = kappa^4, up to logs."""
    ray = [Size(4 * e, e) for e in (8, 12, 16, 20)]
    found = power(ray, [estimate(method, size).cost.query_depth for size in ray])
    return Finding(
        statement=statement,
        part="query depth, from below",
        claimed="at least kappa^2 / polylog along d = kappa^4, the lower bound that the paper "
        "cites",
        measured=f"kappa^{found:.2f}",
        verdict=outcome(found >= 2 - FAINTEST),
        evidence="shape-only",
        profile="paper",
        details={"kappa_power": found},
    )


def up_to_logs(bound: str) -> str:
    """The paper's O-tilde.

    >>> up_to_logs("d * kappa"), up_to_logs("d + kappa")
    ('d * kappa * polylog', '(d + kappa) * polylog')
    """
    return f"({bound}) * polylog" if "+" in bound else f"{bound} * polylog"


def exponents(sizes: Sequence[Size], costs: Sequence[float]) -> dict[str, float]:
    """Powers of d and kappa, fitted beside logarithms at large sizes with d <= kappa^2."""
    kept = [i for i, s in enumerate(sizes) if s.kappa >= 20 and 10 <= s.d <= 2 * s.kappa]
    if len(kept) < 10:
        return {}
    d, kappa = np.array([sizes[i] for i in kept]).T
    design = np.column_stack([d, kappa, np.log(kappa), np.log(d + kappa), np.ones(len(kept))])
    powers = np.linalg.lstsq(design, [math.log10(costs[i]) for i in kept])[0]
    return {"d": float(powers[0]), "kappa": float(powers[1])}

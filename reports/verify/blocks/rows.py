"""Turning measurements into findings: numbers against limits, and costs against O() bounds."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

import pram
from pram.claims import judge
from pram.claims.bounds import from_ln
from pram.claims.trend import STEEPEST_POLYLOG, Status
from pram.claims.verdict import worst
from pram.cost import OMEGA
from reports.verify.finding import Finding, Flaw, Outcome, outcome

OMEGAS = (2, OMEGA, 3)
_OUTCOMES: dict[str, Outcome] = {
    "consistent": "holds",
    "refuted": "fails",
    "inconclusive": "inconclusive",
}


class Case(NamedTuple):
    """A measured number and its limit. `start` is the same measure before any work was done."""

    measured: float
    allowed: float
    start: float = math.inf

    @property
    def margin(self) -> float:
        if math.isnan(self.measured):
            return 0.0
        return float(self.allowed / self.measured) if self.measured > 0 else math.inf


def numeric(
    statement: str, part: str, claimed: str, what: str, cases: Iterable[Case], **fields: Any
) -> Finding:
    """The worst of the cases. A pass counts only where doing nothing would have failed."""
    tried = list(cases)
    telling = [case for case in tried if case.start > case.allowed or case.margin < 1]
    cases, vacuous = telling or tried, not telling
    closest = min(cases, key=lambda case: case.margin)
    missed = sum(case.margin < 1 for case in cases)
    measured = f"{what} {closest.measured:.3g} against {closest.allowed:.3g}"
    if len(cases) > 1:
        measured += f" at worst; {missed} of {len(cases)} cases miss"
    return Finding(
        statement=statement,
        part=part,
        claimed=claimed,
        measured=measured + "; the starting point passes too" * vacuous,
        margin=closest.margin if math.isfinite(closest.margin) else None,
        verdict="inconclusive" if vacuous else outcome(not missed),
        evidence="numeric",
        details={"cases": len(cases), "missed": missed},
        **fields,
    )


def version(corrected: bool, topic: str = "", flaw: Flaw = "misprint") -> dict[str, Any]:
    """The `part`, `expected` and `flaw` of one half of a correction."""
    name = "as corrected" if corrected else "as printed"
    part = f"{topic}, {name}" if topic else name
    return {"part": part, "expected": outcome(corrected), "flaw": flaw}


class _Trend(NamedTuple):
    """cost / bound along one ray, and the power of the logarithm that it follows at the far end."""

    ray: str
    omega: float
    status: Status
    log_power: float
    ln_ratios: tuple[float, ...]
    label: str


@attrs.frozen(eq=False)
class Sweep:
    """Shape-only runs of `program(**sizes)`, which returns a function and its arguments.

    A ray is a string of the one-letter sizes that grow together, each from 2^(bits/32) to 2^bits,
    while the others stay at their least. By default each size grows alone and then all do, and in
    a full run each pair as well. `legend` says what the letters stand for. A sweep has a `profile`
    if its program takes limits and sizes from one; otherwise its counts rest on the code alone.
    """

    statement: str
    program: Callable[..., tuple[Any, ...]]
    bits: Mapping[str, int]
    full: bool
    rays: Sequence[str] = ()
    legend: str = ""
    profile: str | None = None
    _runs: dict[tuple[float, ...], pram.Run] = attrs.field(init=False, factory=dict)

    def _rays(self) -> Sequence[str]:
        counts = sorted({1, 1 + self.full, len(self.bits)})
        return self.rays or [
            "".join(r) for n in counts for r in itertools.combinations(self.bits, n)
        ]

    def _run(self, ray: str, share: int, omega: float) -> pram.Run:
        sizes = {v: 2 ** (bits // 32 * (share if v in ray else 1)) for v, bits in self.bits.items()}
        if (key := (omega, *sizes.values())) not in self._runs:
            self._runs[key] = pram.measure(*self.program(**sizes), omega=omega, graph=False)
        return self._runs[key]

    def _judge(self, quantity: str, bound: str, ray: str, omega: float) -> _Trend:
        """A ray is judged in one variable, so a high ratio elsewhere cannot excuse its growth."""
        shares = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32) if self.full else (1, 2, 4, 8, 16, 32)
        most = max(self.bits[v] for v in ray)
        text = {v: f"t^({b}/{most})" if v in ray else f"2^{b // 32}" for v, b in self.bits.items()}
        bound = re.sub(r"\b[a-zA-Z]\b", lambda letter: f"({text[letter[0]]})", bound)
        runs = [self._run(ray, share, omega) for share in shares]
        verdict = judge({"t": [2 ** (most // 32 * s) for s in shares]}, runs, {quantity: bound})
        ratios = verdict[quantity].directions[0].ln_ratios
        log_power = round((ratios[-1] - ratios[shares.index(16)]) / math.log(2), 2)
        return _Trend(ray, omega, verdict.status, log_power, ratios, verdict.label)

    def row(
        self, quantity: str, bound: str, omegas: Sequence[float] = (OMEGA,), **fields: Any
    ) -> Finding:
        """Whether the quantity stays within O(bound) along every ray, at each omega."""
        trends = [self._judge(quantity, bound, ray, w) for w in omegas for ray in self._rays()]
        status = worst(trend.status for trend in trends)
        steepest = max((t for t in trends if t.status == status), key=lambda t: t.log_power)
        if status == "consistent":
            measured = f"is at most {from_ln(max(max(t.ln_ratios) for t in trends))}, and at worst"
        else:
            measured = f"grows {from_ln(steepest.ln_ratios[-1] - min(steepest.ln_ratios))}-fold and"
        growth = f"log^{round(steepest.log_power, 1) + 0:g}"
        growth = growth if steepest.log_power < STEEPEST_POLYLOG else "a power of the size"
        reach = ", ".join(f"{v} = 2^{self.bits[v]}" for v in steepest.ray)
        name = quantity.replace("_", " ")
        fields.setdefault("part", name)
        at = f" at omega = {', '.join(f'{w:g}' for w in omegas)}" * (quantity == "work")
        return Finding(
            statement=self.statement,
            claimed=f"{name} O({bound}){at}" + f"; {self.legend}" * bool(self.legend),
            measured=f"cost / bound {measured} goes as {growth} towards {reach} ({steepest.label})",
            verdict=_OUTCOMES[status],
            evidence="shape-only",
            basis="limit" if self.profile else "observed",
            profile=self.profile,
            details={"bits": dict(self.bits), "rays": [trend._asdict() for trend in trends]},
            **fields,
        )

    def work_rows(self, bound: str, lost: str, note: str) -> Iterable[Finding]:
        """A work bound that the recurrence meets above omega = 2, and misses by `lost` at 2."""
        yield self.row("work", bound, OMEGAS[1:])
        yield self.row(
            "work", bound, [2], note=note, **version(False, "work at omega = 2", "remark")
        )
        yield self.row(
            "work",
            f"{f'({bound})' if '+' in bound else bound} * {lost}",
            [2],
            **version(True, "work at omega = 2", "remark"),
        )

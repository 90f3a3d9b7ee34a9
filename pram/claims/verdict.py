"""What a check found, as values, as a table and as JSON."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from pram.claims.bounds import from_ln, short, show
from pram.claims.trend import Status
from pram.formulas.stored import Stored
from pram.models import describe
from pram.source import Unseen

_LISTED = 8
_BENT = 8  # only an exponential is fitted by so high a power over so high a power of log
_NOISE = 1e-11  # what floating point may add to the logarithm of a ratio


def worst(statuses: Iterable[Status]) -> Status:
    return max(statuses, key=["consistent", "inconclusive", "refuted"].index)


def rising(ln_ratios: Sequence[float]) -> list[int]:
    """From the least ratio on, the position of each that is higher than all since."""
    steps = [min(range(max(len(ln_ratios) - 1, 1)), key=lambda i: (ln_ratios[i], -i))]
    for i in range(steps[0], len(ln_ratios)):
        if ln_ratios[i] > ln_ratios[steps[-1]] + _NOISE:
            steps.append(i)
    return steps


@attrs.frozen
class Direction:
    """Along one direction, cost / bound goes like size^power * log(size)^log_power.

    Where several sizes grow at once, size is their product.
    """

    name: str
    status: Status
    power: float
    log_power: float
    sizes: tuple[dict[str, int], ...]
    costs: tuple[float, ...]
    ln_ratios: tuple[float, ...]


@attrs.frozen(getstate_setstate=False)
class Finding(Stored):
    """The verdict on one quantity.

    The cost goes like the product of size^exponents[size] and log^log_power, where log is the
    logarithm of the product of the sizes. At every size that was run it is at most `constant`
    times the bound, with log^polylog_power in the place of `polylog`. `tight` is None if that
    cannot be told, or the bound is not consistent. `overcounts` are the places where the machine
    may have made a refuted depth greater than the program needs. `formula` is the cost, if
    the verdict rests on a formula and not on a trend; then `leading` has its leading terms, and
    the powers are theirs. `refuting_sizes` are sizes at which cost / bound was measured to grow.
    """

    quantity: str
    bound: str
    status: Status
    reason: str
    ln_constant: float
    exponents: dict[str, float]
    log_power: float
    polylog_power: float | None
    tight: bool | None
    refuting_sizes: tuple[dict[str, int], ...]
    directions: tuple[Direction, ...]
    overcounts: tuple[str, ...] = ()
    formula: str | None = None
    leading: str | None = None

    def __bool__(self) -> bool:
        return self.status == "consistent"

    @property
    def constant(self) -> float:
        return math.exp(self.ln_constant) if self.ln_constant < 709 else math.inf

    @property
    def fitted(self) -> str:
        """How the cost grows: a formula's leading terms, or a fit such as 'n^1.00 log^1.0'."""
        if self.leading is not None:
            return self.leading
        if self.log_power < -_BENT and max(self.exponents.values()) > _BENT:
            return "faster than any power"
        factors = [f"{v}^{a:.2f}" for v, a in self.exponents.items() if abs(a) >= 0.005]
        factors += [f"log^{self.log_power:.1f}"] * bool(self.log_power)
        return " ".join(factors) or ("1" if self.exponents else "-")

    def in_doubt(self, reason: str) -> "Finding":
        """This finding as an inconclusive one. The reason ends with what to try next."""
        return attrs.evolve(
            self, status="inconclusive", reason=reason, tight=None, refuting_sizes=(), overcounts=()
        )

    def refuted(
        self, reason: str, along: Direction, sizes: tuple[dict[str, int], ...]
    ) -> "Finding":
        """This finding as a refutation, with a direction that may be a new one."""
        shown = attrs.evolve(along, status="refuted")
        directions = [shown if d.sizes == along.sizes else d for d in self.directions]
        directions += [shown] * (shown not in directions)
        return attrs.evolve(
            self,
            status="refuted",
            reason=reason,
            refuting_sizes=sizes,
            directions=tuple(directions),
        )


@attrs.frozen(repr=False, getstate_setstate=False)
class Verdict(Stored):
    """The findings of a check, by quantity. It is true only if every one is consistent.

    `label` is that of the runs: "exact", "upper bound", "expectation", both, or "estimate".
    `unseen` lists the places where work in them may have gone uncounted. With `trials`, the costs
    are the `statistic` of so many runs at each size. `note` says if they were measured again.
    `model`, `assumptions` and `counted` are those of the runs. `where` is the condition that the
    claims were limited to.
    """

    findings: dict[str, Finding]
    omega: float
    label: str
    unseen: list[Unseen] = attrs.field(factory=list)
    trials: int | None = None
    statistic: str | float | None = None
    note: str = ""
    model: str | None = None
    assumptions: list[Unseen] = attrs.field(factory=list)
    where: str | None = None
    counted: str | None = None

    @property
    def status(self) -> Status:
        return worst(finding.status for finding in self.findings.values())

    def __bool__(self) -> bool:
        return self.status == "consistent"

    def __getitem__(self, quantity: str) -> Finding:
        return self.findings["depth" if quantity == "span" else quantity]

    def to_dict(self) -> dict[str, Any]:
        """The same facts for `json.dumps`. A number that is not finite becomes None."""
        findings = {
            quantity: attrs.asdict(f, value_serializer=lambda _, __, x: _finite(x))
            | {"constant": _finite(f.constant), "growth": f.fitted}
            for quantity, f in self.findings.items()
        }
        facts = {"status": self.status, "omega": self.omega, "label": self.label}
        return {
            "format": 1,
            **facts,
            "trials": self.trials,
            "statistic": self.statistic,
            "note": self.note,
            "findings": findings,
            "unseen": [u._asdict() for u in self.unseen],
            "model": self.model,
            "assumptions": [u._asdict() for u in self.assumptions],
            "where": self.where,
            "counted": self.counted,
        }

    def _repr_html_(self) -> str:
        from pram.display.results import verdict_html

        return verdict_html(self.to_dict())

    def __repr__(self) -> str:
        rows = [["quantity", "bound", "verdict", "constant", "growth", "tight"]]
        for f in self.findings.values():
            constant = "-" if f.status == "refuted" else from_ln(f.ln_constant)
            if f.polylog_power and f.status != "refuted":
                constant += f" log^{f.polylog_power:.1f}"
            tight = {True: "yes", False: "no", None: "-"}[f.tight]
            rows.append([f.quantity, f.bound, f.status, constant, f.fitted, tight])
        costs = self.label
        if self.trials:
            name = (
                self.statistic if isinstance(self.statistic, str) else f"{self.statistic} quantile"
            )
            costs += f", {name} of {self.trials} trials"
        machine = f"omega = {self.omega:g}" + f"; {describe(self.model)}" * bool(self.model)
        machine += {"numpy": "; all of NumPy counted", "python": "; Python counted"}.get(
            self.counted or "", ""
        )
        machine += f"; where {self.where}" * bool(self.where)
        lines = [f"{self.status} (costs: {costs}; {machine})", *_table(rows)]
        lines += ["", self.note] * bool(self.note)
        for f in self.findings.values():
            if f.formula or not f:
                lines += ["", f"{f.quantity}: {f.reason}", *([] if f else _evidence(f))]
            lines += _listed("The machine may overcount on the critical path:", f.overcounts)
        lines += _listed("Work may have gone uncounted:", self.unseen)
        lines += _listed("Assumed, not checked:", self.assumptions)
        return "\n".join(lines)


def _listed(title: str, places: Sequence[object]) -> list[str]:
    more = [f"  and {len(places) - _LISTED} more"] * (len(places) > _LISTED)
    return ["", title, *(f"  {place}" for place in places[:_LISTED]), *more] if places else []


def _finite(x: object) -> object:
    return None if isinstance(x, float) and not math.isfinite(x) else x


def _evidence(finding: Finding) -> list[str]:
    """The sizes that refute a bound, or those along which it is in doubt."""
    wanted = finding.refuting_sizes
    shown = (d for d in finding.directions if d.status == finding.status)
    direction = next((d for d in shown if all(sizes in d.sizes for sizes in wanted)), None)
    if direction is None:
        return []
    steps = zip(direction.sizes, direction.costs, direction.ln_ratios, strict=True)
    rows = [
        [show(sizes), short(cost), from_ln(ratio)]
        for sizes, cost, ratio in steps
        if sizes in wanted or not wanted
    ]
    header = ["sizes", finding.quantity, f"{finding.quantity} / bound"]
    return ["  " + line for line in _table([header, *rows[-_LISTED:]])]


def _table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]

"""What a check found, as values, as a table and as JSON."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from pram.claims.bounds import from_ln, short, show
from pram.claims.trend import Status
from pram.models import describe
from pram.source import Unseen

_LISTED = 8


def worst(statuses: Iterable[Status]) -> Status:
    return max(statuses, key=["consistent", "inconclusive", "refuted"].index)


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


@attrs.frozen
class Finding:
    """The verdict on one quantity.

    The cost goes like the product of size^exponents[size] and log^log_power, where log is the
    logarithm of the product of the sizes. At every size that was run it is at most `constant`
    times the bound, with log^polylog_power in the place of `polylog`. `tight` is None if that
    cannot be told, or the bound is not consistent. `overcounts` are the places where the machine
    may have made a refuted depth greater than the program needs. `formula` is the cost, if
    the verdict rests on a formula and not on a trend.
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

    def __bool__(self) -> bool:
        return self.status == "consistent"

    @property
    def constant(self) -> float:
        return math.exp(self.ln_constant) if self.ln_constant < 709 else math.inf

    @property
    def fitted(self) -> str:
        """The fitted growth of the cost, such as 'n^1.00 log^1.0'."""
        factors = [f"{v}^{a:.2f}" for v, a in self.exponents.items() if abs(a) >= 0.005]
        factors += [f"log^{self.log_power:.1f}"] * bool(self.log_power)
        return " ".join(factors) or ("1" if self.exponents else "-")


@attrs.frozen(repr=False)
class Verdict:
    """The findings of a check, by quantity. It is true only if every one is consistent.

    `label` is that of the runs: "exact", "upper bound", "expectation", both, or "estimate".
    `unseen` lists the places where work in them may have gone uncounted. With `trials`, the costs
    are the `statistic` of so many runs at each size. `note` says if they were measured again.
    `model` and `assumptions` are those of the runs.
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

    @property
    def status(self) -> Status:
        return worst(finding.status for finding in self.findings.values())

    def __bool__(self) -> bool:
        return self.status == "consistent"

    def __getitem__(self, quantity: str) -> Finding:
        return self.findings[quantity]

    def to_dict(self) -> dict[str, Any]:
        """The same facts for `json.dumps`. A number that is not finite becomes None."""
        findings = {
            quantity: attrs.asdict(f, value_serializer=_finite) | {"constant": _finite(f.constant)}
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
        }

    def _repr_html_(self) -> str:
        from pram.display.results import verdict_html

        return verdict_html(self.to_dict())

    def __repr__(self) -> str:
        rows = [["quantity", "bound", "verdict", "constant", "fitted cost", "tight"]]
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


def _finite(*args: Any) -> Any:
    value = args[-1]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _evidence(finding: Finding) -> list[str]:
    direction = next((d for d in finding.directions if d.status == finding.status), None)
    if direction is None:
        return []
    steps = zip(direction.sizes, direction.costs, direction.ln_ratios, strict=True)
    rows = [[show(sizes), short(cost), from_ln(ratio)] for sizes, cost, ratio in steps]
    header = ["sizes", finding.quantity, f"{finding.quantity} / bound"]
    return ["  " + line for line in _table([header, *rows[-_LISTED:]])]


def _table(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]

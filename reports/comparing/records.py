"""The figures of a comparison, before they are drawn or saved."""

from collections.abc import Sequence
from typing import Any

import attrs

from reports.bounds import COSTS
from reports.comparing.reference import Reference
from reports.comparing.statistics import CONFIDENCE, Interval

FORMAT_VERSION = 1
OURS = "ball-newton"
MEASURES = {"first_round": "first round below eps", **COSTS}


@attrs.frozen
class Run:
    """One seed. `first_round` is None if the error was never seen at or below eps."""

    seed: int
    objective: float | None
    error: float | None
    first_round: int | None
    norm: float
    cost: dict[str, int]
    curve: list[tuple[int, float]] = attrs.field(repr=False)


@attrs.frozen
class Row:
    """One method on one case. `ran` differs from `method` only for auto.

    Unless every seed finished there are no figures, and unless every seed met eps `means` has no
    "first_round": a mean over the lucky seeds would flatter the method.
    """

    method: str
    status: str = "done"
    message: str | None = None
    ran: str | None = None
    error: Interval | None = None
    meets_eps: bool | None = None
    means: dict[str, Interval] = attrs.field(factory=dict)
    bounds: dict[str, float] = attrs.field(factory=dict)
    runs: list[Run] = attrs.field(factory=list, repr=False)


@attrs.frozen
class Loss:
    """The paper's method needs `factor` times what `rival` needs. `clear`: the intervals part."""

    measure: str
    rival: str
    factor: float
    clear: bool


@attrs.frozen
class Table:
    """Table 1 as measured on one case."""

    problem: str
    dim: int
    kappa: float
    eps: float
    lipschitz: float | None
    radius: float
    reference: Reference | None
    start_error: float | None
    start_meets_eps: bool
    first_round_exact: bool
    rows: list[Row]
    losses: list[Loss]


@attrs.frozen
class Exponent:
    """The power of `variable` in a measure. `stated` is the same fit to the stated bound."""

    method: str
    measure: str
    variable: str
    fitted: Interval
    stated: float | None
    sizes: int


@attrs.frozen(kw_only=True)
class Findings:
    profile: str
    omega: float
    inside: bool
    tradeoff: float
    seeds: list[int]
    notes: list[str]
    tables: list[Table]
    exponents: list[Exponent]

    def data(self) -> dict[str, Any]:
        """Everything but the error curves."""
        data = attrs.asdict(self, filter=lambda field, _: field.name != "curve")
        return {"format_version": FORMAT_VERSION, "confidence": CONFIDENCE} | data


def swept(tables: Sequence[Table]) -> list[str]:
    """Which of kappa and dim take several values. A kappa that merely follows dim does not."""
    dims = {table.dim for table in tables}
    return ["kappa"] * (len(tables) > len(dims)) + ["dim"] * (len(dims) > 1)

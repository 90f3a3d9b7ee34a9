"""What a check of the paper returns, and how a check is declared."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import attrs

Outcome = Literal["holds", "fails", "inconclusive"]
Evidence = Literal["numeric", "shape-only"]
Basis = Literal["observed", "limit"]
Flaw = Literal["misprint", "logarithm", "remark"]


@attrs.frozen(kw_only=True)
class Finding:
    """One claim, set against one measurement. A statement may have several.

    An erratum is two findings about one statement: the printed text with
    ``expected="fails"``, then the corrected text. A control has ``expected="fails"`` too.
    """

    statement: str
    """As the paper numbers it: "Lemma 4", "Table 1"."""
    part: str = ""
    """Tells a statement's findings apart: "as printed", "as corrected", "work"."""
    claimed: str
    measured: str
    margin: float | None = None
    """Allowed over measured, at the worst case tried, so that 1 or more is within the claim.
    None where the claim names no constant."""
    verdict: Outcome
    expected: Outcome | None = "holds"
    """None for a measurement on which the paper's results do not depend."""
    evidence: Evidence
    basis: Basis = attrs.field()
    """Whether the figure was seen, or follows from a limit on a loop or a formula for a size."""
    flaw: Flaw = "misprint"
    """What an expected failure is: wrong as printed, short of a logarithm, or only our remark."""
    profile: str | None = None
    """The constants that were used, if any."""
    note: str = ""
    """Why the verdict is what it is, where that needs saying."""
    headline: str = ""
    """A main finding, as a sentence for the summary."""
    details: Mapping[str, Any] = attrs.field(factory=dict)
    """Plain data, fit for JSON."""
    crashed: bool = False
    """The check itself raised an error, so nothing is known about the claim."""

    @basis.default
    def _basis(self) -> Basis:
        return "observed" if self.evidence == "numeric" else "limit"

    @property
    def alarming(self) -> bool:
        """Whether a claim that should hold failed, a false one stood, or the check broke."""
        if self.crashed or self.expected == "fails":
            return self.crashed or self.verdict != "fails"
        return self.expected == "holds" and self.verdict == "fails"


@attrs.frozen
class Check:
    """An experiment that can be picked by name and sent to another process."""

    name: str
    """The statement that it examines, as in `Finding.statement`."""
    run: Callable[[bool], Iterable[Finding]]
    """A module-level function of ``full``, which asks for more sizes and seeds."""


def outcome(holds: bool) -> Outcome:
    """Name the result of a test that has no middle ground."""
    return "holds" if holds else "fails"

"""Findings in words and as JSON: what the terminal and the page have in common."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from reports.verify.finding import Finding
from reports.verify.sizes import rounded

FORMAT = 1
TITLE = (
    "Jambulapati, Sidford and Tian, Closing the Computational-Query Depth Gap in Parallel "
    "Stochastic Convex Optimization, checked statement by statement"
)
CAVEATS = (
    "A verdict is evidence, not proof. The margin is what the claim allows over what was measured, "
    "so 1 or more is within it; for a power of the logarithm it is the ratio of the powers. "
    "A multiple of a bound takes polylog as 1. Rows marked yes or no cannot fail the run.",
    "The proof speaks only of the `paper` profile, which cannot be run end to end. Its costs are "
    "shape-only upper bounds on the expectation. BallAccel is implemented as recalled, with "
    "constants of our choice, so the measured logarithms are those of this implementation.",
    "Accuracy is measured only at sizes that run, and end to end only under the `practical` and "
    "`full` profiles, which have no proof. Errors are means with 95% intervals.",
)
COLUMNS = ("Statement", "Claimed", "Measured", "Margin", "Verdict", "Evidence")


class Word(NamedTuple):
    """A verdict as it is shown. Its tone is good, odd, bad or plain."""

    text: str
    tone: str


def _is_control(finding: Finding) -> bool:
    """Whether the false claim is of our making, and so says nothing against the paper."""
    return finding.statement == "Controls" or "control" in finding.part


def verdict(finding: Finding) -> Word:
    if finding.crashed:
        return Word("CHECK BROKE", "bad")
    if finding.alarming:
        return Word("NOT REFUTED" if finding.expected == "fails" else "FAILS", "bad")
    if finding.expected == "fails":
        return Word("refuted", "good") if _is_control(finding) else Word("fails", "odd")
    if finding.verdict == "inconclusive":
        return Word("inconclusive", "odd")
    if finding.expected is None:
        return Word("yes" if finding.verdict == "holds" else "no", "plain")
    return Word("holds", "good")


def overall(findings: Sequence[Finding]) -> Word:
    """One verdict for all the findings on a statement."""
    words = {verdict(finding) for finding in findings if finding.expected is not None}
    if bad := sorted(word.text for word in words if word.tone == "bad"):
        return Word(", ".join(bad), "bad")
    texts = {word.text for word in words}
    rest = "is inconclusive" if "inconclusive" in texts else "holds"
    if "fails" in texts:
        parts = (f.part.partition("as printed")[0] for f in findings if verdict(f).text == "fails")
        which = "; ".join(dict.fromkeys(filter(None, (part.strip(", ") for part in parts))))
        text = "fails as printed" + f", {rest} as corrected" * (len(texts) > 1)
        return Word(text + f" ({which})" * bool(which), "odd")
    if "inconclusive" in texts:
        return Word("inconclusive", "odd")
    claims = [finding for finding in findings if not finding.claimed.startswith("Not claimed")]
    if texts == {"holds"} and any(verdict(finding).text == "no" for finding in claims):
        return Word("holds, but see its rows marked no", "odd")
    return Word(min(texts), "good") if texts else Word("measured; not a claim", "plain")


def by_statement(findings: Sequence[Finding]) -> dict[str, list[Finding]]:
    return {name: list(group) for name, group in itertools.groupby(findings, lambda f: f.statement)}


def margin(finding: Finding) -> str:
    if finding.margin is None or math.isnan(finding.margin):
        return "-"
    if math.isinf(finding.margin):
        return "inf"
    # Near 1, two digits could hide which side of the claim a measurement is on.
    return f"{finding.margin:.2f}" if 0.1 <= finding.margin < 10 else rounded(finding.margin)


def evidence(finding: Finding) -> str:
    return ", ".join(filter(None, [finding.evidence, finding.profile])) * (not finding.crashed)


def notes(findings: Sequence[Finding]) -> dict[str, int]:
    """Each distinct note, with its number."""
    distinct = dict.fromkeys(finding.note for finding in findings if finding.note)
    return {note: number for number, note in enumerate(distinct, 1)}


def conclusion(findings: Sequence[Finding]) -> str:
    alarms = dict.fromkeys(finding.statement for finding in findings if finding.alarming)
    unsure = sum(finding.verdict == "inconclusive" for finding in findings)
    count = f"Findings: {len(findings)}, of which {unsure} inconclusive."
    if alarms:
        return f"{count} Not as it should be: {', '.join(alarms)}."
    return f"{count} No claim that should hold failed, and no false one stood."


def facts(findings: Sequence[Finding], full: bool) -> dict[str, Any]:
    """Everything, for `json.dumps`. A number that is not finite becomes None."""
    return {
        "format": FORMAT,
        "full": full,
        "passed": not any(finding.alarming for finding in findings),
        "caveats": list(CAVEATS),
        "statements": {name: overall(group).text for name, group in by_statement(findings).items()},
        "findings": [_plain(attrs.asdict(f) | {"alarming": f.alarming}) for f in findings],
    }


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

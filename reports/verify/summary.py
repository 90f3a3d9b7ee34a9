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
    "A figure is observed in a run, or follows from a limit: a shape-only run charges every loop "
    "its limit, so it shows what the code adds to that limit and not that the limit is enough.",
    "The proof speaks only of the `paper` profile, which cannot be run end to end. BallAccel is "
    "implemented as recalled, with constants of our choice, so the measured logarithms are those "
    "of this implementation.",
    "Accuracy is measured only at sizes that run, and end to end only under the other "
    "profiles, which have no proof. Errors are means with 95% intervals.",
)
FLAWS = {
    "misprint": "wrong as printed",
    "logarithm": "short of a logarithm",
    "remark": "our remark",
}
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
        if _is_control(finding):
            return Word("refuted", "good")
        return Word(FLAWS[finding.flaw], "plain" if finding.flaw == "remark" else "odd")
    if finding.verdict == "inconclusive":
        return Word("inconclusive", "odd")
    if finding.expected is None:
        return Word("yes" if finding.verdict == "holds" else "no", "plain")
    return Word("holds", "good")


def flaws(findings: Sequence[Finding]) -> dict[str, list[str]]:
    """For each kind of flaw that a statement has, the parts that have it."""
    found: dict[str, list[str]] = {}
    for f in findings:
        if f.expected == "fails" and not (f.alarming or _is_control(f)):
            found.setdefault(f.flaw, []).append(f.part.partition("as printed")[0].strip(", "))
        elif verdict(f).text == "no" and not f.claimed.startswith("Not claimed"):
            found.setdefault("remark", []).append(f.part)
    return {flaw: list(filter(None, found[flaw])) for flaw in FLAWS if flaw in found}


def overall(findings: Sequence[Finding]) -> Word:
    """One verdict for all the findings on a statement. A remark of ours does not change it."""
    words = {verdict(finding) for finding in findings if finding.expected is not None}
    if bad := sorted(word.text for word in words if word.tone == "bad"):
        return Word(", ".join(bad), "bad")
    texts = {word.text for word in words}
    if faults := {flaw: parts for flaw, parts in flaws(findings).items() if flaw != "remark"}:
        rest = "inconclusive" if "inconclusive" in texts else "holds"
        text = " and ".join(FLAWS[flaw] for flaw in faults) + f", {rest} as corrected"
        which = "; ".join(itertools.chain(*faults.values()))
        return Word(text + f" ({which})" * bool(which), "odd")
    if "inconclusive" in texts:
        return Word("inconclusive", "odd")
    if not texts:
        return Word("measured; not a claim", "plain")
    return Word("holds" if "holds" in texts else min(texts), "good")


def listed(statements: Sequence[str]) -> str:
    """
    >>> listed(["Lemma 1", "Lemma 4", "Table 1: sgd", "Table 1: vaidya", "Map"])
    'Lemma 1, 4; Table 1: sgd, vaidya; Map'
    """
    kinds: dict[str, list[str]] = {}
    for statement in statements:
        kind, _, number = statement.rpartition(" ")
        kinds.setdefault(kind, []).append(number)
    return "; ".join(f"{kind} {', '.join(numbers)}".strip() for kind, numbers in kinds.items())


def headlines(findings: Sequence[Finding]) -> list[str]:
    return [finding.headline for finding in findings if finding.headline]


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
    basis = "observed" if finding.basis == "observed" else "from a limit"
    parts = basis, finding.evidence, finding.profile
    return ", ".join(filter(None, parts)) * (not finding.crashed)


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

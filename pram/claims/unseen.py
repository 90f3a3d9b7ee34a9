"""No bound is accepted on work that went unseen. This is how a check looks for such work."""

from collections.abc import Callable, Sequence

import attrs

from pram.claims.verdict import Finding, Verdict, worst
from pram.formulas.auditing import CLEARLY_FASTER, FASTER, Audit, Point, growth
from pram.run.measuring import Run
from pram.run.unseen import INTO_PYTHON
from pram.source import Unseen
from pram.tape.steps import Level

Judge = Callable[[Audit, str, bool], Finding]
"""It judges the bound on one quantity by an audit's costs. The flag allows further runs."""

_FITS = "the costs that were counted fit the bound, but "


def doubt_about(runs: Sequence[tuple[Point, Run]], others: Sequence[Run] = ()) -> str | None:
    """Why no bound can be accepted for these runs, if there is a reason. It ends with a remedy.

    What is listed in the `others`, which are further runs of the same program, counts too.
    """
    every = [*(run for _, run in runs), *others]
    kinds = {place.kind for run in every for place in run.unseen}
    if "refused" in kinds:
        return (
            f"{_FITS}the program caught an error of the machine and went on, so they may not be "
            "those of its usual path. Remove the cause of that error, which is listed below."
        )
    if kinds & {"store", "argument", "assumed"}:
        return (
            f"{_FITS}some work may not have been counted. Measure with capture=True, or create "
            "arrays with pram.numpy and pass them to the function alone or in a tuple, list, dict "
            "or dataclass."
        )
    if calls := _growing(runs, "call"):
        return (
            f"{_FITS}{calls[0].what}, and what it handles grows with the sizes. Write that part "
            "with operations that are counted, or state its cost with pram.primitive."
        )
    has_data = kinds & {"number", "read"} or _growing(runs, "collection")
    if "source" in kinds and (has_data or any(run.counted == "python" for run in every)):
        return (
            f"{_FITS}Python works on the data in code that has no source, which is listed below. "
            "Put that code in a file."
        )
    return None


def _growing(runs: Sequence[tuple[Point, Run]], kind: str) -> list[Unseen]:
    """The places of this kind at which more items are handled at larger sizes."""
    points, sizes = [point for point, _ in runs], [run.traces.handled for _, run in runs]
    places = dict.fromkeys(place for some in sizes for place in some if place.kind == kind)
    return [p for p in places if growth(points, lambda at: sizes[at].get(p, 0)) > CLEARLY_FASTER]  # noqa: B023


def audited(verdict: Verdict, audit: Audit, judge: Judge) -> Verdict:
    """The verdict, corrected by what the hooks have seen."""
    findings, notes = dict(verdict.findings), [verdict.note]
    if audit.failure is not None:
        notes.append(f"Looking for work outside the traced arrays failed: {audit.failure}")

    def judged(quantity: str, by: Audit, decides: bool = True) -> Finding | None:
        """The finding on the fuller costs, if those grow faster than the ones that were judged."""
        if quantity not in findings or (factor := by.growth(quantity)) <= FASTER:
            return None
        if findings[quantity].status == "refuted" and findings[quantity].tight is not False:
            return None  # more work can only break the bound further
        finding = judge(by.completed() if decides else by, quantity, decides)
        return finding if finding.status == "refuted" or factor > CLEARLY_FASTER else None

    if (work := judged("work", audit)) is not None:
        findings["work"] = work
        notes.append(
            "The work outside the traced arrays grows faster than that on them, so it is counted "
            f"in here. Most of it is at {audit.dearest_line()}."
        )
        verdict = attrs.evolve(
            verdict, unseen=[p for p in verdict.unseen if p.kind not in INTO_PYTHON]
        )
    elif audit.pairs and findings.get("work") and _has_cleared(verdict, audit):
        notes.append("Python's own work on the data was measured too, and grows no faster.")
    if "depth" in findings and any(
        _has_plain_arrays(pair.first.run, pair.second.run) for pair in audit.pairs
    ):
        firsts = [(pair.point, pair.first) for pair in audit.pairs]
        depth = judged("depth", Audit(audit.program, firsts, Level.DATAFLOW))
        if depth is not None and not depth:
            findings["depth"] = depth
            notes.append("The depth is that of the operations on all arrays, plain ones too.")
    if findings.get("depth") and audit.pairs and audit.pairs[-1].second.run.traces.python_work:
        is_answer_pythons = any(run.traces.is_answer_pythons for _, run in audit.runs)
        depth = judged("depth", audit, decides=is_answer_pythons)
        if depth is not None and not depth:
            notes.append("With Python's own steps the depth would not fit its bound.")
            if is_answer_pythons:
                findings["depth"] = depth
                notes.append("They compute the answer, so they are counted in here.")
            else:
                notes.append("It is judged on the arrays; python=True counts those steps too.")
    return _with_doubts(
        attrs.evolve(verdict, findings=findings, note=" ".join(notes).strip()), audit
    )


def _has_cleared(verdict: Verdict, audit: Audit) -> bool:
    """Whether the verdict lists data that went into Python, and the hooks saw all of Python."""
    is_blind = any(place.kind == "source" for _, run in audit.runs for place in run.unseen)
    return not is_blind and any(place.kind in INTO_PYTHON for place in verdict.unseen)


def _has_plain_arrays(first: Run, second: Run) -> bool:
    return second.cost.work - second.traces.python_work > first.cost.work


def _with_doubts(verdict: Verdict, audit: Audit) -> Verdict:
    """What even the hooks could not count."""
    findings, runs = dict(verdict.findings), audit.runs
    places = [place for _, run in runs for place in run.unseen]
    races = [place for place in places if place.kind == "race"]
    if races and findings.get("depth"):
        findings["depth"] = findings["depth"].in_doubt(
            f"{_FITS}{races[0].what}. So one has to wait for the other, which the depth does not "
            "show. Let each branch return its part, and combine the parts after."
        )
    doubt = doubt_about(runs)
    if audit.failure is not None and any(p.kind in ("number", "read") for p in verdict.unseen):
        doubt = (
            f"{_FITS}numbers leave the trace, and the run that looks at Python's work on them "
            "failed. Mend what the note names, or give python=False to judge the arrays alone."
        )
    if doubt:
        findings = {q: f.in_doubt(doubt) if f else f for q, f in findings.items()}
    has_changed = worst(f.status for f in findings.values()) != verdict.status
    listed = [p for p in places if p.kind == "source" or has_changed]
    return attrs.evolve(
        verdict, findings=findings, unseen=list(dict.fromkeys(verdict.unseen + listed))
    )

"""A run against its recorded cost: whether it passes, and what to tell its author."""

import linecache
import os
from collections.abc import Iterator

import attrs

from pram import Cost, Run
from pram.analysis.lines import line_costs
from pram.analysis.paths import Analysis
from pytest_pram.store import TOTALS, Entry

_MOST_LINES = 8
_UPDATE = "pytest --pram-update"
_PARTS = {"depth": "critical path", "query_depth": "critical path of oracle rounds"}


@attrs.frozen
class Measured:
    """`numbers` says where each of the entry's lines stands today."""

    entry: Entry
    numbers: dict[str, list[int]]
    has_unseen: bool = False


def measured(run: Run | Cost) -> Measured:
    if isinstance(run, Cost):
        return Measured(Entry(run, None, None, None, {}), {})
    if not isinstance(run, Run):
        raise TypeError(
            f"cost_baseline takes what pram.measure returns, or a Cost; not a {type(run).__name__}"
        )
    lines: dict[str, Cost] = {}
    numbers: dict[str, list[int]] = {}
    found = line_costs(Analysis(run)) if run.has_graph else []
    for line in sorted(found, key=lambda line: (os.path.basename(line.file), line.line)):
        text = linecache.getline(line.file, line.line).strip() or f"line {line.line}"
        key = f"{os.path.basename(line.file)}: {text}"
        so_far = lines.get(key, Cost())  # lines that read the same share an entry
        cost = Cost(*(getattr(so_far, total) + getattr(line, total) for total in TOTALS))
        if cost != Cost():
            lines[key] = cost
            numbers.setdefault(key, []).append(line.line)
    entry = Entry(run.cost, run.omega, run.model, run.counted, lines)
    return Measured(entry, numbers, bool(run.unseen))


def failure(recorded: Entry | None, now: Measured, file: str) -> str | None:
    """Why the run does not pass, if it does not."""
    if recorded is None:
        return f"{file} has no cost for this run. Record it with {_UPDATE}, and commit the file."
    for term in ("omega", "model", "counted"):
        before, after = getattr(recorded, term), getattr(now.entry, term)
        if before != after:
            return (
                f"the cost was recorded with {term} = {before}, and this run has {after}, so the "
                f"two cannot be compared. If that is meant, run {_UPDATE}."
            )
    risen = [t for t in TOTALS if getattr(now.entry.cost, t) > getattr(recorded.cost, t)]
    if not risen:
        return None
    message = [f"the cost rose: {_changes(recorded.cost, now.entry.cost)}"]
    if recorded.lines and now.entry.lines:
        message += [row for total in risen for row in _lines_that_grew(recorded, now, total)]
    else:
        message += ["To see which lines grew, record and check a whole run with graph=True."]
    return "\n".join([*message, f"If that is meant, run {_UPDATE}."])


def on_passing(recorded: Entry | None, now: Measured) -> str | None:
    if recorded is None or recorded.cost == now.entry.cost:
        return None
    doubt = " Some work may be uncounted; see run.unseen." * now.has_unseen
    changes = _changes(recorded.cost, now.entry.cost)
    return f"the cost fell: {changes}.{doubt} Keep the gain with {_UPDATE}."


def on_recording(recorded: Entry | None, now: Measured) -> str | None:
    if recorded is None:
        return f"recorded work {now.entry.cost.work:,}, depth {now.entry.cost.depth:,}"
    changes = _changes(recorded.cost, now.entry.cost)
    return f"recorded {changes}" if changes else None


def _changes(before: Cost, after: Cost) -> str:
    pairs = zip(TOTALS, attrs.astuple(before), attrs.astuple(after), strict=True)
    return ", ".join(f"{total} {old:,} -> {new:,}" for total, old, new in pairs if old != new)


def _lines_that_grew(recorded: Entry, now: Measured, total: str) -> Iterator[str]:
    """Those whose part of this total grew most come first."""
    gone = [cost for key, cost in recorded.lines.items() if key not in now.entry.lines]
    grown = []
    for key, cost in now.entry.lines.items():
        if key not in recorded.lines and cost in gone:  # it was only reworded or moved
            gone.remove(cost)
            continue
        old, new = getattr(recorded.lines.get(key, Cost()), total), getattr(cost, total)
        if new > old:
            file, _, text = key.partition(": ")
            where = f"{file}:{','.join(map(str, now.numbers[key]))}"
            change = f"{old:,} -> {new:,}" if key in recorded.lines else f"{new:,}, new or edited"
            grown.append((new - old, f"  {where}  {text}  ({change})"))
    grown.sort(key=lambda row: -row[0])
    yield f"Lines that grew in {_PARTS.get(total, total)}:"
    yield from (row for _, row in grown[:_MOST_LINES])
    if len(grown) > _MOST_LINES:
        yield f"  and {len(grown) - _MOST_LINES} more"

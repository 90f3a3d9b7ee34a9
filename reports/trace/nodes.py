"""Every node of a run, as GraphML and as a timeline.

Both are streamed from the log, with the text of each kind of node made once. Going through
networkx would cost a kilobyte for each node.
"""

import heapq
import json
from collections import defaultdict
from collections.abc import Iterator
from html import escape
from itertools import pairwise
from typing import Any

from pram import Run
from pram.analysis import prediction
from pram.analysis.paths import Analysis
from reports.trace.scopes import TOTALS
from reports.trace.text import count, place, printable, terms


def _attributes(analysis: Analysis) -> list[dict[str, Any]]:
    return [
        {"op": kind.op, "scope": "/".join(kind.scope), "file": kind.file, "line": kind.line}
        | dict(zip(TOTALS, weights, strict=True))
        | {"declared": kind.declared}
        for kind, weights in zip(analysis.kinds, analysis.weights, strict=True)
    ]


def graphml(analysis: Analysis) -> Iterator[str]:
    """The same nodes, attributes and edges as `run.graph`."""
    run = analysis.run
    types = {"op": "string", "scope": "string", "file": "string", "line": "int"}
    # A count past 64 bits is written as text, which keeps it exact in every reader.
    types |= {t: "long" if getattr(run.cost, t) < 2**63 else "string" for t in TOTALS}
    types["declared"] = "boolean"
    about = {"omega": "double", "label": "string", "model": "string", "format_version": "int"}
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for owner, keys in (("graph", about), ("node", types)):
        for name, kind in keys.items():
            yield f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>\n'
    yield '<graph edgedefault="directed">\n'
    yield _data(_about(run)) + "\n"
    bodies = [_data(attributes) for attributes in _attributes(analysis)]
    for node, number in enumerate(analysis.numbers):
        yield f'<node id="{node}">{bodies[number]}</node>\n'
    for parent, node in analysis.edges():
        yield f'<edge source="{parent}" target="{node}"/>\n'
    yield "</graph>\n</graphml>\n"


def _about(run: Run) -> dict[str, Any]:
    model = {"model": run.model} if run.model else {}
    return {"format_version": 1, "omega": run.omega, "label": run.label, **model}


def _data(values: dict[str, Any]) -> str:
    texts = (escape(printable(v)) if isinstance(v, str) else json.dumps(v) for v in values.values())
    return "".join(f'<data key="{k}">{text}</data>' for k, text in zip(values, texts, strict=True))


def perfetto(analysis: Analysis) -> Iterator[str]:
    """Chrome's trace event format: a process for each scope, a microsecond for each step.

    Arrows join the nodes of the critical path.
    """
    run, finish = analysis.run, analysis.schedule[0]
    unit = 10 ** max(len(str(run.cost.depth)) - 12, 0)  # viewers keep time in 64-bit nanoseconds
    about = _about(run) | {"steps_per_us": unit}
    yield f'{{"otherData":{json.dumps(about)},"traceEvents":[\n'
    yield _process(1, f"{terms(run)} (steps in 1 us: {count(unit)})")
    stretches = prediction.profile(analysis, 1000)
    for time, rate in [*((s.start, s.rate) for s in stretches), (stretches[-1].stop, 0)]:
        counter = {"ph": "C", "name": "work", "pid": 1, "ts": time // unit}
        yield ",\n" + json.dumps(counter | {"args": {"a step": float(min(rate, 10**308))}})
    scopes: dict[tuple[str, ...], int] = {}
    pids = [scopes.setdefault(kind.scope, len(scopes) + 2) for kind in analysis.kinds]
    for scope, pid in scopes.items():
        yield ",\n" + _process(pid, "/".join(scope) or "(no scope)")
    heads = [_event(analysis, k, pid) for k, pid in enumerate(pids)]
    starts = [end - analysis.depths[k] for k, end in zip(analysis.numbers, finish, strict=True)]
    # Slices on one track must not overlap, so each takes the track that has been free longest.
    tracks: dict[int, list[tuple[int, int]]] = defaultdict(list)
    critical, arrow_ends = set(analysis.depth_nodes), []
    for node in sorted(range(len(starts)), key=starts.__getitem__):
        k, start, end = analysis.numbers[node], starts[node], finish[node]
        if not heads[k]:
            continue
        busy = tracks[pids[k]]
        track = heapq.heappop(busy)[1] if busy and busy[0][0] <= start else len(busy)
        heapq.heappush(busy, (end, track))
        at, tid = start // unit, (track + 1) * (len(scopes) + 2) + pids[k]
        length = end // unit - at
        yield f',\n{heads[k]},"tid":{tid},"ts":{at},"dur":{length}}}'
        if length and node in critical:
            # An arrow is tied to the slice around its time. At a slice's edge that could be two.
            arrow_ends.append(f'"pid":{pids[k]},"tid":{tid},"ts":{at + length / 2}')
    for number, (tail, head) in enumerate(pairwise(arrow_ends), 1):
        arrow = f'"name":"critical path","cat":"critical path","id":{number},"args":{{}}'
        yield f',\n{{"ph":"s",{arrow},{tail}}},\n{{"ph":"f","bp":"e",{arrow},{head}}}'
    yield "\n]}\n"


def _process(pid: int, name: str) -> str:
    return _json({"ph": "M", "name": "process_name", "pid": pid, "args": {"name": printable(name)}})


def _json(event: dict[str, Any]) -> str:
    """Perfetto shows an escape such as \\u03ba as it stands, so letters are written as they are."""
    return json.dumps(event, ensure_ascii=False, separators=(",", ":"))


def _event(analysis: Analysis, k: int, pid: int) -> str:
    """An event without its closing brace. Reads and oracle calls take no time and show as marks."""
    kind, weights = analysis.kinds[k], analysis.weights[k]
    if not any(weights) and kind.op != "read":
        return ""
    args: dict[str, Any] = {"line": place(kind.file, kind.line)}
    args |= {t: w if w < 2**53 else str(w) for t, w in zip(TOTALS, weights, strict=True) if w}
    name = printable(kind.op) + " (declared)" * kind.declared
    return _json({"ph": "X", "name": name, "pid": pid, "args": args}).removesuffix("}")

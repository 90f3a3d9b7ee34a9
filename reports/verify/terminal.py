"""The findings as rich tables."""

from collections.abc import Sequence

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from reports.verify import summary
from reports.verify.finding import Finding

_STYLES = {"good": "green", "odd": "yellow", "bad": "bold red", "plain": ""}
_HEADINGS = {
    "misprint": "Wrong as printed",
    "logarithm": "Short of a logarithm",
    "remark": "Our remarks, which leave the statements standing",
}


def report(findings: Sequence[Finding], rows: bool = False) -> Group:
    """The verdicts and the main findings. Without `rows`, the only rows are those of alarms."""
    parts: list[RenderableType] = [Text(summary.TITLE, "bold"), *_verdicts(findings)]
    if headlines := summary.headlines(findings):
        parts += _section("Main findings", [("-", Text(line)) for line in headlines])
    if shown := [finding for finding in findings if rows or finding.alarming]:
        notes = summary.notes(shown)
        parts += [Text(), _table(shown, notes)]
        parts.append(_grid([(f"[{number}]", Text(note)) for note, number in notes.items()]))
    parts.append(Text("\n" + " ".join(summary.CAVEATS[not rows :]), "dim"))
    if not rows:
        parts.append(Text("For the evidence, name a statement or add --rows.", "dim"))
    return Group(*parts, Text(f"\n{summary.conclusion(findings)}", "bold"))


def _verdicts(findings: Sequence[Finding]) -> list[RenderableType]:
    groups = summary.by_statement(findings)
    words = {name: summary.overall(group) for name, group in groups.items()}
    flaws = {name: summary.flaws(group) for name, group in groups.items()}
    alike: dict[summary.Word, list[str]] = {}
    for name, word in sorted(words.items(), key=lambda item: item[1].tone != "bad"):
        if word.tone == "bad" or flaws[name].keys() <= {"remark"}:
            alike.setdefault(word, []).append(name)
    lines = [(_coloured(word), Text(summary.listed(names))) for word, names in alike.items()]
    parts = _section("Verdicts", lines)
    for flaw, heading in _HEADINGS.items():
        topics: dict[str, list[str]] = {}
        for name in (name for name in groups if flaw in flaws[name]):
            unsure = flaw != "remark" and "inconclusive" in words[name].text
            topic = "; ".join([*flaws[name][flaw], *["inconclusive as corrected"] * unsure])
            topics.setdefault(topic, []).append(name)
        said = (
            summary.listed(names) + f": {topic}" * bool(topic) for topic, names in topics.items()
        )
        parts += _section(heading, [("-", Text(line)) for line in said])
    return parts


def _grid(lines: Sequence[tuple[str | Text, Text]]) -> Table:
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    for mark, line in lines:
        grid.add_row(Text.assemble(mark), line)
    return grid


def _section(heading: str, lines: Sequence[tuple[str | Text, Text]]) -> list[RenderableType]:
    return [Text(f"\n{heading}", "bold"), _grid(lines)] if lines else []


def _coloured(word: summary.Word) -> Text:
    return Text(word.text, _STYLES[word.tone])


def _table(findings: Sequence[Finding], notes: dict[str, int]) -> Table:
    table = Table(box=box.HORIZONTALS, expand=True, pad_edge=False, show_edge=False)
    table.padding, table.show_lines = (0, 1, 0, 0), True
    table.add_column("Statement", ratio=3, overflow="fold")
    table.add_column("Claimed", ratio=5, overflow="fold")
    table.add_column("Measured", ratio=6, overflow="fold")
    table.add_column("Margin", justify="right", no_wrap=True)
    table.add_column("Verdict,\nevidence", width=12)
    for f in findings:
        mark = f" [{notes[f.note]}]" if f.note else ""
        evidence = summary.evidence(f).replace(", ", "\n")
        table.add_row(
            Text.assemble((f.statement, "bold"), f"\n{f.part}" * bool(f.part)),
            Text(f.claimed),
            Text.assemble(f.measured, (mark, "dim")),
            Text(summary.margin(f)),
            Text.assemble(_coloured(summary.verdict(f)), (f"\n{evidence}", "dim")),
        )
    return table

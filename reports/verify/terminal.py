"""The findings as rich tables."""

from collections.abc import Sequence

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from reports.verify import summary
from reports.verify.finding import Finding

_STYLES = {"good": "green", "odd": "yellow", "bad": "bold red", "plain": ""}


def report(findings: Sequence[Finding]) -> Group:
    """Every finding, the notes, and last, where the eye lands, one verdict for each statement."""
    notes = summary.notes(findings)
    footnotes = Table.grid(padding=(0, 1))
    for note, number in notes.items():
        footnotes.add_row(Text(f"[{number}]"), Text(note))
    verdicts = Table.grid(padding=(0, 2))
    for name, group in summary.by_statement(findings).items():
        verdicts.add_row(Text(name), _coloured(summary.overall(group)))
    return Group(
        Text(summary.TITLE, "bold"),
        _table(findings, notes),
        footnotes,
        *(Text(f"\n{caveat}", "dim") for caveat in summary.CAVEATS),
        Text(),
        verdicts,
        Text(f"\n{summary.conclusion(findings)}", "bold"),
    )


def _coloured(word: summary.Word) -> Text:
    return Text(word.text, _STYLES[word.tone])


def _table(findings: Sequence[Finding], notes: dict[str, int]) -> Table:
    table = Table(box=box.HORIZONTALS, expand=True, pad_edge=False, show_edge=False)
    table.padding, table.show_lines = (0, 1, 0, 0), True
    table.add_column("Statement", ratio=3, overflow="fold")
    table.add_column("Claimed", ratio=5, overflow="fold")
    table.add_column("Measured", ratio=6, overflow="fold")
    table.add_column("Margin", justify="right", no_wrap=True)
    table.add_column("Verdict,\nevidence", no_wrap=True)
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

"""The findings as one HTML page that needs no other file."""

import base64
import re
from collections.abc import Sequence
from html import escape

from reports.plotting import render
from reports.verify import summary
from reports.verify.finding import Finding
from reports.verify.plots import Plot

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.4rem } h2 { font-size: 1.15rem; margin-top: 2.2rem }
a { color: #0b5394; text-decoration: none }
ul.verdicts { columns: 32rem; list-style: none; padding: 0 }
ul.verdicts a { display: inline-block; width: 12rem; vertical-align: top }
ul.verdicts li { display: flex; break-inside: avoid } ul.verdicts a { flex: none }
.scroll { overflow-x: auto }
table { border-collapse: collapse; width: 100%; font-size: 14px }
th, td { text-align: left; vertical-align: top; padding: .35rem .6rem }
thead th { border-bottom: 2px solid #888 } td { border-top: 1px solid #eee }
tbody th { background: #f1f1f1 } td:nth-child(4) { text-align: right; white-space: nowrap }
.good { color: #176b34 } .odd { color: #8a5a00 } .bad { color: #b00020; font-weight: bold }
figure { margin: 1.5rem 0 } img { max-width: 100% } figcaption { color: #555 }
li:target { background: #fff6d6 }
"""


def page(findings: Sequence[Finding], plots: Sequence[Plot], command: str) -> str:
    groups, notes = summary.by_statement(findings), summary.notes(findings)
    verdicts = "".join(
        f'<li><a href="#s{i}">{escape(name)}</a>{_word(summary.overall(group))}</li>'
        for i, (name, group) in enumerate(groups.items())
    )
    rows = "\n".join(
        f'<tr id="s{i}"><th colspan="6">{escape(name)}</th></tr>'
        + "\n".join(_row(finding, notes) for finding in group)
        for i, (name, group) in enumerate(groups.items())
    )
    headlines = "".join(f"<li>{_prose(line)}</li>" for line in summary.headlines(findings))
    footnotes = "".join(f'<li id="n{n}">{_prose(note)}</li>' for note, n in notes.items())
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="pram-verify-format" content="{summary.FORMAT}">
<title>pram verify</title><style>{_STYLE}</style></head><body>
<h1>{escape(summary.TITLE)}</h1>
<p><b>{escape(summary.conclusion(findings))}</b> Made by <code>{escape(command)}</code>.</p>
{"".join(f"<p>{_prose(caveat)}</p>" for caveat in summary.CAVEATS)}
{"<h2>Main findings</h2>" * bool(headlines)}<ul>{headlines}</ul>
<h2>Verdicts</h2><ul class="verdicts">{verdicts}</ul>
{"<h2>Plots</h2>" * bool(plots)}{"".join(map(_figure, plots))}
<h2>Findings</h2><div class="scroll"><table>
<thead><tr>{"".join(f"<th>{name}</th>" for name in summary.COLUMNS)}</tr></thead>
<tbody>{rows}</tbody></table></div>
{"<h2>Notes</h2>" * bool(notes)}<ol>{footnotes}</ol>
</body></html>
"""


def _prose(text: str) -> str:
    return re.sub("`([^`]*)`", r"<code>\1</code>", escape(text))


def _word(word: summary.Word) -> str:
    return f'<span class="{word.tone}">{escape(word.text)}</span>'


def _row(f: Finding, notes: dict[str, int]) -> str:
    mark = f' <a href="#n{notes[f.note]}">[{notes[f.note]}]</a>' if f.note else ""
    cells = [escape(f.part), escape(f.claimed), escape(f.measured) + mark, summary.margin(f)]
    cells += [_word(summary.verdict(f)), escape(summary.evidence(f))]
    return f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def _figure(plot: Plot) -> str:
    image = base64.b64encode(render(plot.figure, "svg")).decode()
    caption = escape(plot.caption)
    return (
        f'<figure><img alt="{caption}" src="data:image/svg+xml;base64,{image}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )

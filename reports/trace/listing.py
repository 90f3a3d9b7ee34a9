"""The highlighted source of a run, with the cost of each line beside it."""

import ast
import linecache
import warnings
import zlib
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from pram.analysis.lines import LineCost
from pram.analysis.paths import Analysis
from pram.display.markup import Child, table, tag
from reports.trace.facts import Facts
from reports.trace.text import count, file_name, printable, share, shortened

_MOST_ROWS, _MOST_FILES, _LONGEST_LINE = 800, 40, 160
_LONGEST_FUNCTION, _AROUND = 80, 2
_OPEN_FILES = 2  # the others unfold on a click
_MOST_COLOURED = 15_000  # tokens; the rest of a very long listing is plain


def anchor(analysis: Analysis, file: str, line: int) -> str:
    """The id of a line's row. It differs between runs, since a notebook may show several."""
    return f"line-{zlib.crc32(ascii((file, analysis.run.cost)).encode()):x}-{line}"


def chosen_lines(lines: Sequence[LineCost]) -> dict[str, set[int]]:
    """The lines to show in each file: those with a cost, and the functions around them.

    Lines that matter most get their places first, by the depth and by the work in turn.
    """
    heaviest = sorted(lines, key=lambda line: -line.work)
    chosen: dict[str, set[int]] = {}
    functions: dict[str, list[range]] = {}
    for line in (line for pair in zip(lines, heaviest, strict=True) for line in pair):
        if sum(map(len, chosen.values())) >= _MOST_ROWS:
            break
        if line.file not in chosen:
            if len(chosen) == _MOST_FILES:
                continue
            chosen[line.file], functions[line.file] = set(), _functions(line.file)
        near = range(line.line - _AROUND, line.line + _AROUND + 1)
        around = max((f for f in functions[line.file] if line.line in f), key=len, default=near)
        last = len(linecache.getlines(line.file))
        chosen[line.file] |= {line.line, *(n for n in around if 1 <= n <= last)}
    return chosen


def _functions(file: str) -> list[range]:
    """The lines of each function that is short enough to be shown whole."""
    try:
        with warnings.catch_warnings(action="ignore"):  # Python has warned of this source already
            tree = ast.parse("".join(linecache.getlines(file)))
    except (SyntaxError, ValueError):
        return []
    spans = [
        range(node.lineno, (node.end_lineno or node.lineno) + 1)
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
    ]
    return [span for span in spans if len(span) <= _LONGEST_FUNCTION]


def listing(report: Facts, chosen: dict[str, set[int]]) -> Iterator[Element]:
    cost = report.run.cost
    costs = {(line.file, line.line): line for line in report.lines}
    header = ["work", "critical path", "depth if free", *["queries"] * bool(cost.queries), "", ""]
    colours_left = _MOST_COLOURED
    unfolded = list(chosen)[:_OPEN_FILES]
    for file, numbers in chosen.items():
        code, ids = _tokens(file, max(numbers)), []
        rows: list[Sequence[Child]] = []
        for number in sorted(numbers):
            if rows and number - 1 not in numbers:
                rows.append([*[""] * (len(header) - 2), tag("span.faint", "⋮"), ""])
                ids.append("")
            tokens = code[number - 1] if 1 <= number <= len(code) else []
            colours_left -= sum(bool(colour) for colour, _ in tokens)
            spans = [tag(f"span.{c}", t) if c and colours_left > 0 else t for c, t in tokens]
            line = costs.get((file, number))
            figures = _figures(report, line) if line else [""] * (len(header) - 2)
            where = tag("span.faint.code", str(number))
            rows.append([*figures, where, tag("pre", *spans, *_marks(line))])
            ids.append(anchor(report.analysis, file, number))
        shown = table(header, rows, numbers=range(len(header) - 1))
        for row, name in zip(shown.iterfind(".//tbody/tr"), ids, strict=True):
            row.attrib |= {"id": name} if name else {}
        summary = tag("summary", file_name(file), _shares(report, file))
        yield tag("details.source", summary, shown, **({"open": ""} if file in unfolded else {}))
    if left_out := sum(line.line not in chosen.get(line.file, ()) for line in report.lines):
        yield tag("p.faint", f"{left_out:,} lesser lines are left out. The JSON has them all.")


def _shares(report: Facts, file: str) -> Element:
    cost, lines = report.run.cost, [line for line in report.lines if line.file == file]
    work = share(sum(line.work for line in lines), cost.work) or "none"
    depth = share(sum(line.depth for line in lines), cost.depth) or "none"
    return tag("span.faint", f" has {work} of the work, {depth} of the critical path")


def _figures(report: Facts, line: LineCost) -> list[Child]:
    cost = report.run.cost
    figures: list[Child] = [
        _bar("of-work", line.work, cost.work),
        _bar("of-depth", line.depth, cost.depth),
        "" if line.depth_without is None or not line.depth else count(line.depth_without),
    ]
    return figures + [_bar("of-work", line.queries, cost.queries)] * bool(cost.queries)


def _bar(sort: str, part: int, whole: int) -> Child:
    if not part:
        return ""
    filled = f"--share:{100 * part // whole}%"
    return tag(f"div.bar.{sort}", count(part), style=filled, title=share(part, whole))


def _marks(line: LineCost | None) -> Iterator[Element]:
    if line and line.reads:
        yield tag("span.critical", f"  ← read x{count(line.reads)}")
    if line and line.declared:
        yield tag("span.note", "  ← declared")


def _tokens(file: str, last: int) -> list[list[tuple[str, str]]]:
    """Each line up to the last as pieces of text, with the class that colours each."""
    from pygments.lexers.python import PythonLexer
    from pygments.token import Token

    classes = {Token.Keyword: "keyword", Token.Operator.Word: "keyword", Token.Comment: "faint"}
    classes |= {Token.String: "string", Token.Number: "number", Token.Name.Function: "function"}
    lines: list[list[tuple[str, str]]] = [[]]
    room = _LONGEST_LINE
    text = "".join(linecache.getlines(file))
    for token, value in PythonLexer(stripnl=False, tabsize=4).get_tokens(text):
        colour = next((classes[t] for t in reversed(token.split()) if t in classes), "")
        for index, piece in enumerate(value.split("\n")):
            if index:
                lines.append([])
                room = _LONGEST_LINE
            if piece and room > 0:
                lines[-1].append((colour, shortened(printable(piece), room)))
                room -= len(lines[-1][-1][1])
        if len(lines) > last:
            break
    return lines

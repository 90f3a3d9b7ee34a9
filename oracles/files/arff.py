"""Weka's ARFF format: a list of attributes, and then rows with commas between their values."""

import re

from oracles.files.source import Source

_START = re.compile(rb"(?:\s*+%[^\r\n]*+)*+\s*+@(?:relation|attribute)\s", re.IGNORECASE)
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)", re.IGNORECASE)
_TOKEN = re.compile(rf"\s*+({_QUOTED}|[^,\t%]*+)[ ]*+([,\t]|%.*|$)")


def recognises(source: Source) -> bool:
    return bool(_START.match(source.content))


def rewrite(source: Source) -> None:
    """Make the content a CSV table with a header. Every row stays on its line."""
    names: list[str] = []
    lines: list[str] = []
    in_data = False
    for line, text in enumerate(map(str.strip, source.lines()), start=1):
        cells = []
        if text.startswith("%") or not text:
            pass
        elif in_data:
            cells = _values(source, text, line)
        elif attribute := _ATTRIBUTE.match(text):
            names.append(attribute[1])
        elif text.lower().startswith("@data"):
            cells, in_data = names, True
        lines.append(",".join(map(_as_csv, cells)))
    if not names or sum(map(bool, lines)) < 2:
        raise source.error("this ARFF file needs @attribute lines, then @data, and then its rows")
    source.content = "\n".join(lines).encode()
    source.notes.append("ARFF format, with the attributes as the header.")


def _values(source: Source, text: str, line: int) -> list[str]:
    if "{" in text and re.search(r"^\{|,\s*\{[^'\"]*\}$", text):
        raise source.error(
            "ARFF's sparse rows and weights, in braces, are not read; save the data as LIBSVM or "
            "CSV",
            f"line {line}",
        )
    if not re.search(r"""['"%]""", text):
        return text.split("," if "," in text else None)
    values, at = [], 0
    while token := _TOKEN.match(text, at):
        values.append(token[1].strip())
        if token[2] not in (",", "\t"):
            return values
        at = token.end()
    raise source.error("the ARFF row cannot be split into values; check its quotes", f"line {line}")


def _as_csv(value: str) -> str:
    if re.fullmatch(_QUOTED, value):
        value = re.sub(r"\\(.)", r"\1", value[1:-1])
    return '"' + value.replace('"', '""') + '"' if "," in value or '"' in value else value

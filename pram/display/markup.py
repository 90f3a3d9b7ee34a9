"""HTML and SVG as trees of elements, so that no string can ever be taken for markup."""

from collections.abc import Container, Iterable, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

Child = Element | str | None


def printable(name: str) -> str:
    """Spell out control characters, which would steer a terminal or break an XML file."""
    if name.isprintable():
        return name
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name)


def tag(selector: str, *children: Child, **attributes: str | float) -> Element:
    """An element with the classes that follow its name. A child that is None is left out.

    >>> tostring(tag("td.count", "1 < ", tag("b", "2"), data_row=3))
    b'<td class="count" data-row="3">1 &lt; <b>2</b></td>'
    """
    name, *classes = selector.split(".")
    element = Element(name)
    if any(classes):
        element.set("class", " ".join(filter(None, classes)))
    for key, value in attributes.items():
        text = value if isinstance(value, str) else f"{value:.1f}".removesuffix(".0")
        element.set(key.replace("_", "-"), text)
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + child
        elif child:
            element.text = (element.text or "") + child
    return element


def table(
    header: Sequence[str], rows: Iterable[Sequence[Child]], numbers: Container[int]
) -> Element:
    """A table that scrolls where it is too wide. The columns in `numbers` are set to the right."""

    def row(name: str, cells: Sequence[Child]) -> Element:
        return tag("tr", *(tag(name + ".count" * (i in numbers), c) for i, c in enumerate(cells)))

    body = tag("tbody", *(row("td", cells) for cells in rows))
    return tag("div.scroll", tag("table", tag("thead", row("th", header)), body))


def style() -> Element:
    """The style sheet. Each rule is under the class `pram`, so a notebook around it is spared."""
    return tag("style", Path(__file__).with_name("style.css").read_text(encoding="utf-8"))


def fragment(*children: Child) -> str:
    """Self-contained HTML for a notebook, which is told not to typeset dollar signs in it."""
    root = tag("div.pram.tex2jax_ignore.mathjax_ignore", style(), *children)
    return tostring(root, encoding="unicode", method="html")


def page(title: str, body: str) -> str:
    """A whole page around a `fragment`."""
    return (
        '<!doctype html>\n<html lang="en"><meta charset="utf-8">'
        '<meta name="format_version" content="1"><meta name="color-scheme" content="light dark">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,">{tostring(tag("title", printable(title)), "unicode")}\n'
        f'<body class="pram-page">{body}</body></html>\n'
    )

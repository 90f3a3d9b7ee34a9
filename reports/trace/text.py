"""How counts and users' names are written."""

import linecache
import os
from decimal import Decimal

from rich import box
from rich.table import Table

from pram import Run
from pram.models import describe


def count(n: int, full_below: int = 10**12) -> str:
    """In full, or to three digits. Decimal, since shape-only counts pass the range of a float.

    >>> count(1234567), count(7 * 10**400)
    ('1,234,567', '7.00e400')
    """
    return f"{n:,}" if n < full_below else f"{Decimal(n):.2e}".replace("+", "")


def share(part: int, whole: int) -> str:
    """A percentage that shows 0% and 100% only when they are exact.

    >>> share(1, 1000), share(999, 1000), share(1, 3)
    ('<1%', '>99%', '33%')
    """
    if not whole:
        return ""
    percent = (200 * part + whole) // (2 * whole)
    if percent == 0 < part:
        return "<1%"
    return ">99%" if percent == 100 and part < whole else f"{percent}%"


def printable(name: str) -> str:
    """Spell out control characters, which would steer a terminal or break an XML file."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name)


def terms(run: Run) -> str:
    """What every report states about its counts."""
    doubt = ", but some work may be uncounted" if run.unseen else ""
    return f"omega = {run.omega:g}, {run.label}{doubt}, {describe(run.model)}"


def place(file: str, line: int) -> str:
    return printable(f"{os.path.basename(file)}:{line}")


def source(file: str, line: int) -> str:
    return linecache.getline(file, line).strip()


def table(caption: str | None = None) -> Table:
    return Table(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        caption=caption,
        caption_justify="left",
    )

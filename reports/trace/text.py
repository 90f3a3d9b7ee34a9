"""How counts and users' names are written."""

import io
import linecache
import os
from decimal import Decimal

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table

from pram import Run
from pram.cells import cell_name
from pram.display.markup import printable as printable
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


def terms(run: Run) -> str:
    """What every report states about its counts."""
    doubt = ", but some work may be uncounted" if run.unseen else ""
    return f"omega = {run.omega:g}, {run.label}{doubt}, {describe(run.model)}"


def heading(run: Run) -> str:
    """The line above a drawing that stands alone."""
    return f"work {count(run.cost.work)}, depth {count(run.cost.depth)}; {terms(run)}"


def file_name(file: str) -> str:
    return cell_name(file) or printable(os.path.basename(file))


def place(file: str, line: int) -> str:
    return f"{file_name(file)}{', line ' if cell_name(file) else ':'}{line}"


def source(file: str, line: int) -> str:
    return linecache.getline(file, line).strip()


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def table(caption: str | None = None) -> Table:
    return Table(
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        caption=caption,
        caption_justify="left",
    )


def as_plain_text(shown: RenderableType, width: int = 100) -> str:
    console = Console(file=io.StringIO(), record=True, width=width, force_jupyter=False)
    console.print(shown)
    return console.export_text()

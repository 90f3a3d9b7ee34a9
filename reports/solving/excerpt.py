"""Showing a data file's header and its first and last rows, as they were read."""

from rich.cells import cell_len
from rich.console import Console, Group, RenderableType
from rich.text import Text

from oracles.dataset import Dataset, Excerpt
from reports.console import show
from reports.trace.text import printable, table

_WIDEST_CELL = 24


def show_excerpt(data: Dataset | None, *, before_run: bool) -> None:
    """A terminal gets it before the run, which can then be stopped. A file or a pipe gets it after.

    There nobody is watching, and output that fails must not cost the run.
    """
    console = Console()
    if data is not None and data.excerpt is not None and console.is_terminal == before_run:
        show(_drawn(data.excerpt, len(data.targets), console.width))


def _drawn(excerpt: Excerpt, count: int, width: int) -> RenderableType:
    """A table of as many features as fit in `width`, and the target."""
    rows = [[excerpt.unit, *excerpt.names]]
    rows += [[str(place), *cells] for place, cells in excerpt.rows.items()]
    if count > len(excerpt.rows):
        rows.insert(1 + len(excerpt.rows) // 2, ["…"] * len(rows[0]))
    columns = [list(map(_short, column)) for column in zip(*rows, strict=True)]
    hidden = excerpt.more_features
    while len(columns) > 3 and sum(max(map(cell_len, c)) + 2 for c in columns) > width:
        del columns[-2]
        hidden += 1
    drawn = table()
    for column in columns:
        drawn.add_column(Text(column[0]), justify="right")
    for row in list(zip(*columns, strict=True))[1:]:
        drawn.add_row(*map(Text, row))
    title = "The data as read, with the target last"
    title += f" and {hidden:,} more feature{'s' * (hidden > 1)} not shown:" if hidden else ":"
    return Group(Text(title), drawn, "")


def _short(cell: str) -> str:
    cell = printable(cell)
    return cell if len(cell) <= _WIDEST_CELL else cell[: _WIDEST_CELL - 1] + "…"

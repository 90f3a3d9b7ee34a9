"""The `pram` command: its subcommands and its exit status."""

from collections.abc import Sequence
from typing import Annotated

import typer

import pram
from reports.commands import compare, estimate, measure, run, solve, verify
from reports.console import forgiving, say

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pram-sim {pram.__version__}")
        raise typer.Exit


_VERSION = typer.Option("--version", callback=_show_version, help="Show the version and exit.")


@app.callback()
def _overview(_: Annotated[bool, _VERSION] = False) -> None:
    """Exact work, depth and oracle rounds on a simulated PRAM.

    The exit status is 0 when done, 1 if a claim failed, and 2 for bad input or usage.
    """


# One line for each command, in the order of the help: app.command()(module.function)
app.command()(solve.solve)
app.command()(compare.compare)
app.command()(estimate.estimate)
app.command()(verify.verify)
app.command(context_settings=run.SETTINGS)(run.run)
app.command(context_settings=run.SETTINGS)(measure.measure)


@forgiving()
def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    try:
        typer.main.get_command(app).main(None if argv is None else list(argv), prog_name="pram")
    except SystemExit as stop:
        if isinstance(stop.code, int | None):
            return stop.code or 0
        raise
    except (ValueError, OSError, MemoryError, pram.TraceError) as error:
        say(_describe(error))
        return 2
    return 0


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return f"out of memory; try a smaller problem. {error}"
    return str(error)

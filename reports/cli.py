"""The `pram` command: its subcommands and its exit status."""

import sys
from collections.abc import Sequence

import typer

import pram
from reports.commands import compare, estimate, run, solve, verify

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None)


@app.callback()
def _overview() -> None:
    """Exact work, depth and oracle rounds on a simulated PRAM.

    The exit status is 0 when done, 1 if a claim failed, and 2 for bad input or usage.
    """


# One line for each command, in the order of the help: app.command()(module.function)
app.command()(solve.solve)
app.command()(compare.compare)
app.command()(estimate.estimate)
app.command()(verify.verify)
app.command(context_settings=run.SETTINGS)(run.run)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    try:
        typer.main.get_command(app).main(None if argv is None else list(argv), prog_name="pram")
    except SystemExit as stop:
        if isinstance(stop.code, int | None):
            return stop.code or 0
        raise
    except (ValueError, OSError, MemoryError, pram.TraceError) as error:
        print(f"pram: {_describe(error)}", file=sys.stderr)
        return 2
    return 0


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return f"out of memory; try a smaller problem. {error}"
    return str(error)

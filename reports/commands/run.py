"""`pram run`: the report of each measured run in a user's script."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from pram.models import MODELS, model_named
from pram.run.measuring import require_omega
from reports.console import say, show
from reports.files import require_place
from reports.trace.facts import FORMAT_VERSION
from reports.trace.report import PROCESSORS, Report, report
from reports.trace.script import execute, output_to_stderr

SETTINGS = {"ignore_unknown_options": True}


def _file(what: str) -> Any:
    return typer.Option(metavar="FILE", help=f"Write {what}.")


def run(
    script: Annotated[Path, typer.Argument(exists=True, dir_okay=False)],
    arguments: Annotated[list[str] | None, typer.Argument(help="Passed to the script.")] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON; the script's output goes to stderr.")
    ] = False,
    capture: Annotated[
        bool, typer.Option("--capture", help="Count NumPy's names in your own modules too.")
    ] = False,
    model: Annotated[
        str | None, typer.Option(help=f"The model of runs that name none: {', '.join(MODELS)}.")
    ] = None,
    processors: Annotated[
        list[int] | None,
        typer.Option(min=1, metavar="P", help="Predict the time on P processors; may be repeated."),
    ] = None,
    oracle_depth: Annotated[int, typer.Option(min=0, help="The depth of one query.")] = 0,
    oracle_work: Annotated[int, typer.Option(min=0, help="The work of one query.")] = 0,
    omega: Annotated[float | None, typer.Option(help="Price each trace at this omega.")] = None,
    html: Annotated[Path | None, _file("the report as one page")] = None,
    csv: Annotated[Path | None, _file("the scopes as a table")] = None,
    svg: Annotated[Path | None, _file("a drawing of the DAG folded by scope")] = None,
    dot: Annotated[Path | None, _file("the DAG folded by scope, for Graphviz")] = None,
    graphml: Annotated[Path | None, _file("the whole DAG")] = None,
    perfetto: Annotated[Path | None, _file("a timeline that Perfetto opens")] = None,
) -> None:
    """Run a script, and report on each pram.measure in it.

    Other arguments, and all after --, go to the script. With several runs, files are numbered:
    dag-1.svg, dag-2.svg. The exit status is the script's own; 1 if an assertion failed in it, 2 for
    any other exception.
    """
    asked = {"html": html, "csv": csv, "svg": svg, "dot": dot}
    asked |= {"graphml": graphml, "perfetto": perfetto}
    files = {format: path for format, path in asked.items() if path is not None}
    for path in files.values():
        require_place(path)
        if path.exists() and path.samefile(script):
            raise ValueError(f"{path} is the script itself; give another name to write to")
    if omega is not None:
        require_omega(omega)
    model_named(model)
    with output_to_stderr() if as_json else nullcontext():
        outcome = execute(script, arguments or [], capture, model)

    options: dict[str, Any] = {"oracle_depth": oracle_depth, "oracle_work": oracle_work}
    options["processors"] = processors or PROCESSORS
    reports, problems = [], []
    for number, (name, measured) in enumerate(outcome.runs, 1):
        try:
            made = report(measured, name=name, omega=omega, **options)
        except ValueError as error:
            problems.append(f"{name} is reported at its own omega: {error}")
            made = report(measured, name=name, **options)
        reports.append(made)
        problems += _save(made, files, f"-{number}" * (len(outcome.runs) > 1))
    for made in () if as_json else reports:
        Console().print("", made)
    if not outcome.runs:
        say(f"{script} finished no pram.measure(fn, *args) of its own; there is nothing to report")
    for problem in problems:
        say(problem)
    status = outcome.status or (2 if problems else 0)
    if as_json:
        objects = [made.data() for made in reports]
        show({"format_version": FORMAT_VERSION, "status": status, "runs": objects})
    raise typer.Exit(status)


def _save(made: Report, files: dict[str, Path], suffix: str) -> list[str]:
    """Write what can be written, and return what went wrong."""
    problems = []
    for format, path in files.items():
        target = path.with_stem(path.stem + suffix)
        try:
            made.save(target, format)
            say(f"wrote {target}")
        except (ValueError, OSError) as error:
            problems.append(f"{target} was not written for {made.name}: {error}")
    return problems

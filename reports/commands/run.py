"""`pram run`: the report of each measured run in a user's script."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from pram.models import MODELS, model_named
from pram.run.measuring import require_omega
from reports.commands import reporting
from reports.console import say, show
from reports.trace.facts import FORMAT_VERSION
from reports.trace.report import PROCESSORS, report
from reports.trace.script import execute, output_to_stderr

SETTINGS = {"ignore_unknown_options": True}


def run(
    script: Annotated[Path, typer.Argument(exists=True, dir_okay=False)],
    arguments: Annotated[list[str] | None, typer.Argument(help="Passed to the script.")] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON; the script's output goes to stderr.")
    ] = False,
    capture: Annotated[
        bool, typer.Option("--capture", help="Count every NumPy operation in your code.")
    ] = False,
    python: Annotated[
        bool, typer.Option("--python", help="Count Python's own operations too.")
    ] = False,
    model: Annotated[
        str | None, typer.Option(help=f"The model of runs that name none: {', '.join(MODELS)}.")
    ] = None,
    processors: reporting.Processors = None,
    oracle_depth: reporting.OracleDepth = 0,
    oracle_work: reporting.OracleWork = 0,
    omega: Annotated[float | None, typer.Option(help="Price each trace at this omega.")] = None,
    html: reporting.Html = None,
    csv: reporting.Csv = None,
    svg: reporting.Svg = None,
    dot: reporting.Dot = None,
    graphml: reporting.Graphml = None,
    perfetto: reporting.Perfetto = None,
) -> None:
    """Run a script, and report on each pram.measure in it.

    Other arguments, and all after --, go to the script. With several runs, files are numbered:
    dag-1.svg, dag-2.svg. The exit status is the script's own; 1 if an assertion failed in it, 2 for
    any other exception.
    """
    files = reporting.files_to_write(
        script, html=html, csv=csv, svg=svg, dot=dot, graphml=graphml, perfetto=perfetto
    )
    if omega is not None:
        require_omega(omega)
    model_named(model)
    with output_to_stderr() if as_json else nullcontext():
        outcome = execute(script, arguments or [], capture, model, python)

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
        suffix = f"-{number}" * (len(outcome.runs) > 1)
        problems += reporting.save_all(made.save, name, files, suffix)
    for made in () if as_json else reports:
        Console().print("", made)
    if not outcome.runs:
        say(
            f"{script} finished no pram.measure(fn, *args) of its own; there is nothing to report. "
            f"To measure one of its functions, use: pram measure {script}:FUNCTION ARGUMENTS"
        )
    for problem in problems:
        say(problem)
    status = outcome.status or (2 if problems else 0)
    if as_json:
        objects = [made.data() for made in reports]
        show({"format_version": FORMAT_VERSION, "status": status, "runs": objects})
    raise typer.Exit(status)

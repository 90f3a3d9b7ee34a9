"""`pram verify`: the paper, statement by statement."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn, TimeElapsedColumn
from typer import Option

from reports.commands import flags
from reports.commands.workers import open_executor
from reports.console import say, show
from reports.files import replacing, require_place


def verify(
    statements: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[STATEMENT]...",
            help="Such as theorem 2, lemma4, lemmas, table 1, resque, controls, gap, map or "
            "race. Default: all but the race.",
        ),
    ] = None,
    full: Annotated[bool, Option("--full", help="More sizes, instances and seeds.")] = False,
    rows: Annotated[
        bool, Option("--rows", help="Print every row of evidence, as naming a statement does.")
    ] = False,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Write one self-contained page, with the plots.")
    ] = None,
    plots: Annotated[
        Path | None, Option(metavar="FOLDER", help="Write the plots there as PNG files.")
    ] = None,
    workers: Annotated[int, Option(min=1, metavar="N", help="The number of processes.")] = 2,
    as_json: flags.AsJson = False,
) -> None:
    """Check the paper, statement by statement.

    Every verdict is computed afresh. The exit status is 1 if a claim that should hold fails, or a
    false one is not refuted.
    """
    from reports import plotting
    from reports.verify import catalogue, page, runner, summary, terminal
    from reports.verify.plots import plots as draw

    checks = catalogue.select(statements or [])
    if html is not None:
        require_place(html)
    if plots is not None:
        plots.mkdir(parents=True, exist_ok=True)
    workers = min(workers, len(runner.batches(checks)))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers would fight over the cores
    stderr = Console(stderr=True)
    columns = SpinnerColumn(), "Checking", MofNCompleteColumn(), TimeElapsedColumn()
    with (
        open_executor(workers if workers > 1 else None, None) as executor,
        Progress(*columns, console=stderr, transient=True, disable=not stderr.is_terminal) as bar,
    ):
        task = bar.add_task("", total=len(checks))
        findings = runner.run_checks(checks, full, executor, lambda n: bar.advance(task, n))
    written = []
    try:
        drawn = draw(findings) if html or plots else []
        if html is not None:
            command = shlex.join(["pram", "verify", *(statements or []), *["--full"] * full])
            with replacing(html) as partial:
                partial.write_text(page.page(findings, drawn, command), encoding="utf-8")
            written.append(html)
        if plots is not None:
            for plot in drawn:
                plotting.save(plot.figure, path := plots / f"{plot.name}.png")
                written.append(path)
    finally:
        rows = rows or bool(statements)
        show(summary.facts(findings, full) if as_json else terminal.report(findings, rows))
    for path in written:
        say(f"wrote {path}")
    if plots is not None and not drawn:
        say("these statements have no plots")
    if any(finding.alarming for finding in findings):
        raise typer.Exit(1)

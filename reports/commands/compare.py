"""`pram compare`: the methods of Table 1 side by side, at one size or over a sweep."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from typer import Exit, Option

import algorithms
from reports.commands import flags
from reports.commands.estimate import whole_number
from reports.commands.options import ProblemOptions, takes_problem
from reports.commands.workers import Scheduler, Workers, open_executor
from reports.console import say, show
from reports.solving.running import ship_source
from reports.solving.setup import Setup
from reports.trace.script import output_to_stderr

if TYPE_CHECKING:
    from reports.comparing.store import Store

DEFAULT_DIM, DEFAULT_KAPPA = 16, 32.0
"""Smaller than those of `pram solve`, since there are thirty runs to make."""

_METHODS = f"Of {', '.join(algorithms.METHODS)} and auto. Default: all but auto."


@takes_problem
def compare(
    options: ProblemOptions,
    dim: Annotated[
        list[str] | None, Option(metavar="D,...", help=f"Dimensions. Default: {DEFAULT_DIM}.")
    ] = None,
    kappa: Annotated[
        list[str] | None,
        Option(metavar="K,...", help=f"Values of L R / eps. Default: {DEFAULT_KAPPA:g}."),
    ] = None,
    eps: Annotated[
        list[str] | None, Option(metavar="E,...", help="Errors to reach, in place of --kappa.")
    ] = None,
    methods: Annotated[
        list[str] | None, Option("--methods", "--method", metavar="M,...", help=_METHODS)
    ] = None,
    seeds: Annotated[
        int, Option(min=1, max=10_000, metavar="N", help="Runs of each method at each size.")
    ] = 5,
    seed: Annotated[int, Option(min=0, metavar="S", help="The first seed.")] = 0,
    profile: flags.ProfileName = "practical",
    omega: flags.Omega = None,
    inside: flags.Inside = False,
    tradeoff: flags.Tradeoff = 1.0,
    force: flags.Force = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    piece: flags.Piece = None,
    batched: flags.Batched = None,
    out: Annotated[
        Path, Option(metavar="FOLDER", help="Where finished runs, JSON, CSV and plots go.")
    ] = Path("pram-compare"),
    plots: Annotated[bool, Option(help="Draw the plots, as PNG and SVG.")] = True,
    as_json: flags.AsJson = False,
) -> None:
    """Measure the methods of Table 1 side by side.

    Several values, as in --dim 4,16,64 --kappa 8,16,32, make a sweep with fitted exponents. Each
    run is saved as it finishes, so the same command goes on after an interruption.
    """
    # Late, so that other commands start quickly.
    from reports.comparing import Sweep, case, folder

    chosen = _split("--methods", methods) or ["all"]
    names = [name for m in chosen for name in (algorithms.METHODS if m == "all" else [m])]
    with output_to_stderr() if as_json else nullcontext():  # a user's oracle may print
        setups = _setups(options, dim, kappa, eps)
        cases = [case.from_setup(setup, batched, piece) for setup in setups]
        if scheduler is not None and options.oracle is not None:
            ship_source(cases[0].problem.oracle)
            ship_source(cases[0].problem.objective)
        sweep = Sweep(
            cases,
            names,
            range(seed, seed + seeds),
            profile=profile,
            omega=omega,
            inside=inside,
            tradeoff=tradeoff,
            force=force,
        )
        with open_executor(workers, scheduler) as executor:
            store = folder.open_store(out)
            with _progress(store) as progress:
                comparison = sweep.run(executor, store, progress)
    rows = [row for table in comparison.tables for row in table.rows]
    if not any(row.runs for row in rows):
        raise ValueError(f"no method finished. {rows[0].message}")
    try:
        written = folder.write(comparison, out, plots)
    finally:
        show(comparison.data() if as_json else comparison)
    say(f"wrote {', '.join(written)} in {out}")


def _split(flag: str, given: list[str] | None) -> list[str]:
    parts = [part.strip() for text in given or () for part in text.split(",")]
    # 1,000 would otherwise be read as two values.
    if any(not part or (part.isdigit() and part.startswith("0")) for part in parts):
        raise ValueError(
            f"cannot read {flag} {' '.join(given or ())!r}: commas go between values, as in "
            "8,16,1000, and numbers must be positive"
        )
    return parts


def _numbers(flag: str, given: list[str] | None) -> list[float]:
    values = set()
    for text in _split(flag, given):
        try:
            values.add(value := float(text))
        except ValueError:
            value = math.nan
        if not 0 < value < math.inf:
            raise ValueError(f"{flag} takes positive, finite numbers, not {text!r}")
    return sorted(values)


def _setups(
    options: ProblemOptions, dim: list[str] | None, kappa: list[str] | None, eps: list[str] | None
) -> list[Setup]:
    """One for each size, by rising d and then rising kappa."""
    dims: list[Any] = sorted({whole_number("--dim", text) for text in _split("--dim", dim)})
    kappas, errors = _numbers("--kappa", kappa), _numbers("--eps", eps)[::-1]
    if kappas and errors:
        raise ValueError("give either --eps or --kappa, not both: kappa is L R / eps")
    targets: list[dict[str, Any]] = [{"eps": value} for value in errors]
    targets = targets or [{"kappa": value} for value in kappas or [DEFAULT_KAPPA]]
    if options.file is not None:  # read once: it may be large, or standard input
        first = attrs.evolve(options, dim=dims[0] if dims else None, **targets[0]).setup()
        scale = (first.problem.lipschitz or math.nan) * first.problem.radius
        setups = [attrs.evolve(first, eps=t.get("eps") or scale / t["kappa"]) for t in targets]
    else:
        default = None if options.oracle else DEFAULT_DIM
        setups = [
            attrs.evolve(options, dim=size, **target).setup()
            for size, target in itertools.product(dims or [default], targets)
        ]
        if not dims:  # a problem of fixed dimension has ignored no --dim
            setups = [attrs.evolve(setup, notes=()) for setup in setups]
    for hint in dict.fromkeys(hint for setup in setups for hint in setup.hints()):
        say(hint)
    return list({(setup.problem.dim, setup.eps): setup for setup in setups}.values())


@contextmanager
def _progress(store: "Store") -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line for each tenth elsewhere."""
    console = Console(stderr=True)
    columns = "runs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task, started = bar.add_task("", total=None), False

    def advance(done: int, total: int) -> None:
        nonlocal started
        bar.update(task, completed=done, total=total)
        if not started:
            started = True
            if done:
                say(f"{done} of {total} runs are already in {store.path}")
            if others := len(store.points) - done:
                say(f"runs with other settings or code, kept in {store.path} but unused: {others}")
            if store.damaged:
                say(f"incomplete or damaged lines in {store.path}, passed over: {store.damaged}")
        elif bar.disable and 10 * done // total > 10 * (done - 1) // total:
            say(f"{done} of {total} runs")

    try:
        with nullcontext() if bar.disable else bar, warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(str(message))
            yield advance
    except KeyboardInterrupt:
        say(f"interrupted; finished runs are in {store.path}, and the same command goes on")
        raise Exit(130) from None

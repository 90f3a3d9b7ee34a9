"""`pram solve`: one method on one problem, with its answer and its exact cost."""

import functools
import json
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from rich.console import Console
from typer import Exit, Option

import algorithms
from reports.commands import flags
from reports.commands.options import ProblemOptions, takes_problem
from reports.commands.workers import Scheduler, Workers, open_executor
from reports.solving import running, summary, weights
from reports.trace.script import output_to_stderr

_METHODS = f"{', '.join(algorithms.METHODS)} or auto."


@takes_problem
def solve(
    options: ProblemOptions,
    method: Annotated[str, Option(metavar="M", help=_METHODS)] = "ball-newton",
    profile: flags.ProfileName = "practical",
    seed: Annotated[int, Option(min=0, metavar="S", help="One seed gives one result.")] = 0,
    omega: flags.Omega = None,
    inside: flags.Inside = False,
    tradeoff: flags.Tradeoff = 1.0,
    force: flags.Force = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    piece: flags.Piece = None,
    batched: flags.Batched = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Keep the run's state here, and go on from it.")
    ] = None,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Write the weights, as .csv or .json.")
    ] = None,
    as_json: flags.AsJson = False,
) -> None:
    """Minimise a convex function, and show the exact cost.

    The function is a loss over the data in FILE, a built-in --problem, or your own --oracle.
    """
    if save is not None:
        weights.require_destination(save, options.file)
    with output_to_stderr() if as_json else nullcontext():  # a user's oracle may print
        setup = options.setup()
        for hint in setup.hints():
            print(f"pram: {hint}", file=sys.stderr)
        problem = setup.problem
        if scheduler is not None and options.oracle is not None:
            running.ship_source(problem.oracle)
        run = functools.partial(
            algorithms.minimize,
            problem.oracle,
            problem.dim,
            lipschitz=problem.lipschitz,
            radius=problem.radius,
            eps=setup.eps,
            method=method,
            profile=profile,
            seed=seed,
            omega=omega,
            inside=inside,
            tradeoff=tradeoff,
            force=force,
            batched=batched,
            piece=piece,
            checkpoint=running.checkpoint_for(checkpoint, setup),
        )
        with open_executor(workers, scheduler) as executor, running.progress() as progress:
            result, error = running.outcome(
                lambda: run(executor=executor, progress=progress), setup
            )
        facts = summary.facts(running.reportable(setup, result), result, seed)
    if as_json:
        print(json.dumps(facts))
    else:
        Console().print(summary.summary(facts, result))
    if save is not None:
        save = save if result.success else save.with_stem(f"{save.stem}.unfinished")
        weights.save(save, setup, facts)
        print(f"pram: wrote {save}", file=sys.stderr)
    if error is not None:
        remedy = "With --checkpoint FILE, a run can go on from where it stopped."
        if checkpoint is not None:
            remedy = f"The same command goes on from {checkpoint}."
        print(f"pram: unfinished: {running.cause(error)}. {remedy}", file=sys.stderr)
        raise Exit(130 if isinstance(error, KeyboardInterrupt) else 2)

"""`pram solve`: one method on one problem, with its answer and its exact cost."""

import functools
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import algorithms
from algorithms.running.estimates import plan
from algorithms.running.job import Job, find_profile
from reports.commands import flags
from reports.commands.options import ProblemOptions, takes_problem
from reports.commands.workers import Scheduler, Workers, open_executor
from reports.console import say, show
from reports.solving import running, summary, weights
from reports.solving.excerpt import show_excerpt
from reports.solving.forecast import Forecast
from reports.solving.identity import checkpoint_for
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
        show_excerpt(None if as_json else setup.data, before_run=True)
        for hint in setup.hints():
            say(hint)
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
            _result_type=running.PlainResult,  # type: ignore[arg-type]
            checkpoint=None if checkpoint is None else checkpoint_for(checkpoint, setup),
        )

        def job(lipschitz: float) -> Job:
            kappa = lipschitz * problem.radius / setup.eps
            return plan(method, find_profile(profile, tradeoff), problem.dim, kappa, inside)

        forecast = Forecast(job, problem.lipschitz)
        with open_executor(workers, scheduler) as executor, running.progress(forecast) as progress:
            if checkpoint is None or not checkpoint.exists():
                forecast.before(force)
            learn = forecast.learn if problem.lipschitz is None else None
            result, error = running.outcome(
                lambda: run(executor=executor, progress=progress, callback=learn), setup
            )
        facts = summary.facts(setup, result, seed)
    try:
        if save is not None:
            save = save if result.success else save.with_stem(f"{save.stem}.unfinished")
            weights.save(save, setup, facts)
    finally:  # if the file could not be written, the report is all that is left
        show_excerpt(None if as_json else setup.data, before_run=False)
        show(facts if as_json else summary.summary(facts, result))
    if save is not None:
        say(f"wrote {save}")
    if error is not None:
        remedy = "With --checkpoint FILE, a run can go on from where it stopped."
        if checkpoint is not None:
            remedy = f"The same command goes on from {checkpoint}."
        say(f"unfinished: {running.cause(error)}. {remedy}")
        raise Exit(130 if isinstance(error, KeyboardInterrupt) else 2)

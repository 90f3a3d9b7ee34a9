"""One numeric run of a job, from its start or its checkpoint to a result, however it ends."""

import functools
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

import pram
from algorithms.journal import Journal
from algorithms.running.checkpoint import Checkpoint, CheckpointError, Saved
from algorithms.running.durations import require_feasible
from algorithms.running.functions import Source
from algorithms.running.job import Job
from algorithms.running.lipschitz import SecondMoment
from algorithms.running.scipy_style import Objective, wants_result
from pram import Tensor
from pram.oracle.rounds import Points
from pram.run import snapshots

if TYPE_CHECKING:
    from algorithms.running.result import Result


class Status(IntEnum):
    """Why a run ended. 1 and 99 mean what they mean in SciPy."""

    FINISHED = 0
    MAXITER = 1
    INTERRUPTED = 2
    FAILED = 3
    RUNNING = 4
    STOPPED = 99


_MESSAGES = {
    Status.FINISHED: "Finished",
    Status.MAXITER: "Unfinished: maxiter was reached",
    Status.INTERRUPTED: "Unfinished: interrupted",
    Status.FAILED: "Unfinished: an exception ended the run",
    Status.RUNNING: "Running",
    Status.STOPPED: "Unfinished: the callback raised StopIteration",
}


def _scipy_result(**fields: object) -> "Result":
    from algorithms.running.result import Result

    return Result(**fields)


def _keep_freed_memory() -> None:
    """Every round makes and frees arrays of the same few megabytes, and glibc would hand them back
    to the system each time. Once it has freed one larger block, it keeps that much for reuse."""
    np.empty(30 << 20, np.uint8)


class _Stop(Exception):
    """Leaves the method's loop. Its argument is the Status."""


@attrs.frozen(eq=False)
class Through(pram.Oracle):
    """An oracle whose `fn(points, key)` answers a whole round, as `Oracle.evaluate` does."""

    fn: Callable[[Points, Any], Points]

    def evaluate(self, points: Points, key: int) -> Points:
        return self.fn(points, key)


@attrs.define(kw_only=True)
class Attempt:
    job: Job
    source: Source
    objective: Objective
    centre: Points
    radius: float
    omega: float
    start: Saved
    estimated: bool
    force: bool
    checkpoint: Checkpoint | None
    settings: Mapping[str, Any]
    result_type: "Callable[..., Result] | None" = None
    journal: Journal = attrs.field(init=False)
    _written: float = attrs.field(init=False, factory=time.monotonic)
    _may_step: bool = attrs.field(init=False, default=True)

    @journal.default
    def _journal(self) -> Journal:
        place = functools.partial(self.job.place, self.centre, self.radius)
        return Journal(self.job.dim, place, self.start.position)

    def follow(self, follower: Callable[[Journal], object]) -> None:
        self.journal.followers = (*self.journal.followers, follower)

    def call_back(self, callback: Callable[..., object]) -> None:
        by_name = wants_result(callback)

        def follower(journal: Journal) -> None:
            try:
                if by_name:
                    callback(intermediate_result=self._so_far(Status.RUNNING))
                else:
                    callback(journal.x)
            except StopIteration:
                raise _Stop(Status.STOPPED) from None

        self.follow(follower)

    def stop_after(self, steps: int) -> None:
        def follower(journal: Journal) -> None:
            if steps <= journal.steps < journal.limit:
                raise _Stop(Status.MAXITER)

        self._may_step = steps > 0
        self.follow(follower)

    def run(self, seed: Any, graph: bool) -> "Result":
        _keep_freed_memory()
        moment = SecondMoment(self.start.lipschitz)
        form = self.source.form_check(self.start.lipschitz)

        def answer(points: Points, key: int) -> Points:
            if not self._may_step:  # by its first query, the method has its starting point
                raise _Stop(Status.MAXITER)
            answers = self.source.evaluate(points, key)
            moment.add(answers)
            if form is not None:
                form.add(answers)
            return answers

        def on_noise() -> None:
            if not self.force:
                require_feasible(self.job, noisy=True)

        def program(centre: Tensor) -> Tensor:
            if self.estimated and not self.journal.steps:
                snapshots.carry("estimate of L", self.journal.cost)
            return self.job.program(
                Through(answer), centre, self.start.lipschitz, self.radius, self.journal, on_noise
            )

        if self.checkpoint is not None:
            self._save()  # a path that cannot be written is found before the work, not after
            self.follow(self._save_if_due)
        try:
            run = pram.measure(program, self.centre, omega=self.omega, graph=graph, seed=seed)
            self._save()
            result = self._result(Status.FINISHED, run, self.objective(run.value))
        except _Stop as stop:
            self._save()
            result = self._so_far(stop.args[0])
        except (Exception, KeyboardInterrupt) as error:
            self._rescue(error)
            raise
        if form is not None:
            result.message += form.conclude(self.centre, self.radius)
        moment.conclude()
        return result

    def _rescue(self, error: BaseException) -> None:
        """Save the work, and hand it over on the exception, which is not hidden."""
        note = f"The point and cost after {self.journal.steps} steps are this exception's .result."
        try:
            self._save()
            if self.checkpoint is not None:
                note += f" The same call goes on from {self.checkpoint.path}."
        except CheckpointError as failure:
            note += f" But: {failure}."
        status = Status.FAILED if isinstance(error, Exception) else Status.INTERRUPTED
        with suppress(AttributeError):  # a frozen exception
            error.result = self._so_far(status, evaluate=False)  # type: ignore[attr-defined]
            error.add_note(note)

    def _save_if_due(self, _: Journal) -> None:
        if self.checkpoint and time.monotonic() - self._written >= self.checkpoint.every:
            self._save()

    def _save(self) -> None:
        if self.checkpoint is not None:
            saved = self.start
            if self.journal.steps:
                saved = Saved(self.journal.position, saved.lipschitz, self.source.batched)
            self.checkpoint.write(self.settings, saved)
            self._written = time.monotonic()

    def _so_far(self, status: Status, evaluate: bool = True) -> "Result":
        x = self.journal.x
        run = pram.Run(x, self.journal.cost, self.omega, "exact", None)
        return self._result(status, run, self.objective(x) if evaluate else None)

    def _result(self, status: Status, run: pram.Run, value: float | None) -> "Result":
        message = f"{_MESSAGES[status]} after {self.journal.steps} steps."
        if self.start.position.steps:
            message += f" The first {self.start.position.steps} are from the checkpoint."
        if self.estimated:
            message += f" L = {self.start.lipschitz:.4g} was estimated in one counted round."
        return (self.result_type or _scipy_result)(
            x=run.value,
            fun=value,
            success=status is Status.FINISHED,
            status=int(status),
            message=message,
            nit=self.journal.steps,
            nfev=self.objective.calls,
            njev=run.cost.queries,
            cost=run.cost,
            norm=self.radius * float(np.linalg.norm((run.value - self.centre) / self.radius)),
            lipschitz=self.start.lipschitz,
            lipschitz_estimated=self.estimated,
            method=self.job.method,
            profile=self.job.profile.name,
            run=run,
        )

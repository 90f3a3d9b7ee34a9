"""Running every method on every case with every seed, here or on an executor."""

import functools
import itertools
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, Future
from typing import Any

import attrs

import algorithms
from algorithms.job import Job, find_profile
from pram.cost import OMEGA
from pram.run import require_omega
from pram.spread import Missing, Spread
from reports.comparing.case import Case
from reports.comparing.results import Comparison, summarise
from reports.comparing.store import Store
from reports.comparing.trial import Failure, Point, Settings, run_trial

Trial = tuple[int, str, int]
"""The index of a case, a method and a seed."""


def _distinct(values: Iterable[Any]) -> Sequence[Any]:
    return tuple(dict.fromkeys(values))


@attrs.frozen(eq=False)
class Sweep:
    """Each method on each case, once for each seed. The options are those of `minimize`."""

    cases: Sequence[Case] = attrs.field(converter=_distinct)
    methods: Sequence[str] = attrs.field(default=tuple(algorithms.METHODS), converter=_distinct)
    seeds: Sequence[int] = attrs.field(default=range(5), converter=_distinct)
    profile: str | algorithms.Profile = attrs.field(default="practical", kw_only=True)
    omega: float | None = attrs.field(default=None, kw_only=True)
    inside: bool = attrs.field(default=False, kw_only=True)
    tradeoff: float = attrs.field(default=1.0, kw_only=True)
    force: bool = attrs.field(default=False, kw_only=True)
    _settings: Settings = attrs.field(init=False, repr=False)

    @_settings.default
    def _checked(self) -> Settings:
        """Bad arguments are refused here, rather than shown as the failure of every run."""
        if not (self.cases and self.methods and self.seeds):
            raise ValueError("a sweep needs at least one case, one method and one seed")
        profile = find_profile(self.profile, self.tradeoff)
        require_omega(omega := OMEGA if self.omega is None else float(self.omega))
        for case, method in itertools.product(self.cases, self.methods):
            Job(method, profile, case.problem.dim, case.kappa, self.inside)
        return Settings(profile, omega, self.inside)

    def run(
        self,
        executor: Executor | None = None,
        store: Store | None = None,
        progress: Callable[[int, int], object] = lambda done, total: None,
    ) -> Comparison:
        """Make the runs that `store` lacks, and add each to it as it finishes.

        Whole runs are spread over `executor`, which changes no number. `progress(done, total)` is
        called before the first run and after each.
        """
        cases, methods, seeds = self.cases, self.methods, self.seeds
        identities = [case.identity() | self._settings.identity() for case in cases]

        def identity(trial: Trial) -> dict[str, Any]:
            return identities[trial[0]] | {"method": trial[1], "seed": int(trial[2])}

        trials = [(i, m, seed) for seed in seeds for i in range(len(cases)) for m in methods]
        outcomes: dict[Trial, Point | Failure] = {
            trial: point for trial in trials if store and (point := store.find(identity(trial)))
        }
        lock = threading.Lock()

        def keep(trial: Trial, outcome: Point | Failure) -> None:
            with lock:
                if trial not in outcomes:
                    # A failure is not stored, so that the same command tries it again.
                    if store and isinstance(outcome, Point):
                        store.add(identity(trial), outcome)
                    outcomes[trial] = outcome
                    progress(len(outcomes), len(trials))

        progress(len(outcomes), len(trials))
        waiting = [trial for trial in trials if trial not in outcomes]
        run = functools.partial(run_trial, cases, self._settings, self.force)
        if executor is None:
            for trial in waiting:
                keep(trial, run(*trial))
        else:
            for index, outcome in _Singly(executor, run, keep).map(waiting):
                keep(waiting[index], outcome)
        table = [
            {method: [outcomes[i, method, seed] for seed in seeds] for method in methods}
            for i in range(len(cases))
        ]
        return summarise(cases, table, self._settings, self.tradeoff, list(map(int, seeds)))


class _Singly(Spread):
    """One run a task, kept the moment it ends: a slow run must not hold back finished ones."""

    def __init__(
        self, executor: Executor, fn: Callable[..., Any], keep: Callable[[Trial, Any], None]
    ) -> None:
        super().__init__(executor, fn)
        self._keep = keep

    def _calls_per_task(self, count: int) -> int:
        return 1

    def _submit(self, task: Sequence[Any], deliver_to: Missing | None = None) -> Future[Any]:
        def finished(future: Future[Any]) -> None:
            if future.cancelled() or future.exception() or isinstance(future.result(), Missing):
                return
            self._keep(task[0], future.result()[0][0])

        future = super()._submit(task, deliver_to)
        future.add_done_callback(finished)
        return future

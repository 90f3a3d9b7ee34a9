"""Running every method on every case with every seed, here or on an executor."""

import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs

import algorithms
from algorithms.running.estimates import plan
from algorithms.running.job import find_profile
from pram.cost import OMEGA
from pram.oracle.spread import Spread
from pram.run.measuring import require_omega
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
            plan(method, profile, case.problem.dim, case.kappa, self.inside)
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
        progress(len(outcomes), len(trials))
        waiting = [trial for trial in trials if trial not in outcomes]
        run = functools.partial(run_trial, cases, self._settings, self.force)
        finished: Iterable[tuple[int, Point | Failure]] = enumerate(itertools.starmap(run, waiting))
        if executor is not None:
            finished = Spread(executor, run).map(waiting, singly=True)
        for index, outcome in finished:
            # A failure is not stored, so that the same command tries it again.
            if store and isinstance(outcome, Point):
                store.add(identity(waiting[index]), outcome)
            outcomes[waiting[index]] = outcome
            progress(len(outcomes), len(trials))
        table = [
            {method: [outcomes[i, method, seed] for seed in seeds] for method in methods}
            for i in range(len(cases))
        ]
        return summarise(cases, table, self._settings, self.tradeoff, list(map(int, seeds)))

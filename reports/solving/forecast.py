"""Saying early how long a long run will take, and which method would be much quicker."""

import time
from collections.abc import Callable

import attrs

import algorithms
from algorithms.running.durations import require_feasible, typical_cost, typical_seconds
from algorithms.running.estimates import typical_share
from algorithms.running.job import Job
from reports.console import say

LONG_SECONDS, SAMPLE_SECONDS = 30.0, 2.0
"""A run is long from the first on. Its pace is known after the second."""
MUCH = 4
"""Times that differ by a smaller factor are within the error of a forecast."""

_UNITS = {"years": 365 * 86400, "days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


@attrs.define
class Forecast:
    """The time is worked out from the job's cost, and said again if the run is much slower."""

    plan: Callable[[float], Job]
    """The job for a given L."""
    lipschitz: float | None
    _said: float = 0.0
    _first: tuple[float, int] | None = None
    _timed: bool = False

    def before(self, force: bool) -> None:
        """Say the time of a long run. One that is refused as too long gets the same advice."""
        if self.lipschitz is None:
            return
        job = self.plan(self.lipschitz)
        try:
            if not force:
                require_feasible(job)
        except algorithms.TooLong as error:
            raise algorithms.TooLong(f"{error}{quicker(job)}") from None
        if (seconds := typical_seconds(job, noisy=False)) >= LONG_SECONDS:
            self._said = seconds
            say(f"this run should take about {duration(seconds)}.{quicker(job)}")

    def learn(self, intermediate_result: "algorithms.Result") -> None:
        """A `callback` for a run that estimates L."""
        self.lipschitz = intermediate_result.lipschitz

    def step(self, steps: int, limit: int) -> None:
        if self._timed:
            return
        now = time.monotonic()
        # Timing starts after the first step, which waits for the workers to start.
        began, done = self._first = self._first or (now, steps)
        if now - began < SAMPLE_SECONDS or steps == done or self.lipschitz is None:
            return
        self._timed, job = True, self.plan(self.lipschitz)
        pace = (now - began) / (steps - done)
        expected = typical_share(job.method, job.profile) * limit
        left = pace * ((expected if expected > steps else limit) - steps)
        if left >= max(LONG_SECONDS, MUCH * self._said):
            advice = quicker(job, pace * expected)
            say(f"at its pace so far, this run needs about {duration(left)} more.{advice}")


def quicker(job: Job, measured: float = 0.0) -> str:
    """A sentence on the quickest method, or "" if it is not much quicker than the job's."""
    ours, cost = typical_seconds(job), typical_cost(job)
    waiting = max(measured - ours, 0)

    def seconds(method: str) -> float:
        other = attrs.evolve(job, method=method)
        theirs = typical_cost(other)
        # A slow oracle may charge by the round or by the query, so the worse of the two is assumed.
        ratio = max(theirs.query_depth / cost.query_depth, theirs.queries / cost.queries)
        return typical_seconds(other) + waiting * ratio

    least, method = min((seconds(method), method) for method in algorithms.METHODS)
    if MUCH * least > ours + waiting:
        return ""
    return f" With --method {method} it should take about {duration(least)}."


def duration(seconds: float) -> str:
    """
    >>> duration(0.2), duration(100), duration(9000), duration(1e30)
    ('2 seconds', '100 seconds', '2.5 hours', '3.2e+22 years')
    """
    unit = next((name for name, size in _UNITS.items() if seconds >= 2 * size), "seconds")
    return f"{float(f'{max(seconds / _UNITS[unit], 2):.2g}'):g} {unit}"

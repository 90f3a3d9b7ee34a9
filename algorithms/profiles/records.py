"""Every constant of the paper's method.

The defaults of each record are those of `paper`: printed in the paper, derived from its proofs, or
marked "chosen" where it leaves them open. The other presets name only what they change.
"""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import attrs

Record = TypeVar("Record")


def changed(record: Record, values: Mapping[str, Any]) -> Record:
    """A copy with other values in some fields, each named by its dotted path.

    >>> changed(NewtonConstants(), {"sgd.noise": 1}).sgd.noise
    1
    """
    for path, value in values.items():
        name, _, rest = path.partition(".")
        value = changed(getattr(record, name), {rest: value}) if rest else value
        record = attrs.evolve(record, **{name: value})  # type: ignore[misc]
    return record


@attrs.frozen
class SGDConstants:
    """Algorithm 2, and the length of a run by Corollary 2."""

    offset: float = 64
    """T0 is this many times (L / (rho alpha))^2. A small T0 lets the first steps blow up."""
    least_offset: float = 8
    """Lemma 3's T0 where alpha exceeds L / rho, a case that Corollary 2 leaves out."""
    noise: float = 66
    """The error is noise L^2 log(T + T0)^log_power / (alpha T) ..."""
    log_power: float = 1
    drift: float = 1
    """... and, with this weight, Corollary 2's terms for the start and the minimiser's norm."""
    extra_steps: int = 0
    start_at_z: bool = False
    burn_in: float = 0
    """The share of iterates left out of the average."""
    leaf: int = attrs.field(default=1, validator=attrs.validators.ge(1))
    """The most steps in a leaf of the recurrence's tree. The paper's leaves are single steps."""
    hessian: bool = True
    """False leaves the Hessian out of the model, to show what it is needed for."""


@attrs.frozen
class TournamentConstants:
    """Proposition 3."""

    samples: float = 4
    """Chebyshev: a mean of samples (LR / error)^2 estimates is right three times in four."""
    means: float = 8
    """Hoeffding: the median of means log(1 / delta) such means fails with probability delta."""


@attrs.frozen
class NewtonConstants:
    """The ball oracle of Proposition 5."""

    steps_per_log: float = 15.5
    """Lemma 10: 1 / log(16/15) Newton steps for each factor e of accuracy ..."""
    steps: int = 1
    """... and at least this many."""
    model_gap: float = 1 / 40
    """Each Newton step is solved to this share of phi."""
    run_gap: float = 1 / 6
    """A run of SGD in phase two aims at this share of the oracle's gap (Markov)."""
    phase_one_distance: float | None = 1 / 300
    """A run in phase one aims within this share of r. None: phase two's oracle serves both."""
    runs_per_log: float = 18
    """Hoeffding: of 18 log(1 / delta) runs, each good w.p. 2/3, most are good w.p. 1 - delta ..."""
    runs: int = 1
    """... and there are at least this many."""
    search_passes: int | None = None
    """A cap on each loop of Algorithm 4, below Proposition 4's count."""
    shared_samples: bool = False
    """Draw once for a whole Newton step, in one round, and not for each oracle call."""
    block: float = 1e11
    """The block size S of Corollary 4 is this many times L^2 / (alpha lam r^2), and at most T.
    Chosen so that a run of the search for lambda is one block: its T is noise 480 / search_accuracy
    times as much, times a log T of up to 200. Phase one then has S = T, as in Lemma 8,
    and the finer runs of debiasing are several blocks."""
    tradeoff: float = attrs.field(default=1, validator=attrs.validators.ge(1))
    """The C of Corollaries 5 and 6, which divides S: C times the depth for less work."""
    sgd: SGDConstants = SGDConstants()
    tournament: TournamentConstants = TournamentConstants()

    @property
    def one_run(self) -> bool:
        """Whether all that is left of the oracle is a single run of SGD."""
        repeats = self.steps_per_log or self.runs_per_log or self.search_passes != 0
        return self.steps == self.runs == 1 and not repeats


@attrs.frozen
class MinibatchConstants:
    """The ball oracle of `shallow`, which takes the place of Proposition 5's."""

    samples: float = 3
    """A call draws this many times 1 / (lam phi) samples ..."""
    extra_samples: int = 4
    """... and this many more for each step, so that no Hessian rests on one or two."""
    steps: float = 0.8
    """At least this many times sqrt(condition number) steps, rounded up to a power of two."""
    curvature: float = 1
    """The largest Hessian allowed for, times rho. A smoothed kink has 0.8, and noise adds."""
    largest_dim: int = 63
    """Beyond this d, dense matrices cost too much work, and Algorithm 2 runs after all."""


@attrs.frozen
class AccelConstants:
    """BallAccel, in units where L = R = 1, with K = r^(-2/3). Accuracies multiply lam r^2."""

    smoothing: float = 1 / 2
    """rho is this many times eps / sqrt(d), so smoothing costs at most this share of eps."""
    radius: float = 1 / 6
    """r is this many times rho / log(2 / (lam rho))^radius_log_power (Corollary 1)."""
    radius_log_power: float = 1 / 2
    least_lam: float = 1 / 200
    """The least lambda over eps K^2 log(K)^lam_log_power: eps/2, and C_ba = 100 (chosen)."""
    lam_log_power: float = 2
    first_weight: float = 1.0
    weight: float = 18
    """The loop ends when A reaches weight / eps (chosen: 9 over the eps/2 left by smoothing)."""
    momentum: float = 1 / 2
    """The share of a full gradient step that v takes."""
    steps: float = 0
    steps_per_log: float = 100
    """At most K (steps + steps_per_log log kappa) + extra_steps passes (chosen: C_ba)."""
    extra_steps: int = 0
    accuracy: float = 1 / 100
    """Of the step taken: the most that Proposition 5 allows; Proposition 1 would ask for 1."""
    shortest_step: float = 13 / 16
    longest_step: float = 15 / 16
    """The search for lambda wants a step of between these shares of r."""
    grow: float = 2
    shrink: float = 2
    """The factors by which it moves lambda until it has a bracket."""
    search_tries: int | None = None
    """None: as many as it takes to cross the range of lambda and then bisect."""
    search_accuracy: float = 1 / (2 * 17**2 * 27)
    """Puts a step within r/51 two times in three, and their aggregate within r/17."""
    copies_per_log: float = 18
    search_copies: int = 1
    """Side-by-side runs of each try: copies_per_log log(1 / delta), and at least this many."""
    bias: float | None = 1 / 240
    """The bias allowed in the gradient estimate, as a share of eps. None: no debiasing."""
    debias_ratio: int = 16
    """The step in accuracy between levels. Proposition 1 has 2; 16 changes its counts by a constant
    factor, and leaves an estimate a quarter of the levels to trace."""
    most_levels: float = math.inf
    debias_log_power: float = 2
    """The base accuracy of debiasing is `accuracy` over this power of log(kappa / r)."""
    quiet_lam: float | None = None
    """If given, lambda may go on falling below `least_lam`, to this many times eps / r. It does so
    only while its steps stay short."""
    uncut: bool = False
    """Debias steps that were neither cut to the ball nor chosen among several runs. Both drop rare,
    large answers, and undoing that takes log K levels, which `most_levels` may not allow."""

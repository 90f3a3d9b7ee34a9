"""One frozen record of constants, and its four presets."""

import math

import attrs

from algorithms.profiles.records import (
    AccelConstants,
    MinibatchConstants,
    NewtonConstants,
    SGDConstants,
    TournamentConstants,
)
from algorithms.profiles.rivals import FULL_RIVALS, PAPER_RIVALS, PRACTICAL_RIVALS, RivalConstants


@attrs.frozen(cache_hash=True)
class Profile:
    """The constants of all methods. `PROFILES` has the presets, and `attrs.evolve` changes one.

    `accel` has those of the outer loop, `newton` those of the paper's ball oracle, and `rivals`
    those of the other methods. With `minibatch`, the ball oracle takes its steps on batches.
    """

    name: str
    accel: AccelConstants
    newton: NewtonConstants
    rivals: RivalConstants
    minibatch: MinibatchConstants | None = None


PAPER = Profile("paper", AccelConstants(), NewtonConstants(), PAPER_RIVALS)
"""The only preset that the proof speaks of. One run of SGD in it has billions of steps."""

PRACTICAL = Profile(
    "practical",
    AccelConstants(
        # Wider smoothing means larger balls. Its bias seldom adds to the error of the descent.
        smoothing=0.7,
        # The Hessian is stable enough out to rho itself; at 4 rho the method misses eps.
        radius=1,
        radius_log_power=0,
        # A lower floor saves rounds and costs queries.
        least_lam=0.7,
        lam_log_power=0,
        # A single Newton step goes at most half way, so this is a full gradient step for v.
        momentum=2,
        # The error on the worst slope is about 0.7 eps / weight, if A starts well below its end.
        weight=1.1,
        first_weight=0.25,
        # A function with a minimum in the ball needs about 3K passes. The limit ends the run when
        # f keeps falling outside the ball, where lambda stays high and A grows slowly.
        steps=3,
        steps_per_log=0.4,
        # One try a pass, whose step is the step taken unless the ball cut it short.
        search_tries=1,
        search_accuracy=1,
        accuracy=1,
        shortest_step=0.7,
        longest_step=0.99,
        grow=1.4,
        shrink=1.3,
        copies_per_log=0,
        bias=None,
    ),
    NewtonConstants(
        # A second step costs more rounds and queries than the outer steps that it saves.
        steps=1,
        steps_per_log=0,
        model_gap=1,
        run_gap=2,
        phase_one_distance=None,
        runs_per_log=0,
        # The outer loop takes a step that leaves its ball as it is, or not at all.
        search_passes=0,
        shared_samples=True,
        block=math.inf,
        # T = 4 + 2.3 (L / lam r)^2. Starting at z and skipping the first iterates drop the log.
        sgd=SGDConstants(
            offset=3,
            least_offset=1,
            noise=4.6,
            log_power=0,
            drift=0,
            extra_steps=3,
            start_at_z=True,
            burn_in=0.3,
            # Four levels from one Gram product.
            leaf=16,
        ),
    ),
    PRACTICAL_RIVALS,
)
"""Tuned for rounds and queries; stages that only buy certainty or remove bias run once or never.

Its error is largest, about 0.8 eps, on gentle slopes under noise. It misses eps on the ravine
if it stops at A = kappa/4, draws a fortieth of the samples, or takes r = 4 rho.
"""

FULL = Profile(
    "full",
    attrs.evolve(
        PRACTICAL.accel,
        smoothing=0.5,
        least_lam=1,
        # Debiasing starts from single Newton steps, so this is half a gradient step for v.
        momentum=1,
        weight=3,
        steps=4,
        extra_steps=8,
        # Three tries a pass, each the aggregate of three rough runs.
        search_tries=3,
        search_copies=3,
        search_accuracy=3,
        shortest_step=0.5,
        longest_step=15 / 16,
        shrink=2,
        grow=2,
        # Three levels of debiasing: the finest is 8 times as accurate as the base.
        accuracy=3,
        bias=1,
        debias_ratio=2,
        most_levels=3,
        debias_log_power=1,
        uncut=True,
    ),
    attrs.evolve(
        PRACTICAL.newton,
        steps=2,
        runs=3,
        phase_one_distance=4,
        search_passes=None,
        sgd=attrs.evolve(PRACTICAL.newton.sgd, offset=4, noise=7.5, burn_in=0.5),
        # Comparisons get about as many samples as a run has steps.
        tournament=TournamentConstants(samples=2e-6, means=0.5),
    ),
    FULL_RIVALS,
)
"""Every stage at work, with constants small enough to run.

They are too small for the stated accuracies: a run of phase one is sized for a distance of 4r where
Lemma 8 needs r/300, and a comparison gets 2e-6 (LR/error)^2 samples where the proof needs 4.
"""

SHALLOW = attrs.evolve(
    PRACTICAL,
    name="shallow",
    accel=attrs.evolve(PRACTICAL.accel, quiet_lam=2),
    minibatch=MinibatchConstants(),
)
"""The least computational depth, for more work. It leaves the proof in three places beyond those of
`practical`: steps on batches, momentum among them, and a lambda below Proposition 1's floor."""

PROFILES = {profile.name: profile for profile in (PRACTICAL, FULL, PAPER, SHALLOW)}

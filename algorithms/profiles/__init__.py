"""One frozen record of constants, and its three presets."""

import math

import attrs

from algorithms.profiles.records import (
    AccelConstants,
    NewtonConstants,
    SGDConstants,
    TournamentConstants,
)
from algorithms.profiles.rivals import FULL_RIVALS, PAPER_RIVALS, PRACTICAL_RIVALS, RivalConstants


@attrs.frozen(cache_hash=True)
class Profile:
    name: str
    accel: AccelConstants
    newton: NewtonConstants
    rivals: RivalConstants


PAPER = Profile("paper", AccelConstants(), NewtonConstants(), PAPER_RIVALS)

PRACTICAL = Profile(
    "practical",
    AccelConstants(
        radius=1,
        radius_log_power=0,
        least_lam=1,
        lam_log_power=0,
        weight=1,
        momentum=1,
        steps=4,
        steps_per_log=1,
        extra_steps=20,
        accuracy=1,
        shortest_step=0.5,
        longest_step=0.99,
        shrink=1.3,
        search_tries=1,
        search_accuracy=1,
        copies_per_log=0,
        bias=None,
    ),
    NewtonConstants(
        steps_per_log=0,
        steps=2,
        model_gap=1,
        run_gap=2,
        phase_one_distance=None,
        runs_per_log=0,
        search_passes=0,
        shared_samples=True,
        block=math.inf,
        sgd=SGDConstants(
            offset=4,
            least_offset=1,
            noise=8,
            log_power=0,
            drift=0,
            extra_steps=3,
            start_at_z=True,
            burn_in=0.5,
        ),
    ),
    PRACTICAL_RIVALS,
)

FULL = Profile(
    "full",
    attrs.evolve(
        PRACTICAL.accel,
        weight=2,
        momentum=0.5,
        search_tries=3,
        search_copies=3,
        search_accuracy=2,
        bias=0.5,
        debias_log_power=0,
    ),
    attrs.evolve(
        PRACTICAL.newton,
        phase_one_distance=3,
        runs=3,
        search_passes=None,
        block=8,
        tournament=TournamentConstants(samples=2e-6, means=0.5),
    ),
    FULL_RIVALS,
)

PROFILES = {profile.name: profile for profile in (PRACTICAL, FULL, PAPER)}

"""What the presets once were, so that a checkpoint goes on with the constants it began with."""

import hashlib
import itertools
import operator
from collections.abc import Iterator

from algorithms.profiles import Profile
from algorithms.profiles.records import changed

RETUNED: dict[str, tuple[float, ...]] = {
    "newton.sgd.leaf": (1, 64, 16),
    "newton.block": (1, 1e11),
    "rivals.resque.curvature": (0.25, 0.6),
    "rivals.bubeck.curvature": (0.25, 0.6),
    "rivals.resque.accel.momentum": (1.5, 2),
    "rivals.bubeck.accel.momentum": (1.5, 2),
    "accel.momentum": (0.5, 1),
    "accel.debias_log_power": (0, 1),
    "accel.uncut": (False, True),
    "rivals.resque.accel.debias_log_power": (0, 1),
    "rivals.resque.accel.uncut": (False, True),
}
"""Each constant that a preset has changed, with all its values up to today's. Add to this with
each change."""

_ADDED = (
    ", minibatch=None",
    ", sgd_step=1",
    ", uncut=False",
    ", quiet_lam=None",
    ", hessian=True",
    ", leaf=1",
)
"""Fields that a record has gained at its end, latest first, at the value that changes nothing."""


def fingerprint(profile: Profile) -> str:
    """What a checkpoint stores of its constants."""
    text = repr(profile)
    for field in _ADDED:
        text = text.replace(f"{field})", ")")
    return f"{profile.name} {hashlib.sha256(text.encode()).hexdigest()[:12]}"


def as_recorded(profile: Profile, recorded: object) -> Profile:
    """The earlier form of a profile that has this fingerprint; failing that, the profile itself.

    A record that was derived from a preset has changed along with it, and is found too.
    """
    return next((form for form in _forms(profile) if fingerprint(form) == recorded), profile)


def _forms(profile: Profile) -> Iterator[Profile]:
    histories = {
        at: values[::-1]
        for at, values in RETUNED.items()
        if operator.attrgetter(at)(profile) == values[-1]
    }
    for values in itertools.product(*histories.values()):
        pairs = zip(histories, values, strict=True)
        yield changed(profile, {at: value for at, value in pairs if value != histories[at][0]})

"""Noticing that a function which was given batches is written for one point.

Shapes cannot tell: x / norm(x) on a batch has the right shape and the wrong values.
"""

import warnings
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from algorithms.running.lipschitz import MARGIN
from pram.machine import untraced
from pram.oracle.rounds import Points, checked

REMEDY = (
    "If it takes one point, its answers are wrong: pass batched=False (--one-point). "
    "batched=True (--batched) confirms that it takes batches."
)
TELLING_ROUND = 8
"""So many answers should together be longer than L allows one to be."""


@attrs.define
class FormCheck:
    """Follows a run, and tries the function after it: a call before would disturb its state.

    One that is `believed` is tried only if each round's answers were together as short as one
    subgradient, as they are when a batch is taken for one long point.
    """

    call: Callable[[Points, np.random.Generator], Any]
    believed: bool
    lipschitz: float
    _largest: int = 0
    _short: bool = True

    def add(self, answers: Points) -> None:
        self._largest = max(self._largest, len(answers))
        self._short = self._short and bool(np.linalg.norm(answers / self.lipschitz) <= MARGIN)

    def conclude(self, centre: Points, radius: float) -> str:
        """Warn if there is a doubt, and return what the result's message should add."""
        suspect = self._short and self._largest >= TELLING_ROUND
        if not self._largest or (self.believed and not suspect):
            return ""
        count = 4 if len(centre) == 3 else 3  # a square batch would broadcast by accident
        directions = np.random.default_rng(0).normal(size=(count, len(centre)))
        lengths = radius * np.linspace(0.3, 1, count) / np.linalg.norm(directions, axis=1)
        if not self._differs(centre + lengths[:, None] * directions):
            return " A last check that the oracle takes batches is not counted."
        doubt = "was given (n, d) batches, but answers points one by one differently"
        warnings.warn(f"the oracle {doubt}. {REMEDY}", stacklevel=4)
        return f" But x may be wrong: the oracle {doubt}."

    def _differs(self, points: Points) -> bool:
        """With generators seeded alike, and up to the rounding of single precision."""
        with untraced(), np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            try:
                rng = np.random.default_rng(0)
                rows = [checked(np.array(self.call(x, rng), ndmin=1), x) for x in points.copy()]
                alone = np.array(rows, float)
            except Exception:  # whatever a function of batches does when it is given a point
                return False
            try:
                together = checked(self.call(points.copy(), np.random.default_rng(0)), points)
            except Exception:
                return True
            return bool(np.abs(together - alone).max() > 1e-4 * np.abs(alone).max())

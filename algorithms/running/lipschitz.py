"""The bound L on an oracle's second moment: estimating it, and noticing that it does not hold."""

import math
import warnings

import numpy as np

import pram
import pram.numpy as xp
from algorithms.geometry import norm
from pram import Tensor
from pram.oracle.rounds import Points

SITES, ENTRIES = 32, 2**24
"""Each site is asked as many times as there are sites: fewer, if that passes so many numbers."""
MARGIN = 1.2
"""The root-mean-square answer must be above MARGIN * L for a warning."""
STAKES = np.array([[0.9], [0.3], [0.01]])
ODDS = 1e6
PATIENCE = 256
"""The rounds after which a warning is given at once, and no longer kept for the end."""


class LipschitzWarning(UserWarning):
    """The oracle's answers are clearly larger than L allows, so the guarantee is void."""


def estimate_lipschitz(oracle: pram.Oracle, centre: Tensor, radius: float) -> Tensor:
    """The largest root-mean-square answer at random sites, half of them on the ball's surface."""
    dim = centre.shape[0]
    count = min(SITES, max(2, math.isqrt(ENTRIES // dim)))
    directions = xp.random.standard_normal((count, dim))
    distances = radius * np.minimum(xp.arange(1, count + 1) * 2 / count, 1)
    sites = centre + directions * (distances / norm(directions))[:, None]
    answers = oracle(np.broadcast_to(sites, (count, count, dim)))
    return np.sqrt(np.max(np.sum(np.vecdot(answers, answers), axis=0)) / count)


class SecondMoment:
    """Follows a run's answers, outside the trace, and warns once if they contradict L.

    A sample mean would not do, since a valid oracle may have rare, huge answers. So we bet against
    L: each y = |g|^2 / (MARGIN L)^2 multiplies a capital by 1 + stake (y - 1). If L holds, that is
    a non-negative supermartingale whatever the tails, and by Ville's inequality it ever reaches
    ODDS with probability at most 1 / ODDS.
    """

    def __init__(self, lipschitz: float) -> None:
        self.lipschitz = lipschitz
        self._total, self._queries, self._rounds = 0.0, 0, 0
        self._waiting: list[Points] = []
        self._capitals = np.zeros_like(STAKES)
        self._refuted = self._warned = False

    def add(self, answers: Points) -> None:
        """Note a round. Small rounds wait for each other, which keeps a step of SGD cheap."""
        self._waiting.append(np.einsum("ij,ij->i", answers, answers))
        if len(self._waiting) >= PATIENCE or len(answers) > PATIENCE:
            self._bet()
        if self._refuted and self._rounds >= PATIENCE:
            self._warn()

    def conclude(self) -> None:
        self._bet()
        self._warn()

    @np.errstate(over="ignore")
    def _bet(self) -> None:
        squares = np.concatenate([np.empty(0), *self._waiting])
        self._rounds += len(self._waiting)
        self._waiting.clear()
        if len(squares):
            self._total += float(squares.sum())
            self._queries += len(squares)
            y = squares / (MARGIN * self.lipschitz) / (MARGIN * self.lipschitz)
            capitals = self._capitals + np.log1p(STAKES * (y - 1)).cumsum(axis=1)
            self._capitals = capitals[:, -1:].copy()
            self._refuted |= bool(capitals.max() > math.log(ODDS * len(STAKES)))

    def _warn(self) -> None:
        observed = math.sqrt(self._total / max(self._queries, 1))
        if self._refuted and not self._warned and observed > MARGIN * self.lipschitz:
            self._warned = True
            warnings.warn(
                f"the oracle's second moment is clearly above L^2: its answers have a root-mean-"
                f"square norm of {observed:.3g}, and L = {self.lipschitz:.3g}. The guarantee is "
                "void; run again with a larger lipschitz.",
                LipschitzWarning,
                stacklevel=2,
            )

"""A nearly unbiased proximal step from biased ones, by multilevel Monte Carlo."""

from collections.abc import Callable

import pram
from pram import Tensor

RATIO = 4
"""Each level is this many times more accurate, and this many times rarer, than the one before."""


@pram.scope("debiasing")
def debias(solve: Callable[[float], Tensor], phi: float, levels: int, *also: float) -> list[Tensor]:
    """An estimate whose mean is that of `solve(phi / RATIO**levels)`, then `solve` at each `also`.

    If `solve(phi)` costs 1/phi, the expected cost is about `levels` calls at accuracy phi. The
    calls run side by side. The estimate can leave the ball; projecting it would bring bias back.
    """
    chances = [(RATIO - 1) / RATIO**j for j in range(1, levels + 1)] + [1 / RATIO**levels]

    def at(level: int) -> list[Tensor]:
        pair = [phi / RATIO**level, phi / RATIO ** (level + 1)] if level < levels else []
        base, *rest = pram.parallel(solve, [phi, *pair, *also], lockstep=True)
        if not pair:
            return [base, *rest]
        coarse, fine, *rest = rest
        return [base + (fine - coarse) / chances[level], *rest]

    return pram.choose(chances, at)

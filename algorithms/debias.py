"""A nearly unbiased proximal step from biased ones, by multilevel Monte Carlo."""

from collections.abc import Callable, Sequence

import pram
from pram import Tensor


@pram.scope("debiasing")
def debias(
    solve: Callable[[float], Tensor],
    phi: float,
    levels: int,
    ratio: int = 2,
    also: Sequence[float] = (),
    solve_also: Callable[[float], Tensor] | None = None,
) -> list[Tensor]:
    """An estimate whose mean is that of `solve(phi / ratio**levels)`, then `solve` at each `also`.

    Each level is `ratio` times more accurate, and as much rarer, than the one before. So if
    `solve(phi)` costs 1/phi, the expected cost grows only linearly with `levels`. The calls run
    side by side. The estimate can leave the ball; projecting it would bring the bias back.
    `solve_also` takes the place of `solve` for the calls at `also`.
    """
    chances = [(ratio - 1) / ratio**j for j in range(1, levels + 1)] + [1 / ratio**levels]

    def at(level: int) -> list[Tensor]:
        pair = [phi / ratio**level, phi / ratio ** (level + 1)] if level < levels else []
        calls = [(solve, p) for p in (phi, *pair)] + [(solve_also or solve, p) for p in also]
        base, *rest = pram.parallel(lambda call: call[0](call[1]), calls, lockstep=True)
        if not pair:
            return [base, *rest]
        coarse, fine, *rest = rest
        return [base + (fine - coarse) / chances[level], *rest]

    return pram.choose(chances, at)

"""What a method is given: a problem in units where L = R = 1, and the outer loop to run in."""

from collections.abc import Callable
from typing import TypeVar

import attrs

import pram
from algorithms.smoothing import Gradient
from pram import Tensor

State = TypeVar("State")


@attrs.frozen
class Task:
    """Reach error 1/kappa against the unit ball, with an oracle whose second moment is at most 1.

    `observer(cost, x)` is shown the method's current answer after each outer step, free of charge.
    """

    g: Gradient
    dim: int
    kappa: float
    observer: Callable[[pram.Cost, Tensor], object] | None = None

    def iterate(
        self,
        step: Callable[[State], State],
        state: State,
        *,
        times: int,
        answer: Callable[[State], Tensor],
        until: Callable[[State], Tensor] | None = None,
    ) -> Tensor:
        """Run a method's outer loop, as `pram.loop` does, and return `answer` of the last state."""

        def observed(state: State) -> State:
            state = step(state)
            if (observer := self.observer) is not None:
                pram.watch(lambda cost, plain: observer(cost, answer(plain)), state)
            return state

        return answer(pram.loop(observed, state, times=times, until=until))

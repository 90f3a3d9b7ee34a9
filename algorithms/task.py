"""What a method is given: a problem in units where L = R = 1, and the outer loop to run in."""

from collections.abc import Callable
from typing import TypeVar

import attrs

import pram
from algorithms.journal import Journal
from algorithms.smoothing import Gradient
from pram import Tensor

State = TypeVar("State")


@attrs.frozen
class Task:
    """Reach error 1/kappa against the unit ball, with an oracle whose second moment is at most 1.

    The `journal` follows the outer loop of a numeric run, free of charge. A method that grows
    dearer once it finds noise calls `on_noise` first, which may refuse to go on.
    """

    g: Gradient
    dim: int
    kappa: float
    journal: Journal | None = None
    on_noise: Callable[[], object] = lambda: None

    def iterate(
        self,
        step: Callable[[State], State],
        state: State,
        *,
        times: int,
        answer: Callable[[State], Tensor],
        until: Callable[[State], Tensor] | None = None,
    ) -> Tensor:
        """Run a method's outer loop, as `pram.loop` does, and return `answer` of the last state.

        A method calls this once. All that changes from step to step must be in traced arrays of
        `state`, which is what a checkpoint holds.
        """
        if (journal := self.journal) is None:
            return answer(pram.loop(step, state, times=times, until=until))

        def recorded(state: State) -> State:
            state = step(state)
            journal.record(state)
            return state

        state = journal.begin(state, times, answer)
        return answer(pram.loop(recorded, state, times=times - journal.steps, until=until))

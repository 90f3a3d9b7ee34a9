"""Where a run stands after each outer step: for callbacks, checkpoints and unfinished results."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

import pram
from pram import Tensor
from pram.machine import untraced
from pram.oracle.rounds import Points
from pram.run import snapshots


class Position(NamedTuple):
    """The outer steps taken, and the run at the end of the last one."""

    steps: int
    snapshot: snapshots.Snapshot


@attrs.define
class Journal:
    """`position` is the end of the last whole step. The `followers` are called after each one.

    `place` maps a method's answer, in units of the radius, to a point of the user's problem.
    """

    dim: int
    place: Callable[[Tensor], Tensor]
    position: Position
    followers: Sequence[Callable[["Journal"], object]] = ()
    limit: int = attrs.field(default=0, init=False)
    """The most steps that the method will take."""
    _state: Any = attrs.field(default=None, init=False)
    _answer: Callable[[Any], Tensor] | None = attrs.field(default=None, init=False)

    @property
    def steps(self) -> int:
        return self.position.steps

    @property
    def cost(self) -> pram.Cost:
        return self.position.snapshot.cost

    @property
    def x(self) -> Points:
        """The method's answer if it stopped here."""
        with untraced():
            if self._answer is None or not self.steps:
                return np.asarray(self.place(np.zeros(self.dim)))
            state = snapshots.plain(self.position.snapshot, self._state)
            return np.asarray(self.place(self._answer(state)))

    def begin(self, state: Any, limit: int, answer: Callable[[Any], Tensor]) -> Any:
        """The state to start from: the method's first, or the one that a checkpoint holds."""
        assert self._answer is None, "a method has one outer loop"
        if self.steps:
            try:
                state = snapshots.restore(self.position.snapshot, state)
            except ValueError as error:
                raise ValueError(
                    f"the checkpoint is from another version of this method ({error}); delete it"
                ) from error
        self.limit, self._state, self._answer = limit, state, answer
        return state

    def record(self, state: Any) -> None:
        # One assignment, so that Ctrl-C leaves either the old position or the new one.
        self.position = Position(self.steps + 1, snapshots.take(state))
        self._state = state
        if self.followers:
            with untraced():
                for follower in self.followers:
                    follower(self)

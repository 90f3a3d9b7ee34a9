"""Recursion deeper than Python's limit, without touching that limit for other threads."""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar, cast

if TYPE_CHECKING:
    from greenlet import greenlet

Value = TypeVar("Value")

FIRST_LEVELS, LEVELS_A_STACK, MOST_LEVELS = 24, 8, 10_000


class Stack:
    """Nested calls. Every few levels go on in a new greenlet, which has its own count of frames.

    A greenlet inherits that count from the one that starts it, so a shallow one starts them all.
    """

    def __init__(self) -> None:
        self.level = 0
        self._starter: greenlet | None = None

    def call(self, body: Callable[[], Value]) -> Value:
        if self.level >= MOST_LEVELS:
            raise RecursionError(
                f"subroutines are nested {MOST_LEVELS} deep. Check the base case, or write a "
                "recursion that takes one element at a time with pram.loop."
            )
        self.level += 1
        try:
            afresh = self.level >= FIRST_LEVELS and not self.level % LEVELS_A_STACK
            return self._afresh(body) if afresh else body()
        finally:
            self.level -= 1

    def _afresh(self, body: Callable[[], Value]) -> Value:
        from greenlet import getcurrent, greenlet

        if self._starter is None:
            self._starter = greenlet(_start_each)
        child = greenlet(body)
        child.gr_context = getcurrent().gr_context
        return cast(Value, self._starter.switch(child))


def _start_each(child: "greenlet") -> None:
    while True:
        child = child.switch()

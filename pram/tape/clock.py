"""When a node ends, and where one branch of the program stands."""

from typing import Self, TypeAlias

import attrs

Times: TypeAlias = tuple[float, float]
"""(depth, query depth). Both are whole numbers, or else infinite."""


class Stamp:
    """A node, and the longest paths that end in it: in steps (`depth`) and in oracle `rounds`.

    It has no __init__, which would double the time that it takes to make one.
    """

    __slots__ = ("depth", "node", "rounds")

    node: int
    depth: int
    rounds: int

    @classmethod
    def of(cls, node: int, depth: int, rounds: int) -> Self:
        stamp = cls()
        stamp.node, stamp.depth, stamp.rounds = node, depth, rounds
        return stamp

    @property
    def times(self) -> tuple[int, int]:
        return self.depth, self.rounds

    def is_by(self, other: "Stamp") -> bool:
        """Whether it ends no later than `other`, in both senses."""
        return self.depth <= other.depth and self.rounds <= other.rounds


@attrs.define(eq=False)
class Clock:
    """One branch of the program. A fork copies the clock, and a join brings the copies together."""

    control: Stamp
    """Every new node waits for this one, such as the last read, barrier or join of branches."""
    last_read: Stamp
    depth: int
    """The longest path so far, which ends at the node `deepest`."""
    deepest: int
    query_depth: int
    """The most rounds on any path so far, which ends at the node `last_round`."""
    last_round: int
    scope: tuple[str, ...] = ()
    """The names of the enclosing blocks of `pram.scope`."""
    first_private_read: Stamp | None = None
    """A subroutine's reads do not hold its caller back. This is the end of the first such call, in
    case the caller later learns what it read."""

    @classmethod
    def at(cls, start: Stamp, last_read: Stamp, scope: tuple[str, ...] = ()) -> Self:
        """A branch that has done nothing since `start`."""
        return cls(start, last_read, start.depth, start.node, start.rounds, start.node, scope)

    def copy(self) -> "Clock":
        ends = self.depth, self.deepest, self.query_depth, self.last_round
        return Clock(self.control, self.last_read, *ends, self.scope, self.first_private_read)

    def extend(self, other: "Clock") -> None:
        """Count the longest paths of another branch as this one's."""
        if other.depth > self.depth:
            self.depth, self.deepest = other.depth, other.deepest
        if other.query_depth > self.query_depth:
            self.query_depth, self.last_round = other.query_depth, other.last_round

    def note_private_read(self, end: Stamp | None) -> None:
        if end is not None:
            old = self.first_private_read or end
            self.first_private_read = Stamp.of(
                min(old.node, end.node), min(old.depth, end.depth), min(old.rounds, end.rounds)
            )

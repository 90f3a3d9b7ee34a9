"""What a run says about its own figures."""

from pram.host.program import Program
from pram.source import Line, Unseen


class Caveats:
    """`bounded` says that the cost is only an upper bound, and `averaged` that it is a mean.

    `unseen` has the places where work may have gone uncounted, each with the most items that were
    handled there at once, if that is known. `assumptions` has those where something could not be
    checked. Both are in order of first appearance.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self.bounded = self.averaged = False
        self.unseen: dict[Unseen, int] = {}
        self.assumptions: dict[Unseen, None] = {}

    def notice(self, kind: str, what: str, line: Line | None = None, size: int = 0) -> None:
        """Say that work may have gone uncounted at this line, or else at the running one."""
        place = Unseen(*(line or self._program.line()), kind, what)
        self.unseen[place] = max(size, self.unseen.get(place, 0))

    def assume(self, kind: str, what: str, line: Line | None = None) -> None:
        """Say that the cost rests on something that the run could not check."""
        self.assumptions[Unseen(*(line or self._program.line()), kind, what)] = None

    def absorb(self, inner: "Caveats") -> None:
        self.bounded |= inner.bounded
        self.averaged |= inner.averaged
        for place, size in inner.unseen.items():
            self.notice(place.kind, place.what, Line(place.file, place.line), size)
        self.assumptions |= inner.assumptions

    @property
    def label(self) -> str:
        if any(place.kind in ("assumed", "refused") for place in self.unseen):
            return "estimate"
        labels = ["upper bound"] * self.bounded + ["expectation"] * self.averaged
        return " on the ".join(labels) or "exact"

"""The cost of a stretch of the tape, and the cost of several such stretches together."""

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from operator import add
from typing import TypeAlias

import attrs

from pram.cost import Charge

Amount: TypeAlias = int | Fraction
"""A mean can be a fraction."""
_Combine: TypeAlias = Callable[[Amount, Amount], Amount]


@attrs.frozen
class Totals:
    """The four totals, with the queries told apart by the name of their oracle."""

    work: Amount = 0
    depth: Amount = 0
    queries: Amount = 0
    query_depth: Amount = 0
    oracles: dict[str, Amount] = attrs.Factory(dict)

    def _with(self, other: "Totals", sums: _Combine, paths: _Combine) -> "Totals":
        mine, theirs = self.oracles, other.oracles
        return Totals(
            sums(self.work, other.work),
            paths(self.depth, other.depth),
            sums(self.queries, other.queries),
            paths(self.query_depth, other.query_depth),
            {name: sums(mine.get(name, 0), theirs.get(name, 0)) for name in mine | theirs},
        )

    def then(self, other: "Totals") -> "Totals":
        return self._with(other, add, add)

    def beside(self, other: "Totals") -> "Totals":
        return self._with(other, add, max)

    def or_else(self, other: "Totals") -> "Totals":
        """Each total from whichever of the two is dearer."""
        return self._with(other, max, max)

    def times(self, count: Amount, in_turn: Amount = 1) -> "Totals":
        """`count` like stretches, of which at most `in_turn` follow one another."""
        return self._with(self, lambda n, _: n * count, lambda n, _: n * in_turn)

    def as_charge(self) -> Charge:
        """What one node costs that stands for all this. Fractions are rounded up."""
        asked = Counter({name: math.ceil(count) for name, count in self.oracles.items()})
        work, depth, queries, rounds = map(math.ceil, attrs.astuple(self, recurse=False)[:4])
        return Charge(work, depth, queries, rounds, oracles=tuple((+asked).items()))

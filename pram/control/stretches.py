"""Sets of processors that behave alike, so that a step without data need trace only one of each."""

import math
from typing import Any, NamedTuple

Residue = tuple[int, int]
"""(r, m) stands for the numbers that leave r when divided by m."""


def count_of(ids: Any) -> int:
    """`len` stops at 2^63."""
    return (ids[-1] - ids[0]) // ids.step + 1 if type(ids) is range and ids else len(ids)


def solutions(first: int, slope: int, residue: Residue) -> slice:
    """The k for which first + slope * k has this residue."""
    wanted, modulus = residue
    common = math.gcd(slope, modulus)
    if (wanted - first) % common:
        return slice(0)
    period = modulus // common
    return slice(
        (wanted - first) // common * pow(slope // common, -1, period) % period, None, period
    )


class Stretch(NamedTuple):
    """The processors `ids`, a range or a list of one, except those that have the residue `but`."""

    ids: Any
    but: Residue | None = None

    @property
    def left_out(self) -> Any:
        return self.ids[solutions(self.ids.start, self.ids.step, self.but)] if self.but else ()

    @property
    def size(self) -> int:
        return count_of(self.ids) - count_of(self.left_out)

    def cut(self, at: int) -> list["Stretch"]:
        return [self._replace(ids=self.ids[:at]), self._replace(ids=self.ids[at:])]

    def sieved(self, some: range) -> list["Stretch"]:
        return [Stretch(some), Stretch(self.ids, (some.start % some.step, some.step))]


class Split(BaseException):
    """The processors that `owner` stands for go different ways."""

    def __init__(self, owner: Any, parts: list[Stretch]) -> None:
        self.owner, self.parts = owner, parts

"""Sets of processors that behave alike, so that a step without data need trace only one of each."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

Ids = range | list[Any]
"""The numbers of some processors. In a list they may be anything."""
Residue = tuple[int, int]
"""(r, m) stands for the numbers that leave r when divided by m."""


def count_of(ids: Sequence[object]) -> int:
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

    ids: Ids
    but: Residue | None = None

    @property
    def left_out(self) -> range:
        if self.but is None or not isinstance(ids := self.ids, range):
            return range(0)
        return ids[solutions(ids.start, ids.step, self.but)]

    @property
    def size(self) -> int:
        return count_of(self.ids) - count_of(self.left_out)

    def cut(self, at: int) -> list["Stretch"]:
        return [self._replace(ids=self.ids[:at]), self._replace(ids=self.ids[at:])]

    def sieved(self, some: range) -> list["Stretch"]:
        return [Stretch(some), Stretch(self.ids, (some.start % some.step, some.step))]


class Owner(Protocol):
    """The processor that stands for the `count` in its stretch, as their number sees it."""

    stretch: Stretch
    count: int
    sure: bool
    interruption: BaseException | None

    @property
    def readers(self) -> object:
        """It is one object for all the processors of a step."""

    def guess(self) -> bool: ...


class Split(BaseException):
    """The processors that `owner` stands for go different ways."""

    def __init__(self, owner: Owner, parts: list[Stretch]) -> None:
        self.owner, self.parts = owner, parts

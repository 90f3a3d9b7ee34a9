"""The four totals of a run, and the charge of one primitive."""

from collections.abc import Callable
from decimal import ROUND_CEILING, Context, Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

import attrs

OMEGA = 2.372
DEPTHS = frozenset({"depth", "query_depth"})
UNNAMED = "oracle"
_DIGITS = Context(prec=50)
_ROUNDED = Context(prec=40)


@attrs.frozen
class Cost:
    """Work and queries are sums over all nodes; the two depths are separate longest paths."""

    work: int = 0
    depth: int = 0
    queries: int = 0
    query_depth: int = 0

    @property
    def span(self) -> int:
        """The depth, as many textbooks call it."""
        return self.depth

    @property
    def parallelism(self) -> float:
        """Work / depth: the mean work of a step. It is 0 without work, and inf past any float.

        >>> Cost(work=15, depth=4).parallelism, Cost().parallelism, Cost(10**400, 9).parallelism
        (3.75, 0.0, inf)
        """
        try:
            return self.work / self.depth if self.work else 0.0
        except (OverflowError, ZeroDivisionError):
            return float("inf")


class Product(NamedTuple):
    """`batch` products of an (m x k) with a (k x n) matrix, not yet priced at an omega."""

    m: int
    k: int
    n: int
    batch: int = 1

    def work(self, omega: float) -> int:
        schoolbook = self.m * self.n * max(2 * self.k - 1, 1)
        side = min(self.m, self.k, self.n)
        if side <= 1 or omega == 3:
            return self.batch * schoolbook
        if omega == 2:
            return self.batch * -(-schoolbook // side)
        # Dropping ten guard digits keeps a value that is a whole number from being rounded up.
        exact = _ROUNDED.multiply(Decimal(schoolbook), _saving(side, omega))
        return self.batch * int(exact.to_integral_value(ROUND_CEILING))


class Charge(NamedTuple):
    """What one node costs. The work of `products` comes on top of `work`.

    `oracles` divides the queries among the oracles' names, if they have any.
    """

    work: int = 0
    depth: int = 0
    queries: int = 0
    query_depth: int = 0
    products: tuple[Product, ...] = ()
    oracles: tuple[tuple[str, int], ...] = ()

    def total_work(self, omega: float) -> int:
        work = self.work
        for product in self.products:
            work += product.work(omega)
        return work


FREE = Charge()


@attrs.frozen
class CostRow:
    """A row of the cost table: `charge(result, *args, **kwargs)`, and how the manual states it.

    `needs` says what the charge is worked out from: the shape of the "result" alone, the "shapes"
    of the result and of the arrays among the arguments, or "more". With the first two, a call that
    differs from a known one only in its sizes is priced without running its rule again.
    """

    covers: str
    charged_as: str
    work: str
    depth: str
    charge: Callable[..., Charge]
    needs: Literal["result", "shapes", "more"] = "more"


def lg(n: int) -> int:
    """ceil(log2 n), exactly; 0 for n <= 1."""
    return (n - 1).bit_length() if n > 1 else 0


@lru_cache(maxsize=4096)
def _saving(side: int, omega: float) -> Decimal:
    """side ** (omega - 3). Decimal, because shape-only counts pass the range of a float."""
    return _DIGITS.power(_DIGITS.create_decimal(side), Decimal(str(omega)) - 3)

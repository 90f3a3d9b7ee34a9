"""What the fitter finds: for each region of the sizes, a sum of powers and logarithms.

Stored formulas name `Term` and `Closed` by this module, and hold their fields.
"""

import functools
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import attrs

from pram.cost import OMEGA
from pram.formulas.expressions import Expr, apply, name, number, power, product, total, value
from pram.formulas.notation import read

if TYPE_CHECKING:
    import sympy

Condition = tuple[tuple[int, ...], int]
"""(a, c) holds at the sizes base^k with a . k <= c."""


class Term(NamedTuple):
    """factor * n^power * log(n)^log, for each size n. The factor and the powers may hold omega."""

    factor: "sympy.Expr"
    powers: tuple["sympy.Expr", ...]
    logs: tuple[int, ...]


def log_base(base: int) -> int:
    return 2 if base.bit_count() == 1 else base


def _unchanged(part: Expr) -> Expr:
    return part


@attrs.frozen
class Closed:
    """The first piece whose conditions hold; with `extreme`, that is the largest piece.

    Conditions speak of the logarithms to `base`. Terms use lg where the base is a power of 2.
    """

    names: Sequence[str]
    base: int
    pieces: list[tuple[list[Term], list[Condition]]]
    extreme: bool = False

    @property
    def log_base(self) -> int:
        return log_base(self.base)

    @property
    def large_terms(self) -> list[Term]:
        """The terms of the pieces that hold at sizes however large."""
        pieces = self.pieces[-1:] if len(self.names) == 1 else self.pieces
        return [term for terms, _ in pieces for term in terms]

    @property
    def roots(self) -> set[int]:
        """2 if some term has a square root, 3 for a cube root, and so on."""
        powers = (a for term in self.large_terms for a in term.powers)
        return {int(a.q) for a in powers if a.is_Rational} - {1}

    def growth(self, term: Term) -> list[tuple[float, int]]:
        """The power of each size and of its logarithm, at the default omega."""
        powers = (value(_from_sympy(a, self.log_base), {"omega": OMEGA}) for a in term.powers)
        return list(zip(map(float, powers), term.logs, strict=True))

    def leading(self) -> "Closed":
        """Without the terms that another outgrows in their region, nor the small sizes."""

        def outgrows(one: Term, other: Term) -> bool:
            a, b = self.growth(one), self.growth(other)
            return a != b and all(x >= y for x, y in zip(a, b, strict=True))

        pieces = self.pieces[-1:] if len(self.names) == 1 else self.pieces
        kept = [([t for t in ts if not any(outgrows(u, t) for u in ts)], c) for ts, c in pieces]
        alike = all(terms == kept[0][0] for terms, _ in kept)
        return attrs.evolve(self, pieces=kept[-1:] if alike else kept)

    def expression(
        self, size: Callable[[Expr], Expr] = _unchanged, log: Callable[[Expr], Expr] = _unchanged
    ) -> Expr:
        """The fastest growing term first. `size` and `log` may round each size and logarithm."""
        sizes = [size(name(v)) for v in self.names]
        logs = [log(apply("log", name(v), self.log_base)) for v in self.names]

        def rank(term: Term) -> tuple[float, int, list[tuple[float, int]]]:
            growth = self.growth(term)
            return round(sum(a for a, _ in growth), 9), sum(term.logs), growth

        def written(term: Term) -> Expr:
            factor, *powers = (_from_sympy(x, self.log_base) for x in (term.factor, *term.powers))
            return product([factor, *map(power, sizes, powers), *map(power, logs, term.logs)])

        def test(condition: Condition) -> Expr:
            normal, limit = condition
            sides = []
            for sign in 1, -1:
                constant = number(self.base ** max(-sign * limit, 0))
                powers = [max(sign * a, 0) for a in normal]
                sides.append(product([constant, *map(power, sizes, powers)]))
            return apply("<=", *sides)

        sums = [total(map(written, sorted(ts, key=rank, reverse=True))) for ts, _ in self.pieces]
        if len(sums) == 1:
            return sums[0]
        if self.extreme:
            return apply("max", *sums)
        tests = [apply("and", *map(test, where)) for _, where in self.pieces[:-1]]
        return apply(
            "cases", *(x for pair in zip(sums, tests, strict=False) for x in pair), sums[-1]
        )


@functools.lru_cache(maxsize=4096)
def _from_sympy(x: "sympy.Expr", base: int) -> Expr:
    """A factor or a power. Its logarithms come in ratios, so they can be taken to any base."""
    import sympy

    if x.is_Rational:
        return number(Fraction(int(x.p), int(x.q)))
    if x.could_extract_minus_sign():
        return apply("negative", _from_sympy(-x, base))
    x = x.replace(sympy.log, lambda of: sympy.S.One if of == base else sympy.Function("lg")(of))
    return read(str(x), ["omega"], {"lg": lambda args: apply("log", *args, base)})

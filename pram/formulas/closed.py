"""Closed forms in the sizes: as SymPy expressions, as text and as LaTeX."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import attrs
import numpy as np

import pram.formulas.unrounded as unrounded
from pram.cost import OMEGA
from pram.formulas.pieces import Condition, Fit
from pram.formulas.recurrences import Sum


class Term(NamedTuple):
    """factor * n^power * log(n)^log, for each size n. The factor and the powers are SymPy's."""

    factor: Any
    powers: tuple[Any, ...]
    logs: tuple[int, ...]

    def growth(self, omega: float = OMEGA) -> list[tuple[float, int]]:
        return [(number(a, omega), j) for a, j in zip(self.powers, self.logs, strict=True)]


@functools.lru_cache(maxsize=4096)
def number(expression: Any, omega: float) -> float:
    return float(expression.subs("omega", omega))


def log_base(base: int) -> int:
    return 2 if base.bit_count() == 1 else base


@attrs.frozen
class Closed:
    """The first piece whose conditions hold; with `extreme`, that is the largest piece.

    Conditions speak of the logarithms to `base`. Terms use lg where the base is a power of 2.
    """

    names: Sequence[str]
    base: int
    pieces: list[tuple[list[Term], list[Condition]]]
    extreme: bool = False

    @classmethod
    def of(cls, fit: Fit, names: Sequence[str], base: int, omega: bool) -> "Closed":
        pieces = [(_terms(terms, base, omega), where) for terms, where in fit.pieces]
        return cls(names, base, pieces, fit.extreme)

    @property
    def log_base(self) -> int:
        return log_base(self.base)

    def leading(self) -> "Closed":
        """Without the terms that another outgrows in their region, nor the small sizes."""
        pieces = self.pieces[-1:] if len(self.names) == 1 else self.pieces
        kept = [([t for t in ts if not any(_outgrows(u, t) for u in ts)], c) for ts, c in pieces]
        alike = all(terms == kept[0][0] for terms, _ in kept)
        return attrs.evolve(self, pieces=kept[-1:] if alike else kept)

    def ln(self, sizes: Sequence[int], omega: float) -> float:
        """The natural logarithm of the value, which is taken to be at least 1."""
        x = [math.log(n) for n in sizes]
        terms = next(
            terms
            for terms, where in self.pieces
            if all(np.dot(a, x) <= c * math.log(self.base) + 1e-9 for a, c in where)
        )
        parts = [(0.0, 0.0)]
        for term in terms:
            powers, logs = zip(*term.growth(omega), strict=True)
            factor = np.prod((np.array(x) / math.log(self.log_base)) ** logs)
            parts.append((np.dot(powers, x), number(term.factor, omega) * factor))
        top = max(power for power, _ in parts)
        total = sum(factor * math.exp(power - top) for power, factor in parts)
        return max(top + math.log(total), 0) if total > 0 else 0

    def expression(self) -> Any:
        import sympy

        sizes = [sympy.Symbol(name) for name in self.names]
        logs = [sympy.log(n) / sympy.log(self.log_base) for n in sizes]
        sums = [
            sympy.Add(
                *(t.factor * math.prod(map(pow, sizes + logs, t.powers + t.logs)) for t in terms)
            )
            for terms, _ in self.pieces
        ]
        if self.extreme:
            return sympy.Max(*sums)
        tests = [sympy.And(*map(self._test, where)) for _, where in self.pieces]
        return sympy.Piecewise(*zip(sums, tests, strict=True))

    def _test(self, condition: Condition) -> Any:
        import sympy

        normal, limit = condition
        left, right = (
            sympy.Mul(*(sympy.Symbol(v) ** max(sign * a, 0) for v, a in zip(self.names, normal)))  # noqa: B905
            for sign in (1, -1)
        )
        test = sympy.Le(left * self.base ** max(-limit, 0), right * self.base ** max(limit, 0))
        return test.reversed if left == 1 else test

    def text(self, latex: bool = False) -> str:
        """As people write it, the fastest growing term first."""
        import sympy

        sums = [self._sum(terms, latex) for terms, _ in self.pieces]
        if len(sums) == 1:
            return sums[0]
        if self.extreme:
            return (r"\max\left({}\right)" if latex else "max({})").format(", ".join(sums))
        write, both = (sympy.latex, r" \text{ and } ") if latex else (_plain, " and ")
        tests = [both.join(write(self._test(c)) for c in where) for _, where in self.pieces[:-1]]
        if not latex:
            return "; ".join([*map("{} if {}".format, sums, tests), f"{sums[-1]} otherwise"])
        rows = map("{} & {}".format, sums, [*tests, r"\text{otherwise}"])
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"

    def _sum(self, terms: list[Term], latex: bool) -> str:
        def rank(term: Term) -> Any:
            return round(sum(a for a, _ in term.growth()), 9), sum(term.logs), term.growth()

        text = ""
        for term in sorted(terms, key=rank, reverse=True):
            minus = term.factor.could_extract_minus_sign()
            size = self._term(term._replace(factor=-term.factor) if minus else term, latex)
            text += (" - " if minus else " + ") + size if text else "-" * minus + size
        return text or "0"

    def _term(self, term: Term, latex: bool) -> str:
        import sympy

        write = sympy.latex if latex else _plain

        def raised(what: str, power: Any) -> str:
            lg = sympy.Wild("lg", properties=[lambda x: x.is_Integer])
            named = sympy.sympify(power).replace(
                sympy.log(lg) / sympy.log(self.log_base),
                lambda lg: sympy.Symbol(f"{log} {lg}"),
            )
            text = write(named)
            simple = text.isalnum() or named.is_Float
            return (
                what
                if power == 1
                else f"{what}^" + (f"{{{text}}}" if latex else text if simple else f"({text})")
            )

        log = "\\" * latex + ("lg" if self.log_base == 2 else "log")
        log += "" if self.log_base == 2 else f"_{{{self.base}}}" if latex else str(self.base)
        names = [write(sympy.Symbol(name)) for name in self.names]
        parts = [raised(v, a) for v, a in zip(names, term.powers, strict=True) if a]
        parts += [f"{raised(log, j)} {v}" for v, j in zip(names, term.logs, strict=True) if j]
        factor = write(term.factor)
        if term.factor.is_Add or not (latex or term.factor.is_Rational):
            factor = rf"\left({factor}\right)" if latex else f"({factor})"
        return " ".join(parts if parts and term.factor == 1 else [factor, *parts])


def _plain(expression: Any) -> str:
    return str(expression).replace("**", "^").replace("*", " ")


def _outgrows(one: Term, other: Term) -> bool:
    pairs = list(zip(one.growth(), other.growth(), strict=True))
    return all(a >= b for a, b in pairs) and any(a > b for a, b in pairs)


def _terms(terms: Sum, base: int, omega: bool) -> list[Term]:
    import sympy

    small = log_base(base)
    bits = base.bit_length() - 1 if small == 2 else 1

    def power(root: Fraction) -> Any:
        root, multiple = unrounded.split(root) if omega else (root, 0)
        whole = sympy.multiplicity(small, root.numerator)
        whole -= sympy.multiplicity(small, root.denominator)
        rest = sympy.log(sympy.Rational(root / Fraction(small) ** whole)) / sympy.log(small)
        return (whole + rest + multiple * sympy.Symbol("omega")) / bits

    return [
        Term(
            (unrounded.decoded(c, small) if omega else sympy.Rational(c))
            / bits ** sum(j for _, j in shape),
            tuple(power(root) for root, _ in shape),
            tuple(j for _, j in shape),
        )
        for shape, c in terms.items()
        if c
    ]

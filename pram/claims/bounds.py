"""Bounds, and conditions on the sizes, as people write them."""

import decimal
import inspect
import itertools
import math
import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeGuard

from pram.formulas.expressions import Expr, Operand, apply, ln_of, name, value
from pram.formulas.notation import Functions, Unreadable, read

Claim = str | int | float | Callable[..., object]
Sizes = Mapping[str, int]

_LONGEST = 500
_PHI = re.compile(r"\b(phi|φ|ϕ)\b")  # the golden ratio, unless a size has that name
_THETA = re.compile(r"(Theta|Θ)\s*\(")


class ClaimError(ValueError):
    """A bound, or the sizes or costs to check it on, cannot be used."""


def _of_one(word: str, build: Callable[[Expr], Expr]) -> Functions:
    def call(args: list[Expr]) -> Expr:
        if len(args) != 1:
            raise Unreadable(f"{word} takes one argument, as in {word}(n), and not {len(args)}")
        return build(args[0])

    return {word: call}


def _logarithm(word: str, base: Operand) -> Functions:
    """At least 1, as is usual inside O(), so that log(1) does not make a bound vanish."""
    return _of_one(word, lambda x: apply("log", apply("max", x, base), base))


def _extreme(args: list[Expr], largest: bool) -> Expr:
    if not args:
        raise Unreadable("min and max need arguments, as in min(m, n)")
    return apply("max" if largest else "min", *args)


_FUNCTIONS: Functions = {
    **_logarithm("log", 2),
    **_logarithm("lg", 2),
    **_logarithm("log2", 2),
    **_logarithm("log_2", 2),
    **_logarithm("ln", apply("exp", 1)),
    **_logarithm("log10", 10),
    **_of_one("sqrt", lambda x: apply("^", x, Fraction(1, 2))),
    **_of_one("exp", lambda x: apply("exp", x)),
    **_of_one("ceil", lambda x: apply("ceil", x)),
    **_of_one("floor", lambda x: apply("floor", x)),
    **_of_one("O", lambda x: x),
    "min": lambda args: _extreme(args, largest=False),
    "max": lambda args: _extreme(args, largest=True),
    "polylog": lambda args: name("polylog"),
}


class Bound(NamedTuple):
    """A bound is an `expr`, or else a function of the sizes to `call`.

    `tight`: it was written with Theta, so the cost must not fall behind it either.
    """

    text: str
    omega: float
    expr: Expr | None = None
    call: Callable[[Mapping[str, object]], object] | None = None
    tight: bool = False

    @property
    def polylog(self) -> bool:
        return self.expr is not None and "polylog" in self.expr.names

    @property
    def regimes(self) -> bool:
        """Whether it may have several terms that take turns to lead."""
        return self.expr is None or _has_regimes(self.expr)

    def ln(self, sizes: Sizes, polylog: float) -> float:
        """The natural logarithm of the bound, given a value for `polylog`."""
        if self.call is not None:
            try:
                amount = self.call(sizes)
            except OverflowError:
                raise ClaimError(
                    f"the bound overflows a float at {show(sizes)}; give it as text, or use ints"
                ) from None
        else:
            assert self.expr is not None
            amount = _value(self.expr, "the bound", self.text, sizes, self.omega, polylog)
        if not is_amount(amount):
            raise ClaimError(
                f"the bound {self.text!r} is {amount} at {show(sizes)}; it must be finite and not "
                "negative"
            )
        return ln_of(amount)

    def expression(self, points: Sequence[Sizes]) -> Expr | None:
        """A function is tried on symbols, which works if it is plain arithmetic."""
        if self.call is None:
            return self.expr
        import sympy

        with suppress(Exception):
            text = str(self.call({v: sympy.Symbol(v, positive=True) for v in points[0]}))
            written = parse(text, list(points[0]), self.omega)
            if all(math.isclose(written.ln(p, 1), self.ln(p, 1), abs_tol=1e-9) for p in points):
                return written.expr
        return None


class Region(NamedTuple):
    """The sizes for which a claim is made."""

    text: str
    expr: Expr
    omega: float

    def holds(self, sizes: Sizes) -> bool:
        # Enough digits to tell n from n + 1, and their squares.
        digits = 20 + max(sizes.values()).bit_length()
        return bool(_value(self.expr, "where =", self.text, sizes, self.omega, 1, digits))


class Claims(NamedTuple):
    """The bound on each quantity. On a `grid` they are made for all directions in the region."""

    bounds: dict[str, Bound]
    region: Region | None
    grid: bool
    omega: float

    def covers(self, sizes: Sizes) -> bool:
        return self.region is None or self.region.holds(sizes)


def parse(claim: Claim, variables: Sequence[str], omega: float) -> Bound:
    """Turn text, a number or a function of the sizes into a `Bound`.

    >>> round(math.exp(parse("n log^2 n", ["n"], 3).ln({"n": 8}, 1)))
    72
    """
    if callable(claim):
        return _from_callable(claim, variables, omega)
    if not isinstance(claim, str | numbers.Real):
        raise ClaimError(f"a bound is text such as 'n log n', or a function; not {claim!r}")
    text = " ".join(str(claim).split())
    theta = _THETA.match(text)
    functions = {**_FUNCTIONS, **(_of_one(theta[1], lambda x: x) if theta else {})}
    expr = _read(text, "the bound", variables, functions)
    if theta and not _is_one_bracket(text[theta.end() - 1 :]):
        raise ClaimError(
            f"Theta must enclose the whole bound, as in 'Theta(n log n)'; not {text!r}"
        )
    for part in expr.parts():
        inverted = {"negative": part.args, "/": part.args[1:], "^": part.args[1:]}.get(part.op, ())
        if any("polylog" in arg.names for arg in inverted):
            raise ClaimError("polylog cannot be subtracted, divided by or in an exponent")
    return Bound(text, omega, expr, tight=bool(theta))


def parse_region(where: str, variables: Sequence[str], omega: float) -> Region:
    if not isinstance(where, str):
        raise ClaimError(f"where is text such as 'd <= m and m >= 64'; not {where!r}")
    return Region(where, _read(where, "where =", variables, _FUNCTIONS, condition=True), omega)


def _read(
    text: str, what: str, variables: Sequence[str], functions: Functions, condition: bool = False
) -> Expr:
    if len(text) > _LONGEST:
        raise ClaimError(f"{what} is longer than {_LONGEST} characters; pass a function instead")
    example = "d <= m" if condition else "n log^2 n"
    plain = _PHI.sub(lambda phi: phi[0] if phi[0] in variables else "((1 + sqrt(5)) / 2)", text)
    try:
        return read(plain, [*variables, "omega"], functions, condition)
    except Unreadable as error:
        raise ClaimError(
            f"cannot read {what} {text!r}: {error}. An example is {example!r}"
        ) from None
    except RecursionError:
        raise ClaimError(f"{what} {text!r} is nested too deeply; simplify it") from None


def _is_one_bracket(text: str) -> bool:
    depths = itertools.accumulate((letter == "(") - (letter == ")") for letter in text)
    return list(depths).count(0) == 1


def _has_regimes(expr: Expr) -> bool:
    if expr.op == "log":  # its argument is kept from below by a maximum of our own
        return _has_regimes(expr.args[0].args[0])
    return expr.op in ("+", "min", "max") or any(map(_has_regimes, expr.args))


def _value(
    expr: Expr, what: str, text: str, sizes: Sizes, omega: float, polylog: float, digits: int = 20
) -> Decimal:
    try:
        return value(expr, {**sizes, "omega": omega, "polylog": polylog}, digits)
    except decimal.Overflow:
        problem = "has over a million digits"
    except ArithmeticError:
        problem = "is undefined"
    except RecursionError:
        problem = "is nested too deeply"
    raise ClaimError(f"{what} {text!r} {problem} at {show(sizes)}; change it or the sizes")


def _from_callable(fn: Callable[..., object], variables: Sequence[str], omega: float) -> Bound:
    """`fn` gets the sizes (and omega) that it names as parameters."""
    text = getattr(fn, "__name__", type(fn).__name__).strip("<>")
    try:
        parameters = inspect.signature(fn).parameters
    except ValueError:
        raise ClaimError(f"cannot tell which sizes {text} takes; wrap it in a lambda") from None
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    names = [v for v in variables if takes_all or v in parameters]
    extra = {"omega": omega} if "omega" in parameters else {}
    try:
        inspect.signature(fn).bind(**dict.fromkeys(names), **extra)
    except TypeError as error:
        raise ClaimError(
            f"name the parameters of the bound after the sizes ({', '.join(variables)}): {error}"
        ) from None

    def call(sizes: Mapping[str, object]) -> object:
        return fn(**{v: sizes[v] for v in names}, **extra)

    return Bound(f"{text}({', '.join(names)})", omega, call=call)


def is_amount(x: object) -> TypeGuard[float]:
    return bool(isinstance(x, numbers.Real | Decimal) and x == x and 0 <= x < math.inf)  # type: ignore[operator]


def short(value: float) -> str:
    """A count in full if it is small, and otherwise to three digits."""
    if isinstance(value, int) and value < 10**7:
        return str(value)
    return from_ln(ln_of(value))


def from_ln(ln: float) -> str:
    if ln == -math.inf or ln == math.inf or abs(ln) < math.log(999):
        return f"{math.exp(ln):.3g}"
    exponent = math.floor(ln / math.log(10) + 1e-4)
    return f"{math.exp(ln - exponent * math.log(10)):.3g}e{exponent}"


def show(sizes: Sizes) -> str:
    return ", ".join(f"{name}={short(size)}" for name, size in sizes.items())

"""The one type of expression in the sizes. Bounds, conditions and formulas are all of it."""

import decimal
import functools
import math
import numbers
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, TypeAlias

import attrs

if TYPE_CHECKING:
    import sympy

Op: TypeAlias = Literal[
    "number", "name", "+", "negative", "*", "/", "^", "log", "exp", "ceil", "floor", "min", "max",
    "cases", "<=", "<", "and", "or",
]  # fmt: skip
Operand: TypeAlias = "Expr | int | Fraction"
Values = Mapping[str, int | float]

_ROUGH = 20  # digits that are enough for a ratio; with so few, logarithms are left to floats
_SHORT = 7  # with fewer digits in the sizes and in the result, a rough value is exact
_GUARD = 10  # last digits that may be wrong, and so must not decide a ceiling or a floor


@attrs.frozen
class Expr:
    """An operation on `args`, or a leaf with a `number` or a `name`.

    "log" has its base as a second argument. "cases" has a value and a condition in turn, and
    then the value for all other sizes. A condition is 1 where it holds and 0 elsewhere.
    """

    op: Op
    args: tuple["Expr", ...] = ()
    number: Fraction = Fraction(0)
    name: str = ""

    def parts(self) -> Iterator["Expr"]:
        """This expression and all inside it."""
        yield self
        for arg in self.args:
            yield from arg.parts()

    @property
    def names(self) -> set[str]:
        return {part.name for part in self.parts() if part.op == "name"}


def number(value: int | Fraction) -> Expr:
    if value < 0:
        return apply("negative", -value)
    return Expr("number", number=Fraction(value))


def name(text: str) -> Expr:
    return Expr("name", name=text)


def apply(op: Op, *args: Operand) -> Expr:
    return Expr(op, tuple(arg if isinstance(arg, Expr) else number(arg) for arg in args))


ZERO, ONE = number(0), number(1)


def total(terms: Iterable[Expr]) -> Expr:
    kept = [term for term in terms if term != ZERO] or [ZERO]
    return kept[0] if len(kept) == 1 else apply("+", *kept)


def product(factors: Iterable[Expr]) -> Expr:
    """Without factors of 1, and with the sign in front."""
    sign, kept = 1, list[Expr]()
    for factor in factors:
        if factor.op == "negative":
            sign, factor = -sign, factor.args[0]
        if factor != ONE:
            kept += factor.args if factor.op == "*" else [factor]
    whole = apply("*", *kept) if len(kept) > 1 else (kept or [ONE])[0]
    return whole if sign > 0 else apply("negative", whole)


def power(base: Expr, exponent: Operand) -> Expr:
    whole = apply("^", base, exponent)
    return {ZERO: ONE, ONE: base}.get(whole.args[1], whole)


def ceil_log(x: Expr, base: int = 2) -> Expr:
    return apply("ceil", apply("log", x, base))


def padded(x: Expr, base: int = 2) -> Expr:
    """x, rounded up to a power of `base`."""
    return apply("^", base, ceil_log(x, base))


def value(expr: Expr, values: Values, digits: int = _ROUGH) -> Decimal:
    """Decimal, because counts pass the range of a float. May raise an ArithmeticError."""
    with decimal.localcontext(decimal.Context(prec=digits, Emax=999_999, Emin=-999_999)):
        known = {v: Decimal(x if isinstance(x, int) else str(x)) for v, x in values.items()}
        return _value(expr, known)


def exact_value(expr: Expr, values: Values) -> Fraction:
    """Right to the last unit, however large, and then to `_GUARD` decimal places."""
    found = value(expr, values)
    digits = max(x.adjusted() for x in [found, *map(Decimal, values.values())] if x)
    if digits >= _SHORT:
        found = value(expr, values, digits + _ROUGH + 2 * _GUARD)
    return round(Fraction(found), _GUARD)


def _value(expr: Expr, known: Mapping[str, Decimal]) -> Decimal:
    if expr.op == "number":
        return Decimal(expr.number.numerator) / expr.number.denominator
    if expr.op == "name":
        return known[expr.name]
    if expr.op == "cases":
        pairs = zip(expr.args[::2], [*expr.args[1::2], ONE], strict=True)
        return _value(next(piece for piece, test in pairs if _value(test, known)), known)
    return Decimal(_ARITHMETIC[expr.op](*[_value(arg, known) for arg in expr.args]))


@functools.lru_cache(maxsize=4096)  # these two are slow, and the same all along a row of a grid
def _log(x: Decimal, base: Decimal, digits: int) -> Decimal:
    if x <= 0:
        raise decimal.InvalidOperation
    rough = ln_of(x) / ln_of(base)
    if digits <= _ROUGH:
        return Decimal(round(rough, 12))
    return Decimal(round(rough)) if base ** round(rough) == +x else x.ln() / base.ln()


@functools.lru_cache(maxsize=4096)
def _power(base: Decimal, exponent: Decimal, digits: int) -> Decimal:
    return base**exponent if exponent else Decimal(1)


def _rounding(way: str) -> Callable[[Decimal], Decimal]:
    def rounded(x: Decimal) -> Decimal:
        trusted = decimal.Context(prec=max(decimal.getcontext().prec - _GUARD, _ROUGH - 2))
        return trusted.plus(x).to_integral_value(way)

    return rounded


_ARITHMETIC: dict[Op, Callable[..., Decimal | int]] = {
    "+": lambda *terms: sum(terms),
    "negative": operator.neg,
    "*": lambda *factors: math.prod(factors),
    "/": operator.truediv,
    "^": lambda base, exponent: _power(base, exponent, decimal.getcontext().prec),
    "log": lambda x, base: _log(x, base, decimal.getcontext().prec),
    "exp": Decimal.exp,
    "ceil": _rounding(decimal.ROUND_CEILING),
    "floor": _rounding(decimal.ROUND_FLOOR),
    "min": lambda *args: min(args),
    "max": lambda *args: max(args),
    "<=": operator.le,
    "<": operator.lt,
    "and": lambda *tests: all(tests),
    "or": lambda *tests: any(tests),
}


def ln_of(x: float | Decimal | Fraction) -> float:
    """The natural logarithm of a number of any size; -inf for 0."""
    if not x:
        return -math.inf
    if isinstance(x, Decimal):
        digits = x.adjusted()
        return math.log(x.scaleb(-digits)) + digits * math.log(10)
    if isinstance(x, numbers.Rational):
        return math.log(int(x.numerator)) - math.log(int(x.denominator))
    return math.log(x)


def to_sympy(expr: Expr) -> "sympy.Expr":
    import sympy

    if expr.op == "number":
        return sympy.Rational(expr.number)
    if expr.op == "name":
        return sympy.Symbol(expr.name)
    args = [to_sympy(arg) for arg in expr.args]
    if expr.op == "cases":
        return sympy.Piecewise(*zip(args[::2], [*args[1::2], True], strict=True))
    if expr.op == "<=" and args[0].is_number:
        return sympy.Ge(*reversed(args))
    functions = {
        "+": sympy.Add, "negative": operator.neg, "*": sympy.Mul, "/": operator.truediv,
        "^": sympy.Pow, "log": sympy.log, "exp": sympy.exp, "ceil": sympy.ceiling,
        "floor": sympy.floor, "min": sympy.Min, "max": sympy.Max, "<=": sympy.Le, "<": sympy.Lt,
        "and": sympy.And, "or": sympy.Or,
    }  # fmt: skip
    return functions[expr.op](*args)

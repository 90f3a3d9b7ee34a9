"""Bounds as people write them. Text is parsed and walked; it never runs as Python."""

import ast
import decimal
import inspect
import math
import numbers
import operator
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any, NamedTuple

Claim = str | int | float | Callable[..., Any]
Sizes = Mapping[str, int]
_Term = Callable[[Mapping[str, Decimal]], Decimal]

_LONGEST = 500
# Decimal, because bounds pass the range of a float; past Emax it raises at once.
_ARITHMETIC = decimal.Context(prec=20, Emax=999_999, Emin=-999_999)
_ONE = Decimal(1)
_OPERATORS: dict[type, Callable[[Decimal, Decimal], Decimal]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: lru_cache(maxsize=4096)(_ARITHMETIC.power),  # slow, and the same all along a row
}


class ClaimError(ValueError):
    """A bound, or the sizes or costs to check it on, cannot be used."""


def _logarithm(base: float) -> Callable[[Decimal], Decimal]:
    """At least 1, as is usual inside O(), so that log(1) does not make a bound vanish."""
    return lambda x: Decimal(max(1, round(ln_of(max(_ONE, x)) / math.log(base), 12)))


_UNARY: dict[str, Callable[[Decimal], Decimal]] = {
    **dict.fromkeys(["log", "lg", "log2"], _logarithm(2)),
    "ln": _logarithm(math.e),
    "log10": _logarithm(10),
    "sqrt": Decimal.sqrt,
    "exp": Decimal.exp,
    "ceil": lambda x: x.to_integral_value(decimal.ROUND_CEILING),
    "floor": lambda x: x.to_integral_value(decimal.ROUND_FLOOR),
    "O": operator.pos,
}
_EXTREMES: dict[str, Callable[[list[Decimal]], Decimal]] = {"min": min, "max": max}
_FUNCTIONS = [*_UNARY, *_EXTREMES]


class Bound(NamedTuple):
    """`ln(sizes, polylog)` is the natural logarithm of the bound, given a value for `polylog`."""

    text: str
    ln: Callable[[Sizes, float], float]
    polylog: bool
    regimes: bool  # whether it may have several terms that take turns to lead
    call: Callable[[Mapping[str, Any]], Any] | None = None  # the bound, if it is a function


def parse(claim: Claim, variables: Sequence[str], omega: float) -> Bound:
    """Turn text, a number or a function of the sizes into a `Bound`.

    >>> round(math.exp(parse("n * log(n)^2", ["n"], 3).ln({"n": 8}, 1)))
    72
    """
    if callable(claim):
        return _from_callable(claim, variables, omega)
    if not isinstance(claim, str | numbers.Real):
        raise ClaimError(f"a bound is text such as 'n * log(n)', or a function; not {claim!r}")
    text = " ".join(str(claim).split())
    if len(text) > _LONGEST:
        raise ClaimError(f"the bound is longer than {_LONGEST} characters; pass a function instead")
    try:
        if "#" in text or "'" in text or '"' in text:
            raise SyntaxError
        tree = ast.parse(text.replace("^", "**"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ClaimError(
            f"cannot read the bound {text!r}; write every product and call out, "
            "as in 'n * log(n)^2'"
        ) from None
    try:
        term = _compile(tree, variables)
    except RecursionError:
        raise ClaimError(f"the bound {text!r} is nested too deeply; simplify it") from None

    def ln(sizes: Sizes, polylog: float) -> float:
        values = {"omega": Decimal(str(omega)), "polylog": Decimal(polylog)}
        try:
            with decimal.localcontext(_ARITHMETIC):
                return _ln(term(values | {v: Decimal(n) for v, n in sizes.items()}), text, sizes)
        except decimal.Overflow:
            problem = "has over a million digits"
        except ArithmeticError:
            problem = "is undefined"
        raise ClaimError(f"the bound {text!r} {problem} at {show(sizes)}; change it or the sizes")

    sums = any(
        isinstance(node, ast.Add | ast.Sub) or getattr(node, "id", "") in _EXTREMES
        for node in ast.walk(tree)
    )
    return Bound(text, ln, _has_polylog(tree), sums)


def _compile(node: ast.expr, variables: Sequence[str]) -> _Term:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            return lambda _: Decimal(str(value))
        case ast.Name(id=name) if name in (*variables, "omega", "polylog"):
            return lambda values: values[name]
        case ast.Name(id=name) if name not in _FUNCTIONS:
            known = ", ".join([*variables, "omega", "polylog"])
            raise ClaimError(f"unknown name {name!r} in the bound; it may use {known}")
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
            inner, sign = _compile(operand, variables), -1 if isinstance(op, ast.USub) else 1
            return lambda values: sign * inner(values)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            if not isinstance(op, ast.Add | ast.Mult) and _has_polylog(right):
                raise ClaimError("polylog cannot be subtracted, divided by or in an exponent")
            a, b, apply = (
                _compile(left, variables),
                _compile(right, variables),
                _OPERATORS[type(op)],
            )
            return lambda values: apply(a(values), b(values))
        case ast.Call(func=ast.Name(id=name), args=[_, *_] as args, keywords=[]):
            return _call(name, [_compile(arg, variables) for arg in args])
    raise ClaimError(
        f"cannot use {ast.unparse(node)!r} in a bound; it may hold numbers, sizes, + - * / ^ "
        "and calls such as log(n) or log(n)^2"
    )


def _call(name: str, args: list[_Term]) -> _Term:
    if name == "polylog":
        return lambda values: values["polylog"]
    if name in _EXTREMES:
        return lambda values: _EXTREMES[name]([arg(values) for arg in args])
    if name not in _UNARY:
        raise ClaimError(f"unknown function {name!r} in the bound; use {', '.join(_FUNCTIONS)}")
    if len(args) != 1:
        raise ClaimError(f"{name}() in a bound takes one argument, not {len(args)}")
    return lambda values: _UNARY[name](args[0](values))


def _has_polylog(tree: ast.expr) -> bool:
    return any(getattr(node, "id", "") == "polylog" for node in ast.walk(tree))


def _from_callable(fn: Callable[..., Any], variables: Sequence[str], omega: float) -> Bound:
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

    def call(sizes: Mapping[str, Any]) -> Any:
        return fn(**{v: sizes[v] for v in names}, **extra)

    def ln(sizes: Sizes, polylog: float) -> float:
        try:
            return _ln(call(sizes), text, sizes)
        except OverflowError:
            raise ClaimError(
                f"the bound overflows a float at {show(sizes)}; give it as text, or use ints"
            ) from None

    return Bound(f"{text}({', '.join(names)})", ln, polylog=False, regimes=True, call=call)


def _ln(value: Any, text: str, sizes: Sizes) -> float:
    if not is_amount(value):
        raise ClaimError(
            f"the bound {text!r} is {value} at {show(sizes)}; it must be finite and not negative"
        )
    return ln_of(value)


def is_amount(value: Any) -> bool:
    number = isinstance(value, numbers.Real | Decimal)
    return bool(number and value == value and 0 <= value < math.inf)


def ln_of(value: Any) -> float:
    """The natural logarithm of a number of any size; -inf for 0."""
    if not value:
        return -math.inf
    if isinstance(value, Decimal):
        digits = value.adjusted()
        return math.log(value.scaleb(-digits, _ARITHMETIC)) + digits * math.log(10)
    if isinstance(value, numbers.Rational):
        return math.log(int(value.numerator)) - math.log(int(value.denominator))
    return math.log(value)


def short(value: float) -> str:
    """A count in full if it is small, and otherwise to three digits."""
    if isinstance(value, int) and value < 10**7:
        return str(value)
    return from_ln(ln_of(value))


def from_ln(ln: float) -> str:
    if ln == -math.inf or ln == math.inf or abs(ln) < 6.9:
        return f"{math.exp(ln):.3g}"
    exponent = math.floor(ln / math.log(10) + 1e-4)
    return f"{math.exp(ln - exponent * math.log(10)):.3g}e{exponent}"


def show(sizes: Sizes) -> str:
    return ", ".join(f"{name}={short(size)}" for name, size in sizes.items())

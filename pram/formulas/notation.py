"""Reading and writing expressions as people write them. Text never runs as Python."""

import itertools
import math
import re
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction

from pram.formulas.expressions import Expr, Op, apply, name, number

Functions = Mapping[str, Callable[[list[Expr]], Expr]]

_NUMBER = r"(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d+)?"
_NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|[<>=]=|\S")
_TYPESET = {"**": "^", "²": "^2", "³": "^3", "·": "*", "√": " sqrt ", "≤": "<=", "≥": ">="}
_COMPARISONS = ("<=", "<", ">=", ">", "==")


class Unreadable(ValueError):
    """What is wrong with a text."""


def read(text: str, names: Collection[str], functions: Functions, condition: bool = False) -> Expr:
    """Arithmetic as in Python or in a textbook; or comparisons of it, joined by `and` and `or`.

    >>> lg = {"lg": lambda args: apply("log", *args, 2)}
    >>> write(read("2n lg^2 n + lg(n)**2 / 3", ["n"], lg))
    '2 n lg^2 n + lg^2 n / 3'
    """
    for typeset, plain in _TYPESET.items():
        text = text.replace(typeset, plain)
    reader = _Reader(_TOKEN.findall(text), names, functions)
    whole = reader.condition() if condition else reader.sum()
    reader.expect("")
    return whole


class _Reader:
    """Recursive descent. Each method reads the longest phrase of its kind from `tokens`."""

    def __init__(self, tokens: list[str], names: Collection[str], functions: Functions) -> None:
        self.tokens, self.names, self.functions = tokens, names, functions

    @property
    def next(self) -> str:
        return self.tokens[0] if self.tokens else ""

    def take(self, *wanted: str) -> str:
        return self.tokens.pop(0) if self.tokens and self.next in wanted else ""

    def expect(self, token: str) -> None:
        if self.next != token:
            raise self.stuck()
        self.take(token)

    def stuck(self) -> Unreadable:
        return Unreadable(f"cannot use {self.next!r} there" if self.next else "it ends too soon")

    def condition(self) -> Expr:
        return self.joined("or", lambda: self.joined("and", self.comparison))

    def joined(self, word: Op, part: Callable[[], Expr]) -> Expr:
        parts = [part()]
        while self.take(word):
            parts.append(part())
        return apply(word, *parts) if len(parts) > 1 else parts[0]

    def comparison(self) -> Expr:
        left, tests = self.sum(), []
        while sign := self.take(*_COMPARISONS):
            right = self.sum()
            op: Op = "<=" if "=" in sign else "<"
            tests += [apply(op, left, right)] * (sign[0] != ">")
            tests += [apply(op, right, left)] * (sign[0] != "<")
            left = right
        if not tests:
            raise Unreadable(f"it needs a comparison, one of {' '.join(_COMPARISONS)}")
        return apply("and", *tests)

    def sum(self) -> Expr:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else apply("negative", self.product()))
        return apply("+", *terms) if len(terms) > 1 else terms[0]

    def product(self) -> Expr:
        whole = self.signed()
        while (sign := self.take("*", "/")) or self.next == "(" or self.at_name():
            whole = apply("/" if sign == "/" else "*", whole, self.signed())
        return whole

    def at_name(self) -> bool:
        return self.next not in ("and", "or") and bool(re.match(_NAME, self.next))

    def signed(self) -> Expr:
        if sign := self.take("+", "-"):
            return self.signed() if sign == "+" else apply("negative", self.signed())
        base = self.atom()
        return apply("^", base, self.signed()) if self.take("^") else base

    def atom(self) -> Expr:
        if self.take("("):
            inner = self.sum()
            self.expect(")")
            return inner
        if re.match(_NUMBER, self.next):
            return _number(self.take(self.next))
        if not self.at_name():
            raise self.stuck()
        word = self.take(self.next)
        if word in self.names and not (word in self.functions and self.next == "("):
            return name(word)
        if word in self.functions:
            return self.call(word)
        if self.next == "(":
            raise Unreadable(f"unknown function {word!r}; use {', '.join(self.functions)}")
        raise Unreadable(f"unknown name {word!r}; it may use {', '.join(self.names)}")

    def call(self, function: str) -> Expr:
        """f(x), f x, f^2 x or f^2(x)."""
        exponent = self.atom() if self.take("^") else None
        if self.take("("):
            args = [self.sum()]
            while self.take(",") and self.next != ")":
                args.append(self.sum())
            self.expect(")")
        elif re.match(_NUMBER, self.next):
            args = [self.signed()]
            if self.next in self.names:  # log 2n is the logarithm of 2n
                args = [apply("*", *args, self.signed())]
        else:
            args = [self.signed()] if self.at_name() else []
        result = self.functions[function](args)
        return result if exponent is None else apply("^", result, exponent)


def _number(text: str) -> Expr:
    digits = text.replace("_", "")
    if digits.isdecimal():
        return number(int(digits))
    if not math.isfinite(float(digits)):
        raise Unreadable(f"{text} is no finite float; write it as a power of 10")
    return number(Fraction(repr(float(digits))))


def write(expr: Expr, latex: bool = False) -> str:
    """As plain text, or for LaTeX's mathematics mode."""

    def grouped(part: Expr, *loose: Op) -> str:
        text = write(part, latex)
        return bracketed(text) if part.op in ("+", "negative", *loose) else text

    def bracketed(text: str) -> str:
        return rf"\left({text}\right)" if latex else f"({text})"

    def raised(text: str, exponent: Expr) -> str:
        up = write(exponent, latex)
        return f"{text}^" + (f"{{{up}}}" if latex else up if up.isalnum() else f"({up})")

    def logarithm(base: Expr) -> str:
        if base.number == 2:
            return r"\lg" if latex else "lg"
        return rf"\log_{{{base.number}}}" if latex else f"log{base.number}"

    texts = [write(arg, latex) for arg in expr.args]
    match expr.op, expr.args:
        case "number", _:
            top, bottom = expr.number.as_integer_ratio()
            return rf"\frac{{{top}}}{{{bottom}}}" if latex and bottom > 1 else str(expr.number)
        case "name", _ if latex:
            import sympy

            return str(sympy.latex(sympy.Symbol(expr.name)))
        case "name", _:
            return expr.name
        case "+", _:
            return texts[0] + "".join(
                f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in texts[1:]
            )
        case "negative", (inner,):
            return "-" + grouped(inner)
        case "*", factors:
            first, *others = (grouped(factor, "/") for factor in factors)
            dot = r" \cdot " if latex else " * "  # or 3 times 2^k would read as 32^k
            return first + "".join((dot if t[0].isdigit() else " ") + t for t in others)
        case "/", (top_part, bottom_part):
            if latex:
                return rf"\frac{{{texts[0]}}}{{{texts[1]}}}"
            return f"{grouped(top_part)} / {grouped(bottom_part, '*', '/')}"
        case "^", (Expr(op="log", args=(x, base)), exponent):
            return f"{raised(logarithm(base), exponent)} {grouped(x, '*', '/', '^')}"
        case "^", (base, exponent):
            return raised(grouped(base, "*", "/", "^"), exponent)
        case "log", (x, base):
            return f"{logarithm(base)} {grouped(x, '*', '/', '^')}"
        case "ceil" | "floor", _ if latex:
            return rf"\left\l{expr.op} {texts[0]} \right\r{expr.op}"
        case "cases", _ if latex:
            rows = itertools.zip_longest(texts[::2], texts[1::2], fillvalue=r"\text{otherwise}")
            return r"\begin{cases} " + r" \\ ".join(map(" & ".join, rows)) + r" \end{cases}"
        case "cases", _:
            pieces = map("{} if {}".format, texts[::2], texts[1::2])
            return "; ".join([*pieces, f"{texts[-1]} otherwise"])
        case "<=" | "<", _:
            return (r" \leq " if latex and expr.op == "<=" else f" {expr.op} ").join(texts)
        case "and" | "or", _:
            return (rf" \text{{ {expr.op} }} " if latex else f" {expr.op} ").join(texts)
    return "\\" * latex + expr.op + bracketed(", ".join(texts))

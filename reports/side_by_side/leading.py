"""The leading term of each program's cost, as plain text and as LaTeX."""

import inspect
import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import pram
from reports.side_by_side.programs import Point, Program, takes_rng

if TYPE_CHECKING:
    import sympy

_ROUNDING = 0.01  # a formula in omega leaves out that the charge of each product is rounded up


class Term(NamedTuple):
    text: str
    latex: str


def leading_terms(
    program: Program, points: Sequence[Point], varying: Sequence[str], totals: Sequence[str]
) -> dict[str, Term]:
    """From `pram.formula`. Where that has none, the slope between the last two sizes."""
    found = _formula(program, {v: n for v, n in points[0].items() if v not in varying}, varying)
    terms = {}
    for total in totals:
        counts = [getattr(program.at(point).cost, total) for point in points]
        omega = program.options["omega"]
        if found is not None and _agrees(found, total, omega, points, counts):
            terms[total] = _written(found.leading(total), omega)
        elif len(varying) == 1 and min(counts[-2:]) > 0:
            (a, b), (low, high) = (point[varying[0]] for point in points[-2:]), counts[-2:]
            slope = f"slope {(math.log(high) - math.log(low)) / (math.log(b) - math.log(a)):.2f}"
            terms[total] = Term(slope, slope)
        else:
            terms[total] = Term("-", "--")
    return terms


def _formula(program: Program, fixed: Point, varying: Sequence[str]) -> "pram.Formula | None":
    def inputs(**sizes: object) -> object:
        return program.inputs(**fixed, **sizes)

    names = [*varying, *["rng"] * takes_rng(program.inputs)]
    parameters = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in names]
    inputs.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    # Only at omega = 2 or 3 is the work of a product a whole formula. Else omega stays a symbol.
    options = dict(program.options)
    if options["omega"] not in (2, 3):
        del options["omega"]
    try:
        return pram.formula(program.fn, inputs, **options)
    except Exception:  # it chooses its own sizes, and the program need only run at those listed
        return None


def _agrees(
    found: "pram.Formula", total: str, omega: float, points: Sequence[Point], counts: Sequence[int]
) -> bool:
    """Whether there is a formula, and it holds at each listed power of its base."""
    if (expression := getattr(found, total)) is None:
        return False
    for point, count in zip(points, counts, strict=True):
        sizes = {s: point[s.name] for s in expression.free_symbols if s.name != "omega"}
        used = [point[name] for name in found.confirmed[0]] if found.confirmed else []
        if all(n >= 4 and found.base ** round(math.log(n, found.base)) == n for n in used):
            value = expression.subs(dict.fromkeys(expression.free_symbols, omega) | sizes)
            if abs(value.evalf() - count) * round(1 / _ROUNDING) > max(count, 1):
                return False
    return True


def _written(term: "sympy.Expr", omega: float) -> Term:
    import sympy

    lg = sympy.Function("lg")
    term = term.subs({s: omega for s in term.free_symbols if s.name == "omega"})
    term = term.replace(sympy.log, lambda x: lg(x) * sympy.log(2) if x.is_Symbol else sympy.log(x))
    term = term.xreplace({x: sympy.Float(x, 4) for x in term.atoms(sympy.Float)})

    def text(part: "sympy.Expr") -> str:
        plain = _factor_first(part, lambda e: sympy.sstr(e, full_prec=False))
        plain = plain.replace("**", "^").replace("*", " ")
        return re.sub(r"lg\((\w+)\)(\^\d+)?", r"lg\2 \1", plain)

    def latex(part: "sympy.Expr") -> str:
        logarithm = r"\\operatorname\{lg\}(\^\{\d+\})?\{\\left\((.+?) \\right\)\}"
        return "$" + re.sub(logarithm, r"\\lg\1 \2", _factor_first(part, sympy.latex)) + "$"

    if not isinstance(term, sympy.Piecewise):
        return Term(text(term), latex(term))

    def cases(write: Callable[["sympy.Expr"], str]) -> Iterator[str]:
        for piece, where in term.args:
            yield write(piece) + (" otherwise" if where is sympy.true else f" if {write(where)}")

    rows = r" \\ ".join(cases(latex))
    return Term(
        "; ".join(cases(text)), rf"\begin{{tabular}}[t]{{@{{}}r@{{}}}}{rows}\end{{tabular}}"
    )


def _factor_first(term: "sympy.Expr", write: Callable[["sympy.Expr"], str]) -> str:
    """1/4 n lg n, since in SymPy's n lg n/4 the 4 would seem to divide the n."""
    factor, rest = term.as_coeff_Mul() if term.is_Mul else (1, term)
    return write(term) if factor == 1 or rest.is_Add else f"{write(factor)} {write(rest)}"

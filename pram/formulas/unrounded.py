"""Work with omega as a symbol, before the charge of each product is rounded up.

A product whose shortest side is 2^j costs a multiple of z^j, where z = 2^omega. With a huge number
for z the work is an integer again, and has a formula like any other. Each of its roots and factors
is then read back as a function of z, as a numeral is read digit by digit. A side that is 3 or 10
times a power of two gives work of its own kind, which is a multiple of 3^omega or 10^omega.
"""

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING

from pram.cost import Product
from pram.formulas.expressions import ln_of
from pram.formulas.pieces import NoFormula

if TYPE_CHECKING:
    import sympy

_PRIME = 2**127 - 1
_Z = _PRIME * 30**3 * 30030**3  # a multiple of the cube of each usual base
_DIGIT = 2**70
_LONGEST = 24


def kinds(work: int, products: Mapping[Product, int], omega: float, base: int) -> Counter[int]:
    """For each r, the work that is to be multiplied by r^omega / r^3, where base^omega is z."""
    if _Z % base**3:
        raise NoFormula(f"omega cannot be a symbol at powers of {base}. Give omega=2 or omega=3")
    digits: dict[int, Counter[int]] = defaultdict(Counter, {1: Counter({0: work})})
    for product, times in products.items():
        rest, j = _parts(min(product.m, product.k, product.n) or 1, base)
        digits[1][0] -= times * product.work(omega)
        digits[rest][j] += times * product.work(3)
    totals = Counter[int]()
    for rest, by_power in digits.items():
        for j in reversed(range(max(by_power) + 1)):
            totals[rest] = totals[rest] * (_Z // base**3) + by_power[j]
    return totals


@functools.lru_cache(maxsize=4096)
def _parts(side: int, base: int) -> tuple[int, int]:
    """(r, j) such that the side is r * base^j."""
    j = 0
    while side % base == 0:
        side, j = side // base, j + 1
    return side, j


def split(root: Fraction) -> tuple[Fraction, int]:
    """(r, m) such that the root is r z^m."""
    m = round(ln_of(abs(root)) / math.log(_Z))
    return root / Fraction(_Z) ** m, m


def decoded(factor: Fraction, base: int) -> "sympy.Expr":
    """The rational function of base^omega that has this value at z: a continued fraction."""
    import sympy

    z = sympy.Dummy()

    def read(x: Fraction, left: int) -> "sympy.Expr":
        if not x:
            return sympy.Integer(0)
        if not left:
            raise NoFormula("the work is no simple function of omega. Give omega=2 or omega=3")
        digit, m = split(x)
        if m < 0:
            return 1 / read(1 / x, left - 1)
        digit = digit.limit_denominator(_DIGIT // math.ceil(abs(digit) ** 0.5 + 1) + 1)
        return sympy.Rational(digit) * z**m + read(x - digit * _Z**m, left - 1)

    return sympy.factor(read(factor, _LONGEST)).subs(z, base ** sympy.Symbol("omega"))

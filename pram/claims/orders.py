"""Orders of growth, and that of a bound as its sizes grow together with a parameter t.

An order (a, b, c, d, e) stands for 2^(a t) * 2^(b t^s) * t^c * log(t)^d * log(log(t))^e, with
0 < s < 1. So a power of a size is in the first place, and a logarithm in the third.
"""

import ast
import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from pram.claims.bounds import parse

Order = tuple[float, ...]
Tree = tuple[Any, ...]
"""An operation and its operands: one, size, polylog, max, min, less, times, power or log."""

ONE: Order = (0, 0, 0, 0, 0)
_TIE = 1e-9  # 0.3333333333333333 means 1/3
_ANY_POWER = 1e4
_LOGS = ("log", "lg", "log2", "ln", "log10")


class Unknown(Exception):
    """The order cannot be told."""


class Scale(NamedTuple):
    """The order of each size."""

    sizes: tuple[Order, ...]
    s: float = 0.5


def compare(a: Order, b: Order) -> int:
    for x, y in zip(a, b, strict=True):
        if abs(x - y) > _TIE:
            return 1 if x > y else -1
    return 0


by_growth = functools.cmp_to_key(compare)


def product(powers: Sequence[float], orders: Sequence[Order]) -> Order:
    total = ONE
    for power, order in zip(powers, orders, strict=True):
        if power:
            total = tuple([x + power * y for x, y in zip(total, order, strict=True)])
    return total


def logarithm(order: Order, s: float) -> tuple[Order, float]:
    """The order of the logarithm, which is never below 1, and its constant."""
    place = next((i for i, x in enumerate(order) if abs(x) > _TIE), None)
    if place is None or order[place] < 0:
        return ONE, 1
    if place == len(ONE) - 1:
        raise Unknown
    places = [(0, 0, 1, 0, 0), (0, 0, s, 0, 0), (0, 0, 0, 1, 0), (0, 0, 0, 0, 1)]
    return places[place], order[place]


def tree_of(text: str, names: Sequence[str], fixed: dict[str, int], omega: float) -> Tree:
    """`text` is a bound that has been parsed before. Only the sizes in `names` grow."""

    def constant(node: ast.expr) -> float | None:
        if any(getattr(n, "id", "") in (*names, "polylog") for n in ast.walk(node)):
            return None
        ln = parse(f"1000 + ({ast.unparse(node)})", list(fixed), omega).ln(fixed, 1)
        return math.exp(min(ln, 700)) - 1000  # a bound cannot be negative, but an exponent can

    def walk(node: ast.expr) -> Tree:
        if (value := constant(node)) is not None:
            if value < _TIE:
                raise Unknown
            return ("one",)
        match node:
            case ast.Name(id="polylog") | ast.Call(func=ast.Name(id="polylog")):
                return ("polylog",)
            case ast.Name(id=name):
                return "size", names.index(name)
            case ast.BinOp(left, ast.Pow(), right) if (power := constant(right)) is not None:
                return "power", walk(left), power
            case ast.BinOp(left, ast.Div(), right):
                return "times", walk(left), ("power", walk(right), -1)
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() as op, right):
                kind = {ast.Add: "max", ast.Sub: "less", ast.Mult: "times"}[type(op)]
                return kind, walk(left), walk(right)
            case ast.Call(ast.Name(id="max" | "min" as name), args):
                return name, *map(walk, args)
            case ast.Call(ast.Name(id="ceil" | "floor"), [arg]):
                return "max", walk(arg), ("one",)
            case ast.Call(ast.Name(id="sqrt" | "O" as name), [arg]):
                return "power", walk(arg), 1 if name == "O" else 0.5
            case ast.Call(ast.Name(id=name), [arg]) if name in _LOGS:
                return "log", walk(arg)
        raise Unknown

    return walk(ast.parse(text.replace("^", "**"), mode="eval").body)


def order_of(tree: Tree, scale: Scale) -> Order:
    match tree:
        case ("one",):
            return ONE
        case ("size", at):
            return scale.sizes[at]
        case ("polylog",):
            return product([_ANY_POWER], [logarithm(max(scale.sizes), scale.s)[0]])
        case ("power", base, power):
            return product([power], [order_of(base, scale)])
    kind, orders = tree[0], [order_of(part, scale) for part in tree[1:]]
    if kind == "log":
        return logarithm(orders[0], scale.s)[0]
    if kind == "times":
        return product([1, 1], orders)
    if kind == "less" and compare(*orders) <= 0 and compare(max(orders, key=by_growth), ONE):
        raise Unknown
    return (min if kind == "min" else max)(orders, key=by_growth)


def powers_in(tree: Tree, sizes: int) -> set[tuple[float, ...]]:
    """The powers of the sizes in each term that the bound could reduce to."""
    match tree:
        case ("size", at):
            return {tuple(float(i == at) for i in range(sizes))}
        case ("power", base, power):
            return {tuple(power * x for x in term) for term in powers_in(base, sizes)}
        case ("times", left, right):
            pairs = itertools.product(powers_in(left, sizes), powers_in(right, sizes))
            return {tuple(map(sum, zip(*pair, strict=True))) for pair in pairs}
        case ("max" | "min" | "less", *parts):
            return set().union(*(powers_in(part, sizes) for part in parts))
    return {(0.0,) * sizes}

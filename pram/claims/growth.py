"""How an expression grows when its sizes grow together with a parameter t.

An order (a, b, c, d, e) stands for 2^(a t) * 2^(b t^s) * t^c * log(t)^d * log(log(t))^e, with
0 < s < 1. So a power of a size is in the first place, and a logarithm in the third.

On logarithmic axes a cost and a bound are both linear between the rays on which two terms tie. So
to compare them it is enough to look on those rays, between them, and a little beside them.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pram.formulas.expressions import Expr, Values
from pram.formulas.fitting import Floats

Order = tuple[float, ...]
Ray = tuple[float, ...]
"""The power of t that each size grows like."""

BOUNDED: Order = (0, 0, 0, 0, 0)
_TIE = 1e-9  # 0.3333333333333333 means 1/3
_ANY_POWER = 1e4  # of the logarithm, for `polylog`
_OFFSETS = (1 / 8, 1 / 3, 2 / 3, 5 / 4, 5 / 2, 5, 12)  # powers of the logarithm beside a ray
_SLOWER = (1 / 8, 2 / 7, 2 / 5, 3 / 5, 5 / 7, 7 / 8)  # s, for a size like 2^(t^s)
_MOST_CORNERS = 12  # in three sizes; more would take too long


class Unknown(Exception):
    """The growth cannot be told."""


class Scale(NamedTuple):
    """The order of each size that varies."""

    sizes: Mapping[str, Order]
    s: float = 1 / 2

    @classmethod
    def along(cls, names: Sequence[str], ray: Iterable[float]) -> "Scale":
        return cls({v: (power, 0, 0, 0, 0) for v, power in zip(names, ray, strict=True)})

    def bits(self, t: float) -> list[float]:
        """lg of the factor by which each size has grown."""
        return [a * t + b * t**self.s + c * math.log2(1 + t) for a, b, c, *_ in self.sizes.values()]

    def __str__(self) -> str:
        """Such as 'n', or 'm ~ t^0.5, n ~ t log(t)^2'."""
        growing = {v: order for v, order in self.sizes.items() if any(order)}
        if len(growing) == 1:
            return next(iter(growing))

        def size(order: Order) -> str:
            parts = [f"t^{order[0]:.2g}", f"2^(log(t)^{self.s:.2g})", f"log(t)^{order[2]:.2g}"]
            return " ".join(part.removesuffix("^1") for part in itertools.compress(parts, order))

        return ", ".join(f"{v} ~ {size(order)}" for v, order in growing.items())


class Growth(NamedTuple):
    """The leading term. A factor of 0 means that terms cancel, so the order is only a limit."""

    order: Order
    factor: float
    constant: bool = False


def compare(a: Order, b: Order) -> int:
    for x, y in zip(a, b, strict=True):
        if abs(x - y) > _TIE:
            return 1 if x > y else -1
    return 0


@functools.cmp_to_key
def _by_size(a: Growth, b: Growth) -> int:
    return compare((*a.order, a.factor), (*b.order, b.factor))


def growth(expr: Expr, scale: Scale, start: Values) -> Growth:
    """`start` has the value of each name before it grows. May raise Unknown."""
    try:
        return _growth(expr, scale, start)
    except (ArithmeticError, ValueError):  # too large for a float, or a pole in omega
        raise Unknown from None


def _growth(expr: Expr, scale: Scale, start: Values) -> Growth:
    if expr.op == "number":
        return Growth(BOUNDED, float(expr.number), constant=True)
    if expr.name == "polylog":
        log = _logarithm(max(scale.sizes.values()), scale.s).order
        return Growth(tuple(_ANY_POWER * x for x in log), 1)
    if expr.op == "name":
        order = scale.sizes.get(expr.name, BOUNDED)
        return Growth(order, float(start[expr.name]), constant=not any(order))
    if expr.op == "cases":
        tests = (_holds(test, scale, start) for test in expr.args[1::2])
        piece = next(itertools.compress(expr.args[::2], tests), expr.args[-1])
        return _growth(piece, scale, start)
    parts = [_growth(arg, scale, start) for arg in expr.args]
    x, constant = parts[0], all(part.constant for part in parts)
    match expr.op:
        case "negative":
            return x._replace(factor=-x.factor)
        case "+":
            top = max(parts, key=_by_size).order
            leading = [part.factor for part in parts if not compare(part.order, top)]
            cancels = abs(sum(leading)) <= _TIE * max(map(abs, leading))
            return Growth(top, 0 if cancels else sum(leading), constant)
        case "*":
            order = tuple(map(sum, zip(*(part.order for part in parts), strict=True)))
            return Growth(order, math.prod(part.factor for part in parts), constant)
        case "/":
            order = tuple(a - b for a, b in zip(x.order, parts[1].order, strict=True))
            return Growth(order, x.factor / parts[1].factor, constant)
        case "^" if parts[1].constant:
            exponent = parts[1].factor
            return Growth(
                tuple(exponent * a for a in x.order), math.pow(x.factor, exponent), constant
            )
        case "min" | "max":
            if any(part.factor <= 0 and not part.constant for part in parts):
                raise Unknown
            return (min if expr.op == "min" else max)(parts, key=_by_size)._replace(
                constant=constant
            )
        case "log" if not compare(x.order, BOUNDED):
            return Growth(BOUNDED, math.log(x.factor, parts[1].factor), constant)
        case "log" if x.factor > 0:
            order, rate, _ = _logarithm(x.order, scale.s)
            return Growth(order, rate / math.log2(parts[1].factor))
        case "ceil" | "floor" if compare(x.order, BOUNDED) > 0:
            return x
        case "ceil" | "floor":
            whole = (math.ceil if expr.op == "ceil" else math.floor)(x.factor)
            return Growth(BOUNDED, whole if constant else 1, constant)
        case "exp" if constant:
            return Growth(BOUNDED, math.exp(x.factor), constant)
    raise Unknown


def _logarithm(order: Order, s: float) -> Growth:
    place = next((i for i, x in enumerate(order) if abs(x) > _TIE), None)
    if place is None or place == len(BOUNDED) - 1:
        raise Unknown
    places = [(0, 0, 1, 0, 0), (0, 0, s, 0, 0), (0, 0, 0, 1, 0), (0, 0, 0, 0, 1)]
    return Growth(places[place], order[place])


def _holds(test: Expr, scale: Scale, start: Values) -> bool:
    """Whether a condition holds from some t on."""
    if test.op in ("and", "or"):
        return (all if test.op == "and" else any)(_holds(t, scale, start) for t in test.args)
    left, right = (growth(side, scale, start) for side in test.args)
    if side := compare(left.order, right.order):
        return right.factor > 0 if side < 0 else left.factor < 0
    return left.factor <= right.factor + _TIE * abs(right.factor)


class Comparison(NamedTuple):
    """The directions in which the cost outgrows the bound, and those in which it falls behind."""

    beyond: list[Scale]
    behind: list[Scale]
    tight: bool | None


def compared(
    cost: Expr,
    bound: Expr,
    names: Sequence[str],
    start: Values,
    where: Expr | None = None,
    rays: Sequence[Ray] = (),
) -> Comparison:
    """Only directions that stay `where` the claim is made count. `rays` are looked at first."""
    tests = [part for part in cost.parts() if part.op == "<="] + [where] * (where is not None)
    rays = list(dict.fromkeys([*rays, *_rays(names, [bound, *filter(None, tests)], start)]))
    plain = [Scale.along(names, ray) for ray in rays]
    if where is not None and not any(_holds(where, scale, start) for scale in plain):
        where = None  # it only limits the sizes that are run
    beyond, behind, doubt, sure = list[Scale](), list[Scale](), False, True
    for scales in plain, _beside(plain):
        for scale in scales:
            try:
                if where is not None and not _holds(where, scale, start):
                    continue
                actual, limit = growth(cost, scale, start), growth(bound, scale, start)
                side, reached = compare(actual.order, limit.order), actual.factor > 0
                if not limit.factor > 0 or (side > 0 and not reached):
                    raise Unknown
            except Unknown:
                doubt = True
                continue
            polylog = max(limit.order[2:]) > _ANY_POWER / 10
            if side > 0:
                beyond.append(scale)
            elif side < 0 and (not polylog or compare(actual.order[:1], limit.order[:1])):
                behind.append(scale)
            sure &= reached
        if beyond:
            return Comparison(beyond, behind, None)
    if doubt:
        raise Unknown
    return Comparison([], behind, False if behind else sure or None)


def _beside(plain: list[Scale]) -> Iterator[Scale]:
    """Directions in which one size grows a little faster than on a ray."""
    for scale in plain:
        for v, (power, *_) in scale.sizes.items() if len(scale.sizes) > 1 else ():
            for offset in _OFFSETS:
                yield Scale({**scale.sizes, v: (power, 0, offset, 0, 0)})
            for s in () if power else _SLOWER:
                yield Scale({**scale.sizes, v: (0, 1, 0, 0, 0)}, s)


def _rays(names: Sequence[str], exprs: Sequence[Expr], start: Values) -> list[Ray]:
    """The plainest first: one size alone, then all together."""
    count = len(names)
    if count == 1:
        return [(1,)]
    axes = np.eye(count)
    walls = [*axes, *(a - b for a, b in itertools.combinations(axes, 2))]
    for expr in exprs:
        pairs = itertools.combinations(sorted(_powers_in(expr, names, start)), 2)
        walls += [np.subtract(a, b) for a, b in pairs]

    def distinct(vectors: Iterable[Floats]) -> list[Floats]:
        units = (v / v[np.abs(v).argmax()] for v in vectors if np.abs(v).max() > _TIE)
        return list({tuple(v.round(9)): v for v in units}.values())

    if count == 2:
        crossings = [np.array([-b, a]) for a, b in distinct(walls)]
    else:
        crossings = [np.cross(a, b) for a, b in itertools.combinations(distinct(walls), 2)]
    corners = [v for v in distinct([*axes, np.ones(count), *crossings]) if v.min() > -_TIE]
    if len(corners) > _MOST_CORNERS and count > 2:
        raise Unknown
    groups = (itertools.combinations(corners, k) for k in range(1, count + 1))
    rays = distinct(np.sum(group, axis=0) for group in itertools.chain(*groups))
    return [tuple(np.where(ray > _TIE, ray, 0).tolist()) for ray in rays]


def _powers_in(expr: Expr, names: Sequence[str], start: Values) -> set[Ray]:
    """The powers of the sizes in each term that an expression could reduce to."""
    if expr.op in ("name", "number", "log", "exp"):
        return {tuple(float(v == expr.name) for v in names)}
    parts = [_powers_in(arg, names, start) for arg in expr.args]
    if expr.op == "^":
        exponent = growth(expr.args[1], Scale.along(names, [1] * len(names)), start)
        return {tuple(exponent.factor * a for a in term) for term in parts[0]}
    if expr.op == "/":
        parts[1] = {tuple(-a for a in term) for term in parts[1]}
    if expr.op in ("*", "/"):
        return {tuple(map(sum, zip(*terms, strict=True))) for terms in itertools.product(*parts)}
    return set().union(*parts)

"""Comparing the growth of a formula with that of a bound, in every direction that can differ.

On logarithmic axes both are linear between the rays on which two terms tie. So it is enough to
look on those rays, between them, and a power of the logarithm away from them.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pram.claims.orders import (
    ONE,
    Order,
    Scale,
    Tree,
    Unknown,
    by_growth,
    compare,
    logarithm,
    order_of,
    powers_in,
    product,
)
from pram.formulas.closed import Closed, number

_OFFSETS = (1 / 8, 1 / 3, 2 / 3, 5 / 4, 5 / 2, 5, 12)  # powers of the logarithm beside a ray
_SLOWER = (1 / 8, 2 / 7, 2 / 5, 3 / 5, 5 / 7, 7 / 8)  # s, for a size like 2^(t^s)
_MOST_RAYS = 150


class Comparison(NamedTuple):
    """`beyond` is a direction in which the cost outgrows the bound, if there is one."""

    beyond: Scale | None
    tight: bool | None


def compared(cost: Closed, bound: Tree, smallest: Sequence[int], omega: float) -> Comparison:
    """A size that does not grow stays at its value in `smallest`. May raise Unknown."""
    form, doubt = _Form(cost, smallest, omega), False
    tight: bool | None = True
    for scale in _scales(form, bound):
        try:
            (order, sure), limit = form.order(scale), order_of(bound, scale)
        except Unknown:
            doubt = True
            continue
        if compare(order, limit) > 0:
            if sure:
                return Comparison(scale, None)
            doubt = True
        polylog = max(limit[2:]) > 1000
        if compare(order[:1], limit[:1]) < 0 or (not polylog and compare(order, limit) < 0):
            tight = False
        elif not sure:
            tight = tight and None
    if doubt:
        raise Unknown
    return Comparison(None, tight)


def describe(scale: Scale, names: Sequence[str]) -> str:
    """Such as 'n', or 'm ~ t^0.5, n ~ t log(t)^2'."""
    growing = {v: order for v, order in zip(names, scale.sizes, strict=True) if any(order)}
    if len(growing) == 1:
        return next(iter(growing))

    def size(order: Order) -> str:
        parts = [f"t^{order[0]:.2g}", f"2^(log(t)^{scale.s:.2g})", f"log(t)^{order[2]:.2g}"]
        return " ".join(part.removesuffix("^1") for part in itertools.compress(parts, order))

    return ", ".join(f"{v} ~ {size(order)}" for v, order in growing.items())


class _Form:
    def __init__(self, cost: Closed, smallest: Sequence[int], omega: float) -> None:
        self.cost, self.smallest = cost, [max(n, 2) for n in smallest]
        try:
            self.terms = [
                [(number(t.factor, omega), t.growth(omega)) for t in terms]
                for terms, _ in cost.pieces
            ]
        except TypeError:  # a factor such as 1 / (2^omega - 4) has a pole here
            raise Unknown from None

    def _meets(self, normal: Sequence[int], limit: int, scale: Scale) -> bool:
        side = compare(product(normal, scale.sizes), ONE)
        at_start = np.dot(normal, [math.log(n, self.cost.base) for n in self.smallest])
        return side < 0 if side else bool(at_start <= limit + 1e-9)

    def order(self, scale: Scale) -> tuple[Order, bool]:
        """An order that the cost does not pass, and whether it surely reaches it."""
        pieces = zip(self.terms, self.cost.pieces, strict=True)
        terms = next(ts for ts, (_, where) in pieces if all(self._meets(*c, scale) for c in where))
        logs = [logarithm(order, scale.s) for order in scale.sizes]
        parts = [*scale.sizes, *(order for order, _ in logs)]
        weighed = []
        for factor, growth in terms:
            for (a, j), n, size, (_, rate) in zip(growth, self.smallest, scale.sizes, logs):  # noqa: B905
                factor *= rate**j if any(size) else n**a * math.log(n, self.cost.log_base) ** j
            weighed.append((product([*itertools.chain(*zip(*growth, strict=True))], parts), factor))
        if not weighed:
            return (-1, 0, 0, 0, 0), True
        top = max((order for order, _ in weighed), key=by_growth)
        leading = [factor for order, factor in weighed if not compare(order, top)]
        return top, sum(leading) > 1e-9 * max(map(abs, leading))


def _scales(form: _Form, bound: Tree) -> Iterator[Scale]:
    """The plainest first: one size alone, then all together."""
    count = len(form.smallest)
    rays = _rays(form, bound, count)
    for ray in rays:
        yield Scale(tuple((w, 0, 0, 0, 0) for w in ray))
    for ray, at in itertools.product(rays if count > 1 else (), range(count)):
        sizes: list[Order] = [(w, 0, 0, 0, 0) for w in ray]
        others = [((ray[at], 0, v, 0, 0), 0.5) for v in _OFFSETS]
        for size, s in [*others, *(((ray[at], 1, 0, 0, 0), s) for s in _SLOWER if not ray[at])]:
            yield Scale((*sizes[:at], size, *sizes[at + 1 :]), s)


def _rays(form: _Form, bound: Tree, count: int) -> list[tuple[float, ...]]:
    if count == 1:
        return [(1.0,)]
    ties = [
        np.subtract(a, b) for a, b in itertools.combinations(sorted(powers_in(bound, count)), 2)
    ]
    axes = np.eye(count)
    walls = [*axes, *(a - b for a, b in itertools.combinations(axes, 2)), *ties]
    walls += [np.array(normal) for _, where in form.cost.pieces for normal, _ in where]

    def distinct(vectors: Any) -> list[Any]:
        units = (v / v[np.abs(v).argmax()] for v in vectors if np.abs(v).max() > 1e-9)
        return list({tuple(v.round(9)): v for v in units}.values())

    if count == 2:
        crossings = [np.array([-b, a]) for a, b in distinct(walls)]
    else:
        crossings = [np.cross(a, b) for a, b in itertools.combinations(distinct(walls), 2)]
    corners = [v for v in distinct([*axes, np.ones(count), *crossings]) if v.min() > -1e-12]
    if len(corners) > _MOST_RAYS**0.5 and count > 2:
        raise Unknown
    groups = (itertools.combinations(corners, k) for k in range(1, count + 1))
    rays = distinct(np.sum(group, axis=0) for group in itertools.chain(*groups))
    return [tuple(np.where(ray > 1e-12, ray, 0).tolist()) for ray in rays]

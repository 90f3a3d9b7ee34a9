"""Weighing the costs of one quantity against one bound, over all directions."""

import math
from collections.abc import Sequence

import numpy as np

from pram.claims.bounds import Bound, ClaimError, from_ln, ln_of, show
from pram.claims.directions import Path, paths_of
from pram.claims.trend import (
    FEWEST,
    LEAST_GROWTH,
    Floats,
    Status,
    creeps,
    enough,
    fit,
    is_wide,
    powers,
    tail,
    trend,
)
from pram.claims.verdict import Direction, Finding, worst
from pram.cost import lg

_LARGEST_STAIR = math.log(2**6)


class Evidence:
    """The costs and the bound at distinct points, all as natural logarithms."""

    def __init__(self, points: list[dict[str, int]], costs: Sequence[float], bound: Bound) -> None:
        self.points, self.costs, self.bound = points, costs, bound
        self.names = [v for v in points[0] if len({math.log(p[v]) for p in points}) > 1]
        self.logs = np.array([[math.log(p[v]) for v in self.names] for p in points])
        self.log_of_sizes = np.array([max(1, sum(map(math.log2, p.values()))) for p in points])
        # A count of 0 is taken as the smallest there is, so that it has a logarithm.
        least = min([1, *filter(None, costs)])
        self.ln_cost = np.array([ln_of(cost or least) for cost in costs])
        self.ln_bound = np.array([bound.ln(p, 1) for p in points])
        self.vanishes = bool(np.isinf(self.ln_bound).all())
        self.ln_bound[np.isinf(self.ln_bound)] = 0
        self.ratio = self.ln_cost - self.ln_bound
        self.padding = np.array(list(map(self._padding, points, self.ln_bound)))
        self.paths = paths_of(self.names, self.logs) if self.names else []

    def _padding(self, point: dict[str, int], ln_bound: float) -> float:
        """What rounding the sizes up to powers of two adds to the bound: the commonest stairs."""
        try:
            stair = self.bound.ln({v: 1 << lg(n) for v, n in point.items()}, 1) - ln_bound
        except (ClaimError, LookupError):  # a function may be defined at the given sizes only
            return 0
        return stair if abs(stair) <= _LARGEST_STAIR else 0

    def finding(self, quantity: str) -> Finding:
        directions = tuple(map(self._direction, self.paths))
        status, reason, refuting = self._conclude(directions)
        exponents, log_power = self._exponents()
        polylog_power = self._polylog_power() if self.bound.polylog else None
        ratios = [
            ln_of(cost) - self.bound.ln(point, log ** (polylog_power or 0))
            for point, cost, log in zip(self.points, self.costs, self.log_of_sizes, strict=True)
            if cost
        ]
        return Finding(
            quantity=quantity,
            bound=self.bound.text,
            status=status,
            reason=reason,
            ln_constant=max(filter(math.isfinite, ratios), default=max([-math.inf, *ratios])),
            exponents=exponents,
            log_power=log_power,
            polylog_power=polylog_power,
            tight=self._tight() if status == "consistent" else None,
            refuting_sizes=refuting,
            directions=directions if any(self.costs) and not self.vanishes else (),
        )

    def _conclude(
        self, directions: tuple[Direction, ...]
    ) -> tuple[Status, str, tuple[dict[str, int], ...]]:
        if not any(self.costs):
            return "consistent", "the cost is 0 at every size.", ()
        if self.vanishes:
            paid = tuple(p for p, cost in zip(self.points, self.costs, strict=True) if cost)
            return "refuted", f"the bound is 0, but the cost at {show(paid[0])} is not.", paid
        more = f"give at least {FEWEST}, the largest at least 8 times the smallest."
        if not directions:
            return "inconclusive", f"there is only one size; {more}", ()
        status = worst(d.status for d in directions)
        path, direction = next(
            pair for pair in zip(self.paths, directions, strict=True) if pair[1].status == status
        )
        if status == "consistent":
            return status, "cost / bound stays bounded in every direction.", ()
        if not enough(path.x):
            return status, f"too few sizes along {path.name}; {more}", ()
        if status == "inconclusive":
            return status, f"cost / bound has not settled along {path.name}; try larger sizes.", ()
        start = int(np.argmin(direction.ln_ratios))
        factor = from_ln(direction.ln_ratios[-1] - direction.ln_ratios[start])
        pace = "faster than polylog" if self._allows_logs(path) else "and does not level off"
        reason = f"cost / bound grows {factor} times along {path.name}, {pace}."
        return status, reason, direction.sizes[start:]

    def _worst(self, path: Path) -> list[int]:
        return [max(step, key=lambda i: self.ratio[i]) for step in path.steps]

    def _allows_logs(self, path: Path) -> bool:
        """Whether `polylog` multiplies the term of the bound that leads at the end of the path."""
        last = self._worst(path)[-1]
        generous = self.bound.polylog and self.bound.ln(self.points[last], 1e3)
        return self.bound.polylog and generous > self.ln_bound[last] + math.log(2)

    def _smoother(self, path: Path) -> Floats:
        """ln(cost / bound) along the path, with the sizes padded if that removes the stairs."""
        at, end = self._worst(path), tail(path.x, 5)
        x = np.maximum(path.x[end], 0.5)
        ratios: list[Floats] = [self.ratio[at], (self.ratio - self.padding)[at]]
        return min(
            ratios,
            key=lambda y: fit(y[end], x, np.log(x)).scatter + fit(y[end], np.log(x)).scatter / 2,
        )

    def _direction(self, path: Path) -> Direction:
        at = self._worst(path)
        end = tail(path.x)
        (power,), log_power, _ = powers(self._smoother(path)[end], path.x[end])
        return Direction(
            name=path.name,
            status=self._status(path, at),
            power=power,
            log_power=log_power,
            sizes=tuple(self.points[i] for i in at),
            costs=tuple(self.costs[i] for i in at),
            ln_ratios=tuple(self.ratio[at].tolist()),
        )

    def _status(self, path: Path, at: list[int]) -> Status:
        polylog = self._allows_logs(path)
        several = len(self.points[0]) > 1
        fixed = sum(math.log(n) for v, n in self.points[at[0]].items() if self._stays(v, path))
        status = trend(path.x, self._smoother(path), polylog, fixed if several else None)
        if not enough(path.x):
            return status
        if status == "consistent":
            hidden = not is_wide(path.x) and self._increments_grow(path, at, polylog)
            return "inconclusive" if hidden else status
        late = self.ratio[at][tail(path.x)]
        if status == "refuted" and is_wide(path.x) and late[-1] - late.min() < LEAST_GROWTH:
            return "inconclusive"  # it grew among the small sizes; what is left may be one stair
        if not path.edge:
            # A ratio may climb for long from far below, as one term of the bound overtakes another.
            # That is no evidence until it passes what smaller sizes have already reached.
            # One logarithm takes half the range to double, so a wide climb looks further back.
            back = 0.3 if status == "refuted" and is_wide(path.x) else 0.7
            earlier = self.ratio[(self.logs <= back * self.logs.max(axis=0)).all(axis=1)]
            if len(earlier) and self.ratio[at[-2:]].max() <= earlier.max() + math.log(2):
                soon = 2 * self.ratio[at[-1]] - self.ratio[at[-2]] > earlier.max() + math.log(2)
                doubt = status == "refuted" and (soon or path.listed)
                return "inconclusive" if doubt else "consistent"
        return "inconclusive" if self.bound.regimes and self._overtaking(path, at) else status

    def _stays(self, name: str, path: Path) -> bool:
        return len({self.points[i][name] for step in path.steps for i in step}) == 1

    def _overtaking(self, path: Path, at: list[int]) -> bool:
        """Whether the growth may be no more than another term of the bound taking the lead."""
        if self.ratio[at[-1]] <= 0:
            return True
        bound, ratio = (np.diff(v[at]) / np.diff(path.x) for v in (self.ln_bound, self.ratio))
        return not is_wide(path.x) and bool(bound[-1] - bound[-2] > ratio[-1] / 20)

    def _increments_grow(self, path: Path, at: list[int], polylog: bool) -> bool:
        """Differences cancel a large additive constant, which can hide growth on a narrow range."""
        cost, bound = self.ln_cost[at], self.ln_bound[at]
        if polylog or min(np.diff(cost).min(), np.diff(bound).min()) <= 1e-9:
            return False
        up_cost, up_bound = (v[1:] + np.log(-np.expm1(-np.diff(v))) for v in (cost, bound))
        return creeps(path.x[1:], up_cost - up_bound)

    def _tight(self) -> bool | None:
        if not any(self.costs):
            return self.vanishes
        statuses = [
            trend(path.x, -self._smoother(path), self._allows_logs(path)) for path in self.paths
        ]
        return {"consistent": True, "refuted": False, "inconclusive": None}[worst(statuses)]

    def _exponents(self) -> tuple[dict[str, float], float]:
        """One fit to all sizes; or, if the leading term changes among them, one for each edge."""
        if not self.names:
            return {}, 0.0
        total = self.logs.sum(axis=1)
        at = np.argsort(total)[tail(np.sort(total), FEWEST ** len(self.names))]
        slopes, log_power, scatter = powers(self.ln_cost[at], *self.logs[at].T)
        exponents = dict(zip(self.names, slopes, strict=True))
        edges = [path for path in self.paths if path.edge]
        if scatter > 0.5 and len(edges) == len(self.names) > 1:
            log_power = 0.0
            for path in edges:
                end = tail(path.x, 5)
                (exponents[path.name],), b, _ = powers(
                    self.ln_cost[self._worst(path)][end], path.x[end]
                )
                log_power = max(log_power, b)
        return exponents, log_power

    def _polylog_power(self) -> float:
        """The slope of ln(cost / bound) against ln(log), in the direction where the ratio peaks."""
        if not self.paths:
            return 0.0
        path = max(reversed(self.paths), key=lambda path: self.ratio[self._worst(path)[-1]])
        at = self._worst(path)[tail(path.x)]
        slope = fit(self.ratio[at], np.log(self.log_of_sizes[at])).slopes[0]
        return float(np.clip(slope, 0, 50)) if self._allows_logs(path) else 0.0

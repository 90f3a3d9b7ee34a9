"""Weighing the costs of one quantity against one bound, over all directions."""

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from pram.claims.bounds import Bound, ClaimError, Region, from_ln, show
from pram.claims.directions import Path, paths_in
from pram.claims.hiding import may_hide_growth
from pram.claims.trend import (
    FAINTEST_POWER,
    FEWEST,
    LEAST_GROWTH,
    Status,
    enough,
    is_wide,
    lasts,
    powers,
    regression,
    surges,
    tail,
    trend,
)
from pram.claims.verdict import Direction, Finding, rising, worst
from pram.cost import lg
from pram.formulas.expressions import ln_of
from pram.formulas.fitting import Floats
from pram.formulas.sampling import round_up

_LARGEST_STAIR = math.log(2**6)  # that padding to a power of 2 makes, under a sixth power
_OTHER_BASES = (3, 4, 8, 10)  # that programs pad to
_SAME = 1e-6  # a difference of logarithms, or of their slopes, that is only floating point
_NEW_LEAD = 1e-3  # a rise in the slope of a bound that means another of its terms now leads
_BEND_SHARE = 1 / 20  # of the ratio's slope: a bound that bends more is still changing its lead
_EARLIER, _MUCH_EARLIER = 0.7, 0.3  # shares of each size's logarithm that mark the smaller points
_EXPONENTIAL = 5  # a bound that rises faster than this power leaves lower terms no time to matter
_POOR_FIT = 0.5  # a scatter in ln(cost) at which one term does not describe a whole grid
_MOST_LOGS = 50  # the highest power that is reported for polylog


class Evidence:
    """The costs and the bound at distinct points, all as natural logarithms."""

    def __init__(
        self,
        points: list[dict[str, int]],
        costs: Sequence[float],
        bound: Bound,
        region: Region | None = None,
    ) -> None:
        self.points, self.costs, self.bound, self.region = points, costs, bound, region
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
        self.padding = np.array([self._padding(i) for i in range(len(points))])
        self.paths = paths_in(region, points, self.names, self.logs) if self.names else []

    def _padding(self, i: int, base: int = 2) -> float:
        """What rounding the sizes of point i up to powers of `base` adds to the bound."""
        padded = {v: round_up(n, base) for v, n in self.points[i].items()}
        try:
            stair = self.bound.ln(padded, 1) - float(self.ln_bound[i])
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
        steps = rising(direction.ln_ratios)
        factor = from_ln(direction.ln_ratios[steps[-1]] - direction.ln_ratios[steps[0]])
        pace = "faster than polylog" if self._allows_logs(path) else "and does not level off"
        reason = f"cost / bound grows {factor} times along {path.name}, {pace}."
        return status, reason, tuple(direction.sizes[i] for i in steps)

    def as_theta(self, finding: Finding) -> Finding:
        """The finding on a bound that also claims to be tight, given that on its upper side."""
        if finding.status != "consistent" or finding.tight:
            return finding
        for path, direction in zip(self.paths, finding.directions, strict=False):
            steps = rising([-ratio for ratio in direction.ln_ratios])
            # At sizes that can be run, lg^2 n + 30 lg n looks like lg n. So it takes a formula, or
            # a wide range, to show that a bound is too large by a mere logarithm.
            forgives_logs = self._allows_logs(path) or not is_wide(path.x)
            if self._trend(path, forgives_logs, -1) == "refuted" and len(steps) > 1:
                factor = from_ln(direction.ln_ratios[steps[0]] - direction.ln_ratios[steps[-1]])
                reason = f"the bound is not tight: bound / cost grows {factor} times along "
                sizes = tuple(direction.sizes[i] for i in steps)
                return finding.refuted(f"{reason}{path.name}.", direction, sizes)
        if not any(self.costs):
            reason = "the cost is 0 at every size, so the bound is not tight."
            return attrs.evolve(finding, status="refuted", reason=reason)
        return finding.in_doubt(
            "the cost is within the bound, but bound / cost has not settled; try larger sizes."
        )

    def _worst(self, path: Path) -> list[int]:
        return [max(step, key=lambda i: self.ratio[i]) for step in path.steps]

    def _allows_logs(self, path: Path) -> bool:
        """Whether `polylog` multiplies the term of the bound that leads at the end of the path."""
        last = self._worst(path)[-1]
        generous = self.bound.polylog and self.bound.ln(self.points[last], 1000)
        return self.bound.polylog and generous > self.ln_bound[last] + math.log(2)

    def _ratios(self, path: Path) -> list[Floats]:
        """ln(cost / bound) as it is and, if that differs, with the sizes in the bound padded."""
        at = self._worst(path)
        return [self.ratio[at], *[(self.ratio - self.padding)[at]] * bool(self.padding[at].any())]

    def _padded(self, path: Path) -> Floats:
        """The path's x, had the sizes been rounded up to powers of two."""
        if not path.straight:
            return path.x
        growing = [v for v in self.names if not self._stays(v, path)]
        bits = [sum(lg(self.points[i][v]) for v in growing) for (i,) in path.steps]
        return np.array([math.log(2) * b for b in bits])

    def _curve(self, path: Path) -> tuple[Floats, Floats]:
        """x and ln(cost / bound), each with padded sizes if that removes the stairs."""
        end, padded = tail(path.x, FEWEST + 1), self._padded(path)
        distinct = (np.diff(padded) > 0).all() and enough(padded) and not is_wide(path.x)
        xs = [path.x, padded] if distinct else [path.x]

        def roughness(curve: tuple[Floats, Floats]) -> float:
            x, y = np.maximum(curve[0][end], math.log(2)), curve[1][end]
            return regression(y, x, np.log(x)).scatter + regression(y, np.log(x)).scatter / 2

        return min(itertools.product(xs, self._ratios(path)), key=roughness)

    def _direction(self, path: Path) -> Direction:
        at = self._worst(path)
        x, y = self._curve(path)
        (power,), log_power, _ = powers(y[tail(x)], x[tail(x)])
        return Direction(
            name=path.name,
            status=self._status(path, at),
            power=power,
            log_power=log_power,
            sizes=tuple(self.points[i] for i in at),
            costs=tuple(self.costs[i] for i in at),
            ln_ratios=tuple(self.ratio[at].tolist()),
        )

    def _trend(self, path: Path, polylog: bool, sign: int = 1) -> Status:
        """Whether cost / bound stays bounded; with a `sign` of -1, whether bound / cost does."""
        first = self.points[self._worst(path)[0]]
        fixed = sum(math.log(n) for v, n in first.items() if self._stays(v, path))
        x, y = self._curve(path)
        return trend(x, sign * y, polylog, fixed if len(first) > 1 and sign > 0 else None)

    def _status(self, path: Path, at: list[int]) -> Status:
        polylog = self._allows_logs(path)
        status = self._trend(path, polylog)
        if not enough(path.x):
            return status
        if status == "consistent":
            return "inconclusive" if self._doubtful(path, at, polylog) else status
        if self._only_stairs(at[tail(path.x, FEWEST + 1)]):
            return "consistent"
        late = self.ratio[at][tail(path.x)]
        if status == "refuted" and is_wide(path.x) and late[-1] - late.min() < LEAST_GROWTH:
            return "inconclusive"  # it grew among the small sizes; what is left may be one stair
        if polylog and not path.straight and not lasts(path.x, self.ratio[at]):
            status = "inconclusive"  # the worst point may have moved to a term with more logarithms
        if not path.edge:
            # A ratio may climb for long from far below, as one term of the bound overtakes another.
            # That is no evidence until it passes what smaller sizes have already reached.
            # One logarithm takes half the range to double, so a wide climb looks further back.
            back = _MUCH_EARLIER if status == "refuted" and is_wide(path.x) else _EARLIER
            earlier = self.ratio[(self.logs <= back * self.logs.max(axis=0)).all(axis=1)]
            if len(earlier) and self.ratio[at[-2:]].max() <= earlier.max() + math.log(2):
                doubt = status == "refuted" or surges(path.x, self.ratio[at])
                return "inconclusive" if doubt else "consistent"
        return "inconclusive" if self.bound.regimes and self._overtaking(path, at) else status

    def _only_stairs(self, at: list[int]) -> bool:
        """Whether the ratio is a constant once the sizes are rounded up to powers of some base."""
        padded = ([self.ratio[i] - self._padding(i, base) for i in at] for base in _OTHER_BASES)
        return any(np.ptp(y) < _SAME for y in padded)

    def _stays(self, name: str, path: Path) -> bool:
        return len({self.points[i][name] for step in path.steps for i in step}) == 1

    def _overtaking(self, path: Path, at: list[int]) -> bool:
        """Whether the growth may be no more than another term of the bound taking the lead."""
        if self.ratio[at[-1]] <= 0:
            return True
        bends, ratio = np.diff(self._slopes(path, self.ln_bound)), self._slopes(path, self.ratio)
        coming = bends[-1] > bends[-2] > _SAME  # a steeper term, whose share is still small
        return not is_wide(path.x) and bool(coming or bends[-1] > ratio[-1] * _BEND_SHARE)

    def _slopes(self, path: Path, values: Floats) -> Floats:
        return np.diff(values[self._worst(path)]) / np.diff(path.x)

    def _doubtful(self, path: Path, at: list[int], polylog: bool) -> bool:
        """Whether a ratio that does not rise may only be hiding a term that will."""
        if is_wide(path.x):
            # A new term leads the bound, but the cost is still an old one with a large constant.
            # The cost's own new term is beneath that, and has not been compared with anything.
            bound, ratio = self._slopes(path, self.ln_bound), self._slopes(path, self.ratio)
            left_behind = (
                bound[-1] - bound.min() > _NEW_LEAD and ratio[-2:].min() < -2 * FAINTEST_POWER
            )
            return bool(path.edge and left_behind and self.ratio[at[-1]] > 0)
        if self._slopes(path, self.ln_bound)[-1] > _EXPONENTIAL:
            return False
        return path.straight and may_hide_growth(
            path.x, self._padded(path), self.ln_cost[at], self._ratios(path), polylog
        )

    def _tight(self) -> bool | None:
        if not any(self.costs):
            return self.vanishes
        statuses = [self._trend(path, self._allows_logs(path), -1) for path in self.paths]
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
        if scatter > _POOR_FIT and len(edges) == len(self.names) > 1:
            log_power = 0.0
            for path in edges:
                end = tail(path.x, FEWEST + 1)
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
        slope = regression(self.ratio[at], np.log(self.log_of_sizes[at])).slopes[0]
        return float(np.clip(slope, 0, _MOST_LOGS)) if self._allows_logs(path) else 0.0

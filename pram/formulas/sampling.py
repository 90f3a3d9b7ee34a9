"""Running a program at sizes of our own choice, as far as a budget of effort reaches."""

import functools
import itertools
import math
import random
from collections.abc import Callable, Mapping, Sequence

import attrs

from pram.formulas.effort import MOST_BYTES, START, Meter, Stopped, effort_of
from pram.formulas.program import Change, Program, Sample
from pram.formulas.recurrences import Point, moved

Sizes = tuple[int, ...]

SAFE_BITS = 32
"""By a size of so many bits, whatever takes time or memory in proportion to it has shown that."""
_DENSE_BITS = 64
_FARTHEST_BITS = 1000  # floats end at 1024
_SURVEY_BITS = 24, 60, 200  # the small, middling and large points of a survey in several sizes
_WATCHED_FROM = 2**8  # below this product of the sizes, no program is short of memory
_WATCHED_UP_TO = 4000  # effort. Watching memory is slow, and a dearer run soon ends a walk anyway
_MOST_FAILURES = 8  # in a row. A program may need large sizes, or squares, or sixth powers
_SUDDEN = 40  # times the effort of the run before: that is another algorithm
_SUDDEN_SHARE = 1 / 8  # of the budget. Past that, too few runs of it could follow for a formula
_RISING = 1.5  # doubling n squares the growth of 2^n; this leaves room for lower terms
_HUNG = 60
"""Seconds for one run. It is a last resort against time that nothing counts, such as sleeping."""


class Sampler:
    """The runs so far, and the effort that is left for more.

    `names` are the sizes that vary, and `fixed` has the others. Only sizes that are `allowed` are
    run. `seconds` is a cap on the time of all runs.
    """

    def __init__(
        self,
        program: Program,
        names: Sequence[str],
        budget: float,
        fixed: Mapping[str, int] | None = None,
        allowed: Callable[[Sizes], bool] = lambda sizes: True,
        seconds: float = math.inf,
    ) -> None:
        import pram.numpy  # noqa: F401  (so that no run is stopped while it loads)

        self.program, self.names, self.fixed, self.allowed = program, names, fixed or {}, allowed
        self.budget = self.left = budget
        self.seconds_left = seconds
        self.samples: dict[Sizes, Sample] = {}
        self.efforts: dict[Sizes, int] = {}
        self.errors: dict[Sizes, BaseException] = {}
        self.stalled: Sizes | None = None  # where a run was stopped that should have been quick
        self.exhausted = False  # a larger budget would have reached further
        self._stopped: dict[Sizes, float] = {}  # the limit that each passed
        self._bulky: set[Sizes] = set()

    @property
    def cut_short(self) -> bool:
        return self.seconds_left < 0

    def allow(self, share: float) -> None:
        """Give the next stage of a search its own share of the budget."""
        self.left = share * self.budget

    def show(self, sizes: Sizes) -> str:
        texts = (str(n) if n < 10**7 else f"about 2^{n.bit_length() - 1}" for n in sizes)
        return ", ".join(map("{} = {}".format, self.names, texts))

    def point(self, sizes: Sizes) -> dict[str, int]:
        return {**self.fixed, **dict(zip(self.names, sizes, strict=True))}

    def counts(self, quantity: str) -> dict[Sizes, int]:
        return {sizes: getattr(s.run.cost, quantity) for sizes, s in self.samples.items()}

    def add(self, sizes: Sizes, sample: Sample) -> None:
        """Take over a run that was made already."""
        self.samples[sizes], self.efforts[sizes] = sample, effort_of(sample)

    def at(self, sizes: Sizes, watch_memory: bool = False, most: float = math.inf) -> Sample | None:
        """None if the program fails there, or takes more effort than is left, or than `most`."""
        known, limit = sizes in self.samples or sizes in self.errors, min(self.left, most)
        if not known and limit > self._stopped.get(sizes, 0) and self.allowed(sizes):
            result, meter = self._run(self.program, sizes, limit, watch_memory)
            if isinstance(result, Sample):
                self.add(sizes, result)
                self.efforts[sizes] += meter.line_effort
            elif isinstance(result, Stopped):
                self._stopped[sizes], self.exhausted = limit, True
            else:
                self.errors[sizes] = result
            self.left -= self.efforts.get(sizes, meter.nodes + meter.line_effort)
            if meter.peak > MOST_BYTES:
                self._bulky.add(sizes)
        return self.samples.get(sizes)

    def again(self, sizes: Sizes, program: Program, change: Change | None = None) -> Sample | None:
        """A variant of a run that was made. It may take a few times as long, and is not kept."""
        limit = max(4 * self.efforts[sizes], self.budget / 50)
        result, _ = self._run(program, sizes, limit, False, change)
        return result if isinstance(result, Sample) else None

    def _run(
        self,
        program: Program,
        sizes: Sizes,
        limit: float,
        watch: bool,
        change: Change | None = None,
    ) -> tuple[Sample | BaseException, Meter]:
        meter = Meter(limit, seconds := min(self.seconds_left, _HUNG))
        if self.cut_short:
            return Stopped(), meter
        measure = functools.partial(program.measure, self.point(sizes), change=change)
        result, unused = meter.run(measure, watch), meter.seconds_left
        self.seconds_left = unused if unused < 0 else self.seconds_left - seconds + unused
        return result, meter

    def hides_products(self, sizes: Sizes) -> bool:
        """Whether the run's work depends on omega by more than the products in its log explain."""
        sample, omega = self.samples[sizes], self.program.omega
        if not sample.may_hide_products:
            return False
        cubic = self.again(sizes, attrs.evolve(self.program, omega=3))
        saved = sum(times * (p.work(3) - p.work(omega)) for p, times in sample.products.items())
        return cubic is None or cubic.run.cost.work != sample.run.cost.work + saved

    def walk(
        self, base: int, start: Point, edge: Point, bits: int, share: float = 1
    ) -> tuple[list[int], bool]:
        """Run at the exponents start + step * edge, on a share of the effort that is left.

        Returns the steps that ran, and whether the next would have been too dear.
        """
        ran: dict[int, Sizes] = {}
        reserve = self.left * (1 - share)
        for step in range(int(bits / math.log2(base)) + 1):
            sizes = powers(base, moved(start, [edge], [step]))
            if step - max(ran, default=-1) > _MOST_FAILURES:
                break
            efforts = [self.efforts[s] for s in ran.values()]
            if sizes not in self.samples and self.allowed(sizes):
                if self._bulky.intersection(ran.values()):
                    return list(ran), True
                if _next_effort(efforts) > self.left - reserve:
                    self.exhausted = True
                    return list(ran), True
            left, last = self.left, efforts[-1] if efforts else 0
            watched = math.prod(sizes) >= _WATCHED_FROM and max(sizes) <= 2**SAFE_BITS
            alone = len(sizes) == 1 and last > 0
            most = max(last * _SUDDEN, self.budget * _SUDDEN_SHARE) if alone else math.inf
            if self.at(sizes, watched and last < _WATCHED_UP_TO, most):
                ran[step] = sizes
            elif sizes not in self.errors and self.allowed(sizes):
                if alone and left - self.left > last * _SUDDEN:
                    self.stalled = sizes
                return list(ran), True
        return list(ran), False

    def line(self, base: int) -> None:
        """Run one size at all small powers, and if those are cheap, at some far ones."""
        ks, dear = self.walk(base, (0,), (1,), SAFE_BITS)
        if dear or not ks or base ** (ks[-1] + _MOST_FAILURES) < 2**SAFE_BITS:
            return
        k = self.walk(base, (0,), (1,), _DENSE_BITS, 1 / 3)[0][-1]
        farthest = int(_FARTHEST_BITS / math.log2(base))
        # The effort may well grow like the square of the exponent.
        while k < farthest and 4 * self.efforts[base**k,] < self.left:
            # An odd stride, so that the far sizes do not all fall on one phase of a period.
            k = min(k + (k | 1), farthest)
            if not self.at((base**k,)):
                return

    def survey(self, base: int) -> Callable[[Point], bool]:
        """Run several sizes at many powers. Returns a test of whether another is safe to run."""
        count, bit, reserve = len(self.names), math.log2(base), self.left / 3
        edges = [tuple(int(i == j) for j in range(count)) for i in range(count)] + [(1,) * count]
        start = (round(2 / bit) or 1,) * count
        walks = [self.walk(base, start, edge, _DENSE_BITS, 1 / 4 / count) for edge in edges]
        # Where a walk ended because the program fails, other points fail as quickly.
        longest = max(max(steps, default=1) for steps, _ in walks) or 1
        *axes, diagonal = (max(1, *steps, 1) if dear else longest for steps, dear in walks)
        free = min(*axes, diagonal) * bit >= SAFE_BITS
        far = int(_SURVEY_BITS[-1] / bit)

        def safe(point: Point) -> bool:
            """The logarithm of the effort is convex: what lies between the walks is no dearer."""
            steps = [max(k - start[0], 0) for k in point]
            shares = (
                t / diagonal + sum((s - t) / a for s, a in zip(steps, axes, strict=True))
                for t in (0, min(steps))
            )
            return max(point) <= far if free else min(shares) <= 1

        rng, top = random.Random(0), far if free else longest + start[0]
        box = itertools.product(range(14 if count == 2 else 7), repeat=count)
        others = []
        for most in [min(top, int(bits / bit)) for bits in _SURVEY_BITS] * 12 * count:
            k = rng.randint(0, most)
            beside = [max(k * rng.choice([1, 1, 2, 3]) + rng.randint(-6, 6), 0) for _ in start]
            others += [tuple(rng.randint(0, most) for _ in start), tuple(beside)]
        # Small and large points take turns, so that both are there if the budget runs out.
        turns = itertools.zip_longest(sorted(box, key=max), others)
        for point in filter(safe, filter(None, itertools.chain(*turns))):
            if self.left <= reserve:
                self.exhausted = True
                break
            self.at(powers(base, point))
        return safe


def _next_effort(efforts: list[int]) -> float:
    """It grows as it last did; or, if the growth itself keeps rising, as an exponential does."""
    own = [max(effort - START, 1) for effort in efforts]
    rates = [1, 1, *(max(b / a, 1) for a, b in itertools.pairwise(own))]
    exponential = rates[-2] > _RISING and rates[-1] > rates[-2] ** _RISING
    return own[-1] * rates[-1] ** (2 if exponential else 1) if efforts else 0


def powers(base: int, point: Point) -> Sizes:
    return tuple(base**k for k in point)


def round_up(n: int, base: int) -> int:
    power: int = base ** max(0, int(math.log(n, base)) - 1)
    while power < n:
        power *= base
    return power


def exponents(base: int, sizes: Sizes) -> Point | None:
    """None unless all the sizes are powers of `base`."""
    point = tuple(round(math.log(n, base)) for n in sizes)
    return point if powers(base, point) == sizes else None

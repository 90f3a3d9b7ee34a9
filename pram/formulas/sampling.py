"""Running a program at as many sizes as its time allows."""

import itertools
import math
import random
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pram.analysis.prediction import PRICED
from pram.cost import Cost, Product
from pram.formulas.deadline import OutOfTime, clock, within
from pram.formulas.program import Program, has_data, has_read
from pram.formulas.recurrences import Point, moved
from pram.host.tree import leaves
from pram.source import Unseen

Sizes = tuple[int, ...]

_DENSE, _FARTHEST = 128, 1000  # bits of a size; floats end at 1024
_SEVERAL = 72, 200  # the same for several sizes
_SAFE = 32  # bits. By here, whatever takes time or memory in proportion to a size has shown it
_MOST_BYTES = 2**27
_FAILURES = 8
_IMPORTS = 5  # more seconds for the first run, since an import must not be interrupted
_SUDDEN = 100  # times as long as the run before: that is another algorithm


class Sample(NamedTuple):
    """`products` counts the matrix products; it is None if some node hides its own."""

    cost: Cost
    label: str
    unseen: list[Unseen]
    products: Counter[Product] | None
    data: bool
    read: bool
    seconds: float
    bytes: int
    assumptions: list[Unseen]


class Sampler:
    """Runs are kept. `fixed` sizes never change, and none may pass its value in `largest`."""

    def __init__(
        self,
        program: Program,
        names: Sequence[str],
        seconds: float,
        fixed: Mapping[str, int] | None = None,
        largest: Sizes | None = None,
    ) -> None:
        import pram.numpy  # noqa: F401  (before the clock starts)

        self.program, self.names, self.fixed, self.largest = program, names, fixed or {}, largest
        self.seconds, self.end = seconds, clock() + seconds
        self.samples: dict[Sizes, Sample | None] = {}
        self.errors: dict[Sizes, Exception] = {}
        self.stalled: Sizes | None = None  # where a run was stopped that should have been quick
        self._last = math.inf

    @property
    def left(self) -> float:
        return self.end - clock()

    def show(self, sizes: Sizes) -> str:
        texts = (str(n) if n < 10**7 else f"about 2^{n.bit_length() - 1}" for n in sizes)
        return ", ".join(map("{} = {}".format, self.names, texts))

    def at(self, sizes: Sizes) -> Sample | None:
        """None if the program fails there, or there is no time for it."""
        if sizes not in self.samples and self.left > 0:
            start = clock()
            limit = min(self.left, self.seconds / 3) + _IMPORTS * (not self.samples)
            sample = self.samples[sizes] = self.sample(sizes, limit)
            seconds = clock() - start
            stopped = not sample and sizes not in self.errors and len(self.names) == 1
            if stopped and seconds > max(_SUDDEN * self._last, 0.15):
                self.stalled = sizes
            self._last = seconds if sample else math.inf
        return self.samples.get(sizes)

    def sample(
        self, sizes: Sizes, seconds: float, change: Callable[[Any], Any] = tuple, **options: Any
    ) -> Sample | None:
        if self.largest and any(n > most for n, most in zip(sizes, self.largest, strict=True)):
            return None
        try:
            with warnings.catch_warnings(action="ignore"):
                return within(seconds, lambda: self._measure(sizes, change, options))
        except OutOfTime:
            return None
        except Exception as error:
            self.errors.setdefault(sizes, error)
            return None

    def _measure(self, sizes: Sizes, change: Callable[[Any], Any], options: Any) -> Sample:
        start, point = clock(), {**self.fixed, **dict(zip(self.names, sizes, strict=True))}
        seed = (self.program.options | options)["seed"]
        args = change(self.program.arguments(point, seed))
        run = self.program.run(args, **options)
        kinds, products = list(run.log.kinds), Counter[Product]()
        if any(kind.charge.products for kind in kinds):
            for number, times in Counter(number for number, _ in run.log).items():
                for product in kinds[number].charge.products:
                    products[product] += times * kinds[number].times
        hidden = False
        if run.omega not in (2, 3) and any(kind.op in PRICED for kind in kinds):
            again = self.program.run(self.program.arguments(point, seed), omega=3, graph=False)
            saved = sum(times * (p.work(3) - p.work(run.omega)) for p, times in products.items())
            hidden = again.cost.work != run.cost.work + saved
        held = leaves(args)
        size = sum(a.nbytes for a in held if isinstance(a, np.ndarray))
        facts = has_data(held), has_read(run), clock() - start, size, run.assumptions
        return Sample(run.cost, run.label, run.unseen, None if hidden else products, *facts)

    def power(self, base: int, point: Point) -> Sample | None:
        return self.at(tuple(base**k for k in point))

    def walk(self, base: int, start: Point, edge: Point, bits: int, seconds: float) -> list[int]:
        """Step from `start` along `edge`, while the next run should fit. The steps that ran."""
        end, most = clock() + seconds, int(bits / math.log2(base))
        ran: dict[int, Sample] = {}
        for step in range(most + 1):
            if len(ran) > 1:
                *earlier, before, last = ran.values()
                pace = last.seconds / before.seconds
                if earlier:  # one slow run among quick ones is noise
                    pace = min(pace, math.sqrt(last.seconds / earlier[-1].seconds) * 1.5)
                late = clock() + last.seconds * min(max(pace, 1), base**4) > end
                if late or last.bytes**2 > _MOST_BYTES * max(before.bytes, last.bytes / 64):
                    break
            if sample := self.power(base, moved(start, [edge], [step])):
                ran[step] = sample
            elif step >= _FAILURES or len(ran) > 3:
                break
            else:
                ran.clear()  # too small a size for this program
        return list(ran)

    def line(self, base: int, seconds: float) -> list[int]:
        """Exponents of one size: all from the smallest that runs, and then some far ones."""
        end, bit = clock() + seconds, math.log2(base)
        ks = self.walk(base, (0,), (1,), _SAFE, seconds)
        if not ks or (ks[-1] + 1) * bit <= _SAFE:
            return ks
        k = self.walk(base, (0,), (1,), _DENSE, (end - clock()) / 3)[-1]
        ks += range(ks[-1] + 1, k + 1)
        while ks[-1] < (farthest := int(_FARTHEST / bit)):
            # An odd stride, so that the far sizes do not all fall on one phase of a period.
            k = min(ks[-1] + (ks[-1] // 2 | 1), farthest)
            last = self.power(base, (ks[-1],))
            if not last or clock() + 2.5 * last.seconds > end:
                break
            if not self.power(base, (k,)):
                k = int(62 / bit)  # `len` and NumPy's integers end at 2^63
                return [*ks, k] if k > ks[-1] and self.power(base, (k,)) else ks
            ks.append(k)
        return ks

    def survey(self, base: int, seconds: float) -> tuple[list[Point], Callable[[Point], bool]]:
        """Points in several sizes, and a test of whether another one is safe to run."""
        count, end = len(self.names), clock() + seconds
        ones, bit = (1,) * count, math.log2(base)
        dense, far = (int(bits / bit) for bits in _SEVERAL)
        edges = [*map(tuple, np.eye(count, dtype=int).tolist()), ones]
        start = (round(2 / bit) or 1,) * count
        walks = [self.walk(base, start, e, _SEVERAL[0], seconds / 8 / len(edges)) for e in edges]
        points = [moved(start, [e], [s]) for e, w in zip(edges, walks, strict=True) for s in w]
        *axes, diagonal = (max(walk, default=0) + 1e-9 for walk in walks)
        free = min(*axes, diagonal) * bit >= _SAFE

        def safe(point: Point) -> bool:
            """The logarithm of the time is convex: what lies between the walks is no slower."""
            steps = [max(k - start[0], 0) for k in point]
            shares = (
                t / diagonal + sum((s - t) / a for s, a in zip(steps, axes, strict=True))
                for t in (0, min(steps))
            )
            return max(point) <= far if free else min(shares) <= 1

        rng, top = random.Random(0), far if free else int(max(*axes, diagonal)) + start[0]
        box = itertools.product(range(14 if count == 2 else 7), repeat=count)
        others = []
        for most in [min(top, limit) for limit in (dense // 3, dense * 5 // 6, far)] * 12 * count:
            k = rng.randint(0, most)
            beside = [max(k * rng.choice([1, 1, 2, 3]) + rng.randint(-6, 6), 0) for _ in ones]
            others += [tuple(rng.randint(0, most) for _ in ones), tuple(beside)]
        # Small and large points take turns, so that both are there if time runs out.
        turns = itertools.zip_longest(sorted(box, key=max), others)
        for point in filter(safe, filter(None, itertools.chain(*turns))):
            if clock() < end and self.power(base, point):
                points.append(point)
        return list(dict.fromkeys(points)), safe

"""The processors of one step: running them with data, and pricing them without."""

import functools
import itertools
import operator
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import attrs

from pram.control.bodies import repeated, side_by_side
from pram.control.choices import Alternatives
from pram.control.clashes import check_processors
from pram.control.ids import Id
from pram.control.processors import Processor
from pram.control.stretches import Split, Stretch
from pram.core.footprints import Footprint
from pram.core.trace import Trace
from pram.core.watching import Touched, watched_by
from pram.source import TraceError, refusal

MOST_TRACINGS = 1000


class Crowd:
    """`done` has the processors that ran, and `touched` their cells, if anyone will ask."""

    def __init__(self, trace: Trace, body: Callable[[Any], object]) -> None:
        self.trace, self.body = trace, body
        self.touched = Touched()
        self.numbers: dict[int, Any] = {}
        self.done: list[Processor] = []
        self.allowance = MOST_TRACINGS

    def run_each(self, ids: Any) -> None:
        trace, fork, ends = self.trace, self.trace.branch, []
        try:
            for i in ids:
                trace.branch = fork
                processor = Processor(trace, Stretch([i]), self.numbers)
                try:
                    self._run(processor, i)
                finally:
                    ends.append(trace.branch)
                self._add(processor)
        finally:
            trace.join(fork, ends)
        trace.barrier()

    def _run(self, processor: Processor, i: Any) -> None:
        self.done.append(processor)
        try:
            with watched_by(self.trace, processor):
                self.body(i)
        finally:
            if processor.interruption is not None:  # even if the body caught it
                raise processor.interruption

    def _add(self, touched: Touched) -> None:
        if self.trace.model is not None:
            check_processors(self.trace, self.touched, touched)
            self.touched.absorb(touched)

    def price(self, ids: Any, bodies: Alternatives) -> None:
        """Trace one processor of each stretch of them, and record one node for all."""
        todo = [Stretch(ids)] if type(ids) is range else [Stretch([i]) for i in ids[::-1]]
        totals = Counter[Any]()
        self.allowance *= len(todo)
        while todo:
            stretch, traced = todo.pop(), len(self.done)
            try:
                dearest = functools.reduce(operator.or_, self._paths(bodies, stretch))
            except Split as split:
                if split.owner.numbers is not self.numbers:  # it belongs to an enclosing step
                    raise
                del self.done[traced:]
                todo += [part for part in split.parts[::-1] if part.size]
                continue
            self._check_alike(self.done[traced:])
            totals = side_by_side(totals, repeated(dearest, stretch.size))
        bodies.summarise("step", totals, "")

    def _paths(self, bodies: Alternatives, stretch: Stretch) -> Iterator[Counter[Any]]:
        """The totals of each way through the `if`s that cannot be decided without data."""
        guesses: list[bool] = []
        errors: list[Exception] = []
        for paths in itertools.count(1):
            self.allowance -= 1
            if self.allowance < 0:
                raise refusal(
                    "the processors of this step go too many different ways to be traced once. "
                    "Use np.where for an `if` and pram.loop for a `while`, or run with data."
                )
            processor = Processor(self.trace, stretch, self.numbers)
            processor.guesses = guesses
            yield bodies.price(functools.partial(self._attempt, processor, errors))
            while guesses and guesses[-1]:
                guesses.pop()
            if not guesses:
                if len(errors) == paths:
                    raise errors[0]
                return
            guesses = [*guesses[:-1], True]

    def _attempt(self, processor: Processor, errors: list[Exception]) -> None:
        i, ids = processor.who, processor.stretch.ids
        try:
            self._run(processor, Id(processor, i, ids.step) if processor.count > 1 else i)
        except Exception as error:
            if isinstance(error, TraceError) or not processor.guessed:
                raise
            errors.append(error)
            what = f"without data, no processor is taken to raise {type(error).__name__}"
            self.trace.assume("path", what)

    def _check_alike(self, paths: list[Processor]) -> None:
        """If accesses move alike from one processor to the next, the first meets all there is."""
        first, rest, every, count = Touched(), Touched(), Touched(), paths[0].count
        for path in paths if self.trace.model is not None else ():
            every.absorb(path.part(range(count)) if count > 1 else path)
            if count > 1:
                first.absorb(path.part(range(1)))
                rest.absorb(path.part(range(1, count)))
        check_processors(self.trace, first, rest)
        for a, b in itertools.combinations(every.accesses() if count > 1 else (), 2):
            if a[1] is b[1] and a[2].stride != b[2].stride:
                pair = Touched(), Touched()
                for touched, (side, buffer, access) in zip(pair, (a, b), strict=True):
                    touched.sides[side][buffer] = Footprint([attrs.evolve(access, sure=False)])
                check_processors(self.trace, *pair)
        self._add(every)

"""The processors of one step: running them with data, and pricing them without."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import attrs

from pram.control.bodies import UNROLLED, Alternatives
from pram.control.processors import AnyProcessor, OneProcessor, Readers
from pram.control.stretches import Ids, Split, Stretch, count_of
from pram.host.program import refusal
from pram.machine import Machine
from pram.memory.conflicts import Referee
from pram.memory.footprints import Footprint
from pram.memory.watching import Touched
from pram.source import TraceError
from pram.tape.totals import Totals

MOST_TRACINGS = 1000


class Team:
    """`done` has the processors that ran, and `touched` their cells, if anyone will ask."""

    def __init__(self, machine: Machine, body: Callable[[Any], object]) -> None:
        self._machine, self._body = machine, body
        self._referee = machine.model and Referee(machine.memory, machine.model)
        self._readers: Readers = {}
        self._allowance = MOST_TRACINGS
        self.touched = Touched()
        self.done: list[OneProcessor] = []

    def run_each(self, ids: Ids) -> None:
        tape = self._machine.tape
        with tape.forked() as new_clock:
            for i in ids:
                tape.clock = new_clock()
                self._run(processor := OneProcessor(self._machine, Stretch([i]), self._readers), i)
                self._add(processor)
        tape.barrier()

    def _run(self, processor: OneProcessor, i: object) -> None:
        self.done.append(processor)
        try:
            with self._machine.memory.watched_by(processor):
                self._body(i)
        finally:
            if processor.interruption is not None:
                raise processor.interruption

    def _add(self, touched: Touched) -> None:
        if self._referee is not None:
            self._referee.check_processors(self.touched, touched)
            self.touched.absorb(touched)

    def price(self, ids: Ids, bodies: Alternatives) -> None:
        """Trace one processor of each stretch of them, and record one node for all."""
        # The builtin `type` tells the number of any processor from a real integer.
        could_tell = bodies.before.asks_types
        as_one = type(ids) is range and not (could_tell and count_of(ids) <= UNROLLED)
        todo = [Stretch(ids)] if as_one else [Stretch([i]) for i in ids[::-1]]
        totals = Totals()
        self._allowance *= len(todo)
        while todo:
            stretch, traced = todo.pop(), len(self.done)
            try:
                dearest = self._dearest(bodies, stretch)
            except Split as split:
                if split.owner.readers is not self._readers:  # it belongs to an enclosing step
                    raise
                del self.done[traced:]
                todo += [part for part in split.parts[::-1] if part.size]
                continue
            self._check_alike([p for p in self.done[traced:] if isinstance(p, AnyProcessor)])
            if could_tell and stretch.size > 1:
                self._try_real_numbers(bodies, stretch, dearest)
            totals = totals.beside(dearest.times(stretch.size))
        bodies.record("step", totals)

    def _dearest(self, bodies: Alternatives, stretch: Stretch) -> Totals:
        return functools.reduce(Totals.or_else, self._paths(bodies, stretch))

    def _try_real_numbers(self, bodies: Alternatives, stretch: Stretch, totals: Totals) -> None:
        ids, traced, readers = stretch.ids, len(self.done), self._readers
        for i in (ids[0], ids[count_of(ids) // 2], ids[-1]):
            self._readers = {}
            if i not in stretch.left_out:
                real = self._dearest(bodies, Stretch([i]))
                if real.or_else(totals) != totals or (
                    real != totals and self.done[traced - 1].sure
                ):
                    raise refusal(
                        "without data, one processor of pram.step stands for all, and type() tells "
                        "its number from an int. Test it with isinstance, or run with data."
                    )
        self._readers = readers
        del self.done[traced:]
        what = "a step can call type(), and is taken not to ask that of a processor's number"
        self._machine.tape.caveats.notice("assumed", what)

    def _paths(self, bodies: Alternatives, stretch: Stretch) -> Iterator[Totals]:
        """The totals of each way through the `if`s that cannot be decided without data."""
        guesses: list[bool] = []
        errors: list[Exception] = []
        for paths in itertools.count(1):
            self._allowance -= 1
            if self._allowance < 0:
                raise refusal(
                    "the processors of this step go too many different ways to be traced once. "
                    "Use np.where for an `if` and pram.loop for a `while`, or run with data."
                )
            processor = AnyProcessor(self._machine, stretch, self._readers, guesses)
            yield bodies.price(functools.partial(self._attempt, processor, errors))
            while guesses and guesses[-1]:
                guesses.pop()
            if not guesses:
                if len(errors) == paths:
                    raise errors[0]
                return
            guesses = [*guesses[:-1], True]

    def _attempt(self, processor: AnyProcessor, errors: list[Exception]) -> None:
        try:
            self._run(processor, processor.number)
        except Exception as error:
            if isinstance(error, TraceError) or not processor.guessed:
                raise
            errors.append(error)
            what = f"without data, no processor is taken to raise {type(error).__name__}"
            self._machine.tape.caveats.assume("path", what)

    def _check_alike(self, paths: list[AnyProcessor]) -> None:
        """If accesses move alike from one processor to the next, the first meets all there is."""
        if self._referee is None:
            return
        first, rest, every, count = Touched(), Touched(), Touched(), paths[0].count
        for path in paths:
            every.absorb(path.part(range(count)) if count > 1 else path)
            if count > 1:
                first.absorb(path.part(range(1)))
                rest.absorb(path.part(range(1, count)))
        self._referee.check_processors(first, rest)
        for a, b in itertools.combinations(every.accesses() if count > 1 else (), 2):
            if a[1] is b[1] and a[2].stride != b[2].stride:
                pair = Touched(), Touched()
                for touched, (side, buffer, access) in zip(pair, (a, b), strict=True):
                    touched.sides[side][buffer] = Footprint([attrs.evolve(access, sure=False)])
                self._referee.check_processors(*pair)
        self._add(every)

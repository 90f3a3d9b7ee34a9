"""One of several bodies, or several copies of one. Without data, each becomes one node.

They start once their branch has finished everything before them, and it goes on when they end.
"""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from pram.array.array import Array, Tensor, ready, stamped
from pram.array.operands import lift
from pram.array.reads import read
from pram.control.bodies import UNROLLED, Alternatives
from pram.control.branches import parallel, side_by_side
from pram.control.state import State
from pram.machine import Machine, current
from pram.memory.conflicts import Siblings
from pram.memory.placeholders import array_of
from pram.memory.watching import Watcher
from pram.numpy import random
from pram.tape.totals import Totals

Value = TypeVar("Value")


def branch(condition: object, then: Callable[[], Value], otherwise: Callable[[], Value]) -> Value:
    """`then() if condition else otherwise()`. Without data, each total is the dearer side's."""
    machine = current()
    if machine is None or machine.memory.has_data or not isinstance(condition, Array):
        return then() if condition else otherwise()
    read(condition, at_most=True)
    sides = Alternatives(machine, (then, otherwise))
    totals = sides.price(then).or_else(sides.price(otherwise))
    return cast(Value, sides.record("branch", totals, "the results of the two sides of a branch"))


def choose(probabilities: Sequence[float], body: Callable[[int], Value]) -> Value:
    """`body(i)` for an i drawn with these probabilities. Without data, the expected cost."""
    if min(probabilities, default=-1) < 0 or not math.isclose(math.fsum(probabilities), 1):
        raise ValueError(f"probabilities must be non-negative and sum to 1, not {probabilities}")
    machine = current()
    index = np.sum(random.random() >= np.cumsum(probabilities[:-1]))
    if machine is None:
        return body(int(index))
    if machine.memory.has_data:
        return _between_barriers(machine, functools.partial(body, int(index)))
    machine.tape.read([ready(cast(Array, index))])
    machine.tape.caveats.averaged = True
    options, mean = Alternatives(machine, body), Totals()
    for i, probability in enumerate(map(Fraction, probabilities)):
        if probability:
            totals = options.price(functools.partial(body, i))
            mean = mean.then(totals.times(probability, probability))
    return cast(Value, options.record("choose", mean, "the results of a random choice"))


def copies(count: int, body: Callable[[], ArrayLike]) -> Tensor:
    """The results of `count` runs of `body()`, side by side in lockstep, stacked on a new axis."""
    if (count := operator.index(count)) < 1:
        raise ValueError(f"the number of copies must be at least 1, not {count}")
    if (machine := current()) is None:
        return np.stack([body() for _ in range(count)])
    if not machine.memory.has_data:
        return _price_copies(machine, count, body)
    runs = functools.partial(parallel, lambda _: body(), range(count), lockstep=True)
    return np.stack(_between_barriers(machine, runs))


def _price_copies(machine: Machine, count: int, body: Callable[[], ArrayLike]) -> Tensor:
    alike, caveats = Alternatives(machine, body), machine.tape.caveats
    siblings = Siblings(machine.memory, machine.model if count > 1 else None)

    def price(watcher: Watcher | None) -> Totals:
        with machine.memory.watched_by(watcher):
            totals = alike.price(body)
        siblings.finish(watcher, in_turn=False)
        return totals

    with siblings.joined(), side_by_side(caveats, count):
        prices = [price(first := siblings.watcher(0))]
        if count <= UNROLLED and not alike.before.is_unchanged_in(State(machine, body)):
            prices += [price(siblings.watcher(i)) for i in range(1, count)]
            alike.before = State(machine, body)
        else:
            siblings.finish(first, in_turn=False)  # the next copy would touch the same cells
    # Copies that write outside themselves may each have to wait for the one before.
    in_turn = count if alike.writes else 1
    caveats.bounded |= in_turn > 1
    totals = functools.reduce(Totals.beside, prices).times(count // len(prices), in_turn)
    value = lift(alike.record("copies", totals, "the results of the copies"))
    return np.copy(stamped(machine, array_of((count, *value.shape), value.dtype), ready(value)))


def _between_barriers(machine: Machine, body: Callable[[], Value]) -> Value:
    machine.tape.barrier()
    value = body()
    machine.tape.barrier()
    return value

"""Searching for the input that costs most, with hypothesis."""

import copy
import numbers
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from pram.cost import Cost
from pram.run.measuring import measure

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy


@attrs.frozen
class WorstCase:
    """The dearest arguments that were found, and their cost. Dearer ones may exist."""

    args: tuple[Any, ...]
    cost: Cost


class _Reached(Exception):
    """The failure that has hypothesis shrink an input."""


def worst_case(
    fn: Callable[..., object],
    inputs: "int | SearchStrategy[object]",
    quantity: str = "work",
    *,
    examples: int = 500,
    seed: int = 0,
    **options: Any,
) -> WorstCase:
    """Search for the input on which `quantity` is greatest, and shrink it while it stays so.

    `inputs` is a hypothesis strategy for an argument or a tuple of them; lists become arrays. A
    number n stands for all arrays of n whole numbers below n. `options` go to `pram.measure`.

    >>> def find_zero(x):
    ...     return next((i for i in range(len(x)) if x[i] == 0), None)
    >>> worst_case(find_zero, 4, examples=50).cost.work
    4
    """
    import hypothesis
    from hypothesis import Phase

    if quantity not in attrs.fields_dict(Cost):
        raise ValueError(f"name one of {', '.join(attrs.fields_dict(Cost))}, not {quantity!r}")
    strategy, found = _strategy(inputs), list[WorstCase]()

    def amount(case: WorstCase) -> int:
        return int(getattr(case.cost, quantity))

    def search(enough: float, *more: Phase) -> None:
        @hypothesis.seed(seed)
        @hypothesis.settings(
            hypothesis.settings.get_profile("default"),
            max_examples=examples,
            phases=[Phase.generate, Phase.target, *more],
            deadline=None,
            database=None,
            report_multiple_bugs=False,
            suppress_health_check=list(hypothesis.HealthCheck),
        )
        @hypothesis.given(strategy)
        def trial(drawn: object) -> None:
            args = drawn if isinstance(drawn, tuple) else (drawn,)
            args = tuple(np.array(a) if isinstance(a, list) else a for a in args)
            run = measure(fn, *copy.deepcopy(args), graph=False, seed=seed, **options)
            found.append(WorstCase(args, run.cost))
            hypothesis.target(float(amount(found[-1])))
            if amount(found[-1]) >= enough:
                raise _Reached

        trial()

    # The second search retraces the first, fails at its best input, and shrinks that.
    search(np.inf)
    best = max(found, key=amount)
    if not any(case.cost != Cost() for case in found):
        raise ValueError("nothing was traced on any input; have the strategy give arrays or lists")
    with suppress(_Reached, hypothesis.errors.Flaky):
        search(amount(best), Phase.shrink)
    return max(reversed(found), key=amount)


def _strategy(inputs: object) -> "SearchStrategy[object]":
    from hypothesis import strategies as st

    if isinstance(inputs, st.SearchStrategy):
        return inputs
    if not isinstance(inputs, numbers.Integral) or int(inputs) < 1:
        raise ValueError(f"inputs is a hypothesis strategy or a length from 1 up, not {inputs!r}")
    n = int(inputs)
    # Lists bring ties, and permutations bring order. Both make bad cases.
    orders = st.permutations(range(n))
    return (
        st.tuples(*[st.integers(0, n - 1)] * n).map(list) | orders | orders.map(lambda p: p[::-1])
    )

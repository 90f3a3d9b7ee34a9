"""Oracle queries: each call is one round."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import NDArray

from pram.core import trace as tracing
from pram.core.array import Array, stamped
from pram.core.binding import survived
from pram.core.placeholders import Placeholder
from pram.core.shapes import spec
from pram.core.tree import Opaque, leaves, map_leaves, put
from pram.cost import Charge
from pram.state.objects import fields_of

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from pram.oracle.spread import Spread

Points = NDArray[np.float64]

collector: ContextVar[Callable[["Oracle", Points], Points] | None] = ContextVar(
    "pram_collector", default=None
)
"""Set in a lockstep branch: it holds the branch's points until its siblings have theirs."""


class OracleError(ValueError):
    """An oracle's answer cannot be used."""


def _piece(value: Any) -> int:
    if type(value) is bool or not isinstance(value, int | np.integer) or value < 1:
        raise ValueError(f"piece must be a whole number of points, at least 1, not {value!r}")
    return int(value)


@attrs.frozen(eq=False)
class Oracle(Opaque):
    """`fn(points, rng)` maps an (n, d) array of points to an (n, d) array of answers.

    Calling the oracle on an array of shape (..., d) is one round, with one query for each point.
    What `fn` does is not counted. A batch of more than `piece` points reaches `fn` in pieces, each
    with a generator of its own, so the answers do not depend on where the pieces are evaluated:
    here, or on the workers of `executor`, each of which gets `fn` and its data once.

    >>> import pram
    >>> g = pram.Oracle(lambda points, rng: np.sign(points))
    >>> pram.measure(lambda x: g(x - g(x)), np.ones((5, 3))).cost
    Cost(work=15, depth=1, queries=10, query_depth=2)
    """

    fn: Callable[[Points, "np.random.Generator"], Any] = attrs.field(
        validator=attrs.validators.is_callable()
    )
    piece: int = attrs.field(default=1024, kw_only=True, converter=_piece)
    executor: "Executor | None" = attrs.field(default=None, kw_only=True)
    _spread: "Spread | None" = attrs.field(init=False, repr=False)

    @_spread.default
    def _on_workers(self) -> "Spread | None":
        if self.executor is None:
            return None
        from pram.oracle.spread import Spread

        return Spread(self.executor, functools.partial(evaluate_piece, self.fn))

    def __call__(self, points: Any) -> Any:
        if isinstance(points, list | tuple) and points:
            points = np.stack(points) if any(type(p) is Array for p in points) else points
        parents = [points._ready()] if isinstance(points, Array) else []
        data = points._data if parents else spec(points)
        if data.ndim == 0 or data.shape[-1] == 0:
            raise OracleError(f"an oracle takes points of shape (n, d), not {data.shape}")
        trace = tracing.required() if parents else tracing.current()
        count = data.size // data.shape[-1]
        if trace is not None:
            stamp = trace.record("oracle", Charge(0, 0, count, min(count, 1)), parents)
            if trace.shape_only:
                survived(trace, stamp, Exception)
                return stamped(Placeholder(data.shape, float), stamp)
        try:
            answers = self.answer(data.reshape(count, data.shape[-1])).reshape(data.shape)
        except Exception:
            if trace is not None:
                trace.read([stamp])  # a program that catches this has waited for the round
            raise
        if trace is None:
            return answers
        survived(trace, stamp, Exception)
        return stamped(answers, stamp)

    def answer(self, points: Points) -> Points:
        """Evaluate a plain (n, d) batch."""
        if (collect := collector.get()) is not None:
            return collect(self, points)
        return self.evaluate(points, int(tracing.generator().bit_generator.random_raw()))

    def evaluate(self, points: Points, key: int) -> Points:
        """The answers to one round. Piece i draws from the generator seeded with (key, i)."""
        answers = np.empty(points.shape)
        pieces = [slice(at, at + self.piece) for at in range(0, len(points), self.piece)]
        calls = [(points[rows], (key, index)) for index, rows in enumerate(pieces)]
        with _as_given():
            if self._spread is None:
                for rows, call in zip(pieces, calls, strict=True):
                    answers[rows] = evaluate_piece(self.fn, *call)
            else:
                for index, values in self._spread.map(calls):
                    answers[pieces[index]] = values
        return answers


@contextmanager
def _as_given() -> Iterator[None]:
    """A callable argument's arrays are traced. If it serves as an oracle, they are its own."""
    trace = tracing.enclosing()
    models = [(model, fields_of(model)) for model in (trace.callables if trace else ())]
    try:
        for model, held in models:
            put(model, map_leaves(lambda a: a._data if type(a) is Array else a, held))
        yield
    finally:
        for model, held in models:
            now = fields_of(model)
            put(model, now | {n: v for n, v in held.items() if Array in map(type, leaves(v))})


def evaluate_piece(fn: Callable[..., Any], points: Points, seed: tuple[int, int]) -> Points:
    """Run `fn` on a private copy of the points, and check what it returns."""
    with tracing.untraced():
        result = fn(np.array(points, float, order="C"), np.random.default_rng(seed))
    return checked(result, points)


def checked(result: Any, points: Points) -> Points:
    """A copy of `result`, if it is one finite row for each point."""
    try:
        answers = np.array(result)  # a function may reuse its buffer
    except ValueError as error:
        raise OracleError(f"the oracle's answer is not an array of one shape: {error}") from error
    if answers.dtype.kind not in "biuf":
        kind = answers.dtype if isinstance(result, np.ndarray) else type(result).__name__
        raise OracleError(f"the oracle returned {kind}; it must return an array of real numbers")
    if answers.shape != points.shape:
        raise OracleError(
            f"the oracle returned shape {answers.shape} for points of shape {points.shape}; "
            "it must return one row of d numbers for each point"
        )
    if not np.isfinite(answers).all():
        point = points[np.isfinite(answers).all(axis=1).argmin()]
        raise OracleError(
            f"the oracle returned NaN or infinity at {np.array2string(point, threshold=8)}; it "
            "must be finite everywhere, kinks included (look for a division by a zero norm)"
        )
    return answers

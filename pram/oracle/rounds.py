"""Oracle queries: each call is one round."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from pram.array.array import Array, data_of, ready, stamped
from pram.array.failures import survived
from pram.array.operands import holds_traced, lift
from pram.cost import UNNAMED, Charge
from pram.host.objects import fields_of
from pram.host.tree import Opaque, leaves, map_leaves, put
from pram.machine import Machine, current, enclosing, generator, required, untraced
from pram.memory.placeholders import Placeholder, Shape
from pram.memory.shapes import as_shape, spec

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from pram.oracle.spread import Spread

Points = NDArray[Any]

collector: ContextVar[Callable[["Question", Points], Points] | None] = ContextVar(
    "pram_collector", default=None
)
"""Set in a lockstep branch: it holds the branch's points until its siblings have theirs."""


class OracleError(ValueError):
    """An oracle's answer cannot be used."""


def _piece(value: object) -> int:
    if type(value) is bool or not isinstance(value, int | np.integer) or value < 1:
        raise ValueError(f"piece must be a whole number of points, at least 1, not {value!r}")
    return int(value)


def _name(value: object) -> str:
    if not isinstance(value, str) or not value:
        raise ValueError(f'an oracle\'s name must be text, such as "value", not {value!r}')
    return value


@attrs.frozen(eq=False)
class Oracle(Opaque):
    """`fn(points, rng)` maps an (n, d) array of points to an (n, d) array of answers.

    Calling the oracle on an array of shape (..., d) is one round, with one query for each point.
    What `fn` does is not counted. A batch of more than `piece` points reaches `fn` in pieces, each
    with a generator of its own, so the answers do not depend on where the pieces are evaluated:
    here, or on the workers of `executor`, each of which gets `fn` and its data once.

    With `answer_shape`, one answer has that shape, and points and answers keep their dtypes.
    Without data the answers are floats, unless `answer_dtype` is given. Further arguments of a call
    go to `fn` after `rng`. `run.oracles` counts the queries by `name`.

    >>> import pram
    >>> g = pram.Oracle(lambda points, rng: np.sign(points))
    >>> pram.measure(lambda x: g(x - g(x)), np.ones((5, 3))).cost
    Cost(work=15, depth=1, queries=10, query_depth=2)
    """

    fn: Callable[..., Any] = attrs.field(validator=attrs.validators.is_callable())
    piece: int = attrs.field(default=1024, kw_only=True, converter=_piece)
    executor: "Executor | None" = attrs.field(default=None, kw_only=True)
    name: str = attrs.field(default=UNNAMED, kw_only=True, converter=_name)
    answer_shape: Shape | None = attrs.field(
        default=None, kw_only=True, converter=attrs.converters.optional(as_shape)
    )
    answer_dtype: Any = attrs.field(
        default=None, kw_only=True, converter=attrs.converters.optional(np.dtype)
    )
    _spread: "Spread | None" = attrs.field(init=False, repr=False)

    @_spread.default
    def _on_workers(self) -> "Spread | None":
        if self.executor is None:
            return None
        from pram.oracle.spread import Spread

        return Spread(self.executor, functools.partial(evaluate_piece, self.fn, self.answer_shape))

    def __call__(self, points: Any, /, *args: Any, **kwargs: Any) -> Any:
        if isinstance(points, list | tuple) and holds_traced(points):
            points = lift(points)
        given = leaves((args, kwargs)) if args or kwargs else ()
        parents = [ready(a) for a in (points, *given) if type(a) is Array]
        data = spec(data_of(points))
        if data.ndim == 0 or data.shape[-1] == 0:
            raise OracleError(f"an oracle takes points of shape (n, d), not {data.shape}")
        machine = required() if parents else current()
        count, shape = data.size // data.shape[-1], data.shape
        if self.answer_shape is not None:
            shape = shape[:-1] + self.answer_shape
        if machine is not None:
            charge = Charge(0, 0, count, min(count, 1), oracles=((self.name, count),))
            stamp = machine.tape.record("oracle", charge, parents)
            if not machine.memory.has_data:
                survived(machine, stamp, Exception)
                return stamped(machine, Placeholder(shape, self.answer_dtype or float), stamp)
        more = More(*map_leaves(data_of, (args, kwargs))) if args or kwargs else None
        try:
            batch = np.reshape(cast(Points, data), (count, data.shape[-1]))
            answers = self.answer(batch) if more is None else self._ask(batch, more)
            answers = answers.reshape(shape)[()]
        except Exception:
            if machine is not None:
                machine.tape.read([stamp])  # a program that catches this has waited for the round
            raise
        if machine is None:
            return answers
        survived(machine, stamp, Exception)
        return stamped(machine, answers, stamp)

    def answer(self, points: Points) -> Points:
        """The answers to a plain (n, d) batch. Only a call of the oracle itself is counted."""
        return self._ask(points, None)

    def _ask(self, points: Points, more: "More | None") -> Points:
        dtype = float if self.answer_shape is None else points.dtype
        return Question(self, points.shape[-1], dtype, more).answer(points)

    def evaluate(self, points: Points, key: int) -> Points:
        """The answers to one round. Piece i draws from the generator seeded with (key, i)."""
        return self.evaluate_with(points, key, None)

    def evaluate_with(self, points: Points, key: int, more: "More | None") -> Points:
        """A further array may have a row for each point, so a round that has one stays whole."""
        whole = more is not None and more.has_arrays
        size = max(len(points), 1) if whole else self.piece
        starts = range(0, len(points), size)
        calls = [(points[at : at + size], (key, i), more) for i, at in enumerate(starts)]
        with _as_given():
            if self._spread is None:
                pieces = [evaluate_piece(self.fn, self.answer_shape, *call) for call in calls]
            else:
                pieces = self._spread.values(calls)
        one = points.shape[1:] if self.answer_shape is None else self.answer_shape
        answers = pieces[0] if len(pieces) == 1 else np.concatenate(pieces or [np.empty((0, *one))])
        dtype = self.answer_dtype or (float if self.answer_shape is None else answers.dtype)
        with np.errstate(invalid="ignore"):
            converted = np.asarray(answers, dtype, order="C")
        if (
            converted.dtype.kind != "f"
            and converted is not answers
            and (converted != answers).any()
        ):
            lost = answers[converted != answers][0]
            raise OracleError(f"the oracle returned {lost}, but its answer_dtype is {dtype}")
        return converted


@attrs.frozen(eq=False)
class More:
    """The further arguments of a call."""

    args: tuple[object, ...]
    kwargs: dict[str, object]

    @property
    def has_arrays(self) -> bool:
        values = *self.args, *self.kwargs.values()
        return any(isinstance(a, np.ndarray | list) for a in (*values, *leaves(values)))


class Question(NamedTuple):
    """What the batches of one round must have in common to reach the oracle as one."""

    oracle: Oracle
    dim: int
    dtype: Any
    more: More | None

    def answer(self, points: Points) -> Points:
        if (collect := collector.get()) is not None:
            return collect(self, points)
        key = int(generator().bit_generator.random_raw())
        if self.more is None:
            return self.oracle.evaluate(points, key)
        return self.oracle.evaluate_with(points, key, self.more)


def callables(machine: Machine) -> list[object]:
    """The arguments of a run that are records with `__call__`, for `machine.local`."""
    return []


@contextmanager
def _as_given() -> Iterator[None]:
    """A callable argument's arrays are traced. If it serves as an oracle, they are its own."""
    machine = enclosing()
    models = [(model, fields_of(model)) for model in (machine.local(callables) if machine else ())]
    try:
        for model, held in models:
            put(model, map_leaves(data_of, held))
        yield
    finally:
        for model, held in models:
            now = fields_of(model)
            put(model, now | {n: v for n, v in held.items() if Array in map(type, leaves(v))})


def evaluate_piece(
    fn: Callable[..., Any], one: Shape | None, points: Points, seed: Any, more: More | None
) -> Points:
    """Run `fn` on a private copy of the points and other arrays, and check what it returns."""
    given = np.array(points, float if one is None else None, order="C")
    args, kwargs = map_leaves(_private, (more.args, more.kwargs)) if more else ((), {})
    with untraced():
        result = fn(given, np.random.default_rng(seed), *args, **kwargs)
    return checked(result, points, one)


def _private(leaf: Any) -> Any:
    return leaf.copy() if isinstance(leaf, np.ndarray) else leaf


def checked(result: object, points: Points, one: Shape | None = None) -> Points:
    """A copy of `result`, if it has an answer for each point: of shape `one`, or a finite row."""
    try:
        answers = np.array(result)  # a function may reuse its buffer
    except ValueError as error:
        raise OracleError(f"the oracle's answer is not an array of one shape: {error}") from error
    if answers.dtype.kind not in "biuf":
        kind = answers.dtype if isinstance(result, np.ndarray) else type(result).__name__
        raise OracleError(f"the oracle returned {kind}; it must return an array of real numbers")
    if one is not None:
        if answers.shape != (len(points), *one):
            raise OracleError(
                f"the oracle returned shape {answers.shape} for {len(points)} points; with "
                f"answer_shape={one} it must return shape {(len(points), *one)}"
            )
        if np.isnan(answers).any():
            point = np.array2string(points[np.argwhere(np.isnan(answers))[0, 0]], threshold=8)
            raise OracleError(f"the oracle returned NaN at {point}; it must return numbers")
        return answers
    if answers.shape != points.shape:
        raise OracleError(
            f"the oracle returned shape {answers.shape} for points of shape {points.shape}; "
            "it must return one row of d numbers for each point, unless it has an answer_shape"
        )
    if not np.isfinite(answers).all():
        point = points[np.isfinite(answers).all(axis=1).argmin()]
        raise OracleError(
            f"the oracle returned NaN or infinity at {np.array2string(point, threshold=8)}; it "
            "must be finite everywhere, kinks included (look for a division by a zero norm)"
        )
    return answers

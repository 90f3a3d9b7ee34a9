"""Users' functions as oracles: of a batch or of one point, with or without a generator."""

import inspect
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

import pram
from algorithms.running.forms import REMEDY, FormCheck
from pram.machine import untraced
from pram.oracle.rounds import Points, checked

PLAIN_BATCH_NAMES = frozenset({"points", "batch"})
BATCH_NAMES = PLAIN_BATCH_NAMES | {"xs", "X"}
"""A first parameter with one of these names is given batches. The last two can mean a point."""

RANDOM_POINTS_IN_A_PIECE = 8


@attrs.frozen
class Function:
    """`fn` and how to call it. As the `fn` of a `pram.Oracle` it takes a batch."""

    fn: Callable[..., Any]
    args: tuple[Any, ...] = ()
    rng: str | None = None
    """How the generator is passed: by "name", by "position" or not at all."""
    batched: bool | None = None
    guessed_from: str | None = None
    """The name of the first parameter, if batches are a guess that the user has not heard of."""

    @classmethod
    def of(cls, fn: Any, args: tuple[Any, ...], batched: bool | None) -> "Function":
        """Read what the signature tells. If that leaves `batched` open, it stays None."""
        if not callable(fn):
            raise ValueError(
                f"the oracle must be a function that returns subgradients, not {type(fn).__name__}"
            )
        try:
            parameters = list(inspect.signature(fn).parameters.values())
        except (TypeError, ValueError):
            parameters = []
        required = [
            p for p in parameters if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
        ]
        # As in SciPy, args fill the parameters after the first, and one of them may be named rng.
        unfilled = [
            p for at, p in enumerate(parameters) if at > len(args) or p.kind is p.KEYWORD_ONLY
        ]
        rng = None
        if len(required) > 1 + len(args):
            rng = "name" if args and required[-1].name == "rng" else "position"
        elif any(p.name == "rng" and p.default in (p.empty, None) for p in unfilled):
            rng = "name"
        first = parameters[0].name if parameters else ""
        if batched is not None or first == "point":
            return cls(fn, args, rng, bool(batched))
        if rng and first == "x":  # SciPy's name for one point
            warnings.warn(f"the oracle fn(x, rng) is given (n, d) batches. {REMEDY}", stacklevel=4)
            return cls(fn, args, rng, True)
        return cls(fn, args, rng, True, first) if rng or first in BATCH_NAMES else cls(fn, args)

    def call(self, x: Points, rng: Any = None) -> Any:
        if self.rng == "position":
            return self.fn(x, rng, *self.args)
        return self.fn(x, *self.args, rng=rng) if self.rng else self.fn(x, *self.args)

    def __call__(self, points: Points, rng: np.random.Generator) -> Any:
        if self.batched:
            return self.call(points, rng)
        return [self._at(x, rng) for x in points]

    def _at(self, x: Points, rng: np.random.Generator) -> Any:
        answer = np.array(self.call(x, rng), ndmin=1)
        if answer.shape != x.shape:
            raise pram.OracleError(
                f"the oracle returned shape {answer.shape} for a point of shape {x.shape}; it must "
                "return a subgradient, one number for each coordinate"
            )
        return answer


class Source:
    """Answers a run's rounds, from a `pram.Oracle` or from a function that is made into one."""

    def __init__(
        self, given: pram.Oracle | Function, piece: int | None, executor: Executor | None
    ) -> None:
        self._given, self._piece, self._executor = given, piece, executor
        self.batched = given.batched if isinstance(given, Function) else True
        self._oracle = self._build(self._executor)

    @property
    def piece(self) -> int:
        """The size of a piece as far as the answers depend on it: without an executor."""
        return self._build(None).piece

    def settle(self, batched: bool | None) -> None:
        if self.batched is None and batched is not None:
            self.batched = batched
            self._oracle = self._build(self._executor)

    def evaluate(self, points: Points, key: int) -> Points:
        if self.batched is None and len(points):
            return self._first_round(points, key)
        try:
            return self._oracle.evaluate(points, key)
        except (IndexError, TypeError, ValueError) as error:
            if getattr(self._given, "guessed_from", None) not in (None, *PLAIN_BATCH_NAMES):
                error.add_note(
                    "The oracle was given a batch. If it takes one point, pass batched=False."
                )
            raise

    def form_check(self, lipschitz: float) -> FormCheck | None:
        given = self._given
        if not isinstance(given, Function) or given.guessed_from is None:
            return None
        return FormCheck(given.call, given.guessed_from in PLAIN_BATCH_NAMES, lipschitz)

    def _build(self, executor: Executor | None) -> pram.Oracle:
        given, changes = self._given, {"piece": self._piece, "executor": executor}
        if isinstance(given, Function):
            if self._piece is None and not self.batched and (given.rng or executor):
                # Without a generator the answers do not depend on the pieces, so cut them finely.
                changes["piece"] = RANDOM_POINTS_IN_A_PIECE if given.rng else 1
            given = pram.Oracle(attrs.evolve(given, batched=self.batched))
        chosen: dict[str, Any] = {name: v for name, v in changes.items() if v is not None}
        return attrs.evolve(given, **chosen) if chosen else given

    def _first_round(self, points: Points, key: int) -> Points:
        """Ask the first query as a single point. A function that can answer it takes points.

        The other order is unsafe: x / norm(x) on a batch has the right shape and the wrong values.
        The trial's answer is used, so that finding out costs no query.
        """
        assert isinstance(self._given, Function)
        dim = points.shape[1]
        try:
            with untraced():
                first = np.array(self._given.call(np.array(points[0], float)), ndmin=1)
            outcome = f"returned shape {first.shape}"
        except (AssertionError, IndexError, TypeError, ValueError) as error:
            first, outcome = np.empty(0), f"raised {error!r}"
        self.settle(first.shape != (dim,))
        try:
            if first.shape not in ((dim,), (1, dim)):
                return self._oracle.evaluate(points, key)
            first = checked(first.reshape(1, dim), points[:1])
            return np.concatenate([first, self._oracle.evaluate(points[1:], key)])
        except Exception as error:
            if self.batched:
                self.batched = None
                error.add_note(
                    f"The oracle was given a batch because, for one point of shape ({dim},), it "
                    f"{outcome}. If it takes one point, pass batched=False."
                )
            raise

"""A function with the inputs that it takes at each size. Checks and formulas run it from here."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import attrs
import numpy as np

from pram.machine import enclosing, untraced
from pram.memory.placeholders import Placeholder
from pram.run.measuring import Run, measure


@attrs.frozen
class Program:
    """`options` go to `pram.measure`."""

    fn: Callable[..., Any]
    inputs: Callable[..., Any]
    options: dict[str, Any]

    @property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        try:
            return inspect.signature(self.inputs).parameters
        except ValueError:
            return {}

    def takes_rng(self, trial: bool) -> bool:
        """Outside trials, an `rng` that has a default keeps it."""
        rng = self.parameters.get("rng")
        return rng is not None and (trial or rng.default is rng.empty)

    def arguments(
        self, sizes: Mapping[str, int], seed: Any, trial: bool = False
    ) -> tuple[Any, ...]:
        # A stream apart from the run's, or the program's draws would repeat those of its input.
        extra = {"rng": np.random.default_rng(seed).spawn(1)[0]} if self.takes_rng(trial) else {}
        # Trials in other threads must not keep `inputs` from using pram.numpy.
        with nullcontext() if enclosing() else untraced():
            args = self.inputs(**{**extra, **sizes})
        return args if isinstance(args, tuple) else (args,)

    def run(self, args: tuple[Any, ...], **options: Any) -> Run:
        return attrs.evolve(measure(self.fn, *args, **self.options | options), value=None)


def label_of(labels: Sequence[str]) -> str:
    """The label of several runs together."""
    text = " ".join(labels)
    both = " on the ".join(kind for kind in ("upper bound", "expectation") if kind in text)
    return "estimate" if "estimate" in labels else both or labels[0]


def has_data(held: Sequence[Any]) -> bool:
    return not any(isinstance(a, Placeholder) for a in held)


def has_read(run: Run) -> bool:
    """Whether values could have steered a run. If not, all inputs of its shapes cost the same."""
    return any(kind.op == "read" for kind in run.log.kinds)


def has_drawn(run: Run) -> bool:
    from pram.numpy import random

    return any(kind.op in random.__all__ for kind in run.log.kinds)

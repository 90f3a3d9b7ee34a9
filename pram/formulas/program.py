"""A function with the inputs that it takes at each size. Checks and formulas run it from here."""

import copy
import functools
import inspect
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from typing import Any, TypeAlias

import attrs
import numpy as np

from pram.analysis.prediction import PRICED
from pram.array.array import Array
from pram.cost import Cost, Product
from pram.host.tree import leaves, map_leaves
from pram.machine import enclosing, untraced
from pram.memory.placeholders import Placeholder
from pram.oracle.rounds import Oracle
from pram.run.measuring import Run, measure
from pram.tape.steps import Level

Function: TypeAlias = Callable[..., object]
Seed: TypeAlias = Any  # whatever `np.random.default_rng` takes
Change = Callable[[np.ndarray], np.ndarray]


@attrs.frozen(eq=False, slots=False)
class Sample:
    """A run without its value.

    `cells` is the size of its arrays, and `data` says that they had any. `objects` is the number of
    Python objects in its arguments.
    """

    run: Run
    cells: int
    data: bool
    seed: Seed = 0
    is_trial: bool = False
    objects: int = 0

    @functools.cached_property
    def nodes(self) -> Counter[int]:
        """The number of nodes of each kind in the log."""
        return Counter(kind for kind, _ in self.run.log)

    @functools.cached_property
    def products(self) -> Counter[Product]:
        """The matrix products that the log shows."""
        found = Counter[Product]()
        for at, kind in enumerate(self.run.log.kinds):
            for product in kind.charge.products:
                found[product] += self.nodes[at] * kind.times
        return found

    @property
    def may_hide_products(self) -> bool:
        return any(kind.op in PRICED for kind in self.run.log.kinds)


@attrs.frozen
class Program:
    """The fields after `inputs` go to `pram.measure`."""

    fn: Function
    inputs: Function
    omega: float
    seed: Seed
    level: Level
    model: str | None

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

    def measure(
        self,
        sizes: Mapping[str, int],
        *,
        graph: bool = True,
        trial: bool = False,
        change: Change | None = None,
        run_seed: int | None = None,
    ) -> Sample:
        """One run, on a copy of the inputs.

        `change` replaces each array among them, and `run_seed` the seed of the run but not theirs.
        """
        extra = {}
        if self.takes_rng(trial):
            # A stream apart from the run's, or the program's draws would repeat those of its input.
            extra["rng"] = np.random.default_rng(copy.deepcopy(self.seed)).spawn(1)[0]
        # Trials in other threads must not keep `inputs` from using pram.numpy.
        with nullcontext() if inside_a_run() else untraced():
            given = self.inputs(**{**extra, **sizes})
        args = _copied(given if isinstance(given, tuple) else (given,))
        if change is not None:
            args = map_leaves(lambda a: change(a) if type(a) is np.ndarray else a, args)
        held = leaves(args)
        run = measure(
            self.fn,
            *args,
            omega=self.omega,
            graph=graph,
            # A generator as a seed would go on from the previous run.
            seed=copy.deepcopy(self.seed) if run_seed is None else run_seed,
            python=self.level,
            model=self.model,
        )
        shapes = [shape for a in held if (shape := getattr(a, "shape", ()))]
        cells = sum(int(np.prod(shape, dtype=object)) or 1 for shape in shapes)
        data = not any(isinstance(a, Placeholder) for a in held)
        return Sample(attrs.evolve(run, value=None), cells, data, self.seed, trial, len(held))


def inside_a_run() -> bool:
    return enclosing() is not None


def _copied(args: tuple[object, ...]) -> tuple[object, ...]:
    """`inputs` may hand out what it keeps, and a program may change its arguments in place."""
    copies: dict[int, object] = {}
    sharing: dict[int, list[np.ndarray]] = defaultdict(list)
    todo, seen = leaves(args), set()
    while todo:
        if id(leaf := todo.pop()) in seen:
            continue
        seen.add(id(leaf))
        if type(leaf) is np.ndarray and leaf.size and not leaf.dtype.hasobject:
            sharing[id(leaf if leaf.base is None else leaf.base)].append(leaf)
        elif _is_kept(leaf):
            copies[id(leaf)] = leaf
        else:
            todo += leaves(getattr(leaf, "__dict__", None))
    for views in sharing.values():
        copies.update(zip(map(id, views), _copied_together(views), strict=True))

    def copied(arg: object) -> object:
        with suppress(Exception):
            whole = copy.deepcopy(arg, attempt := dict(copies))
            copies.update(attempt)
            return whole
        # It holds a generator, a lock or the like. Its arrays can be copied all the same.
        return map_leaves(lambda leaf: copies.get(id(leaf), leaf), arg)

    return tuple(map(copied, args))


def _is_kept(leaf: object) -> bool:
    """Whether a value has nothing that a run could change, or is more than its contents."""
    if isinstance(leaf, Oracle | Placeholder | Array | type) or type(leaf) is object:
        return True
    return inspect.ismodule(leaf) or inspect.isroutine(leaf) or getattr(leaf, "__dict__", 0) == {}


def _copied_together(views: list[np.ndarray]) -> list[np.ndarray]:
    """Copies that overlap as these arrays do, and have their strides."""
    lows, highs = zip(*map(np.lib.array_utils.byte_bounds, views), strict=True)
    memory, copies = np.empty(max(highs) - min(lows), np.uint8), []
    for view in views:
        offset = view.ctypes.data - min(lows)
        copies.append(np.ndarray(view.shape, view.dtype, memory, offset, view.strides))
        copies[-1][...] = view
        copies[-1].flags.writeable = view.flags.writeable
    return copies


def label_of(labels: Sequence[str]) -> str:
    """The label of several runs together."""
    text = " ".join(labels)
    both = " on the ".join(kind for kind in ("upper bound", "expectation") if kind in text)
    return "estimate" if "estimate" in labels else both or labels[0]


def has_read(run: Run) -> bool:
    """Whether values could have steered a run. If not, all inputs of its shapes cost the same."""
    return any(kind.op == "read" for kind in run.log.kinds)


def has_traced_nothing(run: Run) -> bool:
    return any(place.kind == "nothing" for place in run.unseen)


def is_evidence(run: Run) -> bool:
    """Whether a run has a cost, or says why it may have missed one."""
    return run.cost != Cost() or any(p.kind not in ("nothing", "collection") for p in run.unseen)


def has_drawn(run: Run) -> bool:
    from pram.numpy import random

    return any(kind.op in random.__all__ for kind in run.log.kinds)

"""Running each program at each size, once."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np

import pram
from pram.claims.directions import Grid, points_of
from reports.trace.report import report

Point = Mapping[str, int]
Sizes = Grid | Mapping[str, float | Iterable[float]]
Inputs = Callable[..., object]


def listed_points(sizes: Sizes) -> list[Point]:
    """The points of a grid, or the points that were listed, each once and in rising order.

    >>> listed_points({"n": [1e30, 4], "d": 8})
    [{'n': 4, 'd': 8}, {'n': 1000000000000000000000000000000, 'd': 8}]
    """
    if isinstance(sizes, Mapping):
        sizes = {name: n if isinstance(n, Iterable) else [n] for name, n in sizes.items()}
    given = points_of(sizes)
    rows = sorted({tuple(point.values()) for point in given})
    return [dict(zip(given[0], row, strict=True)) for row in rows]


def written(point: Point) -> str:
    return ", ".join(f"{name} = {n}" for name, n in point.items())


def takes_rng(inputs: Inputs) -> bool:
    try:
        rng = inspect.signature(inputs).parameters.get("rng")
    except ValueError:  # compiled functions may not tell
        return False
    return rng is not None and rng.default is rng.empty


def arguments_at(inputs: Inputs, point: Point, seed: int) -> tuple[object, ...]:
    """What `inputs` makes for these sizes. Each call gets the same random numbers."""
    # A stream apart from the run's, or the program's draws would repeat those of its input.
    rng = {"rng": np.random.default_rng(seed).spawn(1)[0]} if takes_rng(inputs) else {}
    made = inputs(**point, **rng)
    return made if isinstance(made, tuple) else (made,)


def _map_leaves(change: Callable[[object], object], value: object) -> object:
    if type(value) is dict:
        return {key: _map_leaves(change, item) for key, item in value.items()}
    if type(value) is list or type(value) is tuple:
        return type(value)(_map_leaves(change, item) for item in value)
    if isinstance(value, tuple) and hasattr(value, "_make"):  # a named tuple
        return value._make(_map_leaves(change, item) for item in value)
    return change(value)


@attrs.frozen
class Sample:
    """What is kept of one run. `nodes` is the size of its graph: what it took to run."""

    cost: pram.Cost
    label: str
    counted: str
    doubts: tuple[str, ...]
    has_data: bool
    omega_matters: bool
    nodes: int


@attrs.define
class Program:
    """`options` go to `pram.measure` and `pram.formula`."""

    name: str
    fn: Callable[..., object]
    inputs: Inputs
    options: dict[str, Any]
    _samples: dict[tuple[int, ...], Sample] = attrs.field(factory=dict, init=False)

    def at(self, point: Point) -> Sample:
        key = tuple(point.values())
        if key not in self._samples:
            try:
                self._samples[key] = self._run(point)
            except Exception as error:
                error.add_note(f"while running {self.name} at {written(point)}")
                raise
        return self._samples[key]

    def _run(self, point: Point) -> Sample:
        types: set[type] = set()

        def copied(leaf: object) -> object:
            """`inputs` may hand out arrays that it keeps, and a program may sort them in place."""
            types.add(type(leaf))
            return leaf.copy("K") if isinstance(leaf, np.ndarray) else leaf

        arguments = arguments_at(self.inputs, point, self.options["seed"])
        run = pram.measure(self.fn, *(_map_leaves(copied, a) for a in arguments), **self.options)
        facts = report(run, processors=())
        doubts = [f"possibly uncounted: {place}" for place in run.unseen]
        doubts += [f"assumed: {place}" for place in run.assumptions]
        placeholders = pram.placeholder(1), pram.sparse_placeholder((1, 1), 1)
        return Sample(
            run.cost,
            run.label,
            run.counted,
            tuple(doubts),
            has_data=types.isdisjoint(map(type, placeholders)),
            omega_matters=facts.schoolbook_work != run.cost.work,
            nodes=len(facts.analysis.numbers),
        )

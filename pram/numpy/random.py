"""Random draws from the run's generator, which `pram.measure(..., seed=...)` seeds."""

from typing import Any

from pram.binding import Primitive
from pram.rules.table import ELEMENTWISE
from pram.shapes import Placeholder, as_shape
from pram.trace import generator

__all__ = ["random", "standard_normal"]


def _draw(name: str) -> Primitive:
    def evaluate(size: Any = ()) -> Any:
        return getattr(generator(), name)(size)

    return Primitive(
        name, evaluate, lambda size=(): Placeholder(as_shape(size), float), ELEMENTWISE
    )


random = _draw("random")
standard_normal = _draw("standard_normal")

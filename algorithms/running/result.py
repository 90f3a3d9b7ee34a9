"""What `minimize` returns, with the fields that SciPy's results have."""

from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import pram


class Status(IntEnum):
    """Why a run ended. 1 and 99 mean what they mean in SciPy."""

    FINISHED = 0
    MAXITER = 1
    INTERRUPTED = 2
    FAILED = 3
    RUNNING = 4
    STOPPED = 99


@attrs.frozen(eq=False, kw_only=True)
class Result(Mapping[str, Any]):
    """The answer and its cost. Each field is both an attribute and a key."""

    x: NDArray[np.float64]
    fun: float | None
    """The objective at x, if one was given. The method never sees it."""
    success: bool
    """The method ran to its end. If not, x and cost are those of its last whole step."""
    status: int
    message: str
    nit: int
    """Outer steps."""
    nfev: int
    njev: int
    """The same as `cost.queries`."""
    cost: pram.Cost
    norm: float
    """The distance of x from the centre, which may exceed R."""
    lipschitz: float
    lipschitz_estimated: bool
    method: str
    profile: str
    run: pram.Run = attrs.field(repr=False)

    def __getitem__(self, name: str) -> Any:
        if name not in attrs.fields_dict(Result):
            raise KeyError(name)
        return getattr(self, name)

    def __iter__(self) -> Iterator[str]:
        return iter(attrs.fields_dict(Result))

    def __len__(self) -> int:
        return len(attrs.fields(Result))

    __eq__, __hash__ = object.__eq__, object.__hash__

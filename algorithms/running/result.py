"""What `minimize` returns. SciPy is slow to import, so this module is loaded by the first run."""

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult

import pram


@attrs.define(slots=False, init=False, repr=False, eq=False, kw_only=True)  # for `attrs.evolve`
class Result(OptimizeResult):  # type: ignore[misc]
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
    run: pram.Run

    def __setstate__(self, fields: dict[str, object]) -> None:
        """The first release pickled attributes, and later ones items."""
        self.update(fields)

    def __repr__(self) -> str:
        return repr(OptimizeResult({name: self[name] for name in self if name != "run"}))

    # A dict would compare the arrays in it, and fail.
    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__

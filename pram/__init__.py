"""A simulated PRAM: run NumPy code, and get its exact work, depth, queries and query depth."""

from pram import rules as _rules  # noqa: F401
from pram.array import Array, Tensor
from pram.binding import placeholder
from pram.branches import parallel
from pram.combinators import branch, choose, copies, loop, subroutine
from pram.control import read, scope, watch
from pram.cost import Cost
from pram.oracle import Oracle, OracleError
from pram.run import Run, measure
from pram.source import TraceError

__all__ = [
    "Array",
    "Cost",
    "Oracle",
    "OracleError",
    "Run",
    "Tensor",
    "TraceError",
    "branch",
    "choose",
    "copies",
    "loop",
    "measure",
    "parallel",
    "placeholder",
    "read",
    "scope",
    "subroutine",
    "watch",
]

"""A simulated PRAM: run NumPy code, and get its exact work, depth, queries and query depth."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pram.array import Array, Tensor
from pram.binding import placeholder
from pram.branches import parallel
from pram.combinators import branch, choose, copies, loop, subroutine
from pram.control import read, scope, watch
from pram.cost import Cost
from pram.declared import primitive
from pram.oracle import Oracle, OracleError
from pram.run import Run, measure
from pram.source import TraceError

if TYPE_CHECKING:
    from pram.claims import Verdict, check

__all__ = [
    "Array",
    "Cost",
    "Oracle",
    "OracleError",
    "Run",
    "Tensor",
    "TraceError",
    "Verdict",
    "branch",
    "check",
    "choose",
    "copies",
    "loop",
    "measure",
    "parallel",
    "placeholder",
    "primitive",
    "read",
    "scope",
    "subroutine",
    "watch",
]


def __getattr__(name: str) -> Any:
    """The checker and `pram.numpy` are loaded on first use, which keeps `import pram` quick."""
    if name == "numpy":
        return import_module("pram.numpy")
    if name not in ("Verdict", "check", "claims"):
        raise AttributeError(f"module 'pram' has no attribute {name!r}")
    import pram.claims as claims

    return claims if name == "claims" else getattr(claims, name)

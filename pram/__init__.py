"""A simulated PRAM: run NumPy code, and get its exact work, depth, queries and query depth."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pram import moved  # noqa: F401
from pram.array.array import Array, Tensor
from pram.array.operands import placeholder
from pram.array.reads import read, scope, watch
from pram.array.sparse import sparse_placeholder
from pram.cost import Cost
from pram.models import ConflictError
from pram.oracle.rounds import Oracle, OracleError
from pram.run.measuring import Run, measure
from pram.source import TraceError

if TYPE_CHECKING:
    from pram.claims import Verdict, check
    from pram.control.branches import fork, parallel
    from pram.control.choices import branch, choose, copies
    from pram.control.declared import primitive
    from pram.control.loops import loop
    from pram.control.scans import reduce, scan
    from pram.control.steps import step
    from pram.control.subroutines import subroutine
    from pram.formulas import Formula, formula

__version__ = "0.2.0"

__all__ = [
    "Array",
    "ConflictError",
    "Cost",
    "Formula",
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
    "fork",
    "formula",
    "loop",
    "measure",
    "parallel",
    "placeholder",
    "primitive",
    "read",
    "reduce",
    "scan",
    "scope",
    "sparse_placeholder",
    "step",
    "subroutine",
    "watch",
]
_LATE = {"Verdict": "claims", "check": "claims", "Formula": "formulas", "formula": "formulas"}
_LATE |= dict.fromkeys(["branch", "choose", "copies"], "control.choices")
_LATE |= dict.fromkeys(["fork", "parallel"], "control.branches")
_LATE |= {"primitive": "control.declared"}
_LATE |= {"loop": "control.loops", "subroutine": "control.subroutines"}
_LATE |= {"scan": "control.scans", "reduce": "control.scans", "step": "control.steps"}


def __getattr__(name: str) -> Any:
    """What a plain `measure` does not need loads on first use, to keep `import pram` quick."""
    if name in ("claims", "numpy"):
        return import_module(f"pram.{name}")
    if name not in _LATE:
        raise AttributeError(f"module 'pram' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"pram.{_LATE[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

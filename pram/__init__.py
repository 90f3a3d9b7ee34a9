"""A simulated PRAM: run NumPy code, and get its exact work, depth, queries and query depth."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from pram import moved  # noqa: F401
from pram.cost import Cost
from pram.source import TraceError

if TYPE_CHECKING:
    from pram.array.array import Array, Tensor
    from pram.array.operands import placeholder
    from pram.array.reads import read, scope, watch
    from pram.array.sparse import sparse_placeholder
    from pram.claims import Verdict, check
    from pram.control.branches import fork, parallel
    from pram.control.choices import branch, choose, copies
    from pram.control.declared import primitive
    from pram.control.loops import loop
    from pram.control.scans import reduce, scan
    from pram.control.steps import step
    from pram.control.subroutines import subroutine
    from pram.formulas import Formula, formula
    from pram.models import ConflictError
    from pram.oracle.rounds import Oracle, OracleError
    from pram.run.measuring import Run, measure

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
_HOMES = {
    "array.array": "Array Tensor",
    "array.operands": "placeholder",
    "array.reads": "read scope watch",
    "array.sparse": "sparse_placeholder",
    "claims": "Verdict check",
    "control.branches": "fork parallel",
    "control.choices": "branch choose copies",
    "control.declared": "primitive",
    "control.loops": "loop",
    "control.scans": "reduce scan",
    "control.steps": "step",
    "control.subroutines": "subroutine",
    "formulas": "Formula formula",
    "models": "ConflictError",
    "oracle.rounds": "Oracle OracleError",
    "run.measuring": "Run measure",
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    """Each part loads on first use, so that a program waits only for those that it needs."""
    if name in _HOME_OF:
        globals()[name] = getattr(import_module(f"pram.{_HOME_OF[name]}"), name)
        return globals()[name]
    if name.isidentifier() and name[0] != "_" and find_spec(f"pram.{name}"):
        return import_module(f"pram.{name}")
    raise AttributeError(f"module 'pram' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

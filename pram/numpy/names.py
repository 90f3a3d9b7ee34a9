"""What each public name of NumPy means inside a run: it is counted, harmless, or refused."""

from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from pram.array.operations import RULES
from pram.host.program import refusal
from pram.machine import current
from pram.numpy import creation, extras
from pram.numpy.borrowed import Counted

_HARMLESS = """
    base_repr binary_repr broadcast_shapes can_cast datetime_data dtype dtypes errstate exceptions
    finfo flatiter get_include get_printoptions getbufsize geterr geterrcall iinfo info iscomplexobj
    isdtype isrealobj isscalar issubdtype iterable min_scalar_type mintypecode ndarray ndim ndindex
    printoptions promote_types result_type set_printoptions setbufsize seterr seterrcall shape
    show_config show_runtime size typename typing ufunc
"""
_WRAPPED: dict[Callable[[Any], Any], str] = {
    extras.filling: """
        bartlett blackman diag_indices geomspace hamming hanning kaiser tril_indices triu_indices
    """,
    extras.loading: "frombuffer fromfile fromregex fromstring genfromtxt load loadtxt",
    extras.showing: """
        array2string array_repr array_str einsum_path format_float_positional
        format_float_scientific isfortran may_share_memory save savetxt savez savez_compressed
        shares_memory
    """,
}
_OWN = """
    arange array asarray ascontiguousarray asfortranarray empty eye from_dlpack full identity
    indices linspace logspace ones tri zeros
"""


class Refused:
    """A function or class of NumPy that would do uncounted work. It is itself outside a run."""

    def __init__(self, real: Any, name: str) -> None:
        self.__wrapped__, self._name = real, name

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if current() is not None:
            raise refusal(
                f"{self._name} has no cost rule, and is not counted as free. Write it with "
                "operations that have one, or register it with pram.primitive."
            )
        return self.__wrapped__(*args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self.__wrapped__, name)
        inner = callable(value) and not name.startswith("_")
        return Refused(value, f"{self._name}.{name}") if inner else value

    def __instancecheck__(self, value: object) -> bool:
        return isinstance(value, self.__wrapped__)


class Namespace(ModuleType):
    """One of NumPy's modules, as a run sees it."""

    def __init__(self, real: ModuleType) -> None:
        super().__init__(real.__name__)
        self.__wrapped__ = real

    def __getattr__(self, name: str) -> Any:
        return meaning(self.__wrapped__, name)

    def __dir__(self) -> list[str]:
        return dir(self.__wrapped__)


@cache
def _special() -> dict[str, object]:
    names = {name: getattr(np, name) for name in _HARMLESS.split()}
    names |= {name: getattr(creation, name) for name in _OWN.split()}
    names |= {n: wrap(getattr(np, n)) for wrap, some in _WRAPPED.items() for n in some.split()}
    for name in ("apply_along_axis", "fromfunction", "fromiter", "ndenumerate", "vectorize"):
        names[name] = getattr(extras, name)
    return names | {
        "asanyarray": creation.asarray,
        "row_stack": Counted(np.vstack),
        "r_": extras.joiner(np.r_, np.concatenate),
        "c_": extras.joiner(np.c_, np.column_stack),
        "mgrid": extras.grid(np.mgrid),
        "ogrid": extras.grid(np.ogrid),
        "tril_indices_from": extras.from_shape(np.tril_indices),
        "triu_indices_from": extras.from_shape(np.triu_indices),
    }


@cache
def meaning(module: ModuleType, name: str) -> Any:
    value = getattr(module, name)
    if module is np and name in _special():
        return _special()[name]
    if isinstance(value, ModuleType):
        return Namespace(value) if value.__name__.startswith("numpy.") else value
    is_kind = isinstance(value, type) and issubclass(value, np.generic | BaseException)
    if is_kind or not callable(value) or name.startswith("__"):
        return value
    if module.__name__.startswith("numpy.testing"):
        return extras.showing(value) if name.startswith("assert") else value
    if value is np.lib.stride_tricks.as_strided:
        return extras.as_strided
    if isinstance(value, np.ufunc) or value in RULES:
        return Counted(value)
    return Refused(value, f"{module.__name__}.{name}")

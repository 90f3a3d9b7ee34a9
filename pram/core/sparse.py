"""SciPy's CSR and CSC arrays in a run: three traced arrays and a shape."""

import operator
import sys
from typing import Any, NoReturn

import attrs
import numpy as np

from pram.core.attributes import NoSuchAttribute
from pram.core.binding import data_of, lift, placeholder
from pram.core.dispatch import RULES
from pram.core.placeholders import Placeholder, Shape
from pram.core.shapes import as_shape
from pram.source import is_machine, refusal

PARTS = "data", "indices", "indptr"
_ADVICE = (
    "A sparse array has `@` with a dense one, `.T`, and its traced `.data`, `.indices` and "
    "`.indptr` to write the rest with."
)


def as_scipys(layout: tuple[str, Shape], *parts: Any) -> Any:
    from scipy import sparse

    return getattr(sparse, layout[0])(parts, shape=layout[1])


def _fixed(sparse: Any, field: Any, value: Any) -> Any:
    """`A.data *= 2` sets the attribute to what it is."""
    return value if value is getattr(sparse, field.name) else _refuse(f"setting .{field.name}")


@attrs.define(eq=False, repr=False, on_setattr=_fixed)
class Sparse:
    """`kind` is the name of SciPy's class. The pattern counts as stored by rows and by columns."""

    data: Any
    indices: Any
    indptr: Any
    shape: Shape
    kind: str

    ndim = 2

    @classmethod
    def of(cls, matrix: Any, *parts: Any) -> "Sparse":
        from scipy import sparse

        kind = "matrix" if isinstance(matrix, sparse.spmatrix) else "array"
        data, indices, indptr = parts
        return cls(data, indices, indptr, matrix.shape, f"{matrix.format}_{kind}")

    def plain(self) -> Any:
        """SciPy's own array, if there are data."""
        parts = data_of([self.data, self.indices, self.indptr])
        if type(parts[0]) is Placeholder:
            return Sparse(parts[0], parts[1], parts[2], self.shape, self.kind)
        return as_scipys((self.kind, self.shape), *parts)

    format = property(lambda self: self.kind[:3])
    dtype = property(lambda self: self.data.dtype)
    nnz = size = property(lambda self: self.data.shape[0])

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """So that `scipy.sparse.issparse` and `isinstance` answer as they do outside a run."""
        if is_machine(sys._getframe(1).f_code.co_filename):
            return Sparse
        from scipy import sparse

        return getattr(sparse, self.kind)  # type: ignore[no-any-return]

    def __copy__(self) -> "Sparse":
        return Sparse(self.data, self.indices, self.indptr, self.shape, self.kind)

    def transpose(self, axes: None = None, copy: bool = False) -> "Sparse":
        if copy or axes is not None:
            _refuse("a sparse array's transpose with arguments")
        other = "csc" if self.format == "csr" else "csr"
        return Sparse(self.data, self.indices, self.indptr, self.shape[::-1], other + self.kind[3:])

    T = property(transpose)

    def _times(self, dense: Any, left: bool) -> Any:
        if type(dense) is Sparse or is_sparse(dense):
            _refuse("the product of two sparse arrays")
        parts = self.data, self.indices, self.indptr
        return RULES["sparse"](lift(dense), *parts, layout=(self.kind, self.shape), left=left)

    def __matmul__(self, other: Any) -> Any:
        return self._times(other, True)

    def __rmatmul__(self, other: Any) -> Any:
        return self._times(other, False)

    dot = __matmul__

    def __mul__(self, other: Any, left: bool = True) -> Any:
        if self.kind.endswith("array") or not np.ndim(other):
            _refuse("a sparse array's __mul__")
        return self._times(other, left)

    def __rmul__(self, other: Any) -> Any:
        return self.__mul__(other, False)

    def __getattr__(self, name: str) -> NoReturn:
        raise NoSuchAttribute(*refusal(f"a sparse array's {name} has no cost rule. {_ADVICE}").args)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: Any) -> Any:
        """A plain array's operators come here."""
        if ufunc not in (np.matmul, np.multiply) or method != "__call__" or kwargs:
            _refuse(f"numpy.{ufunc.__name__} of a sparse array")
        product = self._times if ufunc is np.matmul else self.__mul__
        return product(args[args[0] is self], args[0] is self)

    def __array_function__(self, function: Any, *_: Any) -> Any:
        if function not in (np.shape, np.ndim):
            _refuse(f"numpy.{function.__name__} of a sparse array")
        return getattr(self, function.__name__)

    def __repr__(self) -> str:
        return f"traced({self.kind} of shape {self.shape} with {self.nnz} entries)"


def _refuse(what: str) -> NoReturn:
    raise refusal(f"{what} has no cost rule. {_ADVICE}")


def _refuser(name: str) -> Any:
    return lambda *_, **__: _refuse(f"a sparse array's {name}")


_BINARY = "add", "sub", "truediv", "pow"
_OTHERS = "getitem setitem iter len bool array neg abs round eq ne lt le gt ge"
for _name in (*_BINARY, *[f"r{name}" for name in _BINARY], *_OTHERS.split()):
    setattr(Sparse, f"__{_name}__", _refuser(f"__{_name}__"))


def is_sparse(value: Any) -> bool:
    return hasattr(type(value), "tocsr")


def is_compressed(value: Any) -> bool:
    return is_sparse(value) and value.format in ("csr", "csc") and value.ndim == 2


def sparse_placeholder(shape: Any, nnz: int, dtype: Any = float, format: str = "csr") -> Any:
    """A CSR or CSC array with `nnz` entries and no data, as `placeholder` is a dense one.

    >>> import pram
    >>> A, x = pram.sparse_placeholder((10**9, 10**9), 10**10), pram.placeholder(10**9)
    >>> pram.measure(lambda A, x: A @ x, A, x).cost.depth
    70
    """
    shape, nnz = as_shape(shape), operator.index(nnz)
    if len(shape) != 2 or nnz < 0 or format not in ("csr", "csc"):
        raise ValueError(
            f'give two sizes, a count of entries and "csr" or "csc", not {shape}, {nnz}, {format!r}'
        )
    pattern = placeholder(nnz, int), placeholder(shape[format == "csc"] + 1, int)
    return Sparse(placeholder(nnz, dtype), *pattern, shape, f"{format}_array")

"""SciPy's CSR and CSC arrays in a run: three traced arrays and a shape."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import attrs
import numpy as np
from numpy.typing import DTypeLike

from pram.array.array import Tensor, data_of
from pram.array.binding import bind
from pram.array.methods import NoSuchAttribute
from pram.array.operands import lift, placeholder
from pram.array.operations import OPERATIONS, Function
from pram.host.program import caller_is_machine, refusal, running_program
from pram.host.tree import Transparent
from pram.memory.placeholders import Placeholder, Shape
from pram.memory.shapes import as_shape

PARTS = "data", "indices", "indptr"
_ADVICE = (
    "A sparse array has `@` with a dense one, `.T`, and its traced `.data`, `.indices` and "
    "`.indptr` to write the rest with."
)


class Layout(NamedTuple):
    """The name of SciPy's class, and the shape."""

    kind: str
    shape: Shape

    def matrix(self, *parts: Tensor) -> Any:
        from scipy import sparse

        return getattr(sparse, self.kind)(parts, shape=self.shape)


def sparse_product(dense: Tensor, *parts: Tensor, layout: Layout, left: bool) -> Tensor:
    """The product of a dense array with the sparse one of these `PARTS`, on the `left` or right."""
    matrix = layout.matrix(*parts)
    return np.asarray(matrix @ dense if left else dense @ matrix)


def _fixed(sparse: object, field: "attrs.Attribute[object]", value: object) -> object:
    """`A.data *= 2` sets the attribute to what it is."""
    return value if value is getattr(sparse, field.name) else _refuse(f"setting .{field.name}")


@attrs.define(eq=False, repr=False, on_setattr=_fixed)
class Sparse(Transparent):
    """`kind` is the name of SciPy's class. The pattern counts as stored by rows and by columns."""

    data: Tensor
    indices: Tensor
    indptr: Tensor
    shape: Shape
    kind: str

    ndim = 2

    @classmethod
    def of(cls, matrix: Any, *parts: Tensor) -> "Sparse":
        from scipy import sparse

        kind = "matrix" if isinstance(matrix, sparse.spmatrix) else "array"
        data, indices, indptr = parts
        return cls(data, indices, indptr, matrix.shape, f"{matrix.format}_{kind}")

    def plain(self) -> object:
        """SciPy's own array, if there are data."""
        parts: list[Tensor] = data_of([self.data, self.indices, self.indptr])
        if type(data_of(self.data)) is Placeholder:
            return Sparse(parts[0], parts[1], parts[2], self.shape, self.kind)
        return Layout(self.kind, self.shape).matrix(*parts)

    format = property(lambda self: self.kind[:3])
    dtype = property(lambda self: self.data.dtype)
    nnz = size = property(lambda self: self.data.shape[0])

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """So that `scipy.sparse.issparse` and `isinstance` answer as they do outside a run."""
        if caller_is_machine():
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

    def _times(self, dense: object, left: bool) -> object:
        if type(dense) is Sparse or is_sparse(dense):
            _refuse("the product of two sparse arrays")
        args = lift(dense), self.data, self.indices, self.indptr
        options = {"layout": Layout(self.kind, self.shape), "left": left}
        return bind(OPERATIONS[sparse_product], sparse_product, args, options)

    def __matmul__(self, other: Tensor) -> object:
        return self._times(other, True)

    def __rmatmul__(self, other: Tensor) -> object:
        return self._times(other, False)

    dot = __matmul__

    def __mul__(self, other: Tensor, left: bool = True) -> object:
        if self.kind.endswith("array") or not np.ndim(other):
            _refuse("a sparse array's __mul__")
        return self._times(other, left)

    def __rmul__(self, other: Tensor) -> object:
        return self.__mul__(other, False)

    def __getattr__(self, name: str) -> NoReturn:
        message, program = f"a sparse array's {name} has no cost rule. {_ADVICE}", running_program()
        raise refusal(message, kind=NoSuchAttribute, noted=bool(program and program.is_callers()))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **kwargs: object) -> object:
        """A plain array's operators come here."""
        if ufunc not in (np.matmul, np.multiply) or method != "__call__" or kwargs:
            _refuse(f"numpy.{ufunc.__name__} of a sparse array")
        product = self._times if ufunc is np.matmul else self.__mul__
        return product(args[args[0] is self], args[0] is self)

    def __array_function__(self, function: Function, *_: object) -> object:
        if function not in (np.shape, np.ndim):
            _refuse(f"numpy.{function.__name__} of a sparse array")
        return getattr(self, function.__name__)

    def __repr__(self) -> str:
        return f"traced({self.kind} of shape {self.shape} with {self.nnz} entries)"


def _refuse(what: str) -> NoReturn:
    raise refusal(f"{what} has no cost rule. {_ADVICE}")


def _refuser(name: str) -> Callable[..., NoReturn]:
    return lambda *_, **__: _refuse(f"a sparse array's {name}")


_BINARY = "add", "sub", "truediv", "pow"
_OTHERS = "getitem setitem iter len bool array neg abs round eq ne lt le gt ge"
for _name in (*_BINARY, *[f"r{name}" for name in _BINARY], *_OTHERS.split()):
    setattr(Sparse, f"__{_name}__", _refuser(f"__{_name}__"))


def is_sparse(value: object) -> bool:
    return hasattr(type(value), "tocsr")


def is_compressed(value: Any) -> bool:
    return is_sparse(value) and value.format in ("csr", "csc") and value.ndim == 2


def sparse_placeholder(
    shape: Shape, nnz: int, dtype: DTypeLike = float, format: str = "csr"
) -> Any:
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

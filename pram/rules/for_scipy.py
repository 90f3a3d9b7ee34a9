"""The rules for SciPy's functions. `pram.numpy.from_scipy` calls them.

Each takes a `Call`, then the arrays, and by keyword the options that change the work.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import attrs
import numpy as np
from numpy.linalg import LinAlgError
from numpy.typing import ArrayLike

from pram.array.array import Tensor, data_of, ready
from pram.array.binding import priced_as
from pram.array.operands import lift, settled, writable
from pram.array.operations import Function, Kwargs, require
from pram.array.primitives import Primitive
from pram.cost import CostRow
from pram.host.tree import leaves
from pram.machine import required
from pram.memory.placeholders import Data, Placeholder, Shape, array_of
from pram.rules import factoring
from pram.rules.arguments import Norm
from pram.rules.linalg import lstsq, matrices, pseudoinverse, solution_shape, svd_shapes
from pram.rules.table import DISTANCES, ELEMENTWISE, distances_charge


@attrs.frozen
class Call:
    """One call of a SciPy function. `options` are its arguments other than the arrays."""

    name: str
    function: Function
    options: Kwargs

    def compute(self, *arrays: object) -> object:
        """SciPy's value. A Python number would leave the trace, so it becomes NumPy's scalar."""
        value = self.function(*arrays, **self.options)
        if isinstance(value, list | tuple):
            return tuple(np.intp(part) if type(part) is int else part for part in value)
        return np.asarray(arrays[0]).real.dtype.type(value) if type(value) is float else value

    def through(self, function: Function) -> "Call":
        """The same call, with a function that hands SciPy the arrays in its own way."""
        return attrs.evolve(self, function=function)

    def node(
        self,
        rule: CostRow,
        arrays: Sequence[ArrayLike],
        shapes: Callable[..., list[Shape]],
        fails: type[Exception] = LinAlgError,
        example: Function | None = None,
    ) -> Tensor:
        """Make the call one node. Without data, `shapes(*arrays)` lists those of its results.

        Their dtypes are then SciPy's own for small arrays, or else those that `example` gives.
        """

        def blank(*given: Data) -> object:
            wanted, small = shapes(*given), (example or self.compute)(*map(_small, given))
            parts = [
                array_of(shape, part.dtype, loose=True) if shape else Placeholder((), part.dtype)
                for shape, part in zip(wanted, leaves(small), strict=True)
            ]
            return tuple(parts) if isinstance(small, tuple) else parts[0]

        op, declared = self.name.rpartition(".")[2], rule in factoring.ITERATIVE
        primitive = Primitive(op, self.compute, blank, rule, None, declared, fails, cached=False)
        result: Tensor = primitive(*map(lift, arrays))
        return result


def _small(a: Data) -> Tensor:
    """An input that every function here accepts, as a matrix, a right-hand side or pivots."""
    return np.eye(2, dtype=a.dtype) if a.ndim > 1 else np.ones(2, a.dtype)


def _each(shapes: Callable[[int, int], list[Shape]], square: bool = True) -> Function:
    """The shapes of the results for a stack of matrices, from those for one of (m x n)."""

    def stacked(a: Data, *_: Data) -> list[Shape]:
        batch, m, n = matrices(a, square)
        return [batch + shape for shape in shapes(m, n)]

    return stacked


_one_square = _each(lambda m, n: [(n, n)])


def _solution(a: Data, b: Data, *_: Data) -> list[Shape]:
    return [solution_shape(a, b)]


_FULL = None, "gen", "general", "sym", "symmetric", "her", "hermitian"
_STRUCTURES: dict[str | None, CostRow] = {
    **dict.fromkeys(_FULL, factoring.SOLVE),
    "pos": factoring.POSITIVE,
    "positive definite": factoring.POSITIVE,
    "lower triangular": factoring.TRIANGULAR,
    "upper triangular": factoring.TRIANGULAR,
    "diagonal": ELEMENTWISE,
}


def _solve(call: Call, a: ArrayLike, b: ArrayLike, *, assume_a: str | None = None) -> Tensor:
    require(call.name, "assume_a", assume_a, *_STRUCTURES)
    return call.node(_STRUCTURES[assume_a], [a, b], _solution)


def _inv(call: Call, a: ArrayLike, *, assume_a: str | None = None) -> Tensor:
    require(call.name, "assume_a", assume_a, *_STRUCTURES)
    return call.node(_STRUCTURES[assume_a], [a], _one_square)


def _lu(call: Call, a: ArrayLike, *, permute_l: bool = False, p_indices: bool = False) -> Tensor:
    def shapes(m: int, n: int) -> list[Shape]:
        factors: list[Shape] = [(m, min(m, n)), (min(m, n), n)]
        return factors if permute_l else [(m,) if p_indices else (m, m), *factors]

    rule = factoring.LU if permute_l or p_indices else factoring.LU_WITH_MATRIX
    return call.node(rule, [a], _each(shapes, square=False), ValueError)


def _lu_factor(call: Call, a: ArrayLike) -> Tensor:
    shapes = _each(lambda m, n: [(m, n), (min(m, n),)], square=False)
    return call.node(factoring.LU, [a], shapes, ValueError)


def _lu_solve(call: Call, factors: tuple[ArrayLike, ArrayLike], b: ArrayLike) -> Tensor:
    def solve(lu: Tensor, b: Tensor, pivots: Tensor, **options: object) -> object:
        return call.function((lu, pivots), b, **options)

    def example(lu: Tensor, b: Tensor, pivots: Tensor) -> object:
        return solve(lu, b, np.arange(2, dtype=np.int32))

    lu, pivots = factors
    rule = factoring.FROM_LU
    return call.through(solve).node(rule, [lu, b, pivots], _solution, ValueError, example)


def _cho_factor(call: Call, a: ArrayLike, *, lower: bool = False) -> tuple[Tensor, object]:
    factor_only = call.through(lambda a, **options: call.function(a, **options)[0])
    factor = factor_only.node(factoring.CHOLESKY, [a], _one_square)
    return factor, np.broadcast_to(lower, factor.shape[:-2]) if factor.ndim > 2 else lower


def _cho_solve(call: Call, factors: tuple[ArrayLike, object], b: ArrayLike) -> Tensor:
    factor, lower = factors[0], settled(factors[1])
    solve = call.through(lambda c, b, **options: call.function((c, lower), b, **options))

    def example(c: Tensor, b: Tensor) -> object:
        return call.function((c, False), b)

    return solve.node(factoring.FROM_CHOLESKY, [factor, b], _solution, ValueError, example)


def _qr(call: Call, a: ArrayLike, *, mode: str = "full", pivoting: bool = False) -> Tensor:
    require(call.name, "mode", mode, "full", "economic", "r")

    def shapes(m: int, n: int) -> list[Shape]:
        k = min(m, n) if mode == "economic" else m
        factors: list[Shape] = [(k, n)] if mode == "r" else [(m, k), (k, n)]
        return [*factors, (n,)] if pivoting else factors

    rule = factoring.PIVOTED_QR if pivoting else factoring.QR
    return call.node(rule, [a], _each(shapes, square=False), ValueError)


def _svd(
    call: Call, a: ArrayLike, *, full_matrices: bool = True, compute_uv: bool = True
) -> Tensor:
    shapes = _each(lambda m, n: svd_shapes(m, n, full_matrices, compute_uv), square=False)
    return call.node(factoring.JACOBI, [a], shapes)


def _eigh(
    call: Call,
    a: ArrayLike,
    b: ArrayLike | None,
    *,
    eigvals_only: bool = False,
    subset_by_index: Sequence[int] | None = None,
) -> Tensor:
    """A subset costs what all do."""

    def shapes(m: int, n: int) -> list[Shape]:
        count = n if subset_by_index is None else int(subset_by_index[1] - subset_by_index[0] + 1)
        return [(count,)] if eigvals_only else [(count,), (n, count)]

    whole = attrs.evolve(call, options=call.options | {"subset_by_index": None})
    rule, arrays = (factoring.JACOBI, [a]) if b is None else (factoring.GENERALISED, [a, b])
    return call.node(rule, arrays, _each(shapes), example=whole.compute)


def _eigvalsh(
    call: Call, a: ArrayLike, b: ArrayLike | None, *, subset_by_index: Sequence[int] | None = None
) -> Tensor:
    return _eigh(call, a, b, eigvals_only=True, subset_by_index=subset_by_index)


def _eig(call: Call, a: ArrayLike, *, left: bool = False, right: bool = True) -> Tensor:
    """The vectors are real if the data allow. Without data they are complex."""
    shapes = _each(lambda m, n: [(n,), *[(n, n)] * (bool(left) + bool(right))])
    return call.node(factoring.EIGEN, [a], shapes, example=lambda a: call.compute(a * 1j))


_UNSCALED_NORM = 5.371920351148152
"""Up to this 1-norm, the approximant of degree 13 needs no squaring (Higham, 2005)."""


def _expm(call: Call, a: ArrayLike) -> Tensor:
    a, machine = lift(a), required()
    norm = abs(np.atleast_2d(a)).sum(-2).max(initial=0)
    machine.tape.read([ready(norm)])
    if machine.memory.has_data:
        size = float(np.nan_to_num(data_of(norm), posinf=0))
    else:
        size, machine.tape.caveats.bounded = a.shape[-1], True
        machine.tape.caveats.assume("norm", "without data, expm is taken to get no entry above 1")
    squarings = max(math.ceil(math.log2(max(size, 1)) - math.log2(_UNSCALED_NORM)), 0)
    rule = attrs.evolve(factoring.EXPONENTIAL, charge=factoring.exponential_charge(squarings))
    return call.node(rule, [a], _one_square, FloatingPointError)


# These three cost what NumPy's do, whose rules are composed of several nodes.
def _lstsq(call: Call, a: ArrayLike, b: ArrayLike, *, lapack_driver: str | None = None) -> object:
    def price(a: Tensor, b: Tensor) -> object:
        x, residuals, rank, singular_values = lstsq(a, b)
        residuals = residuals[0] if residuals.size and b.ndim == 1 else residuals
        return x, residuals, rank, singular_values

    a, b = lift(a), lift(b)
    require(call.name, "lapack_driver", lapack_driver, None, "gelsd", "gelss")
    require(call.name, "a stack of matrices", max(a.ndim, b.ndim) > 2, False)
    return priced_as(call.compute, price)(a, b)


def _pinv(call: Call, a: ArrayLike, *, return_rank: bool = False) -> object:
    def price(a: Tensor) -> object:
        inverse, large = pseudoinverse(a, None)
        return (inverse, large.sum(-1)) if return_rank else inverse

    return priced_as(call.compute, price)(lift(a))


def _norm(
    call: Call, a: ArrayLike, *, ord: Norm = None, axis: int | None = None, keepdims: bool = False
) -> object:
    return priced_as(call.compute, lambda a: np.linalg.norm(a, ord, axis, keepdims))(lift(a))


_METRICS = {
    "euclidean": (2, 1),
    "sqeuclidean": (2, 0),
    "cityblock": (2, 0),
    "chebyshev": (2, 0),
    "minkowski": (3, 1),
    "hamming": (1, 1),
    "canberra": (6, 0),
    "cosine": (2, 3),
    "correlation": (4, 3),
}
"""The steps for each coordinate, and those after the tree. In the last two, the steps beyond one
product stand for scaling and centring the points."""


def _distances(
    call: Call, points: list[ArrayLike], metric: object, w: ArrayLike | None, out: Tensor | None
) -> Tensor:
    name = metric.lower() if isinstance(metric, str) else "a function"
    require(call.name, "metric", name, *_METRICS)
    count, (steps, last_steps) = len(points), _METRICS[name]

    def compute(*arrays: Tensor, **options: object) -> object:
        weights = {} if w is None else {"w": arrays[count]}
        return call.function(*arrays[:count], **weights, **options)

    def shapes(*arrays: Data) -> list[Shape]:
        first, last = arrays[0].shape, arrays[count - 1].shape
        if len(first) != 2 or first[1:] != last[1:]:
            raise ValueError(
                f"expected points in rows of one length, not shapes {first} and {last}"
            )
        return [(first[0], last[0]) if count == 2 else (first[0] * (first[0] - 1) // 2,)]

    charge = partial(distances_charge, steps=steps + (w is not None), last_steps=last_steps)
    rule, arrays = attrs.evolve(DISTANCES, charge=charge), points if w is None else [*points, w]
    found = call.through(compute).node(rule, arrays, shapes, FloatingPointError)
    if out is None:
        return found
    writable(out)[...] = found
    return out


def _cdist(
    call: Call,
    first: ArrayLike,
    second: ArrayLike,
    *,
    metric: object = "euclidean",
    w: ArrayLike | None = None,
    out: Tensor | None = None,
) -> Tensor:
    return _distances(call, [first, second], metric, w, out)


def _pdist(
    call: Call,
    points: ArrayLike,
    *,
    metric: object = "euclidean",
    w: ArrayLike | None = None,
    out: Tensor | None = None,
) -> Tensor:
    return _distances(call, [points], metric, w, out)


def _squareform(call: Call, distances: ArrayLike) -> Tensor:
    def shapes(a: Data) -> list[Shape]:
        n = a.shape[0]
        return [(n * (n - 1) // 2,) if a.ndim == 2 else (math.isqrt(2 * n) + 1,) * 2]

    return call.node(ELEMENTWISE, [distances], shapes, ValueError, example=lambda a: a)


SCIPY_RULES: dict[str, dict[str, Function]] = {
    "scipy.linalg": {
        "cho_factor": _cho_factor,
        "cho_solve": _cho_solve,
        "cholesky": lambda call, a: call.node(factoring.CHOLESKY, [a], _one_square),
        "det": lambda call, a: call.node(
            factoring.DETERMINANT, [a], _each(lambda m, n: [()]), ValueError
        ),
        "eig": _eig,
        "eigh": _eigh,
        "eigvals": lambda call, a: _eig(call, a, right=False),
        "eigvalsh": _eigvalsh,
        "expm": _expm,
        "inv": _inv,
        "lstsq": _lstsq,
        "lu": _lu,
        "lu_factor": _lu_factor,
        "lu_solve": _lu_solve,
        "norm": _norm,
        "pinv": _pinv,
        "qr": _qr,
        "solve": _solve,
        "solve_triangular": lambda call, a, b: call.node(factoring.TRIANGULAR, [a, b], _solution),
        "svd": _svd,
        "svdvals": lambda call, a: _svd(call, a, compute_uv=False),
    },
    "scipy.spatial.distance": {"cdist": _cdist, "pdist": _pdist, "squareform": _squareform},
}

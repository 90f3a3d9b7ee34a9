"""Random draws, with the arguments of `numpy.random.Generator`'s methods.

The functions draw from the run's generator, which `pram.measure(..., seed=...)` seeds.
`default_rng(seed)` has the same methods and a stream of its own.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pram.array.array import Array, Tensor, data_of
from pram.array.binding import priced_as
from pram.array.operands import holds_traced, lift, writable
from pram.array.operations import Function
from pram.array.primitives import Primitive, sharing
from pram.host.tree import map_arguments
from pram.machine import generator
from pram.memory.placeholders import Placeholder
from pram.memory.shapes import as_shape, broadcast, sample, spec
from pram.numpy.vectors import VECTOR_RULES
from pram.rules.arguments import Sizes
from pram.rules.selection import fetch
from pram.rules.table import ELEMENTWISE

__all__ = [
    "Generator",
    "beta",
    "binomial",
    "choice",
    "default_rng",
    "dirichlet",
    "exponential",
    "gamma",
    "geometric",
    "integers",
    "laplace",
    "multinomial",
    "multivariate_normal",
    "normal",
    "permutation",
    "poisson",
    "rand",
    "randint",
    "randn",
    "random",
    "seed",
    "shuffle",
    "standard_normal",
    "uniform",
]


@cache
def primitive(name: str, default: type) -> Primitive:
    def evaluate(
        *parameters: object, source: object, size: Sizes | None, **options: object
    ) -> Tensor:
        draws = getattr(source or generator(), name)(*parameters, size=size, **options)
        return draws if isinstance(draws, np.ndarray) else np.asarray(draws)[()]

    def shape(
        *parameters: object, size: Sizes | None, dtype: DTypeLike = default, **_: object
    ) -> Placeholder:
        shapes = [spec(sample(p) if type(p) is int else p).shape for p in parameters]
        return Placeholder(broadcast(shapes) if size is None else as_shape(size), dtype)

    return Primitive(name, evaluate, shape, ELEMENTWISE, readers=sharing)


def written_to(out: Tensor | None, draws: Tensor) -> Tensor:
    """The argument `out` of a draw."""
    if out is None:
        return draws
    (writable(out) if type(draws) is Array else out)[...] = draws
    return out


def _distribution(name: str, result: type = float, **defaults: Any) -> Function:
    """A method that takes the named parameters, in that order, and then `size`."""
    names = [*defaults, "size"]

    def draw(self: "Generator", *args: object, **kwargs: object) -> Any:
        given = dict(zip(names, args, strict=False))
        if len(args) > len(names) or kwargs.keys() - names[len(args) :]:
            raise TypeError(f"{name} takes the arguments {', '.join(names)}, each at most once")
        *parameters, size = (defaults | {"size": None} | given | kwargs).values()
        return primitive(name, result)(*parameters, source=self._source, size=size)

    return draw


def _vector_distribution(name: str) -> Callable[..., Tensor]:
    def draw(self: "Generator", *args: object, **kwargs: object) -> Tensor:
        numpys = getattr(self._source or generator(), name)
        draws: Tensor = priced_as(numpys, VECTOR_RULES[name])(*args, **kwargs)
        return draws

    return draw


class Generator:
    """A source of traced random draws."""

    def __init__(self, source: "np.random.Generator | None" = None) -> None:
        self._source = source

    normal = _distribution("normal", loc=0.0, scale=1.0)
    uniform = _distribution("uniform", low=0.0, high=1.0)
    exponential = _distribution("exponential", scale=1.0)
    laplace = _distribution("laplace", loc=0.0, scale=1.0)
    gamma = _distribution("gamma", shape=None, scale=1.0)
    beta = _distribution("beta", a=None, b=None)
    binomial = _distribution("binomial", int, n=None, p=None)
    geometric = _distribution("geometric", int, p=None)
    poisson = _distribution("poisson", int, lam=1.0)
    dirichlet = _vector_distribution("dirichlet")
    multinomial = _vector_distribution("multinomial")
    multivariate_normal = _vector_distribution("multivariate_normal")

    def random(
        self, size: Sizes | None = None, dtype: DTypeLike = float, out: Tensor | None = None
    ) -> Tensor:
        return self._floats("random", size, dtype, out)

    def standard_normal(
        self, size: Sizes | None = None, dtype: DTypeLike = float, out: Tensor | None = None
    ) -> Tensor:
        return self._floats("standard_normal", size, dtype, out)

    def _floats(
        self, name: str, size: Sizes | None, dtype: DTypeLike, out: Tensor | None
    ) -> Tensor:
        size = size if out is None else out.shape
        return written_to(out, primitive(name, float)(source=self._source, size=size, dtype=dtype))

    def integers(
        self,
        low: ArrayLike,
        high: ArrayLike | None = None,
        size: Sizes | None = None,
        dtype: DTypeLike = int,
        endpoint: bool = False,
    ) -> Any:
        draw = primitive("integers", int)
        return draw(low, high, source=self._source, size=size, dtype=dtype, endpoint=endpoint)

    def permutation(self, x: Any, axis: int = 0) -> Tensor:
        """Sort by random keys, which is the parallel way; NumPy's shuffle gives another order."""
        if not isinstance(x, list | tuple) and np.ndim(x) == 0:
            return np.argsort(self.random(x))
        x = lift(x)
        return np.take(x, self.permutation(x.shape[axis]), axis)

    def shuffle(self, x: Tensor, axis: int = 0) -> None:
        x[...] = self.permutation(x, axis)

    def choice(
        self,
        a: Any,
        size: Sizes | None = None,
        replace: bool = True,
        p: ArrayLike | None = None,
        axis: int = 0,
        shuffle: bool = True,
    ) -> Tensor:
        a = lift(a) if isinstance(a, list | tuple) and holds_traced(a) else a
        n = a if np.ndim(a) == 0 else np.shape(a)[axis]
        if p is not None and np.shape(p) != (n,):
            raise ValueError(f"p must have one entry for each of the {n} items")
        if p is not None:
            _require_probabilities(p)
        if not replace:
            shape = as_shape(() if size is None else size)
            if (count := Placeholder(shape, int).size) > n:
                raise ValueError(f"cannot take {count} of {n} items without replacement")
            if p is not None and count > _possible(p):
                raise ValueError(f"cannot take {count} items: fewer have a probability above zero")
            with np.errstate(divide="ignore"):  # an item of probability zero arrives last
                arrivals = self.random(n) if p is None else self.exponential(size=n) / p
            picks = np.argsort(arrivals)[:count].reshape(shape)
        elif p is None:
            picks = self.integers(n, size=size)
        else:
            totals: Tensor = np.cumsum(lift(p))
            picks = np.searchsorted(totals / totals[-1], self.random(size), side="right")
        if np.ndim(a) == 0:
            return picks
        return (fetch if replace else np.take)(lift(a), picks, axis)


def _values(p: ArrayLike) -> Tensor | None:
    """The data, for a check of the input that is no part of the computation; None without data."""
    data = np.asarray(map_arguments(data_of, p))
    return None if data.dtype.hasobject else data


def _possible(p: ArrayLike) -> float:
    return math.inf if (data := _values(p)) is None else int(np.count_nonzero(data))


def _require_probabilities(p: ArrayLike) -> None:
    if (data := _values(p)) is not None and not ((data >= 0).all() and 0 < data.sum() < math.inf):
        raise ValueError("p must be finite and not negative, and not all zero")


def default_rng(seed: Any = None) -> Generator:
    """Draws from NumPy's generator for `seed`; without a seed, from the run's."""
    if isinstance(seed, Generator):
        return seed
    return Generator(None if seed is None else np.random.default_rng(seed))


_run = Generator()
random, standard_normal, integers = _run.random, _run.standard_normal, _run.integers
normal, uniform, exponential, laplace = _run.normal, _run.uniform, _run.exponential, _run.laplace
gamma, beta, binomial, geometric = _run.gamma, _run.beta, _run.binomial, _run.geometric
poisson, permutation, shuffle, choice = _run.poisson, _run.permutation, _run.shuffle, _run.choice
dirichlet, multinomial = _run.dirichlet, _run.multinomial
multivariate_normal, randint = _run.multivariate_normal, integers


def rand(*shape: int) -> Tensor:
    return random(shape)


def randn(*shape: int) -> Tensor:
    return standard_normal(shape)


def seed(seed: Any = None) -> None:
    """Start the run's generator again from this seed."""
    generator().bit_generator.state = np.random.default_rng(seed).bit_generator.state

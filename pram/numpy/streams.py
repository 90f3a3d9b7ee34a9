"""NumPy's own streams of random numbers, so that a seeded program draws what it draws untraced."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from pram.array.array import data_of, stamp_of
from pram.array.binding import priced_as
from pram.array.operands import writable
from pram.machine import Machine, current, enclosing, generator
from pram.numpy import random
from pram.numpy.names import Refused

SOURCES = np.random.Generator, np.random.RandomState
_ORDERS = ("choice", "permutation", "shuffle")
_NO_DRAWS = ("bit_generator", "get_state", "seed", "set_state")
_NO_RULE = {"bytes", "dirichlet", "multinomial", "permuted"}
_NO_RULE |= {"multivariate_hypergeometric", "multivariate_normal"}
_WHOLE_NUMBERS = {"binomial", "geometric", "hypergeometric", "integers", "logseries", "poisson"}
_WHOLE_NUMBERS |= {"negative_binomial", "randint", "random_integers", "zipf"}
_SYNONYMS = {"ranf": "random_sample", "sample": "random_sample"}


class Stream:
    """A Generator or a RandomState whose draws are priced as those of `pram.numpy.random`."""

    def __init__(self, source: Any) -> None:
        self._source = source

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self._source)

    def spawn(self, n_children: int) -> list["Stream"]:
        return [Stream(child) for child in self._source.spawn(n_children)]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        draw = getattr(self._source, name)
        if name in _NO_DRAWS:
            return draw
        if name in _NO_RULE:
            return Refused(draw, f"numpy.random.{name}")
        if name in _ORDERS:
            return priced_as(draw, _order(name))
        return lambda *args, **kwargs: self._draw(name, args, kwargs)

    def _draw(self, name: str, args: Any, kwargs: dict[str, Any]) -> Any:
        machine, size = enclosing(), None
        if machine is None:
            return getattr(self._source, name)(*args, **kwargs)
        if name in ("rand", "randn"):
            name, args, size = ("random" if name == "rand" else "standard_normal"), (), args or None
        count = _parameters(getattr(self._source, name))
        size = kwargs.pop("size", args[count] if len(args) > count else size)
        options = dict(zip(("dtype", "endpoint"), args[count + 1 :], strict=False)) | kwargs

        def evaluate(*parameters: Any, size: Any, **options: Any) -> Any:
            draws = getattr(self._source, name)(*parameters, size=size, **options)
            return draws if isinstance(draws, np.ndarray) else np.asarray(draws)[()]

        whole = name in _WHOLE_NUMBERS
        like = random.primitive(name, int if whole else float)
        primitive = attrs.evolve(like, evaluate=evaluate, cached=False)
        draws = primitive(*args[:count], size=size, **options)
        if size is not None or draws.ndim or "dtype" in options or name == "integers":
            return draws
        machine.tape.read(
            [stamp_of(draws)]
        )  # NumPy gives a Python number, whose arithmetic differs
        return data_of(draws).item() if machine.memory.has_data else draws


def _parameters(draw: Any) -> int:
    """How many arguments come before `size`. Older NumPy has that only in the docstring."""
    return draw.__doc__.partition("size=")[0].count(",")  # type: ignore[no-any-return]


def _order(name: str) -> Callable[..., Any]:
    def price(x: Any, *args: Any, shuffle: bool = True, **kwargs: Any) -> Any:
        if name == "shuffle" and isinstance(x, list):  # a list is Python's, and so is its order
            return None
        spare = random.Generator(np.random.default_rng(0))
        return getattr(spare, name)(writable(x) if name == "shuffle" else x, *args, **kwargs)

    return price


class Maker:
    """`default_rng`, `Generator` or `RandomState`. Without a seed, the run's own provides one."""

    def __init__(self, real: Any) -> None:
        self.__wrapped__ = real

    def __call__(self, seed: Any = None) -> Any:
        if type(seed) is Stream:
            return seed
        if seed is None:
            seed = generator().integers(2**32)
        return Stream(self.__wrapped__(seed))

    def __instancecheck__(self, value: Any) -> bool:
        return isinstance(value, self.__wrapped__)

    def __or__(self, other: Any) -> Any:
        return self.__wrapped__ | other

    __ror__ = __or__


def _global_stream() -> Stream:
    """The run's stand-in for NumPy's global RandomState, which it leaves alone."""
    machine = current()
    # NumPy's functions are methods of that RandomState.
    return Stream(np.random.rand.__self__) if machine is None else machine.local(_own_stream)  # type: ignore[attr-defined]


def _own_stream(machine: Machine) -> Stream:
    return Stream(np.random.RandomState(machine.rng.integers(2**32)))


def meaning(name: str) -> Any:
    """What `numpy.random.name` is in unchanged code."""
    real = getattr(np.random, name)
    if name in ("default_rng", "Generator", "RandomState"):
        return Maker(real)
    name = _SYNONYMS.get(name, name)
    if name.startswith("_") or not hasattr(np.random.RandomState, name):
        return real
    return lambda *args, **kwargs: getattr(_global_stream(), name)(*args, **kwargs)

"""NumPy's own streams of random numbers, so that a seeded program draws what it draws untraced."""

import copy
from typing import Any

import attrs
import numpy as np

from pram.array.array import data_of, stamp_of
from pram.array.binding import priced_as
from pram.array.operands import writable
from pram.array.operations import Args, Function, Kwargs
from pram.machine import Machine, current, enclosing, generator
from pram.numpy import random
from pram.numpy.names import Refused
from pram.numpy.vectors import VECTOR_RULES

SOURCES = np.random.Generator, np.random.RandomState
_ORDERS = ("choice", "permutation", "shuffle")
_NO_DRAWS = ("bit_generator", "get_state", "seed", "set_state")
_NO_RULE = {"bytes", "multivariate_hypergeometric", "permuted"}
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
        if name in VECTOR_RULES:
            return priced_as(draw, VECTOR_RULES[name])
        return lambda *args, **kwargs: self._draw(name, args, kwargs)

    def _draw(self, name: str, args: Args, kwargs: Kwargs) -> object:
        machine = enclosing()
        if machine is None:
            return getattr(self._source, name)(*args, **kwargs)
        if name in ("rand", "randn"):
            name = "random" if name == "rand" else "standard_normal"
            args, kwargs = (), {"size": args or None}
        method = getattr(self._source, name)
        names = _argument_names(method)
        if len(args) > len(names) or kwargs.keys() - names[len(args) :]:
            raise TypeError(f"{name} takes the arguments {', '.join(names)}, each at most once")
        options = dict(zip(names, args, strict=False)) | kwargs
        # The distribution's parameters come before `size`, and may be traced.
        parameters = {n: options.pop(n) for n in names[: names.index("size")] if n in options}
        size, out = options.pop("size", None), options.pop("out", None)
        size = size if out is None else out.shape

        def evaluate(*values: object, **options: object) -> object:
            draws = method(**dict(zip(parameters, values, strict=True)), **options)
            return draws if isinstance(draws, np.ndarray) else np.asarray(draws)[()]

        like = random.primitive(name, int if name in _WHOLE_NUMBERS else float)
        primitive = attrs.evolve(like, evaluate=evaluate, cached=False)
        draws = primitive(*parameters.values(), size=size, **options)
        if size is not None or draws.ndim or "dtype" in options or name == "integers":
            return random.written_to(out, draws)
        # NumPy gives a Python number here, whose arithmetic differs from a NumPy scalar's.
        machine.tape.read([stamp_of(draws)])
        return data_of(draws).item() if machine.memory.has_data else draws


def plain_source(value: object) -> object:
    """For a library, which needs NumPy's own generator."""
    return value._source if type(value) is Stream else value


def _argument_names(method: Function) -> list[str]:
    """Older NumPy has the signature of a draw only at the start of its docstring."""
    listed = (method.__doc__ or "").partition("(")[2].partition(")")[0]
    return [part.partition("=")[0].strip() for part in listed.split(",")]


def _order(name: str) -> Function:
    """The price of a draw that picks or reorders. Its own random numbers are thrown away."""

    def price(*args: object, **kwargs: object) -> object:
        if name == "shuffle":
            x = args[0] if args else kwargs["x"]
            if isinstance(x, list):  # a list is Python's, and so is its order
                return None
            writable(x)
        return getattr(random.Generator(np.random.default_rng(0)), name)(*args, **kwargs)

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

    def __instancecheck__(self, value: object) -> bool:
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
    """If the user has seeded NumPy's own and not the run, it goes on from where that stands."""
    source = np.random.rand.__self__  # type: ignore[attr-defined]
    is_seeded = np.random.get_bit_generator().seed_seq is None  # type: ignore[attr-defined]
    if is_seeded and not machine.is_seeded:
        return Stream(copy.deepcopy(source))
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

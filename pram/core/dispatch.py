"""Finding the rule for a NumPy call. A function or an argument that has none is refused."""

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from pram.source import refusal

RULES: dict[Any, Callable[..., Any]] = {}
"""From a NumPy function, or the name of a ufunc method, to its traced implementation."""


def apply(key: Any, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Call the rule for `key`. Every rule takes `out=`, whether or not it names it."""
    rule = RULES.get(key)
    if rule is None:
        raise refusal(
            f"{_name(key, args)} has no cost rule, and is not counted as free. Write it with "
            "operations that have one, register it with pram.primitive, or leave the trace with "
            "pram.read(x)."
        )
    if (fault := _mismatch(rule, len(args), *kwargs)) is None:
        if kwargs and len(args) < getattr(rule, "operands", 0):  # data given by keyword
            call = _signature(rule).bind(*args, **kwargs)
            args, kwargs = call.args, call.kwargs
        return rule(*args, **kwargs)
    if "out" in kwargs:
        out = kwargs.pop("out")
        return RULES["out"](apply(key, args, kwargs), out)
    raise refusal(
        f"{_name(key, args)} has no cost rule for this call: {fault}. Leave that argument out, or "
        "write its effect with other operations."
    )


def _signature(rule: Callable[..., Any]) -> inspect.Signature:
    return inspect.signature(getattr(rule, "shape", rule))


@lru_cache(maxsize=4096)
def _mismatch(rule: Callable[..., Any], count: int, *keywords: str) -> str | None:
    try:
        _signature(rule).bind(*range(count), **dict.fromkeys(keywords))
    except TypeError as error:
        return str(error)
    return None


def _name(key: Any, args: tuple[Any, ...]) -> str:
    if isinstance(key, str):
        return f"numpy.{args[0].__name__}.{key}".removesuffix(".__call__")
    return f"{getattr(key, '__module__', 'numpy')}.{key.__name__}"


def require(function: str, keyword: str, value: Any, *supported: Any) -> None:
    """Refuse a value of a keyword that would change the work in a way that no rule covers."""
    if value not in supported:
        raise refusal(
            f"{function} has no cost rule for {keyword}={value!r}. "
            f"Use one of {', '.join(map(repr, supported))}."
        )

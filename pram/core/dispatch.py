"""Finding the rule for a NumPy call. A function or an argument that has none is refused."""

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from pram.source import refusal

RULES: dict[Any, Callable[..., Any]] = {}
"""From a NumPy function, or the name of a ufunc method, to its traced implementation."""

DIRECT: set[Any] = {"at"}
"""The functions whose rule calls them as they were called, and so has NumPy's value already."""
BY_DATA: set[Any] = set()
"""The functions whose price can depend on the contents of a plain array, however long."""
BY_TYPE: set[Any] = set()
"""The functions whose price never depends on the value of a positional argument."""

_NEUTRAL = ("subok", "casting", "order", "device", "like", "signature", "overwrite_input")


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
        rest = {name: value for name, value in kwargs.items() if name != "out"}
        return RULES["out"](apply(key, args, rest), kwargs["out"])
    if (shorter := _without_neutral(key, rule, args, kwargs)) is not None:
        return apply(key, *shorter)
    raise refusal(
        f"{_name(key, args)} has no cost rule for this call: {fault}. Leave that argument out, or "
        "write its effect with other operations."
    )


def _without_neutral(key: Any, rule: Any, args: Any, kwargs: dict[str, Any]) -> Any:
    """The call less an argument that the rule lacks and that costs nothing, if it has one."""
    try:
        parameters = inspect.signature(key).parameters
    except (TypeError, ValueError):
        parameters = {}  # type: ignore[assignment]
    known = _signature(rule).parameters
    for name, value in kwargs.items():
        usual = name in parameters and value is parameters[name].default
        neutral = name in _NEUTRAL and not (name == "order" and "kind" in known)  # a sort's field
        if name not in known and (usual or neutral):
            return args, {other: v for other, v in kwargs.items() if other != name}
    last = [*parameters.values()][len(args) - 1 : len(args)]
    if last and last[0].kind is last[0].POSITIONAL_OR_KEYWORD and last[0].name not in known:
        return args[:-1], {**kwargs, last[0].name: args[-1]}
    return None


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
    return name_of(key)


def name_of(function: Any) -> str:
    return f"{getattr(function, '__module__', None) or 'numpy'}.{function.__name__}"


def require(function: str, keyword: str, value: Any, *supported: Any) -> None:
    """Refuse a value of a keyword that would change the work in a way that no rule covers."""
    if value not in supported:
        raise refusal(
            f"{function} has no cost rule for {keyword}={value!r}. "
            f"Use one of {', '.join(map(repr, supported))}."
        )

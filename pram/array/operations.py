"""The table of operations. The rules register here, and a call that has none is refused."""

import inspect
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, NoReturn, TypeAlias, TypeVar

import attrs
import numpy as np

from pram.array.operands import store
from pram.host.program import refusal

Function: TypeAlias = Callable[..., Any]
Args: TypeAlias = tuple[Any, ...]
Kwargs: TypeAlias = dict[str, Any]
F = TypeVar("F", bound=Function)

_NEUTRAL = ("subok", "casting", "order", "device", "like", "signature", "overwrite_input")


@attrs.frozen(eq=False)
class Operation:
    """How one kind of call is priced.

    `rule` takes the call's arguments and does the same job in primitives, which puts the price on
    the tape. The other fields say what `bind` may do with it:

    - `by_type`: the values of plain numbers among the positional arguments play no part.
    - `cached`: the price follows from the shapes and dtypes of the arrays, and the other arguments.
      That is not so if it can depend on the contents of a long plain array.
    - `direct`: the rule calls NumPy just as it was called, and so has NumPy's value already.
    """

    name: str
    rule: Function
    by_type: bool = False
    cached: bool = True
    direct: bool = False


RULES: dict[object, Operation] = {}
"""What has been registered, by the NumPy function or the method of `np.ufunc` that it prices."""


def implements(
    *functions: object, by_type: bool = False, cached: bool = True, direct: bool = False
) -> Callable[[F], F]:
    """Register what NumPy's `functions` do when they meet a traced array."""

    def register(rule: F) -> F:
        for function in functions:
            RULES[function] = Operation(name_of(function), rule, by_type, cached, direct)
        OPERATIONS.clear()
        return rule

    return register


class _Operations(dict[object, Operation]):
    """`OPERATIONS[function]` is its operation. That of a function without a rule refuses."""

    def __missing__(self, function: Function) -> Operation:
        key, first, by_type = function, (), False
        if isinstance(function, np.ufunc):
            by_type = True
            if function not in RULES:
                key, first = np.ufunc.__call__, (function,)  # type: ignore[assignment]
        elif isinstance(ufunc := getattr(function, "__self__", None), np.ufunc):
            key, first, by_type = getattr(np.ufunc, function.__name__), (ufunc,), True  # type: ignore[assignment]
        name = name_of(function)
        known = RULES.get(key) or Operation(name, partial(refuse, name), cached=False)
        rule = partial(_checked, name, key, known.rule, *first)
        self[function] = Operation(name, rule, by_type or known.by_type, known.cached, known.direct)
        return self[function]


OPERATIONS = _Operations()


def rule_of(function: object) -> Function:
    """For a rule that is another function's, or a part of it."""
    return OPERATIONS[function].rule


def refuse(name: str, *args: object, **kwargs: object) -> NoReturn:
    raise refusal(
        f"{name} has no cost rule, and is not counted as free. Write it with operations that have "
        "one, register it with pram.primitive, or leave the trace with pram.read(x)."
    )


def _checked(name: str, function: Function, rule: Function, /, *args: Any, **kwargs: Any) -> Any:
    """Call a rule, whose signature says which of NumPy's arguments are supported.

    Every rule takes `out=`, and the arguments that change no cost, whether or not it names them.
    """
    if (fault := _mismatch(rule, len(args), *kwargs)) is None:
        if kwargs and len(args) < (getattr(rule, "operands", 0) or 0):  # data given by keyword
            call = signature_of(rule).bind(*args, **kwargs)
            args, kwargs = call.args, call.kwargs
        return rule(*args, **kwargs)
    if "out" in kwargs:
        out = kwargs.pop("out")
        return store(_checked(name, function, rule, *args, **kwargs), out)
    if (shorter := _without_neutral(function, rule, args, kwargs)) is not None:
        return _checked(name, function, rule, *shorter[0], **shorter[1])
    raise refusal(
        f"{name} has no cost rule for this call: {fault}. Leave that argument out, or write its "
        "effect with other operations."
    )


def _without_neutral(
    function: Function, rule: Function, args: Args, kwargs: Kwargs
) -> tuple[Args, Kwargs] | None:
    """The call less an argument that the rule lacks and that costs nothing, if it has one."""
    parameters: Mapping[str, inspect.Parameter]
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        parameters = {}
    known = signature_of(rule).parameters
    for name, value in kwargs.items():
        usual = name in parameters and value is parameters[name].default
        neutral = name in _NEUTRAL and not (name == "order" and "kind" in known)  # a sort's field
        if name not in known and (usual or neutral):
            return args, {other: v for other, v in kwargs.items() if other != name}
    last = [*parameters.values()][len(args) - 1 : len(args)]
    if last and last[0].kind is last[0].POSITIONAL_OR_KEYWORD and last[0].name not in known:
        return args[:-1], {**kwargs, last[0].name: args[-1]}
    return None


def signature_of(rule: Function) -> inspect.Signature:
    """That of a primitive is its shape rule's."""
    return inspect.signature(getattr(rule, "shape", rule))


@lru_cache(maxsize=4096)
def _mismatch(rule: Function, count: int, *keywords: str) -> str | None:
    try:
        signature_of(rule).bind(*range(count), **dict.fromkeys(keywords))
    except TypeError as error:
        return str(error)
    return None


def name_of(function: object) -> str:
    name = getattr(function, "__name__", "call")
    if isinstance(ufunc := getattr(function, "__self__", None), np.ufunc):
        return f"numpy.{ufunc.__name__}.{name}"
    return f"{getattr(function, '__module__', None) or 'numpy'}.{name}"


def require(function: str, keyword: str, value: object, *supported: object) -> None:
    """Refuse a value of a keyword that would change the work in a way that no rule covers."""
    if value not in supported:
        raise refusal(
            f"{function} has no cost rule for {keyword}={value!r}. "
            f"Use one of {', '.join(map(repr, supported))}."
        )

"""The arguments and the sizes of `pram measure`, as they are typed."""

import builtins
import inspect
import re
import symtable
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal

import attrs
import numpy as np

import pram
from pram.hooks.branches import by_position

_GIVEN = {"np": np, "pram": pram, "placeholder": pram.placeholder}


def parse_sizes(options: Sequence[str]) -> dict[str, list[int]]:
    """
    >>> parse_sizes(["n=16, 1e3,2^20", "d=8"])
    {'n': [16, 1000, 1048576], 'd': [8]}
    """
    sizes: dict[str, list[int]] = {}
    for option in options:
        name, equals, values = (part.strip() for part in option.partition("="))
        if not equals or not name.isidentifier():
            raise ValueError(f"cannot read --size {option}; write --size n=64 or --size n=16,64")
        if name in sizes:
            raise ValueError(f"the size {name} is given twice; list its values as {name}=16,64")
        if name in (*_GIVEN, "rng"):
            raise ValueError(f"a size cannot be called {name}; give it another name")
        sizes[name] = [_whole_number(name, value.strip()) for value in values.split(",")]
    return sizes


def _whole_number(name: str, text: str) -> int:
    if power := re.fullmatch(r"(\d+)(?:\^|\*\*)(\d{1,3})", text):
        return int(int(power[1]) ** int(power[2]))
    if re.fullmatch(r"\d[\d_]*(\.\d+)?([eE]\+?\d{1,3})?", text):
        numerator, denominator = Decimal(text).as_integer_ratio()
        if denominator == 1:
            return numerator
    raise ValueError(
        f"the size {name} must be a whole number such as 64, 1e6 or 2^20, not {text!r}"
    )


@attrs.frozen
class Expression:
    """One argument. `keyword` is the parameter's name if it was typed as name=expression."""

    keyword: str | None
    text: str
    names: tuple[str, ...]
    """The names that it uses and does not bind itself."""

    @classmethod
    def parse(cls, typed: str) -> "Expression":
        if re.match(r"--[a-z]", typed):
            raise ValueError(f"there is no option {typed}; `pram measure --help` lists them")
        named = re.match(r"\s*([^\W\d]\w*)\s*=(?!=)", typed)
        text = typed[named.end() if named else 0 :].strip()
        try:
            names = _free_names(symtable.symtable(text, "<argument>", "eval"))
            return cls(named[1] if named else None, text, tuple(dict.fromkeys(names)))
        except SyntaxError as error:
            raise ValueError(
                f"the argument {typed!r} is no Python expression: {error.msg}. Put each in quotes, "
                'as in "np.ones((n, 8))"'
            ) from None

    def value(self, names: Mapping[str, object]) -> object:
        try:
            return eval(self.text, dict(names))
        except Exception as error:
            raise ValueError(
                f"the argument {self.text!r} failed: {type(error).__name__}: {error}"
            ) from None


def _free_names(scope: symtable.SymbolTable) -> Iterator[str]:
    for symbol in scope.get_symbols():
        if symbol.is_global() and not symbol.is_assigned():
            yield symbol.get_name()
    for inner in scope.get_children():
        yield from _free_names(inner)


@attrs.frozen
class Arguments:
    """`known` has all that the expressions may name, but for `rng` and the sizes."""

    expressions: Sequence[Expression]
    known: Mapping[str, object]

    @property
    def keywords(self) -> list[str]:
        return [e.keyword for e in self.expressions if e.keyword]

    def uses(self, name: str) -> bool:
        return any(name in expression.names for expression in self.expressions)

    def open_names(self) -> dict[str, str]:
        """The names that must be sizes, each with an expression that uses it."""
        taken = {"rng", *_GIVEN, *self.known, *vars(builtins)}
        return {name: e.text for e in self.expressions for name in e.names if name not in taken}

    def inputs(self, sizes: Sequence[str]) -> Callable[..., tuple[object, ...]]:
        """A function of these sizes that makes the arguments, as `pram.check` wants one."""
        in_order = sorted(self.expressions, key=lambda e: e.keyword is not None)

        def inputs(**point: object) -> tuple[object, ...]:
            return tuple(e.value({**_GIVEN, **self.known, **point}) for e in in_order)

        names = [*sizes, *["rng"] * self.uses("rng")]
        parameters = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in names]
        inputs.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        return inputs

    def taker(self, fn: Callable[..., object]) -> Callable[..., object]:
        """`fn` as a function of what `inputs` makes, in which the keywords' values come last."""
        keywords = self.keywords
        if not keywords:
            return fn
        return by_position(fn, keywords)

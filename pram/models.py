"""The memory models of the textbooks, and the error for a breach of one."""

from collections.abc import Sequence
from typing import NamedTuple

from pram.host.program import refusal
from pram.source import Line, TraceError


class Model(NamedTuple):
    """What the processors of one step may do to one cell."""

    name: str
    winner: str | None = None
    """Which of several writes lands: "equal" if they must agree, "random" or "lowest"."""
    combines: bool = False


EREW, CREW = Model("erew"), Model("crew")
COMMON, ARBITRARY = Model("crcw-common", winner="equal"), Model("crcw-arbitrary", winner="random")
PRIORITY = Model("crcw-priority", winner="lowest")
COMBINING = Model("crcw-combining", winner="lowest", combines=True)
MODELS = {model.name: model for model in (EREW, CREW, COMMON, ARBITRARY, PRIORITY, COMBINING)}
UNLESS_UNEQUAL = " If the values differ, it is crcw-arbitrary."


def model_named(name: str | None) -> Model | None:
    if name is None:
        return None
    if not isinstance(name, str) or name.lower() not in MODELS:
        raise ValueError(f"there is no model {name!r}; choose one of {', '.join(MODELS)}")
    return MODELS[name.lower()]


def describe(name: str | None) -> str:
    """What every report says of its machine."""
    if name == EREW.name:
        return "model erew (separate nodes may read one cell)"
    return f"model {name}" if name else "no named model"


class ConflictError(TraceError):
    """The program did something to one cell that the run's model forbids."""


def conflict(lines: Sequence[Line], what: str, remedy: str) -> TraceError:
    return refusal(f"{what}. {remedy}", *lines, kind=ConflictError)


def allowed_by(weakest: Model) -> str:
    return f'The weakest model that allows it is model="{weakest.name}".'


def breach(
    model: Model, lines: Sequence[Line], what: str, weakest: Model, more: str = ""
) -> TraceError:
    remedy = allowed_by(weakest) + more
    return conflict(lines, f"{what} in one step, which {model.name} forbids", remedy)

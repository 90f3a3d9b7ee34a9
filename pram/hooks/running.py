"""Setting the hooks up for a run."""

from collections.abc import Iterable, Sequence
from types import CodeType

from pram.array.array import Array, Tensor, data_of, machine_of
from pram.array.operations import Function
from pram.hooks import syntax
from pram.hooks.calls import callee
from pram.hooks.meter import Meter
from pram.host.adoption import Adoption
from pram.machine import METER, Machine
from pram.numpy.stand_ins import STAND_INS
from pram.source import Line, line_number
from pram.tape.steps import StepTape


def call_with_hooks(
    machine: Machine,
    fn: Function,
    args: Sequence[object],
    objects: Iterable[object],
    arrays: Iterable[tuple[Tensor, Array]],
    held: list[object],
) -> object:
    """`fn(*args)`. Its arguments hold these `objects`, and these plain `arrays`, now traced.

    `held` ends up with the objects in which the run may have left traced arrays.
    """
    tape = machine.tape
    assert isinstance(tape, StepTape)

    def without_source(code: CodeType) -> None:
        what = (
            f"{code.co_qualname} has no source, or not the one that it was compiled from. Only its "
            "operations on traced arrays, and its calls of NumPy by name, are counted"
        )
        tape.caveats.notice("source", what, Line(code.co_filename, code.co_firstlineno))

    def untrace(value: object) -> object:
        return data_of(value) if type(value) is Array and machine_of(value) is machine else value

    adoption = Adoption(machine.program.files, syntax, STAND_INS, without_source)
    METER.set(meter := Meter(machine, tape, adoption))
    for plain, traced in arrays:
        meter.twins.pair(plain, traced)
    try:
        with adoption.lasting(untrace, held):
            for kind in dict.fromkeys(map(type, objects)):
                adoption.meet_class(kind)
            function = callee(fn, line_number(machine.program.line()))
            if function is fn:  # this call is no step of the program, unless it has a price
                tape.steps.clear()
            return function(*args)
    finally:
        machine.program.has_users_code = adoption.has_met_code
        tape.settle()
        METER.set(None)

"""What the running instruction does with a value. The answer only ever adds a warning."""

import dis
import sys
from types import FrameType

from pram.host.files import is_machine


def _caller() -> FrameType:
    """The innermost frame that is not the machine's."""
    frame = sys._getframe(1)
    while is_machine(frame.f_code.co_filename) and frame.f_back is not None:
        frame = frame.f_back
    return frame


def _instruction(frame: FrameType) -> str:
    return dis.opname[frame.f_code.co_code[frame.f_lasti]]


def is_shuffling() -> bool:
    """Whether compiled code is assigning on the program's behalf, as NumPy's shuffle does.

    It swaps items of whatever is no ndarray as Python would, which loses a row if they are views.
    """
    frame = _caller()
    return "CALL" in _instruction(frame) and not any("setitem" in n for n in frame.f_code.co_names)


def is_storing() -> bool:
    """Whether the program is at `B[i] = x`. If that asks x for its value, B is a plain array."""
    return _instruction(_caller()) in ("STORE_SUBSCR", "STORE_SLICE")

"""`numpy.linalg`, counted. A function without a cost rule refuses to run on the machine."""

from typing import Any

import numpy as np

from pram.numpy.borrowed import Counted


def __getattr__(name: str) -> Any:
    if name not in np.linalg.__all__:
        raise AttributeError(f"pram.numpy.linalg has no {name}")
    value = getattr(np.linalg, name)
    return value if isinstance(value, type) else Counted(value)


def __dir__() -> list[str]:
    return sorted(np.linalg.__all__)

"""`numpy.fft`, counted."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from pram.array.array import Tensor
from pram.numpy.borrowed import Counted
from pram.numpy.creation import arange, asarray


def fftfreq(
    n: int, d: float = 1.0, device: str | None = None, *, dtype: DTypeLike | None = None
) -> Tensor:
    return asarray(np.fft.ifftshift(arange(-(n // 2), n - n // 2, device=device)) / (n * d), dtype)


def rfftfreq(
    n: int, d: float = 1.0, device: str | None = None, *, dtype: DTypeLike | None = None
) -> Tensor:
    return asarray(arange(n // 2 + 1, device=device) / (n * d), dtype)


def __getattr__(name: str) -> Any:
    if name not in np.fft.__all__:
        raise AttributeError(f"pram.numpy.fft has no {name}")
    return Counted(getattr(np.fft, name))


def __dir__() -> list[str]:
    return sorted(np.fft.__all__)

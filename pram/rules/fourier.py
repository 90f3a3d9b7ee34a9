"""Fourier transforms and convolutions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pram.array.array import Tensor
from pram.array.operands import store
from pram.array.operations import Function, implements, require
from pram.array.primitives import Primitive, shape_of
from pram.memory.placeholders import Data, Placeholder
from pram.memory.shapes import resized, sample, spec
from pram.rules.arguments import Scaling
from pram.rules.table import CONVOLUTION, FOURIER


def _along_one_axis(function: Function) -> Function:
    from_half, to_half = function in (np.fft.irfft, np.fft.hfft), function in _TO_HALF

    def shape(a: Data, *, n: int, axis: int, norm: Scaling) -> Placeholder:
        if n < 1:
            raise ValueError(f"invalid number of FFT data points ({n})")
        dtype = function(sample(a), 2, norm=norm).dtype
        return Placeholder(resized(a.shape, axis, n // 2 + 1 if to_half else n), dtype)

    primitive = Primitive(function.__name__, function, shape, FOURIER)

    def transform(
        a: Tensor,
        n: int | None = None,
        axis: int = -1,
        norm: Scaling = None,
        out: Tensor | None = None,
    ) -> Any:
        if n is None:
            n = 2 * (a.shape[axis] - 1) if from_half else a.shape[axis]
        return store(primitive(a, n=int(n), axis=axis, norm=norm), out)

    return transform


def _along_each_axis(last: Function, others: Function, default: Sequence[int] | None) -> Function:
    def transform(
        a: Tensor,
        s: Sequence[int] | None = None,
        axes: Sequence[int] | None = default,
        norm: Scaling = None,
    ) -> Tensor:
        axes = range(-(a.ndim if s is None else len(s)), 0) if axes is None else axes
        lengths = [None] * len(axes) if s is None else s
        steps = [
            (others, a.shape[axis] if n == -1 else n, axis)
            for n, axis in zip(lengths, axes, strict=True)
        ]
        steps[-1] = (last, *steps[-1][1:])
        for function, n, axis in steps if last is np.fft.irfft else steps[::-1]:
            a = function(a, n, axis, norm)
        return a

    return transform


_TO_HALF = np.fft.rfft, np.fft.ihfft
for _name in ("fft", "ifft", "rfft", "irfft", "hfft", "ihfft"):
    implements(getattr(np.fft, _name))(_along_one_axis(getattr(np.fft, _name)))
for _name in ("fft", "ifft", "rfft", "irfft"):
    _steps = getattr(np.fft, _name), getattr(np.fft, _name.replace("r", ""))
    implements(getattr(np.fft, _name + "n"))(_along_each_axis(*_steps, None))
    implements(getattr(np.fft, _name + "2"))(_along_each_axis(*_steps, (-2, -1)))


@shape_of(np.convolve, CONVOLUTION, 2)
def _convolved(a: Data, v: Data, mode: str = "full") -> Placeholder:
    require("numpy.convolve", "mode", mode, "full", "same", "valid")
    a, v = spec(a), spec(v)
    short, long = sorted([a.size, v.size])
    length = {"full": long + short - 1, "same": long, "valid": long - short + 1}[mode]
    return Placeholder((length,), np.promote_types(a.dtype, v.dtype))


shape_of(np.correlate, CONVOLUTION, 2)(lambda a, v, mode="valid": _convolved(a, v, mode))

"""Cooley and Tukey's recursive FFT. Without data, each size of call is traced once."""

import numpy as np

import pram
import pram.numpy as xp

MODEL = "erew"


@pram.subroutine
def fft(x):
    n = x.shape[0]
    if n == 1:
        return x
    even, odd = fft(x[::2]), fft(x[1::2])
    odd = odd * np.exp(-2j * np.pi / n * xp.arange(n // 2))
    return np.concatenate([even + odd, even - odd])


def check(work="n * log(n)", depth="log(n)"):
    sizes = {"n": [2**k for k in range(4, 41, 6)]}
    return pram.check(
        fft, lambda n: (pram.placeholder(n),), sizes, work=work, depth=depth, model=MODEL
    )


if __name__ == "__main__":
    x = np.random.default_rng(0).random(256)
    assert np.allclose(pram.measure(fft, x, model=MODEL).value, np.fft.fft(x))
    print(verdict := check())
    assert verdict.status == "consistent"

"""Shape-only costs at powers of ten, which several checks share."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import algorithms
import pram
from algorithms import Profile
from pram.cost import OMEGA

OURS = "ball-newton"
OMEGAS = (2, OMEGA, 3)


class Size(NamedTuple):
    """The decimal exponents of d and kappa."""

    d: int
    kappa: int

    @property
    def values(self) -> dict[str, int]:
        return {"d": 10**self.d, "kappa": 10**self.kappa}

    @property
    def log(self) -> float:
        """The paper's log(d kappa)."""
        return (self.d + self.kappa) * math.log(10)

    def __str__(self) -> str:
        return f"d = 1e{self.d}, kappa = 1e{self.kappa}"


def axes(full: bool) -> tuple[list[int], list[int]]:
    """The exponents of d and of kappa. They include kappa < d^(1/4), which the proof leaves out."""
    step, top = (5, 60) if full else (10, 50)
    return [2, *range(10, top + 21, 2 * step)], [2, *range(step, top + 1, step)]


def grid(full: bool) -> list[Size]:
    ds, kappas = axes(full)
    return [Size(d, kappa) for d in ds for kappa in kappas]


def diagonal(full: bool) -> list[Size]:
    """d = kappa, inside the regime that the paper is about."""
    return [Size(e, e) for e in axes(full)[1]]


def rays(full: bool) -> list[list[Size]]:
    """The diagonal, then kappa alone and d alone."""
    ds, kappas = axes(full)
    return [diagonal(full), [Size(ds[0], e) for e in kappas], [Size(e, kappas[0]) for e in ds]]


def estimate(
    method: str,
    size: Size,
    profile: str | Profile = "paper",
    omega: float = OMEGA,
    tradeoff: float = 1,
) -> pram.Run:
    return _estimate(method, size, profile, omega, tradeoff)


@functools.cache
def _estimate(
    method: str, size: Size, profile: str | Profile, omega: float, tradeoff: float
) -> pram.Run:
    return algorithms.estimate(
        *size.values.values(), method=method, profile=profile, omega=omega, tradeoff=tradeoff
    )


def slope(xs: Sequence[float], ys: Sequence[float]) -> float:
    """The least-squares slope on logarithmic axes."""
    return float(np.polyfit([math.log(x) for x in xs], [math.log(y) for y in ys], 1)[0])


def log_power(ray: Sequence[Size], ratios: Sequence[float]) -> float:
    """The power of log(d kappa) that the ratios follow over the larger half of a ray."""
    half = len(ray) // 2
    return slope([size.log for size in ray[half:]], ratios[half:])


def power(ray: Sequence[Size], values: Sequence[float]) -> float:
    """The power of kappa, fitted beside a power of the logarithm at the four largest sizes."""
    design = [[size.kappa, math.log(size.log), 1] for size in ray[-4:]]
    return float(np.linalg.lstsq(design, [math.log10(v) for v in values[-4:]])[0][0])


def rounded(x: float) -> str:
    """Two digits, without the plus sign and zeros of an exponent.

    >>> rounded(0.004321), rounded(431), rounded(12 * 10**30)
    ('0.0043', '430', '1.2e31')
    """
    if 1e-3 <= abs(x) < 1e4 or x == 0:
        return f"{float(f'{x:.2g}'):g}"
    mantissa, exponent = f"{x:.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"

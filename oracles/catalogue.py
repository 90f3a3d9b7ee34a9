"""The built-in problems. Each has a known optimum, and none is minimised at the origin."""

import math
from typing import Any

import numpy as np

import pram
from oracles import functions
from oracles.limits import check_dim
from oracles.problem import Floats, Problem

_REACH = 0.9
"""How far from the origin a planted minimiser lies: most of the unit ball has to be crossed."""
_CLIFF = 0.7
"""Where the wall of `cliff` stands. A method meets it at full speed, with room to overshoot."""


def _problem(
    name: str, f: Any, minimiser: Floats, optimum: float, lipschitz: float = 1, radius: float = 1
) -> Problem:
    dim = len(minimiser)
    return Problem(name, dim, lipschitz, radius, f.value, pram.Oracle(f), optimum, minimiser)


def _unit(dim: int, rng: np.random.Generator) -> Floats:
    direction = rng.standard_normal(dim)
    return direction / float(np.linalg.norm(direction))


def _floor(kappa: float) -> float:
    """The slope of a floor that falls by 4 eps across the ball."""
    return min(4 / kappa, 0.8)  # below kappa = 5 a steeper floor would leave no walls


def _ravine(dim: int, kappa: float, rng: np.random.Generator) -> Problem:
    """A gentle floor between steep walls on every side: it punishes short cuts."""
    axis = _unit(dim, rng)
    return _problem("ravine", functions.Ravine(axis, _REACH, _floor(kappa)), _REACH * axis, 0.0)


def _crease(dim: int, kappa: float, rng: np.random.Generator) -> Problem:
    """The same floor along one sharp fold, which smoothing leaves as curved as f_rho can be.

    A step that ignores the Hessian jumps across the fold. At d = 1 there is only the floor.
    """
    axes = np.linalg.qr(rng.standard_normal((dim, min(dim, 2))))[0].T.astype(float, order="C")
    slopes = np.array([_floor(kappa), math.sqrt(1 - _floor(kappa) ** 2)])[: len(axes), None] * axes
    return _problem(
        "crease", functions.Kinks(slopes, slopes @ axes[0] * _REACH), _REACH * axes[0], 0.0
    )


def _funnel(dim: int, kappa: float, rng: np.random.Generator) -> Problem:
    """The same floor, narrowing to a point. Too wide a smoothing sees only its walls."""
    axis = _unit(dim, rng)
    return _problem("funnel", functions.Funnel(axis, _REACH, _floor(kappa)), _REACH * axis, 0.0)


def _cliff(dim: int, kappa: float, rng: np.random.Generator) -> Problem:
    """The same floor, ending at a steep wall: it punishes momentum that cannot be stopped."""
    axis, slopes = _unit(dim, rng), np.array([-_floor(kappa), 1])
    f = functions.MaxAffine(np.outer(slopes, axis), -_CLIFF * slopes)
    return _problem("cliff", f, _CLIFF * axis, 0.0)


def _spikes(dim: int, kappa: float, rng: np.random.Generator) -> Problem:
    """A gentle cone that shows only in rare, large answers: it punishes dropping outliers."""
    target = _unit(dim, rng)
    return _problem("spikes", functions.Spikes(target, min(2 / kappa, 1)), target, 0.0)


def _distance(dim: int, kappa: float, rng: np.random.Generator) -> Problem:
    target = _REACH * _unit(dim, rng)
    return _problem("distance", functions.Distance(target), target, 0.0)


def _nemirovski(dim: int, kappa: float, rng: np.random.Generator) -> Problem:
    """max_i <v_i, x> - i gap over k orthonormal v_i, of which each hides the next."""
    k = min(dim, 8)
    basis = np.linalg.qr(rng.standard_normal((dim, k)))[0].T.astype(float, order="C")
    steps = np.arange(k) / (2 * k**1.5)
    # All k pieces equal the optimum t at the minimiser, which is on the sphere: |t + steps| = 1.
    optimum = float(-steps.mean() - math.sqrt(1 / k - steps.var()))
    f = functions.MaxAffine(basis, -steps)
    return _problem("nemirovski", f, (optimum + steps) @ basis, optimum)


def _l1(dim: int, kappa: float, rng: np.random.Generator) -> Problem:
    target = rng.choice([-_REACH, _REACH], dim) / math.sqrt(dim)
    return _problem("l1", functions.SampledL1(target), target, 0.0)


def _max(dim: int, kappa: float, rng: np.random.Generator) -> Problem:
    optimum = -1 / math.sqrt(dim)
    return _problem("max", functions.MaxCoordinate(), np.full(dim, optimum), optimum)


def _maxquad(dim: int, kappa: float, rng: np.random.Generator) -> Problem:
    """MAXQUAD of Lemarechal and Mifflin, centred on its usual start and unchanged in the ball."""
    start, radius = np.ones(10), 3.2
    k, i, j = np.ogrid[1:6, 1:11, 1:11]
    forms = np.exp(np.minimum(i, j) / np.maximum(i, j)) * np.cos(i * j) * np.sin(k) * (i != j)
    forms += (i == j) * (i / 10 * np.abs(np.sin(k)) + np.abs(forms).sum(axis=2, keepdims=True))
    linear = (np.exp(i / k) * np.sin(i * k))[:, :, 0]
    stretch = np.sqrt(np.linalg.eigvalsh(forms)[:, -1])
    limits = np.sqrt(start @ forms @ start) + radius * stretch
    lipschitz = float(np.max(2 * limits * stretch + np.linalg.norm(linear, axis=1)))
    f = functions.MaxQuadratic(forms, linear, limits, start)
    return _problem("maxquad", f, _MAXQUAD_MINIMISER - start, -0.841408335, lipschitz, radius)


_MAXQUAD_MINIMISER = 1e-6 * np.array(
    [-126257, -34378, -6857, 26361, 67295, -278400, 74219, 138524, 84031, 38580]
)


def _mxhilb(dim: int, kappa: float, rng: np.random.Generator) -> Problem:
    """MXHILB, the largest entry of |Hx| for the Hilbert matrix H, centred on its usual start."""
    start = np.ones(50)
    hilbert = 1 / (np.add.outer(np.arange(50), np.arange(50)) + 1)
    slopes = np.vstack([hilbert, -hilbert])
    f = functions.MaxAffine(slopes, slopes @ start)
    return _problem("mxhilb", f, -start, 0.0, float(np.linalg.norm(hilbert[0])), 7.1)


_MAKERS = {
    "ravine": _ravine,
    "distance": _distance,
    "nemirovski": _nemirovski,
    "l1": _l1,
    "maxquad": _maxquad,
    "mxhilb": _mxhilb,
    "max": _max,
    "crease": _crease,
    "funnel": _funnel,
    "cliff": _cliff,
    "spikes": _spikes,
}

BUILTIN = tuple(_MAKERS)


def builtin(name: str, dim: int = 16, kappa: float = 16, seed: int = 0) -> Problem:
    """The problem of this name in `BUILTIN`, with its random parts drawn from `seed`.

    `kappa` shapes ravine, crease, funnel, cliff and spikes, which are made to be hard at
    eps = 1 / kappa. maxquad (d = 10) and mxhilb (d = 50) ignore `dim`; the others have L = R = 1.

    >>> problem = builtin("ravine", dim=64, kappa=100)
    >>> round(problem.objective(np.zeros(64)) - problem.optimum, 3)
    0.036
    """
    if name not in _MAKERS:
        raise ValueError(f"there is no built-in problem {name!r}; choose from {', '.join(BUILTIN)}")
    if not 0 < kappa < math.inf:
        raise ValueError(f"kappa must be a positive, finite number, not {kappa}")
    return _MAKERS[name](check_dim(dim), kappa, np.random.default_rng(seed))

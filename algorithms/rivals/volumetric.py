"""A polytope and its volumetric centre, from matrix products alone."""

import math
from typing import NamedTuple

import numpy as np

import pram
import pram.numpy as xp
from algorithms.geometry import norm
from algorithms.profiles.rivals import VaidyaConstants
from pram import Tensor


class Polytope(NamedTuple):
    """{z : normals (z - x) + slacks >= 0}. The number of rows is fixed; a spare one is zero."""

    x: Tensor
    normals: Tensor
    slacks: Tensor
    basis: Tensor
    """W with W W' near the inverse Hessian of the log barrier. Carrying it from step to step keeps
    every matrix that is inverted well conditioned, however thin the polytope is."""
    leverage: Tensor
    multipliers: Tensor
    """Weights under which the normals sum to zero."""


def cube(dim: int, rows: int) -> Polytope:
    """[-1, 1]^d, at its centre."""
    identity = xp.eye(dim)
    normals = np.concatenate([identity, -identity, xp.zeros((rows - 2 * dim, dim))])
    leverage = np.vecdot(normals, normals) / 2
    basis = identity / math.sqrt(2)
    return Polytope(xp.zeros(dim), normals, xp.ones(rows), basis, leverage, leverage)


@pram.scope("Newton-Schulz")
def whiten(rows: Tensor, tolerance: float, condition: float) -> Tensor:
    """W such that the columns of rows @ W are orthonormal to within `tolerance`.

    `condition` bounds the condition number of rows' rows, and with it the number of passes.
    """
    dim = rows.shape[1]
    identity, gram = xp.eye(dim), rows.T @ rows
    scale = np.max(np.sum(np.abs(gram), axis=1)) / 2  # the iteration converges below 3

    def improve(state: tuple[Tensor, Tensor]) -> tuple[Tensor, Tensor]:
        basis, gram = state
        factor = 1.5 * identity - 0.5 * gram
        return basis @ factor, factor @ gram @ factor

    # A small eigenvalue grows by 9/4 in a pass, and from then on the error squares.
    growth = math.log(condition * math.sqrt(dim), 9 / 4)
    return pram.loop(
        improve,
        (identity / np.sqrt(scale), gram / scale),
        times=math.ceil(growth + math.log2(2 - math.log2(tolerance))),
        until=lambda state: np.sum((state[1] - identity) ** 2) < tolerance**2,
    )[0]


@pram.scope("centring")
def recentre(polytope: Polytope, tolerance: float, c: VaidyaConstants) -> Polytope:
    """Damped Newton steps on the volumetric barrier. The multipliers are good to `tolerance`."""

    def newton(state: tuple[Polytope, Tensor]) -> tuple[Polytope, Tensor]:
        x, normals, slacks, basis, *_ = state[0]
        rows = (normals / slacks[:, None]) @ basis
        change = whiten(rows, c.leverage_error, c.condition)
        rows, basis = rows @ change, basis @ change
        leverage = np.vecdot(rows, rows)
        # rows' diag(leverage) rows is within a factor 3 of the barrier's Hessian.
        root = whiten(np.sqrt(leverage)[:, None] * rows, tolerance, c.condition)
        descent = leverage @ rows @ root
        direction = root @ descent
        growth = rows @ direction
        size = c.newton_step / np.maximum(np.max(np.abs(growth)), 1)
        multipliers = leverage * (1 - growth) / slacks
        x, slacks = x + size * (basis @ direction), slacks * (1 + size * growth)
        return Polytope(x, normals, slacks, basis, leverage, multipliers), norm(descent)

    start = polytope, xp.asarray(math.inf)
    return pram.loop(newton, start, times=c.newton_steps, until=lambda s: s[1] < c.decrement)[0]


def cut(polytope: Polytope, normal: Tensor, c: VaidyaConstants) -> tuple[Polytope, Tensor]:
    """Keep <normal, z - x> >= 0, in place of the row of least leverage; and a mask of that row."""
    x, normals, slacks, basis, leverage, _ = polytope
    seen = normal @ basis
    reach = norm(seen)
    # A move of less than 1 in the barrier's norm stays inside, and gives the new row some slack.
    move = basis @ seen * (c.retreat / reach)
    row = xp.arange(slacks.shape[0]) == np.argmin(leverage)
    retreat = normals @ move
    blocked = np.maximum(np.max(-retreat / slacks) / 0.9, 1)  # the basis is one step out of date
    slacks = np.where(row, (c.slack + c.retreat / blocked) * reach, slacks + retreat / blocked)
    normals = np.where(row[:, None], normal, normals)
    return polytope._replace(x=x + move / blocked, normals=normals, slacks=slacks), row

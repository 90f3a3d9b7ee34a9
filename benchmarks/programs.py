"""What does counting cost on whole programs? Ten, of a few milliseconds each, against NumPy.

Each traced run starts with no prices cached, as a user's first does, and keeps its graph.
"""

import importlib
import importlib.util
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import FunctionType

import numpy as np

import pram
from pram import Tensor
from pram.array.prices import PRICES

Row = tuple[str, float, float | None, float | None]
Program = Callable[..., object]


def triangular_solve(L: Tensor, b: Tensor) -> Tensor:
    x = np.zeros_like(b)
    for i in range(len(b)):
        x[i] = (b[i] - L[i, :i] @ x[:i]) / L[i, i]
    return x


def elimination(A: Tensor) -> Tensor:
    for k in range(len(A) - 1):
        A[k + 1 :, k] /= A[k, k]
        A[k + 1 :, k + 1 :] -= np.outer(A[k + 1 :, k], A[k, k + 1 :])
    return A


def cholesky(A: Tensor) -> Tensor:
    for j in range(len(A)):
        A[j, j] = np.sqrt(A[j, j] - A[j, :j] @ A[j, :j])
        A[j + 1 :, j] = (A[j + 1 :, j] - A[j + 1 :, :j] @ A[j, :j]) / A[j, j]
    return A


def stencil(u: Tensor) -> Tensor:
    v = u.copy()
    for _ in range(200):
        v[1:-1, 1:-1] = 0.25 * (u[:-2, 1:-1] + u[2:, 1:-1] + u[1:-1, :-2] + u[1:-1, 2:])
        u, v = v, u
    return u


def cheapest_path(cost: Tensor) -> Tensor:
    best = cost.copy()
    for i in range(1, len(cost)):
        for j in range(1, len(cost)):
            best[i, j] = cost[i, j] + np.minimum(best[i - 1, j], best[i, j - 1])
    return best


def quicksort(x: Tensor) -> Tensor:
    if len(x) <= 1:
        return x
    pivot = x[len(x) // 2]
    return np.concatenate([quicksort(x[x < pivot]), x[x == pivot], quicksort(x[x > pivot])])


def network(X: Tensor, y: Tensor, W: Tensor, V: Tensor) -> Tensor:
    for _ in range(100):
        hidden = np.tanh(X @ W)
        error = (hidden @ V - y) / len(X)
        back = (error @ V.T) * (1 - hidden**2)
        V = V - 0.1 * (hidden.T @ error)
        W = W - 0.1 * (X.T @ back)
    return W


def gram_schmidt(Q: Tensor) -> Tensor:
    for j in range(Q.shape[1]):
        for i in range(j):
            Q[:, j] -= (Q[:, i] @ Q[:, j]) * Q[:, i]
        Q[:, j] /= np.linalg.norm(Q[:, j])
    return Q


def conjugate_gradients(A: Tensor, b: Tensor) -> Tensor:
    x, r, p = np.zeros_like(b), b, b
    square = r @ r
    while square > 1e-20:
        image = A @ p
        step = square / (p @ image)
        x, r = x + step * p, r - step * image
        square, before = r @ r, square
        p = r + square / before * p
    return x


def k_means(points: Tensor, centres: Tensor) -> Tensor:
    for _ in range(10):
        nearest = ((points[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
        for k in range(len(centres)):
            centres[k] = points[nearest == k].mean(axis=0)
    return centres


def _cases() -> dict[Program, list[Tensor]]:
    rng = np.random.default_rng(0)

    def definite(n: int) -> Tensor:
        return (root := rng.normal(size=(n, n))) @ root.T / n + 0.01 * np.eye(n)

    points = rng.normal(size=(400, 4))
    layers = [rng.normal(size=shape) for shape in [(64, 16), (64, 4), (16, 32), (32, 4)]]
    return {
        triangular_solve: [np.tril(definite(1000)), rng.random(1000)],
        elimination: [definite(128)],
        cholesky: [definite(200)],
        stencil: [rng.random((48, 48))],
        cheapest_path: [rng.random((48, 48))],
        quicksort: [rng.random(1000)],
        network: layers,
        gram_schmidt: [rng.normal(size=(100, 40))],
        conjugate_gradients: [definite(200), rng.random(200)],
        k_means: [points, points[:8]],
    }


def _plain(program: Program, *args: Tensor) -> None:
    program(*args)


def _traced(program: Program, *args: Tensor) -> None:
    PRICES.clear()
    pram.measure(program, *args)


def _autograd(program: Program, *args: Tensor) -> None:
    """The same code with autograd's NumPy, recording its graph for all the arguments."""
    names = {"np": importlib.import_module("autograd.numpy")}
    twin = names[program.__name__] = FunctionType(program.__code__, names)  # type: ignore[assignment]
    importlib.import_module("autograd").make_vjp(twin, tuple(range(len(args))))(*args)


def _seconds(run: Program, program: Program, args: list[Tensor]) -> float:
    copies = [a.copy() for a in args]
    start = time.process_time()
    run(program, *copies)
    return time.process_time() - start


def ratio(run: Program, program: Program, args: list[Tensor]) -> float:
    """The two sides take turns, and the quickest turn of each counts."""
    turns = [(_seconds(run, program, args), _seconds(_plain, program, args)) for _ in range(11)]
    return min(slow for slow, _ in turns) / min(quick for _, quick in turns)


def _rows() -> Iterator[Row]:
    cases, mean = _cases(), statistics.geometric_mean
    ours = {program: ratio(_traced, program, args) for program, args in cases.items()}
    yield "ten programs, geometric mean", mean(ours.values()), 11, 8
    theirs = {}
    for program, args in cases.items():
        yield f"  {program.__name__.replace('_', ' ')}", ours[program], 30, None
        # The arrays of autograd cannot be written to, and have no `copy`.
        with suppress(TypeError, ValueError, AttributeError):
            if importlib.util.find_spec("autograd"):
                theirs[program] = ratio(_autograd, program, args)
                yield "    the same for autograd", theirs[program], None, None
    if theirs:
        yield f"autograd, on the {len(theirs)} that it runs", mean(theirs.values()), None, None
        yield "  pram-sim on those", mean(ours[program] for program in theirs), None, None


def rows() -> list[Row]:
    """(what, measured, must, aim); less is better."""
    return list(_rows())

"""Ordinary NumPy programs in many styles, which know nothing of the machine."""

import collections
import math

import numpy
import numpy as np
import numpy.linalg as la
from numpy import array, mgrid, r_, zeros
from numpy.random import default_rng, rand, seed


def jacobi(grid: np.ndarray) -> np.ndarray:
    new = np.empty_like(grid)
    new[:] = grid
    for _ in range(3):
        new[1:-1, 1:-1] = (grid[2:, 1:-1] + grid[:-2, 1:-1] + grid[1:-1, 2:] + grid[1:-1, :-2]) / 4
        grid, new = new, grid
    return grid


def seidel(A):
    out = numpy.zeros(A.shape, dtype=A.dtype, order="F")
    for i, j in numpy.ndindex(A.shape[0] - 1, A.shape[1] - 1):
        out[i + 1, j + 1] = (out[i, j + 1] + out[i + 1, j] + A[i, j]) / 3
    return out


def life(A):
    alive = (A > 0).astype(int)
    around = sum(np.roll(np.roll(alive, i, 0), j, 1) for i in (-1, 0, 1) for j in (-1, 0, 1))
    return np.logical_or(around == 3, np.logical_and(alive, around == 4))


def heat_by_fft(A):
    k = np.fft.fftfreq(len(A))
    return np.fft.ifft2(np.fft.fft2(A) * np.exp(-np.add.outer(k**2, k**2))).real


def mandelbrot(A):
    y, x = mgrid[-1:1:6j, -2:1:6j]
    c = x + 1j * y + A / 100
    z, steps = np.zeros_like(c), np.full(c.shape, 9)
    for i in range(9):
        z = z * z + c
        gone = (abs(z) > 2) & (steps == 9)
        steps[gone], z[abs(z) > 2] = i, 2
    return steps


def knapsack(A):
    weights, values = (abs(A[0]) * 3).astype(int) + 1, abs(A[1])
    best = zeros((len(weights) + 1, 8))
    for i in range(len(weights)):
        for room in range(8):
            taken = best[i][room - weights[i]] + values[i] if weights[i] <= room else 0
            best[i + 1][room] = max(best[i][room], taken)
    return best[-1, -1]


def viterbi(A):
    score, back = np.zeros((5, 6)), np.zeros((5, 6), dtype=np.int32)
    for t in range(1, 5):
        options = score[t - 1, :, np.newaxis] + A
        score[t], back[t] = options.max(axis=0), np.argmax(options, axis=0)
    path = [np.argmax(score[-1])]
    for t in range(4, 0, -1):
        path.insert(0, back[t, path[0]])
    return array(path)


def floyd_warshall(A):
    D = np.array(abs(A), copy=True)
    np.fill_diagonal(D, 0)
    for k in range(len(D)):
        D = np.minimum(D, D[:, [k]] + D[[k], :])
    return D


def gram_schmidt(A):
    Q, R = np.zeros_like(A), np.zeros((6, 6))
    for k in range(6):
        R[k, k] = math.sqrt(1.0) * la.norm(A[:, k])
        Q[:, k] = A[:, k] / R[k, k]
        for j in range(k + 1, 6):
            R[k, j] = np.dot(Q[:, k], A[:, j])
            A[:, j] -= Q[:, k] * R[k, j]
    return Q, R


def gauss_with_pivots(A):
    M = np.c_[A, np.ones(6)]
    for k in range(6):
        p = k + np.argmax(np.abs(M[k:, k]))
        M[[k, p]] = M[[p, k]]
        M[k + 1 :] -= np.outer(M[k + 1 :, k] / M[k, k], M[k])
    np.testing.assert_allclose(np.tril(M, -1), 0, atol=1e-9)
    return M[np.triu_indices(6)]


def runge_kutta(A):
    def slope(s):
        return np.array([s[1], -np.sin(s[0])])

    states = np.empty((5, 2))
    states[0] = A[0, :2]
    for t in range(4):
        states[t + 1] = states[t] + 0.1 * slope(states[t] + 0.05 * slope(states[t]))
    return r_[states.ravel(), 0, 1:3]


def n_bodies(A):
    from numpy import sqrt

    apart = A[:, None, :3] - A[None, :, :3]
    cubes = sqrt((apart**2).sum(-1) + np.eye(6)) ** 3
    return np.einsum("ijk,ij->ik", apart, 1 / cubes).reshape(np.prod(A[:, :3].shape))


def monte_carlo(A):
    seed(3)
    order = np.arange(6)
    np.random.shuffle(order)
    picks = np.random.choice(6, 4, replace=False), np.random.randint(0, 6, size=3)
    return A[order] * rand(6, 6) + np.random.normal(0, 2, 6), *picks, np.random.randn(2)


def bootstrap(A):
    rng = default_rng(1)
    means = [rng.choice(A[0], size=6).mean() for _ in range(5)]
    return np.percentile(means, [10, 90]), rng.permutation(A), rng.lognormal(size=2)


def by_python(A):
    clipped = np.vectorize(lambda v: v if v > 0 else 0.0)(A)
    ranges = np.apply_along_axis(lambda column: column.max() - column.min(), 0, clipped)
    return ranges + np.fromfunction(lambda i: i * 2, (6,)) + np.hanning(6)


def checks_its_input(A):
    if np.isscalar(A) or not isinstance(A, np.ndarray) or not np.isscalar(A[0, 0]):
        raise TypeError
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(A > 0, dtype=np.float64)).clip(np.finfo(float).min)


class Dense:
    def __init__(self, inputs, outputs):
        self.W, self.b = np.random.randn(inputs, outputs) * 0.1, np.zeros(outputs)

    def __call__(self, x):
        self.x, self.y = x, np.tanh(x.dot(self.W) + self.b)
        return self.y

    def back(self, error):
        error = error * (1 - self.y**2)
        passed = error @ self.W.T
        self.W -= 0.1 * self.x.T @ error
        self.b -= 0.1 * error.sum(axis=0)
        return passed


def perceptron(A):
    np.random.seed(0)
    layers = [Dense(6, 4), Dense(4, 1)]
    for _ in range(3):
        x = A
        for layer in layers:
            x = layer(x)
        error = x - np.sign(A[:, :1])
        for layer in reversed(layers):
            error = layer.back(error)
    return layers[0].W


def convolution_layer(A):
    kernel, padded, out = np.ones((3, 3)) / 9, np.pad(A, 1), np.zeros((6, 6))
    for (i, j), _ in np.ndenumerate(out):
        out[i, j] = np.sum(padded[i : i + 3, j : j + 3] * kernel)
    return np.maximum(out, 0).reshape(3, 2, 3, 2).max(axis=(1, 3))


def attention(A):
    scores = np.where(np.tril(np.ones((6, 6), bool)), A @ A.T / np.sqrt(A.shape[1]), -np.inf)
    weights = np.exp(scores - np.max(scores, axis=-1, keepdims=True))
    return weights / np.sum(weights, axis=-1, keepdims=True) @ A


def recurrent_network(A):
    states = {-1: np.zeros((6, 1))}
    for t, symbol in enumerate([0, 3, 2]):
        x = np.zeros((6, 1))
        x[symbol] = 1
        states[t] = np.tanh(np.dot(A, x) + np.dot(A.T, states[t - 1]))
    return np.hstack(list(states.values()))


class KMeans:
    def fit(self, X):
        self.centres = X[np.random.RandomState(0).permutation(len(X))[:2]]
        for _ in range(5):
            labels = np.argmin([la.norm(X - c, axis=1) for c in self.centres], axis=0)
            moved = np.array([X[labels == k].mean(0) for k in range(2)])
            if np.allclose(moved, self.centres):
                break
            self.centres = moved
        return self


def k_means(A):
    return KMeans().fit(A).centres


def nearest_neighbours(A):
    labels = (A[:, 0] > 0).astype(int)
    nearest = [np.argsort(((A - row) ** 2).sum(1))[:3] for row in A]
    return np.array([collections.Counter(labels[i]).most_common(1)[0][0] for i in nearest])


def naive_bayes(A):
    y = (A[:, 0] > A[:, 1]).astype(int)
    means = {c: A[y == c].mean(axis=0) for c in np.unique(y)}
    return np.array([min(means, key=lambda c: np.sum((row - means[c]) ** 2)) for row in A])


def decision_stump(A):
    y, best = (A[:, -1] > 0).astype(int), (np.inf, None)
    for threshold in np.unique(A[:, 0]):
        shares = np.bincount(y[A[:, 0] <= threshold], minlength=2) / len(y)
        best = min(best, (-np.sum([p * np.log2(p) for p in shares if p > 0]), threshold))
    return np.array(best)


def kalman_filter(A):
    x, P, H = np.zeros(2), np.identity(2), np.array([[1.0, 0.0]])
    for z in A[0]:
        gain = P @ H.T @ np.linalg.inv(H @ P @ H.T + 1)
        x, P = x + gain @ (z - H @ x), (np.eye(2) - gain @ H) @ P
    return x


def principal_components(A):
    values, vectors = np.linalg.eigh(np.cov(A, rowvar=False))
    return (A - A.mean(0)) @ vectors[:, np.argsort(values)[::-1][:2]]


PROGRAMS = [
    value
    for name, value in list(globals().items())
    if getattr(value, "__module__", None) == __name__ and name.islower()
]

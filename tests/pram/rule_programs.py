"""A small program for every rule, and inputs on which each is valid."""

import copy

import numpy as np

import pram.numpy as xp

_rng = np.random.default_rng(0)
_square = _rng.normal(size=(5, 5))
INPUTS = {
    "x": _rng.normal(size=6),
    "y": _rng.uniform(0.5, 2, size=6),
    "A": _rng.normal(size=(4, 6)),
    "B": _rng.normal(size=(6, 3)),
    "T": _rng.normal(size=(2, 4, 6)),
    "S": _square @ _square.T + np.eye(5),
    "K": _rng.normal(size=(2, 3, 3)),
    "F": _rng.normal(size=(4, 6)).astype(np.float32),
    "z": _rng.normal(size=6) + 1j * _rng.normal(size=6),
    "i": np.array([3, 0, 2, 3, 1, 1]),
    "m": np.array([True, False, True, True, False, False]),
    "N": np.array([[1.0, np.nan, 3.0], [4.0, 5.0, np.nan]]),
    "E": np.zeros((0, 3)),
}

# Programs are separated by "|" between spaces or by a line's end; the last statement is the value.
FIXED_SHAPES = """
x + 1 | 2 - x | x * A | F * 2.5 | F + x | i / 2 | i // 2 | 2 ** i | divmod(x, y) | -x | +x | abs(z)
~m | i << 2 | m & m | x > y | x + [1, 2, 3, 4, 5, 6] | x[:2] * [y[0], y[1]] | np.arange(6) * x
np.add(x, y, dtype=np.float32) | np.add(x, y, out=A) | np.add(x, 1, out=y, where=m) | E + 1
np.divmod(x, y, out=(A[0], A[1])) | np.modf(x, out=(y, None)) | np.multiply.outer(x, A)
np.add.reduce(A) | np.maximum.reduce(T, (0, 2), keepdims=True) | np.subtract.reduce(A, 1)
np.add.reduce(A, 0, out=x) | np.add.accumulate(A, 1) | np.subtract.accumulate(x)
np.add.reduceat(x, [0, 2]) | np.maximum.reduceat(A, [0, 2, 1], axis=1)
np.maximum.accumulate(x, out=y) | np.add.at(x, i, y); x | np.maximum.at(A, (i, i), 0.5); A
x += y; x | A[1:] *= 2; A | b = A.T; b[0] -= 1; A | S @= S; S | x[0] += 1; x | A[i[0]] += 1; A
r = A[i[0]]; r += 1; A | r = A[i[0]]; A[...] = 0; r | s = x[i[0]]; t = s; s += 1; t
A[1] | A[1, 2] | A[::-1, 1:5:2] | T[..., None, 0] | A[i] | A[i, i] | T[:, i, i] | T[i // 2, :, i]
A[[0, 2]] | x[[i[0], i[1]]] | A[i[0], 1:] | A[np.array([True, False, True, True])] | x[True]
A[0] = x; A | A[i[1:3]] = 0; A | A[:, 1] = x[:4]; A | x[m] = 0; x | A[:, m] = y[0]; A
A[A > 0] = 1; A | A[0] = T[:1, 0]; A | x.fill(2); x | x.sort(); x | x.partition(2); x[2]
A.reshape(3, -1) | A.reshape((24,), order="F") | np.reshape(A, -1, copy=True) | A.T | T.mT
np.matrix_transpose(T) | np.real(z) | np.imag(z) | np.imag(x)
T.transpose(1, 0, 2) | T.transpose() | T.swapaxes(0, 1) | np.moveaxis(T, 0, -1) | A.ravel()
np.rollaxis(T, 2) | A.flatten() | np.expand_dims(A, (0, -1)) | A[:1].squeeze() | z.real | z.imag
np.squeeze(T[:1, :1], 1) | np.broadcast_to(x, (2, 6)) | np.broadcast_arrays(x, A) | z.conj()
np.flip(A, 1) | np.fliplr(A) | np.flipud(A) | np.rot90(A) | T.diagonal(1, 1, 2) | np.diag(A, -1)
np.diag(x, 1) | np.diagflat(A) | np.linalg.diagonal(T) | np.linalg.matrix_transpose(T)
np.atleast_1d(x[0]) | np.atleast_2d(x) | np.atleast_3d(x, A) | np.unstack(T, axis=1)
np.lib.stride_tricks.sliding_window_view(A, 3, axis=1) | np.split(x, 3) | np.array_split(x, 4)
np.split(A, [1, 4], 1) | np.hsplit(x, 2) | np.vsplit(A, 2) | np.dsplit(T, 3)
x * np.shape(A)[0] * np.ndim(A) * np.size(A, 1) * A.nbytes | x.astype(np.result_type(F, i))
x * np.can_cast(x, int) * np.iscomplexobj(z) * np.isrealobj(z) | x.astype(np.common_type(F))
np.concatenate([A, B.T]) | np.concatenate([A, i], axis=None) | np.stack([x, y], -1, dtype="f")
np.concatenate([x[:2], y[:4]], out=x) | np.vstack([A, x]) | np.hstack([x, 1.0]) | np.hstack([A, A])
np.dstack([x, y]) | np.column_stack([x, B]) | np.block([[A, A], [B.T, B.T]]) | np.append(x, 1)
np.insert(x, 2, 7) | np.insert(A, 1, x, axis=0) | np.delete(A, -2, 1) | np.resize(x, (2, 5))
x.copy() | copy.deepcopy(x) | x.astype(int) | np.roll(A, 2, 1) | np.roll(x, i[0])
np.tile(x, (2, 3))
np.repeat(A, 2, 0) | x[:2].repeat([1, 3]) | np.tril(A, 1) | np.triu(T) | np.pad(A, 1)
np.pad(x, (1, 2), "edge") | np.pad(x, 1, constant_values=y[0]) | np.meshgrid(x, i[:2])
np.meshgrid(x, y, i, indexing="ij", sparse=True) | np.zeros_like(F) | np.ones_like(A, int)
np.full_like(A, x[0], shape=3) | np.empty_like(x) * 0 > 1 | np.linspace(x, y, 4, axis=1)
np.where(m, x, 0) | np.where(m, F, 1.0) | x.clip(0, 1) | np.clip(x, max=y) | np.clip(x, 0, 1, out=y)
x.round(1) | np.around(z) | np.nan_to_num(N) | np.angle(z) | np.sinc(x) | np.fix(x)
np.isposinf(x) | np.isneginf(x) | np.isreal(z) | np.iscomplex(z) | np.polyval(y, x)
np.isclose(N, N, equal_nan=True) | np.allclose(x, x + 1e-12) | np.array_equal(x, y)
A.take(i, 1) | np.take(A, i * 9, mode="wrap") | xp.take(np.arange(5), i) | x.take(2)
np.take_along_axis(A, A.argsort(1), 1) | np.put_along_axis(A, A.argmax(1)[:, None], 0, 1); A
A.put(i[:3], x[:3]); A | np.copyto(A, x, where=m); A | np.putmask(x, m, y); x | i.choose(A)
np.fill_diagonal(A, 9); A | np.select([m, x > 0], [x, y], 3) | np.unravel_index(i, (2, 2))
A.sum() | A.sum(1, keepdims=True) | m.sum() | i.sum(dtype=np.int8) | E.sum(0) | x[0].sum()
A.sum(1, where=m, initial=2) | A.prod(0) | A.max(0) | np.amax(A, where=m, initial=x[0]) | A.min()
np.amin(T, (0, 1)) | m.any() | A.all(0) | A.argmax() | A.argmin(1, keepdims=True) | np.ptp(A, 0)
np.count_nonzero(i) | A.trace(1) | np.linalg.trace(K) | A.cumsum() | A.cumprod(1) | m.cumsum()
np.cumulative_sum(A, axis=1, include_initial=True) | np.cumulative_prod(x) | np.diff(m)
np.diff(A, 2, 0, prepend=0) | np.trapezoid(A, y) | np.nansum(N) | np.nanprod(N, 0) | np.nanmax(N)
np.ediff1d(A) | np.ediff1d(F, y[:2], 0) | np.ediff1d(i, to_begin=[7, 8]) | np.ediff1d([1.0, 3], x)
np.packbits(m) | np.packbits(T > 0) | np.packbits(A > 0, 0, "little") | np.packbits(i[0], axis=0)
np.nanmin(N, 1) | np.nancumsum(N) | np.nancumprod(N) | np.nanargmax(N) | np.nanargmin(N, 1)
np.nanmean(N, 0) | np.nanvar(N) | np.nanstd(N, 1, ddof=1) | np.nanmedian(N, 1)
A.mean() | F.mean(0) | i.mean() | m.mean() | F.astype("e").mean() | F.mean(1, where=m)
A.mean(0, out=x) | A.var(1, ddof=1) | z.var() | F.std(0) | i.std() | np.std(A, correction=1)
np.average(A, 1, y, True) | np.average(i) | np.cov(A) | np.cov(x, y) | np.cov(B, rowvar=False)
np.corrcoef(A) | np.median(A, 0) | np.median(i) | np.median(N, 1) | np.quantile(A, [0.1, 0.5], 1)
np.percentile(x, 30, method="lower") | np.nanquantile(N, 0.3) | np.nanpercentile(N, 30)
np.sort(A, 0) | np.sort(A, None) | np.argsort(i, stable=True) | np.partition(x, 2)
x.argpartition(2)
np.lexsort((x, i)) | np.sort(x).searchsorted(A, "right") | np.searchsorted(x, 0, sorter=x.argsort())
np.isin(i, [1, 3], invert=True) | np.interp(A, np.sort(x), y) | np.histogram(A, 4)
np.histogram(x, [-1, 0, 2], weights=y, density=True)
A @ B | A @ x | x @ B | x @ y | T @ B | K @ K | E.T @ E | np.matmul(S, S, out=S) | A.dot(B)
np.dot(x, 2) | np.dot(B.T, T.mT) | np.vdot(z, z) | np.vecdot(z, A) | np.vecdot(A, A, axis=0)
np.matvec(T, x) | np.vecmat(z, B) | np.inner(A, T) | np.outer(x, A) | np.kron(A, B) | np.kron(x, T)
np.tensordot(T, A) | np.tensordot(T, B, 1) | np.tensordot(A, T, ([1, 0], [2, 1]))
np.tensordot(x, y, 0)
np.cross(B, B[0]) | np.linalg.cross(B, B) | np.linalg.outer(x, y) | np.linalg.matmul(A, B)
np.linalg.vecdot(A, x) | np.linalg.tensordot(A, B, axes=1) | np.linalg.multi_dot([x, B, B.T, A.T])
np.einsum("ij,jk", A, B) | np.einsum("ii", S) | np.einsum("bii->ib", K) | np.einsum("ji", A)
np.einsum("...j,j->...", T, x) | np.einsum("bij,bjk->bik", K, K) | np.einsum("i,j->ij", i, x)
np.einsum("ij,jk,lk,l", A, B, B, x, optimize=True) | np.einsum("ij,ij->j", A, A[:1])
np.einsum(A, [0, 1], B, [1, 2], [2, 0]) | np.einsum("ij,k->", A, x) | np.einsum("i->", m)
np.fft.fft(x) | np.fft.ifft(A, 8, 0, "ortho") | np.fft.rfft(F) | np.fft.irfft(z) | np.fft.hfft(z)
np.fft.ihfft(x) | np.fft.fft2(T) | np.fft.ifft2(A) | np.fft.fftn(T)
np.fft.ifftn(T, (3, 3), (0, 2))
np.fft.rfft2(A) | np.fft.irfft2(A) | np.fft.rfftn(T) | np.fft.irfftn(T) | np.fft.fftshift(A)
np.fft.ifftshift(x) | np.convolve(x, y[:3]) | np.convolve(i[:2], x, "same") | np.correlate(z, z[:2])
np.linalg.norm(A) | np.linalg.norm(z) | np.linalg.norm(i, 1) | np.linalg.norm(A, 3, 1, True)
np.linalg.norm(x, np.inf) | np.linalg.norm(x, 0) | np.linalg.norm(A, 1) | np.linalg.norm(A, 2)
np.linalg.norm(A, -np.inf) | np.linalg.matrix_norm(T, ord="nuc", keepdims=True)
np.linalg.vector_norm(T, axis=(0, 1)) | np.linalg.solve(S, x[:5]) | np.linalg.solve(K, B.T)
np.linalg.inv(K) | np.linalg.cholesky(S, upper=True) | np.linalg.det(K) | np.linalg.slogdet(S)
np.linalg.qr(B) | np.linalg.qr(B, "complete") | np.linalg.qr(T, mode="r") | np.linalg.eigh(S)
np.linalg.eigvalsh(S) | np.linalg.svd(A) | np.linalg.svd(T, full_matrices=False)
np.linalg.svdvals(B)
np.linalg.matrix_power(K, 5) | np.linalg.matrix_power(S, -2) | np.linalg.matrix_power(S, 0)
np.linalg.pinv(T) | np.linalg.matrix_rank(B @ B.T) | np.linalg.lstsq(B, x)
np.linalg.cond(K) | np.linalg.cond(S, 1) | np.linalg.solve(a=S, b=x[:5]) | np.convolve(x, v=y)
np.gradient(A, 0.5) | np.gradient(i) | np.digitize(A, np.sort(x)) | A[np.ix_(i, [1, 5])]
S[np.diag_indices_from(S)] | np.cross(B.T, B[0], axis=0) | np.cross(B.T, B, 0, 1, 0)
np.cross(K, B[:3], axisa=1, axisc=0) | np.fill_diagonal(A, [7, 8]); A | np.fill_diagonal(A, x); A
np.fill_diagonal(B, y[:2], wrap=True); B | np.insert(x, slice(0, 2), 7) | np.insert(x, [1], y)
np.insert(A, [3, 0, 3], y[:3], 1) | np.insert(x, i, y) | np.insert(A, slice(2, 3), x, 0)
np.insert(x, np.arange(3) != 1, 0) | np.insert(x, [], 7) | np.vecdot(A, A, axis=0, keepdims=True)
np.matvec(F, F[0], dtype=float) | np.vecmat(F[0], F.T, dtype=float) | np.clip(F, 0, 1, dtype=float)
np.isposinf(x, m) | np.isneginf(x, out=m) | np.gradient(A, edge_order=2) | np.cov(A, fweights=i)
np.cov(x, y, aweights=y) | np.cov(A, None, True, True, None, i, y) | np.interp(A, x, y, period=1.5)
np.quantile(A, [0.1, 0.5], 1, method="inverted_cdf", weights=y)
np.pad(x, 2, "reflect", reflect_type="even") | np.linalg.eig(K * 1j) | np.linalg.eigvals(S + 1j)
np.vander(x, 3) | np.vander(i, increasing=True) | np.polyfit(x, y, 2) | np.polyfit(i, B, 1, w=y)
np.polyfit(x, y, 1, cov=True) | np.polyfit(x, B, 2, cov="unscaled")
np.polyfit(x, B, 1, full=True)[:4]
xp.lib.stride_tricks.as_strided(x, (4, 3), (8, 8)) | xp.lib.stride_tricks.as_strided(A, (2, 5))
xp.lib.stride_tricks.as_strided(x[2:], (3, 4), (-8, 8), writeable=False)
"""

SHAPES_FROM_DATA = """
x[m] | A[:, m] | A[A > 0] | T[..., m] | T[0, A > 0] | x[m] = y[:3]; x | x[m] += 1; x | x[: i[0]]
A.nonzero() | np.where(m) | np.flatnonzero(A > 0) | np.argwhere(A > 0) | A.compress(m, 1)
np.extract(m, x) | np.unique(i) | np.unique(i, True, True, True) | np.unique(A > 0, axis=0)
np.unique_all(i) | np.unique_counts(i) | np.unique_inverse(i) | np.sort(np.unique_values(i))
np.union1d(i, [9]) | np.intersect1d(i, [1, 9]) | np.setdiff1d(i, [1]) | np.repeat(x, i)
np.bincount(x > 0) | np.intersect1d(i, [9, 3, 1], return_indices=True) | np.insert(x, m, 0)
np.bincount(i, y, 6) | np.delete(x, i[:2]) | x.reshape(i[0], -1) | np.tile(x, i[0])
np.split(x, i[2:4]) | np.pad(x, i[0]) | np.zeros_like(x, shape=i[0]) | np.fft.fft(x, i[0])
"""

CREATION = """
xp.zeros((2, 3)) | xp.ones(2, int) | xp.full((2, 6), 1.5) | xp.eye(3, 4, 1) | xp.identity(2)
xp.tri(3) | xp.arange(5) | xp.arange(1, 2, 0.25) | xp.arange(9, 0, -2) | xp.linspace(0, 1, 5)
xp.logspace(0, 2, 3) | xp.indices((2, 3)) | xp.array([[x[0], 1], [2, y[1]]]) | xp.array(1, ndmin=2)
xp.asarray([1, 2], float) | xp.fft.fftfreq(5, 0.1) | xp.fft.rfftfreq(6) | xp.zeros_like(np.ones(3))
xp.random.default_rng(1).normal(x, y) | xp.random.default_rng(1).integers(9, size=(2, 2))
xp.random.default_rng(1).uniform(high=3, size=4) | xp.random.default_rng(1).random(3, np.float32)
xp.random.default_rng(1).poisson(y) | xp.random.default_rng(1).choice(x, 4, p=y / y.sum())
xp.mean([x, y], axis=0) | xp.block([[1, 2], [3, 4]]) | xp.stack([[1, 2], [3, 4]])
xp.ascontiguousarray(A.T) | xp.logspace([0, 1], 2, 3, axis=1) | xp.logspace(0, x, 3, base=y, axis=1)
xp.logspace(0, 1, 3, base=[2, 3]) | xp.arange(0, 3, None) | xp.sort(A, 0) | xp.argsort(A, None)
xp.random.default_rng(1).dirichlet(y, 3) | xp.random.default_rng(1).multinomial(i, y / y.sum())
xp.random.default_rng(1).multinomial(9, [0.5, 0.5], size=(2, 3))
xp.random.default_rng(1).multivariate_normal(x[:5], S, 3)
xp.random.default_rng(1).multivariate_normal([0] * 5, S, method="cholesky")
xp.asfortranarray(A) | xp.empty(2) * 0 > 1 | xp.expand_dims(x, 0) | xp.fromiter(x, float)
xp.fromfunction(np.add, (2, 3)) | xp.vectorize(lambda a, by: a * by[0], excluded=["by"])(x, by=y)
xp.random.default_rng(1).random(out=x) | xp.random.default_rng(1).standard_normal(6, float, y)
"""


def programs(text):
    return [program for line in text.strip().splitlines() for program in line.split(" | ")]


def run(program, arrays, namespace=xp):
    *statements, value = program.split("; ")
    names = {"np": np, "xp": namespace, "copy": copy, **arrays}
    exec("\n".join(statements), names)
    return eval(value, names)

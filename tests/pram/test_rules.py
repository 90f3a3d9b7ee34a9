"""One check for every rule: NumPy's value, shape and dtype, with data and without."""

import copy
import functools

import attrs
import numpy as np
import pytest
from rule_programs import CREATION, FIXED_SHAPES, INPUTS, SHAPES_FROM_DATA, programs, run

import pram
from pram.array.operations import OPERATIONS, RULES
from pram.array.prices import PRICES
from pram.array.sparse import sparse_product
from pram.host.tree import leaves, map_leaves


def measure(program, make=np.copy):
    return pram.measure(run, program, {name: make(a) for name, a in INPUTS.items()})


def without_data(a):
    return pram.placeholder(a.shape, a.dtype)


def forms(value):
    arrays = [np.asarray(a) if type(a) is bool else a for a in leaves(value)]
    return [(a.shape, a.dtype) for a in arrays]


def check_against_numpy(program):
    expected = map_leaves(np.asarray, run(program, copy.deepcopy(INPUTS), np))
    numeric = measure(program)
    assert forms(numeric.value) == forms(expected)
    for found, wanted in zip(leaves(numeric.value), leaves(expected), strict=True):
        tolerance = 200 * np.finfo(wanted.dtype).eps if wanted.dtype.kind in "fc" else 0
        np.testing.assert_allclose(found, wanted, rtol=tolerance, atol=tolerance)
    assert all(type(total) is int for total in (numeric.cost.work, numeric.cost.depth))
    return numeric


@pytest.mark.parametrize("program", programs(FIXED_SHAPES) + programs(CREATION))
def test_a_rule_agrees_with_numpy_and_costs_the_same_without_data(program):
    numeric, shape_only = check_against_numpy(program), measure(program, without_data)
    assert forms(shape_only.value) == forms(numeric.value)
    assert shape_only.cost == numeric.cost
    for data, shaped in zip(leaves(numeric.value), leaves(shape_only.value), strict=True):
        if type(data) is not bool:  # these decide what a later write or reshape shares
            assert shaped.scalar == (type(data) is not np.ndarray)
            assert data.ndim < 2 or shaped.base or shaped.loose or data.flags.c_contiguous


@pytest.mark.parametrize("program", programs(SHAPES_FROM_DATA))
def test_a_shape_that_depends_on_data_is_a_read(program):
    numeric = check_against_numpy(program)
    assert "read" in {kind.op for kind in numeric.log.kinds}
    with pytest.raises(pram.TraceError, match="shape-only"):
        measure(program, without_data)


def test_every_rule_has_a_program(monkeypatch, request):
    used = set()

    def watched(key, op):
        @functools.wraps(op.rule, assigned=())
        def rule(*args, **kwargs):
            used.add(key)
            return op.rule(*args, **kwargs)

        vars(rule).update(
            {
                name: getattr(op.rule, name)
                for name in ("shape", "operands")
                if hasattr(op.rule, name)
            }
        )
        return attrs.evolve(op, rule=rule)

    request.addfinalizer(OPERATIONS.clear)
    for key, op in RULES.items():
        monkeypatch.setitem(RULES, key, watched(key, op))
    OPERATIONS.clear()
    PRICES.clear()
    for program in programs(FIXED_SHAPES) + programs(SHAPES_FROM_DATA):
        measure(program)
    used.add(sparse_product)  # tested with its arrays
    used.add(np.empty_like)  # with data it is zeros_like, so that a run is repeatable
    assert set(RULES) - used == set()


UFUNCS = {f for f in vars(np).values() if isinstance(f, np.ufunc) and f.signature is None}


@pytest.mark.parametrize("ufunc", sorted(UFUNCS - {np.isnat}, key=str), ids=lambda f: f.__name__)
def test_every_ufunc_is_one_step(ufunc):
    real = any(loop.startswith("d" * ufunc.nin) for loop in ufunc.types)
    program = f"np.{ufunc.__name__}({', '.join(['y' if real else 'i'] * ufunc.nin)})"
    with np.errstate(all="ignore"):
        numeric, shape_only = check_against_numpy(program), measure(program, without_data)
    assert forms(shape_only.value) == forms(numeric.value)
    assert numeric.cost == shape_only.cost == pram.Cost(work=6, depth=1)


HUGE = """
S @ S | S.T.reshape(-1)[::2] | S.sum(0) | S.mean() | S.var(1) | x.cumsum() | np.sort(S)
x.argsort()
np.median(x) | np.searchsorted(x, x) | S[x.argsort()] | x[x > 0] = 0; x | np.roll(x, 1) | np.diag(x)
np.einsum("ij,jk,k", S, S, x) | np.kron(S, S) | np.outer(x, x) | np.tensordot(S, S) | S.trace()
np.fft.fft(x) | np.fft.rfft2(S) | np.convolve(x, x) | np.linalg.norm(S) | np.linalg.solve(S, x)
np.linalg.inv(S) | np.linalg.cholesky(S) | np.linalg.qr(S) | np.linalg.det(S) | np.linalg.svd(S)
np.linalg.matrix_power(S, 10**30) | np.tile(x, 10**30) | np.repeat(x, 10**30) | np.pad(x, 10**30)
np.vstack([S, x]) | np.split(x, 2)[0] + 1 | np.take_along_axis(S, S.argsort(), 1) | np.cov(S)
np.linalg.eig(S) | np.polyfit(x, x, 3) | np.insert(x, slice(9, None), 0) | np.cov(S, aweights=x)
xp.random.dirichlet(x) | xp.random.multinomial(10**30, x) | xp.random.multivariate_normal(x, S)
np.tril(S) | np.diff(x) | np.delete(x, 10**29) | np.fill_diagonal(S, 0); S | np.add(x, 1, out=S)
xp.eye(10**30) | xp.arange(10**30) | xp.linspace(0, 1, 10**30) | xp.random.permutation(10**30)
xp.random.integers(10**30, size=10**30) | xp.random.choice(x, 10**30) | xp.fft.fftfreq(10**30)
np.ediff1d(S, x, 0) | np.packbits(S > 0, 1)
np.take(x, x.argsort(), axis=0) | np.add.at(x, x.argsort(), 1); x | np.quantile(x, [0.1, 0.9])
"""


@pytest.mark.parametrize("program", programs(HUGE))
def test_sizes_of_ten_to_the_thirty_need_no_data(program):
    n = 10**30
    arrays = {"x": pram.placeholder(n), "S": pram.placeholder((n, n))}
    result = pram.measure(run, program, arrays)
    assert type(result.cost.work) is int
    assert max(result.cost.work, leaves(result.value)[0].size) >= n // 2
    assert all(type(size) is int for a in leaves(result.value) for size in a.shape)


@pytest.mark.parametrize(
    ("program", "named"),
    [
        ("np.linalg.tensorinv(S, 1)", "numpy.linalg.tensorinv"),
        ("np.apply_along_axis(sum, 0, A)", "numpy.apply_along_axis"),
        ("np.unwrap(x)", "numpy.unwrap"),
        ("np.sort(x, order='name')", "numpy.sort .*order"),
        ("np.clip(x, 0, 1, where=m)", "numpy.clip .*where"),
        ("np.matmul(A, B, axes=[(0, 1)] * 3)", "numpy.matmul .*axes"),
        ("np.pad(x, 1, 'mean')", "mode='mean'"),
        ("np.linalg.qr(A, 'raw')", "mode='raw'"),
        ("np.frompyfunc(abs, 1, 1)(x)", "Python code"),
        ("x.astype(object)", "object arrays"),
        ("x * np.ma.ones(6)", "MaskedArray"),
        ("x.tobytes()", "ndarray.tobytes"),
        ("x.flat", "ndarray.flat"),
        ("np.from_dlpack(x)", "leave the trace"),
        ("np.sum(A, 0, out=np.zeros(6))", "plain array"),
        ("np.copyto(np.zeros(6), x)", "plain array"),
        ("np.add.at(np.zeros(6), i, x)", "plain array"),
        ("np.arange(6)[i]", "leave the trace"),
    ],
)
def test_what_has_no_rule_is_refused_by_name_and_line(program, named):
    with pytest.raises(pram.TraceError, match=f"line 1: .*{named}"):
        measure(program)


@pytest.mark.parametrize("make", [np.ones, pram.placeholder])
@pytest.mark.parametrize(
    ("function", "shape", "work", "depth"),
    [
        (np.ediff1d, (2, 5), 9, 1),
        (lambda a: np.ediff1d(a, [1, 2], 0), 10, 9 + 12, 2),
        (np.packbits, 16, 16 + 7 + 7, 4),
        (np.packbits, 11, 11 + 7 + 2, 4),
        (lambda a: np.packbits(a, 0), (3, 9), 27 + 9 * 2, 3),
        (np.packbits, (), 1, 1),
    ],
)
def test_differences_and_packed_bits_cost_what_a_count_by_hand_gives(
    make, function, shape, work, depth
):
    assert pram.measure(function, make(shape, int)).cost == pram.Cost(work, depth)


@pytest.mark.parametrize("make", [np.copy, without_data])
@pytest.mark.parametrize("program", ["np.ediff1d(i, 0.5)", "np.ediff1d(m)", "np.packbits(x)"])
def test_differences_and_packed_bits_reject_the_dtypes_that_numpy_rejects(program, make):
    with pytest.raises(TypeError):
        measure(program, make)


def test_a_full_polynomial_fit_ends_with_numpys_cutoff():
    x = np.arange(6.0)
    fit = pram.measure(lambda x: np.polyfit(x, x**2, 1, full=True), x).value
    assert fit[4:] == np.polyfit(x, x**2, 1, full=True)[4:]


def test_a_polynomial_fit_costs_what_it_does_written_out():
    def written_out(x, y):
        powers = np.stack([x * x, x, np.ones_like(x)], 1)
        lengths = np.sqrt((powers**2).sum(0))
        return np.linalg.lstsq(powers / lengths, y)[0] / lengths

    x = np.arange(3.0)  # with no more points than terms, lstsq works out no residuals
    by_hand, fit = pram.measure(written_out, x, x**3), pram.measure(np.polyfit, x, x**3, 2)
    np.testing.assert_allclose(fit.value, by_hand.value, atol=1e-12)
    assert fit.cost.work == by_hand.cost.work - 2  # lstsq also adds three flags up, for the rank
    assert any(node["declared"] for node in fit.graph.nodes.values())

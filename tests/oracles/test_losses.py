import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import optimize, sparse
from sklearn import metrics
from sklearn.preprocessing import scale

import oracles

RNG = np.random.default_rng(0)
X = RNG.normal(2, 3, (40, 4)) * (RNG.random((40, 4)) < 0.4)
X[:, 2] = 0.1
Y = RNG.normal(5, 2, 40)
LABELS = np.sign(Y - 5)
REFERENCE = {
    "hinge": metrics.hinge_loss,
    "lad": metrics.mean_absolute_error,
    "quantile": lambda y, predicted: metrics.mean_pinball_loss(y, predicted, alpha=0.25),
}


class EveryRow:
    """In place of a generator, it makes the oracle see each row once."""

    def integers(self, count, size):
        return np.arange(size) % count


@pytest.mark.parametrize("loss", oracles.LOSSES)
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("standardize", [False, True])
def test_objective_oracle_and_lipschitz(loss, form, standardize):
    rows, y = X, LABELS if loss == "hinge" else Y
    model = oracles.linear_model(
        oracles.Dataset(form(X), y), loss, tau=0.25, standardize=standardize
    )
    problem = pickle.loads(pickle.dumps(model.problem()))
    if standardize:
        rows, y = np.column_stack([scale(X), np.ones(40)]), y if loss == "hinge" else scale(y)
    w = np.random.default_rng(1).standard_normal(problem.dim)
    assert problem.objective(w) == pytest.approx(REFERENCE[loss](y, rows @ w))
    answers = problem.oracle.fn(np.tile(w, (40, 1)), EveryRow())
    gradient = optimize.approx_fprime(w, problem.objective)
    assert answers.mean(axis=0) == pytest.approx(gradient, abs=1e-5)
    steepest = 0.75 if loss == "quantile" else 1
    assert problem.lipschitz == pytest.approx(steepest * np.linalg.norm(rows) / np.sqrt(40))
    assert np.sum(answers**2) / 40 <= problem.lipschitz**2


def test_each_query_samples_its_own_row_uniformly():
    problem = oracles.linear_model(oracles.Dataset(np.eye(4), np.ones(4)), "lad").problem()
    answers = problem.oracle.fn(np.zeros((20_000, 4)), np.random.default_rng(0))
    assert answers.mean(axis=0) == pytest.approx([-0.25] * 4, abs=0.015)


def test_weights_in_the_units_of_the_data():
    model = oracles.linear_model(oracles.Dataset(X, Y), "lad", standardize=True)
    w = np.arange(5.0)
    weights, intercept = model.in_data_units(w)
    assert X @ weights + intercept == pytest.approx((scale(X) @ w[:4] + w[4]) * Y.std() + Y.mean())


def test_sparse_data_stays_sparse_when_standardized():
    data = oracles.Dataset(sparse.eye_array(20_000, format="csr"), np.arange(20_000.0))
    tracemalloc.start()
    problem = oracles.linear_model(data, "lad", standardize=True).problem()
    problem.objective(np.ones(problem.dim))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000**2 * 8 / 100
    assert problem.oracle.piece * problem.dim <= 2**22


@pytest.mark.parametrize(
    ("features", "arguments", "message"),
    [
        (X, {"loss": "huber"}, "choose from hinge"),
        (X, {"loss": "quantile", "tau": 1}, "tau"),
        (X, {"loss": "hinge"}, r"-1 and \+1"),
        (0 * X, {"loss": "lad"}, "nothing to fit"),
        (1e200 * X, {"loss": "lad"}, "too large"),
        (1e200 * X, {"loss": "lad", "standardize": True}, "too large"),
        (X[1:], {"loss": "lad"}, "shape"),
    ],
)
def test_bad_models(features, arguments, message):
    with pytest.raises(ValueError, match=message):
        oracles.linear_model(oracles.Dataset(features, Y), **arguments).problem()

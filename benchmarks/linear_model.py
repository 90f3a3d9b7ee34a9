"""How much quicker is scikit-learn at a linear model, where the oracle is cheap?"""

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.preprocessing import scale
from sklearn.svm import LinearSVC

import algorithms
import oracles
from benchmarks.method import Row, best_times

EPS = 0.05


def rows() -> list[Row]:
    """The norm of the support vector machine is the radius, so both solve one problem."""
    features, classes = load_breast_cancer(return_X_y=True)
    data = oracles.Dataset(scale(features), 2.0 * classes - 1)
    machine = LinearSVC(loss="hinge", C=0.01, fit_intercept=False, max_iter=10**5)
    best = machine.fit(data.features, data.targets).coef_[0]
    problem = oracles.linear_model(data, "hinge").problem(float(np.linalg.norm(best)))

    def solve() -> algorithms.Result:
        bounds = {"lipschitz": problem.lipschitz, "radius": problem.radius}
        return algorithms.minimize(problem.oracle, problem.dim, eps=EPS, **bounds)

    assert problem.objective(solve().x) <= problem.objective(best) + EPS
    theirs, ours = best_times([lambda: machine.fit(data.features, data.targets), solve], 3)
    return [(f"hinge, 569 x 30, eps = {EPS}: time over LinearSVC's", ours / theirs, None, None)]

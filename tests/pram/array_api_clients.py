"""Run SciPy and scikit-learn on the machine, and print each one's cost as JSON.

A script, because SCIPY_ARRAY_API=1 must be set before SciPy is first imported.
"""

import json

import numpy as np
import sklearn
from scipy import cluster, fft, integrate, special, stats
from sklearn import decomposition, discriminant_analysis, linear_model, metrics, preprocessing

import pram

CLIENTS = {
    "softmax": lambda X, y: special.softmax(X, axis=1),
    "logsumexp": lambda X, y: special.logsumexp(X, axis=0),
    "erf": lambda X, y: special.erf(X),
    "entropy": lambda X, y: stats.entropy(abs(X)),
    "ttest_1samp": lambda X, y: stats.ttest_1samp(X, 0).pvalue,
    "pearsonr": lambda X, y: stats.pearsonr(X[:, 0], y).pvalue,
    "zscore": lambda X, y: stats.zscore(X),
    "skew": lambda X, y: stats.skew(X),
    "gmean": lambda X, y: stats.gmean(abs(X)),
    "cumulative_trapezoid": lambda X, y: integrate.cumulative_trapezoid(X),
    "rfft": lambda X, y: fft.rfft(X),
    "whiten": lambda X, y: cluster.vq.whiten(X),
    "r2_score": lambda X, y: metrics.r2_score(y, X[:, 0]),
    "accuracy_score": lambda X, y: metrics.accuracy_score(y > 0, X[:, 0] > 0),
    "rbf_kernel": lambda X, y: metrics.pairwise.rbf_kernel(X),
    "cosine_similarity": lambda X, y: metrics.pairwise.cosine_similarity(X),
    "MinMaxScaler": lambda X, y: preprocessing.MinMaxScaler().fit_transform(X),
    "StandardScaler": lambda X, y: preprocessing.StandardScaler().fit_transform(X),
    "Ridge": lambda X, y: linear_model.Ridge(solver="svd").fit(X, y).predict(X),
    "PCA": lambda X, y: decomposition.PCA(2, svd_solver="full").fit_transform(X),
    "LDA": lambda X, y: (
        discriminant_analysis.LinearDiscriminantAnalysis().fit(X, (y > 0) * 1).predict_proba(X)
    ),
}

if __name__ == "__main__":
    sklearn.set_config(array_api_dispatch=True)
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(32, 5)), rng.normal(size=32)
    results = {}
    for name, client in CLIENTS.items():
        run = pram.measure(client, X.copy(), y.copy())
        error = float(np.max(np.abs(run.value - client(X, y))))
        results[name] = {"error": error, "work": run.cost.work, "depth": run.cost.depth}
    print(json.dumps(results))

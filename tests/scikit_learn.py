"""`dissent solve`, and the agents of a run, beside scikit-learn. Usage: scikit_learn.py DISSENT FOLDER_OF_TABLES"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logsumexp
from sklearn.datasets import load_svmlight_file
from sklearn.linear_model import ElasticNet, LinearRegression, LogisticRegression, QuantileRegressor, Ridge
from sklearn.svm import LinearSVC

dissent, tables = sys.argv[1], Path(sys.argv[2])
LOSSES = {
    "logistic": lambda z, y: np.logaddexp(0, -y * z),
    "softmax": lambda z, y: logsumexp(z, axis=1) - z[np.arange(len(y)), y],
    "hinge": lambda z, y: np.maximum(0, 1 - y * z),
    "least-squares": lambda z, y: (z - y) ** 2 / 2,
    "absolute": lambda z, y: abs(z - y),
}


def read(name):
    if name.endswith(".csv"):
        values = pd.read_csv(tables / name, sep=None, engine="python").to_numpy()
        return values[:, :-1], values[:, -1]
    features, labels = load_svmlight_file(str(tables / name))
    return features.toarray(), labels


def model_for(kind, rows, l1, l2, positive):
    """The bias is penalized, so it is a column of ones and not an intercept."""
    if positive:
        return LinearRegression(positive=True, fit_intercept=False)
    if kind in ("logistic", "softmax"):
        return LogisticRegression(C=1 / (rows * l2), solver="newton-cholesky", tol=1e-12, fit_intercept=False)
    if kind == "hinge":
        return LinearSVC(C=1 / (rows * l2), loss="hinge", tol=1e-10, max_iter=10**7, fit_intercept=False)
    if kind == "absolute":
        return QuantileRegressor(alpha=l1 / 2, fit_intercept=False)
    if l1:
        return ElasticNet(alpha=l1 + l2, l1_ratio=l1 / (l1 + l2), tol=1e-13, max_iter=10**6, fit_intercept=False)
    return Ridge(alpha=rows * l2, fit_intercept=False)


def estimates_of_agents(flags, ticks):
    with tempfile.TemporaryDirectory() as folder:
        keys = ["method=corrected", "wire.precision=f64", "telemetry.messages=false", f"ticks={ticks}"]
        command = [dissent, "simulate", *flags, *(f"--set={key}" for key in keys), "--out", f"{folder}/run"]
        subprocess.run(command, check=True, capture_output=True)
        return pd.read_csv(f"{folder}/run/estimates.csv").to_numpy()[:, 1:]


def check(name, kind, standardize=False, l1=0.0, l2=None, positive=False, ticks=0):
    """With `ticks`, every agent of a run with no step must also end at scikit-learn's weights."""
    x, y = read(name)
    x = (x - x.mean(0)) / x.std(0) if standardize else x
    x, l2 = np.c_[x, np.ones(len(y))], 1 / len(y) if l2 is None else l2
    y = np.where(y == y.max(), 1, -1) if kind in ("logistic", "hinge") else y
    y = np.unique(y, return_inverse=True)[1] if kind == "softmax" else y
    w = model_for(kind, len(y), l1, l2, positive).fit(x, y).coef_.squeeze()
    theirs = LOSSES[kind](x @ w.T, y).mean() + l1 * abs(w).sum() + l2 / 2 * (w**2).sum()

    keys = {"problem.kind": kind, "problem.l1": l1, "problem.l2": l2, "data.standardize": str(standardize).lower()}
    keys |= {"problem.lower": 0} if positive else {}
    flags = ["--data", tables / name, *(f"--set={k}={v}" for k, v in keys.items())]
    ours = json.loads(subprocess.check_output([dissent, "solve", "--json", *flags]))["loss"]
    print(f"{name:20} {kind:14} standardize={standardize!s:5} l1={l1:<4}  {ours:.9f}  differs by {ours - theirs:.1e}")
    assert abs(ours - theirs) < 1e-6
    if ticks:
        estimates = estimates_of_agents(flags, ticks)
        miss = abs(estimates - w.ravel()).max()
        print(f"  after {ticks} ticks, no weight of any agent differs by more than {miss:.1e}; {(w == 0).sum()} are 0")
        assert miss < 1e-6
        assert ((abs(estimates) < 1e-9) == (w.ravel() == 0)).all()


for standardize in (False, True):
    check("diabetes.csv", "logistic", standardize)
    check("winequality-red.csv", "least-squares", standardize)
check("heart_scale", "logistic")
check("heart_scale", "hinge")
check("housing_scale", "least-squares", l1=0.1)
check("housing_scale", "absolute", l1=0.01, l2=0.0)
check("winequality-red.csv", "softmax")
check("winequality-red.csv", "softmax", standardize=True, l2=0.01, ticks=20_000)
check("winequality-red.csv", "least-squares", standardize=True, l1=0.02, l2=0.0, ticks=20_000)
check("winequality-red.csv", "least-squares", standardize=True, l2=0.0, positive=True, ticks=20_000)
check("housing_scale", "least-squares", l1=0.1, l2=0.0, ticks=100_000)

"""`dissent solve`, the agents of a run and `dissent predict`, beside scikit-learn.

Usage: scikit_learn.py DISSENT FOLDER_OF_TABLES
"""

import io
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
from sklearn.svm import SVC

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
    if positive:
        return LinearRegression(positive=True)
    if kind in ("logistic", "softmax"):
        return LogisticRegression(C=1 / (rows * l2), solver="newton-cholesky", tol=1e-12, max_iter=1000)
    if kind == "hinge":
        return SVC(C=1 / (rows * l2), kernel="linear", tol=1e-9)
    if kind == "absolute":
        return QuantileRegressor(alpha=l1 / 2)
    if l1:
        return ElasticNet(alpha=l1 + l2, l1_ratio=l1 / (l1 + l2), tol=1e-13, max_iter=10**6)
    return Ridge(alpha=rows * l2, solver="svd")


def call(*words):
    return subprocess.run([dissent, *map(str, words)], check=True, capture_output=True, text=True).stdout


def private_files(x, labels, folder):
    """Twenty files, of which the last has 39 times the rows of the first."""
    table = pd.DataFrame(x).add_prefix("x").assign(y=labels)
    ends = np.linspace(0, 1, 21) ** 2 * (len(table) - 20) + np.arange(21)
    for site in range(20):
        table[round(ends[site]) : round(ends[site + 1])].to_csv(folder / f"own-{site}.csv", index=False)
    return folder / "own-{id}.csv"


def check(name, kind, *, standardize=False, l1=0.0, l2=None, positive=False, shares=(), within=1e-6):
    """Under each of `shares`, a run with no other key must bring every agent `within` scikit-learn's optimum."""
    raw, labels = read(name)
    x = (raw - raw.mean(0)) / raw.std(0) if standardize else raw
    keys = {"problem.kind": kind} | ({"data.standardize": "true"} if standardize else {})
    keys |= ({"problem.l1": l1} if l1 else {}) | ({} if l2 is None else {"problem.l2": l2})
    keys |= {"problem.lower": f"[{'0,' * x.shape[1]}-inf]"} if positive else {}
    l2 = 1 / len(labels) if l2 is None else l2
    y = np.where(labels == labels.max(), 1, -1) if kind in ("logistic", "hinge") else labels
    y = np.unique(y, return_inverse=True)[1] if kind == "softmax" else y

    def loss(point):
        blocks = point.reshape(-1, x.shape[1] + 1)
        w, z = blocks[:, :-1], x @ blocks[:, :-1].T + blocks[:, -1]
        return LOSSES[kind](z.squeeze(), y).mean() + l1 * abs(w).sum() + l2 / 2 * (w**2).sum()

    model = model_for(kind, len(y), l1, l2, positive).fit(x, y)
    theirs = loss(np.c_[np.atleast_2d(model.coef_), np.atleast_1d(model.intercept_)])
    flags = [f"--set={key}={value}" for key, value in keys.items()]
    ours = json.loads(call("solve", "--json", "--data", tables / name, *flags))["loss"]
    print(f"{name} {keys}: {ours:.9f}, which differs by {ours / theirs - 1:.1e}")
    assert abs(ours / theirs - 1) < 1e-6

    for share in shares:
        with tempfile.TemporaryDirectory() as scratch:
            run = Path(scratch) / "run"
            data = ["--data", tables / name, f"--set=data.partition={share}"]
            if share == "own":
                # The first site of a small table has only two rows.
                data = ["--data", private_files(raw, labels, run.parent), "--set=data.allow_disclosure=true"]
                data += [f"--set=data.positive={labels.max()}"] if kind == "logistic" else []
                data += [f"--set=data.classes={np.unique(labels).tolist()}"] if kind == "softmax" else []
            call("simulate", *data, *flags, "--out", run)
            estimates = pd.read_csv(run / "estimates.csv").to_numpy()[:, 1:]
            summary = json.loads((run / "summary.json").read_text())
            # Sparse rows are not centred, which moves only the bias.
            if standardize and not name.endswith(".csv"):
                estimates[:, -1] += estimates[:, :-1] @ (raw.mean(0) / raw.std(0))
            gap = max(map(loss, estimates)) / theirs - 1
            print(f"  {share:12} {summary['ticks']:9,} ticks, gap {gap:.1e}, said {summary['relative_gap']:.1e}")
            assert gap < within
            assert summary["converged"] or abs(summary["relative_gap"] / gap - 1) < 0.1
            if kind in ("logistic", "softmax") and share != "own":
                said = pd.read_csv(io.StringIO(call("predict", run, "--data", tables / name))).filter(like="prob")
                miss = abs(said.to_numpy() - model.predict_proba(x)[:, -said.shape[1] :]).max()
                print(f"  {'':12} probabilities differ by {miss:.1e}")
                assert miss < 1e-3


EVERY_WAY = ("consecutive", "sorted", "own")
for name in ("diabetes.csv", "heart_scale", "breast-cancer.libsvm"):
    check(name, "logistic", shares=EVERY_WAY)
for name in ("diabetes.csv", "heart_scale", "breast-cancer.libsvm", "housing_scale", "winequality-red.csv"):
    check(name, "least-squares", shares=EVERY_WAY)
check("winequality-red.csv", "softmax", shares=EVERY_WAY)
check("breast-cancer.libsvm", "logistic", standardize=True, shares=["sorted"])
check("heart_scale", "hinge", shares=["consecutive"], within=1e-3)
check("housing_scale", "absolute", l1=0.01, l2=0.0, shares=["consecutive"], within=1e-3)
check("housing_scale", "least-squares", l1=0.1, shares=EVERY_WAY)
check("winequality-red.csv", "least-squares", l1=0.02, l2=0.0, shares=["sorted"])
check("winequality-red.csv", "least-squares", l2=0.0, positive=True, shares=["sorted"])

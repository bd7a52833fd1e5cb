"""`dissent solve` beside scikit-learn, on seeded rows that are wide and sparse as those of text are."""

import json
import resource
import subprocess
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from product import Pair, Product
from scipy import sparse
from sklearn.datasets import dump_svmlight_file, load_svmlight_file
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.linear_model import Lasso, LogisticRegression, Ridge
from sklearn.svm import LinearSVC, LinearSVR

# scikit-learn is timed at the loosest of these tolerances that brings its loss within SAME_LOSS of dissent's.
TOLERANCES = [10.0**-digits for digits in range(1, 11)]
SAME_LOSS = 1e-6
MOST_ITERATIONS = 100_000


@dataclass(frozen=True)
class Corpus:
    rows: int
    features: int
    counts: bool = False

    def write(self, folder: Path) -> Path:
        """Words follow Zipf's law, each of 20 topics has favourites, and the label mostly follows the topic."""
        path = folder / f"{self.rows}-{self.features}-{self.counts}.svm"
        if path.exists():
            return path
        rng = np.random.default_rng(1)
        shares = rng.lognormal(0, 1, (20, self.features)) / np.arange(3, self.features + 3)
        cuts = np.cumsum(shares / shares.sum(1, keepdims=True), 1)[:, :-1]
        topics = rng.integers(20, size=self.rows)
        lengths = 1 + rng.lognormal(5, 0.7, self.rows).astype(int)
        words = [np.searchsorted(cuts[topic], rng.random(size)) for topic, size in zip(topics, lengths, strict=True)]
        places = np.repeat(np.arange(self.rows), lengths).astype(np.int32), np.concatenate(words).astype(np.int32)
        table = sparse.csr_matrix((np.ones(lengths.sum()), places), shape=(self.rows, self.features))
        signs = np.where((topics < 10) ^ (rng.random(self.rows) < 0.05), 1, -1)
        table = table if self.counts else TfidfTransformer().fit_transform(table)
        dump_svmlight_file(table, signs, str(path), zero_based=False)
        return path


@dataclass(frozen=True)
class Case:
    name: str
    kind: str
    corpus: Corpus
    # Times the number of rows. A case has l1 or l2, as scikit-learn's quickest solvers do.
    l1: float = 0.0

    def keys(self) -> dict[str, object]:
        l2 = 0.0 if self.l1 else 1 / self.corpus.rows
        penalties = {"problem.l1": self.l1 / self.corpus.rows, "problem.l2": l2, "problem.penalize_bias": "true"}
        return {"problem.kind": self.kind, **penalties}

    def estimator(self, tolerance: float) -> Any:
        common = {"tol": tolerance, "max_iter": MOST_ITERATIONS, "fit_intercept": False, "random_state": 1}
        match self.kind:
            case "logistic":
                penalty = {"C": 1 / (self.l1 or 1), "l1_ratio": float(self.l1 > 0)}
                return LogisticRegression(solver="liblinear", **penalty, **common)
            case "hinge":
                return LinearSVC(loss="hinge", **common)
            case "absolute":
                return LinearSVR(**common)
            case _:
                return Lasso(self.l1 / self.corpus.rows, **common) if self.l1 else Ridge(solver="sparse_cg", **common)

    def loss(self, table: Any, labels: NDArray[np.float64], weights: NDArray[np.float64]) -> float:
        predictions = table @ weights
        losses = {
            "logistic": np.logaddexp(0, -labels * predictions),
            "hinge": np.maximum(0, 1 - labels * predictions),
            "absolute": abs(predictions - labels),
            "least-squares": (predictions - labels) ** 2 / 2,
        }
        penalty = self.l1 * abs(weights).sum() if self.l1 else weights @ weights / 2
        return float((losses[self.kind].sum() + penalty) / len(labels))


WIDE = Corpus(16_000, 62_000)
CASES = [
    Case("logistic", "logistic", WIDE),
    Case("logistic on counts", "logistic", Corpus(16_000, 62_000, counts=True)),
    Case("logistic, 1,900 features", "logistic", Corpus(16_000, 1_900)),
    Case("logistic with l1", "logistic", WIDE, l1=0.5),
    Case("hinge", "hinge", WIDE),
    Case("hinge, 2,000 by 5,000", "hinge", Corpus(2_000, 5_000)),
    Case("ridge", "least-squares", WIDE),
    Case("lasso", "least-squares", WIDE, l1=1.0),
    Case("absolute", "absolute", WIDE),
]


def solve(product: Product, case: Case, path: Path) -> tuple[float, NDArray[np.float64]]:
    """The processor's seconds for the whole command, and the optimum."""
    keys = case.keys() | {"data.standardize": "false"}
    flags = [f"--set={key}={value}" for key, value in keys.items()]
    command = [str(product.binary), "solve", "--json", "--data", str(path), *flags]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    printed = subprocess.check_output(command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, np.array(json.loads(printed)["optimum"])


def measure(product: Product) -> Iterator[Pair]:
    warnings.simplefilter("ignore", ConvergenceWarning)
    for case in CASES:
        path = case.corpus.write(product.scratch)
        seconds, optimum = solve(product, case, path)
        # The time of this thread alone leaves out any that BLAS's others spend waiting.
        began = time.thread_time()
        table, labels = load_svmlight_file(str(path), zero_based=False)
        reading = time.thread_time() - began
        # The bias is penalized, so it is a feature here. Neither this nor Python's start is timed.
        table = sparse.csr_matrix(sparse.hstack([table, np.ones((len(labels), 1))]))
        table.indices, table.indptr = table.indices.astype(np.int32), table.indptr.astype(np.int32)
        least = case.loss(table, labels, optimum)
        for tolerance in TOLERANCES:
            began = time.thread_time()
            weights = case.estimator(tolerance).fit(table, labels).coef_.ravel()
            fitting = time.thread_time() - began
            excess = case.loss(table, labels, weights) - least
            if excess <= SAME_LOSS:
                break
        yield f"{case.name}: seconds, to reading and fitting", seconds, reading + fitting
        yield f"{case.name}: seconds, to fitting alone", seconds, fitting
        yield f"{case.name}: scikit-learn's loss less dissent's", excess, 1

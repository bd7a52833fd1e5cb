"""The baselines in NumPy, with no Python loop over agents. They keep no logs and count no bits."""

import gzip
import time
from pathlib import Path

import numpy as np


def gossip_rate(scheme: str, ticks: int, agents: int = 180, p: float = 0.4) -> float:
    """Scalar estimation on an Erdos-Renyi graph."""
    rng = np.random.default_rng(1)
    upper = np.triu(rng.random((agents, agents)) < p, 1)
    adjacent = upper | upper.T
    tails, heads = np.nonzero(upper)
    neighbours = [np.flatnonzero(row) for row in adjacent]
    # Short rows are padded with the agent itself, whose dissent is 0.
    widest = max(map(len, neighbours))
    padded = np.array([np.pad(row, (0, widest - len(row)), constant_values=i) for i, row in enumerate(neighbours)])
    everyone, precision = np.arange(agents), rng.random(agents)
    measurement, x = 1 + rng.normal(size=agents) / np.sqrt(precision), rng.normal(size=agents)

    began = time.perf_counter()
    wakers, draws = rng.integers(agents, size=ticks).tolist(), rng.random(ticks).tolist()
    for tick in range(ticks):
        q, i = x.astype(np.float32).astype(np.float64), wakers[tick]
        if scheme == "load-balancing":
            farthest = padded[everyone, np.abs(q[padded] - q[:, None]).argmax(1)]
            x += (farthest[farthest] == everyone) * (q[farthest] - q) / 2
        else:
            if scheme == "randomized":
                j = neighbours[i][int(draws[tick] * len(neighbours[i]))]
            elif scheme == "local-max":
                j = neighbours[i][np.abs(q[neighbours[i]] - q[i]).argmax()]
            else:
                edge = np.abs(q[tails] - q[heads]).argmax()
                i, j = tails[edge], heads[edge]
            half = (q[j] - q[i]) / 2
            x[i] += half
            x[j] -= half
        x -= (2 / (tick + 1)) * precision * (x - measurement)
    return ticks / (time.perf_counter() - began)


def logistic_rate(features: np.ndarray, signs: np.ndarray, ticks: int, agents: int = 20) -> float:
    """Full-batch steps with each agent at its own weights, by the quicker of two ways to call BLAS."""
    x, y = features.reshape(agents, -1, features.shape[1]), signs.astype(features.dtype).reshape(agents, -1)

    def batched(w: np.ndarray) -> np.ndarray:
        slopes = -y / (1 + np.exp(y * np.matmul(x, w[:, :, None])[:, :, 0]))
        return np.asarray(np.matmul(slopes[:, None, :], x)[:, 0, :])

    def one_by_one(w: np.ndarray) -> np.ndarray:
        return np.array([(-y[i] / (1 + np.exp(y[i] * (x[i] @ w[i])))) @ x[i] for i in range(agents)])

    rates = []
    for gradients in (batched, one_by_one):
        w, began = np.zeros_like(x[:, 0, :]), time.perf_counter()
        for tick in range(1, ticks + 1):
            w -= (gradients(w) * (agents / len(signs)) + w / len(signs)) / tick
        rates.append(ticks / (time.perf_counter() - began))
    return max(rates)


def softmax_rate(features: np.ndarray, ticks: int, classes: int = 10, agents: int = 20) -> float:
    """As `logistic_rate`. The labels are made up, since they do not change the time."""
    x = features.reshape(agents, -1, features.shape[1])
    truth = np.eye(classes, dtype=features.dtype)[np.arange(x.shape[1]) % classes]
    w, began = np.zeros((agents, x.shape[2], classes), features.dtype), time.perf_counter()
    for tick in range(1, ticks + 1):
        logits = x @ w
        odds = np.exp(logits - logits.max(2, keepdims=True))
        slopes = odds / odds.sum(2, keepdims=True) - truth
        w -= (x.transpose(0, 2, 1) @ slopes * (agents / len(features)) + w / len(features)) / tick
    return ticks / (time.perf_counter() - began)


def read_digits(folder: Path, part: str = "train") -> tuple[np.ndarray, np.ndarray]:
    def read(name: str, header: int) -> np.ndarray:
        plain = folder / name
        content = plain.read_bytes() if plain.exists() else gzip.decompress((folder / f"{name}.gz").read_bytes())
        return np.frombuffer(content, np.uint8, offset=header)

    pixels = read(f"{part}-images-idx3-ubyte", 16).reshape(-1, 784).astype(np.float32) / 255
    return pixels, read(f"{part}-labels-idx1-ubyte", 8)


def read_mnist(folder: Path, rows: int) -> tuple[np.ndarray, np.ndarray]:
    pixels, digits = read_digits(folder)
    return np.c_[pixels[:rows], np.ones(rows, np.float32)], np.where(digits[:rows] >= 5, 1, -1)

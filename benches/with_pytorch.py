"""Neural networks beside PyTorch: 784-100-10 on a ring of 16, under `dgd` with batches of 32.

The baselines keep no logs and count no bits, so dissent logs only its first row and its last.
"""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import from_python
import torch
import with_numpy
from product import Pair, Product
from torch.nn.functional import cross_entropy

AGENTS, BATCH, STEP, TICKS = 16, 32, 0.1, 1_500
RING: dict[str, object] = {"scheme": "dgd", "graph.kind": "ring", "graph.nodes": AGENTS, "step.scale": STEP}
MIXING = sum(torch.eye(AGENTS).roll(shift, 0) for shift in (-1, 0, 1)) / 3


def make() -> Any:
    return torch.nn.Sequential(torch.nn.Linear(784, 100), torch.nn.ReLU(), torch.nn.Linear(100, 10))


def batches(rows: int) -> Iterator[Any]:
    """By agent, the rows of each tick."""
    share = rows // AGENTS
    while True:
        order = torch.rand(AGENTS, share).argsort() + share * torch.arange(AGENTS)[:, None]
        yield from order[:, : share - share % BATCH].split(BATCH, dim=1)


def batched_rate(pixels: Any, labels: Any) -> float:
    """All agents at once, with `bmm`."""
    first, first_bias, second, second_bias = make().parameters()
    layers = [first.T, first_bias[None], second.T, second_bias[None]]
    weights = [layer.detach().expand(AGENTS, -1, -1).contiguous() for layer in layers]
    began = time.perf_counter()
    for _, rows in zip(range(TICKS), batches(len(labels)), strict=False):
        w1, b1, w2, b2 = (weight.requires_grad_() for weight in weights)
        logits = torch.baddbmm(b2, torch.baddbmm(b1, pixels[rows], w1).relu(), w2)
        loss = cross_entropy(logits.flatten(0, 1), labels[rows].flatten(), reduction="sum") / BATCH
        slopes = torch.autograd.grad(loss, weights)
        with torch.no_grad():
            weights = [
                slope.flatten(1).addmm_(MIXING, weight.flatten(1), beta=-STEP).view_as(weight)
                for weight, slope in zip(weights, slopes, strict=True)
            ]
    return TICKS / (time.perf_counter() - began)


def loop_rate(pixels: Any, labels: Any) -> float:
    """A module and an optimizer for each agent."""
    modules = [make() for _ in range(AGENTS)]
    optimizers = [torch.optim.SGD(module.parameters(), lr=STEP) for module in modules]
    began = time.perf_counter()
    for _, rows in zip(range(TICKS), batches(len(labels)), strict=False):
        for module, optimizer, own in zip(modules, optimizers, rows, strict=True):
            optimizer.zero_grad()
            cross_entropy(module(pixels[own]), labels[own]).backward()
        with torch.no_grad():
            for alike in zip(*(module.parameters() for module in modules), strict=True):
                for parameter, mixed in zip(alike, MIXING @ torch.stack(alike).flatten(1), strict=True):
                    parameter.copy_(mixed.view_as(parameter))
        for optimizer in optimizers:
            optimizer.step()
    return TICKS / (time.perf_counter() - began)


def measure(product: Product, mnist: Path) -> Iterator[Pair]:
    from_python.install(product.binary.parents[1])
    pixels, labels = map(torch.tensor, with_numpy.read_digits(mnist))
    built_in = RING | {"problem.kind": "mlp", "data.path": str(mnist.resolve())}
    unlogged: dict[str, object] = {"ticks": TICKS, "telemetry.every": TICKS}
    ours = product.rate("simulate", built_in | unlogged)
    yield "the built-in MLP: ticks/s, to the bmm script's", ours, batched_rate(pixels, labels.long())
    yield "the same with default telemetry, to none", product.rate("simulate", built_in | {"ticks": 2 * TICKS}), ours

    result, _ = from_python.call(product, "simulate", RING | unlogged, model=make, data=(pixels, labels))
    ours = TICKS / result.summary["seconds"]
    yield "a PyTorch model: ticks/s, to the plain loop's", ours, loop_rate(pixels, labels.long())
    data = {"source": (pixels, labels), "test": tuple(map(torch.tensor, with_numpy.read_digits(mnist, "t10k")))}
    result, _ = from_python.call(product, "simulate", RING | {"ticks": TICKS}, model=make, data=data)
    yield "that with a test set and default telemetry, to none", TICKS / result.summary["seconds"], ours

"""Reproduces the 98% on MNIST that Ding et al. (DSGD-CECA, 2023) and Song et al. (EquiTopo, 2022) report.

They have 17 agents with equal random shares, one peer a tick, and a network of 21,840 weights. The first takes 20
epochs at batches of 64. The graph here is the one-peer exponential one, and the step is dissent's default.

    dissent fetch mnist
    python examples/neural/convolutional.py mnist
"""

import sys

from torch import Tensor, nn

import dissent


class Normalize(nn.Module):  # type: ignore[misc]
    """By the mean and the deviation of MNIST's pixels."""

    def forward(self, images: Tensor) -> Tensor:
        return (images - 0.1307) / 0.3081


def network() -> nn.Module:
    return nn.Sequential(
        Normalize(),
        *(nn.Conv2d(1, 10, 5), nn.MaxPool2d(2), nn.ReLU()),
        *(nn.Conv2d(10, 20, 5), nn.Dropout2d(), nn.MaxPool2d(2), nn.ReLU()),
        *(nn.Flatten(), nn.Linear(320, 50), nn.ReLU(), nn.Dropout(), nn.Linear(50, 10)),
    )


if __name__ == "__main__":
    result = dissent.simulate(
        model=network,
        data={"path": sys.argv[1], "partition": "shuffled"},
        problem={"batch": 64},
        epochs=20,
        graph={"kind": "exponential", "nodes": 17, "one_peer": True},
        scheme="push-sum",
    )
    print(result)
    print(f"{result.summary['dimension']:,} weights; the worst agent has {result.summary['worst_test_accuracy']:.4f}")

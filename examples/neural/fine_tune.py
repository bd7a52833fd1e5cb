"""Fine-tunes a pretrained ResNet-18, all 11 million weights of it, over four processes.

Kill it once it has a checkpoint, in any way, and start it again: it goes on to the bytes of an unbroken run.

    pip install timm
    python examples/neural/fine_tune.py runs/resnet
"""

import sys
from pathlib import Path
from typing import Any

import timm
import torch

import dissent

SIDE = 64


def resnet() -> Any:
    return timm.create_model("hf_hub:timm/resnet18.a1_in1k", pretrained=True, num_classes=2)


def stripes(count: int, seed: int) -> tuple[Any, Any]:
    """Made-up pictures in place of your own: noisy stripes, which run across or down."""
    generator = torch.Generator().manual_seed(seed)
    labels = torch.arange(count) % 2
    pace, phase = torch.rand(2, count, 1, 1, 1, generator=generator)
    across = torch.sin((0.2 + 0.6 * pace) * torch.arange(SIDE)[:, None] + 6 * phase).expand(-1, 3, -1, SIDE)
    pictures = torch.where(labels[:, None, None, None] == 1, across, across.mT)
    return pictures + torch.randn(pictures.shape, generator=generator), labels


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    data = {"source": stripes(256, seed=1), "test": stripes(64, seed=2)}
    if (folder / "experiment.toml").exists():
        result = dissent.resume(folder, model=resnet, data=data)
    else:
        result = dissent.run(
            model=resnet,
            data=data,
            problem={"batch": 16},
            ticks=12,
            graph={"kind": "ring", "nodes": 4},
            scheme="metropolis",
            step={"scale": 0.05},
            out=folder,
        )
    print(result)

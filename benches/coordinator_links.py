"""What the coordinator's links cost: seconds when it is far away, and bytes beside the algorithm's."""

import csv
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path

import delay
from delay import Link
from product import Pair, Product, mnist_keys


def seconds(product: Product, relay: Path) -> Iterator[Pair]:
    keys: dict[str, object] = {"scheme": "local-max", "ticks": 2_000}
    for delay_ms in (0, 200, 300, 1_000):
        summary = delay.run(product, relay, keys, Link(0), coordinator_link=Link(delay_ms))
        yield f"seconds of 2,000 ticks, {delay_ms:,} ms each way to the coordinator", summary["seconds"], 1


def traffic(product: Product, mnist: Path) -> Iterator[Pair]:
    keys = mnist_keys(mnist) | {"scheme": "local-max", "wire.sketch": 16, "wire.quantize": 4}
    seldom = ["--checkpoint", "60"]
    cases: list[tuple[str, Mapping[str, object], list[str]]] = [
        ("defaults", {}, []),
        ("--checkpoint 60", {}, seldom),
        ("and per_decade = 3", {"telemetry.per_decade": 3}, seldom),
        ("or every = 1000", {"telemetry.every": 1_000}, seldom),
    ]
    for case, telemetry, flags in cases:
        subprocess.run([*product.command("run", keys | dict(telemetry)), *flags], check=True, capture_output=True)
        with (product.folder / "traffic.csv").open() as file:
            agents = list(csv.DictReader(file))
        between = sum(int(agent["peer_bytes"]) for agent in agents)
        up = sum(int(agent["coordinator_bytes"]) for agent in agents)
        down = product.summary()["coordinator_bytes"]
        yield f"{case}: MB on the coordinator's links, to the edges'", (up + down) / 1e6, between / 1e6

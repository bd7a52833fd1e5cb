"""Holds `[network]` to real sockets, and measures what it costs the simulator."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import delay
from delay import Link
from product import Pair, Product

SCHEMES = ["randomized", "local-max", "global-max", "load-balancing", "nids"]


def keys_of(scheme: str) -> dict[str, object]:
    return {"scheme": scheme} | ({"step.power": 0, "step.scale": 0.05} if scheme == "nids" else {})


def predictions(product: Product, relay: Path) -> Iterator[Pair]:
    """The prediction is the simulator's. The real run has no `[network]`, and so knows nothing of it."""
    vectors = {"problem.dimension": 1_000}
    cases: list[tuple[str, Link, Mapping[str, object], list[int]]] = [
        ("20 ms", Link(20), {}, [5_000, 2_000, 500, 500, 1_500]),
        # The model has no telemetry, so this logs only the first row and the last.
        ("and 1 Mbit/s", Link(20, 1), vectors | {"telemetry.every": 10_000}, [3_000, 1_200, 400, 500, 900]),
        # These two show what the model leaves out: the logged rows, and the framing around a short message.
        ("and 200 rows", Link(20, 1), vectors, [0, 0, 0, 0, 200]),
        ("20 ms, 0.01 Mbit/s, scalars", Link(20, 0.01), {"telemetry.every": 10_000}, [0, 0, 0, 0, 400]),
    ]
    for case, link, shared, lengths in cases:
        network: dict[str, object] = {"network.delay_ms": link.delay_ms}
        if math.isfinite(link.bandwidth_mbps):
            network["network.bandwidth_mbps"] = link.bandwidth_mbps
        for scheme, ticks in zip(SCHEMES, lengths, strict=True):
            if ticks > 0:
                keys = keys_of(scheme) | dict(shared) | {"ticks": ticks}
                product.rate("simulate", keys | network)
                predicted = product.summary()["network_seconds"]
                measured = delay.run(product, relay, keys, link)["seconds"]
                yield f"{case}, {scheme}: predicted s, to measured", predicted, measured


def rates(product: Product) -> Iterator[Pair]:
    timed = {"network.delay_ms": 20, "network.bandwidth_mbps": 1, "network.compute_ms": 1}
    cases: dict[str, Mapping[str, object]] = {
        "time": timed,
        "no waits": timed | {"telemetry.links": False},
        "resend": timed | {"network.loss": 0.1},
        "drop": timed | {"network.loss": 0.1, "network.on_loss": "drop"},
        "absence": timed | {"network.offline": 0.1},
        "all": timed | {"network.loss": 0.1, "network.burst": 4, "network.on_loss": "drop", "network.offline": 0.1},
    }
    for case, network in cases.items():
        for scheme, ticks in zip(SCHEMES, [1_500_000, 1_000_000, 700_000, 300_000, 300_000], strict=True):
            keys = keys_of(scheme) | {"ticks": ticks}
            beside = product.rates_beside(product, "simulate", keys | dict(network), keys)
            yield f"{case}, {scheme}: ticks/s, to those with no [network]", *beside

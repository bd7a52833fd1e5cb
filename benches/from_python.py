"""The Python package: an algorithm in Python beside decent-bench, and a built-in one beside the command."""

import os
import runpy
import shutil
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import decent
import numpy as np
import with_numpy
from product import Pair, Product

ROOT = Path(__file__).resolve().parents[1]
TICKS_IN_PYTHON = 10_000
BUILT_IN: list[tuple[str, str, dict[str, object]]] = [
    ("simulate", "local-max", {"ticks": 5_000_000}),
    ("simulate", "nids, 100 values", {"scheme": "nids", "ticks": 300_000, "problem.dimension": 100}),
    ("run", "local-max", {"ticks": 40_000}),
]


@cache
def install(target: Path) -> None:
    environment = os.environ | {"CARGO_TARGET_DIR": str(target)}
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", ROOT / "python"], check=True, env=environment)


def call(product: Product, engine: str, keys: dict[str, object], **more: Any) -> tuple[Any, float]:
    """The result, and the seconds of the whole call."""
    import dissent

    function = getattr(dissent, engine)
    file = product.command(engine, keys)[2]
    with warnings.catch_warnings(action="ignore", category=dissent.DissentWarning):
        began = time.perf_counter()
        result = function(file, out=product.folder, force=True, progress=False, **more)
        return result, time.perf_counter() - began


def own_algorithm(product: Product) -> Iterator[Pair]:
    python = decent.interpreter()
    if python is None:
        print("skipped: decent-bench needs python3.13")
        return
    own = runpy.run_path(str(ROOT / "examples" / "python" / "dgd.py"))["DGD"]
    for case in decent.cases(product.scratch):
        theirs = decent.run_theirs(python, case, [("dgd", decent.TIMED_TICKS)], product.scratch)[0]
        ours, _ = call(product, "simulate", case.keys | {"ticks": decent.TIMED_TICKS}, scheme=own)
        if not np.allclose(ours.estimates, theirs["estimates"], rtol=0, atol=decent.TOLERANCE):
            raise RuntimeError(f"{case.name}: DGD in Python differs from decent-bench's")
        _, seconds = call(product, "simulate", case.keys | {"ticks": TICKS_IN_PYTHON}, scheme=own)
        yield f"{case.name}: DGD in Python, to decent-bench's", TICKS_IN_PYTHON / seconds, theirs["rate"]


def built_in(product: Product) -> Iterator[Pair]:
    """The order is Python, the command twice and Python again, so that neither gains from a drift in speed."""
    for engine, label, keys in BUILT_IN:
        first, first_seconds = call(product, engine, keys)
        began = time.perf_counter()
        rate = (product.rate(engine, keys) + product.rate(engine, keys)) / 2
        seconds = time.perf_counter() - began
        last, last_seconds = call(product, engine, keys)
        ticks = first.summary["ticks"]
        ours = (ticks / first.summary["seconds"] + ticks / last.summary["seconds"]) / 2
        yield f"{engine}, {label}: ticks/s, to the command's", ours, rate
        whole = 2 * ticks / (first_seconds + last_seconds)
        yield f"{engine}, {label}: the same, start to end", whole, 2 * ticks / seconds


def arrays(product: Product, mnist: Path) -> Iterator[Pair]:
    """A run's experiment.toml is written once all is ready, and its summary has the time from there."""
    install(product.binary.parents[1])
    import dissent

    with_ones, signs = with_numpy.read_mnist(mnist, 60_000)
    pixels = (with_ones[:, :-1].astype(np.float64) * 255).round() / 255
    for problem, labels in (("logistic", signs), ("softmax", np.arange(60_000) % 10)):
        shutil.rmtree(product.folder, ignore_errors=True)
        began = time.time()
        with warnings.catch_warnings(action="ignore", category=dissent.DissentWarning):
            result = dissent.simulate(data=(pixels, labels), problem=problem, ticks=1, out=product.folder)
        whole = time.time() - began
        ready = (product.folder / "experiment.toml").stat().st_mtime - began
        yield f"{problem}: seconds until the first tick begins", ready, 1
        yield f"{problem}: seconds until it ends", ready + result.summary["seconds"], 1
        yield f"{problem}: seconds of the whole call", whole, 1
    yield (
        "bytes on disk, to those of the array",
        next((product.folder / "data").iterdir()).stat().st_size,
        pixels.nbytes,
    )


def measure(product: Product) -> Iterator[Pair]:
    install(product.binary.parents[1])
    yield from own_algorithm(product)
    yield from built_in(product)

"""The field's baselines beside decent-bench, on the ladder of 20 in dimension 10."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from product import Pair, Product

PACKAGE = "decent-bench==0.3.0"
AGENTS, DIMENSION, ROWS_PER_AGENT = 20, 10, 100
STEP, RHO = 0.05, 0.7
COMPARED_TICKS = (1, 2, 10, 100)
TIMED_TICKS = 1_000
TOLERANCE = 1e-12


@dataclass
class Case:
    name: str
    keys: dict[str, object]
    theirs: dict[str, object]
    schemes: tuple[str, ...]
    ticks: int


@cache
def interpreter() -> Path | None:
    """A Python 3.13 that has decent-bench, in a folder beside this one's."""
    python = Path(sys.prefix).with_name("venv-decent-bench") / "bin" / "python"
    if not python.exists():
        # A shim of pyenv needs to be told the version.
        environment = os.environ | {"PYENV_VERSION": "3.13"}
        try:
            subprocess.run(["python3.13", "-m", "venv", python.parents[1]], check=True, env=environment)
        except (OSError, subprocess.CalledProcessError):
            return None
    subprocess.run([python, "-m", "pip", "install", "--quiet", PACKAGE], check=True)
    return python


def cases(scratch: Path) -> Iterator[Case]:
    rng = np.random.default_rng(1)
    start = rng.normal(size=(AGENTS, DIMENSION)).tolist()
    edges = [(i, i + 1) for i in range(19) if i != 9] + [(i, i + 10) for i in range(10)]
    keys: dict[str, object] = {"problem.start": start, "step.scale": STEP, "step.power": 0, "wire.precision": "f64"}
    theirs: dict[str, object] = {"edges": edges, "start": start, "step": STEP, "rho": RHO}

    bowls: dict[str, object] = {
        "measurements": rng.normal(size=(AGENTS, DIMENSION)).tolist(),
        "precisions": rng.uniform(0.1, 1, AGENTS).tolist(),
    }
    ours = keys | {f"problem.{name}": values for name, values in bowls.items()}
    yield Case("quadratics", ours, theirs | bowls, ("dgd", "extra", "nids", "admm"), 500_000)

    features = rng.normal(size=(AGENTS * ROWS_PER_AGENT, DIMENSION - 1)).round(3)
    rows = np.c_[features, features.sum(1) + rng.normal(size=len(features)) > 0]
    np.savetxt(scratch / "rows.csv", rows, fmt="%g", delimiter=",")
    ours = keys | {"data.path": "rows.csv", "problem.l2": 0}
    shares = rows.reshape(AGENTS, ROWS_PER_AGENT, DIMENSION).tolist()
    # Its ADMM solves a logistic share only to a loose tolerance, so the two cannot be held to each other there.
    yield Case("logistic", ours, theirs | {"shares": shares}, ("dgd", "extra", "nids"), 30_000)


def run_theirs(python: Path, case: Case, runs: list[tuple[str, int]], scratch: Path) -> list[dict[str, Any]]:
    (path := scratch / "case.json").write_text(json.dumps(case.theirs | {"runs": runs}))
    script = Path(__file__).with_name("with_decent_bench.py")
    results: list[dict[str, Any]] = json.loads(subprocess.check_output([python, "-B", script, path]))
    return results


def difference(product: Product, python: Path, case: Case) -> float:
    runs = [(scheme, ticks) for scheme in case.schemes for ticks in COMPARED_TICKS]
    greatest = 0.0
    for (scheme, ticks), theirs in zip(runs, run_theirs(python, case, runs, product.scratch), strict=True):
        parameters = {"parameters.rho": RHO} if scheme == "admm" else {}
        product.rate("simulate", case.keys | parameters | {"scheme": scheme, "ticks": ticks})
        ours = np.loadtxt(product.folder / "estimates.csv", delimiter=",", skiprows=1)[:, 1:]
        found = abs(ours - theirs["estimates"]).max()
        if not found <= TOLERANCE:
            raise RuntimeError(f"{case.name}: {scheme} differs from decent-bench by {found} at tick {ticks}")
        greatest = max(greatest, found)
    return greatest


def measure(product: Product, released: Product | None) -> Iterator[Pair]:
    python = interpreter()
    if python is None:
        print("skipped: decent-bench needs python3.13")
        return
    for case in cases(product.scratch):
        yield f"{case.name}: greatest difference in an iterate", difference(product, python, case), 1
        theirs = run_theirs(python, case, [("dgd", TIMED_TICKS)], product.scratch)[0]["rate"]
        timed = case.keys | {"ticks": case.ticks}
        yield f"{case.name}: dgd, to decent-bench's", product.rate("simulate", timed | {"scheme": "dgd"}), theirs
        if released is None:
            continue
        metropolis = timed | {"scheme": "metropolis"}
        yield f"{case.name}: the release's metropolis, to the same", released.rate("simulate", metropolis), theirs
        for scheme in ("dgd", "nids", "diging"):
            rates = product.rates_beside(released, "simulate", timed | {"scheme": scheme}, metropolis)
            yield f"{case.name}: {scheme}, to the release's metropolis", *rates

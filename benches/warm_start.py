"""The ticks to the new optimum after 1% more rows, from a cold start and from the earlier run."""

import argparse
import csv
import json
import statistics
import subprocess
import tempfile
from pathlib import Path

SITES = 10
SEEDS = range(1, 6)
TABLES = {"diabetes.csv": "logistic", "winequality-red.csv": "least-squares"}
SCHEMES = ["local-max", "randomized", "nids", "admm"]
# Of the optimal loss, as in the test of convergence.
TOLERANCE = 1e-6


def deal(table: Path, folder: Path, new_rows: int | None) -> None:
    """Each site gets every tenth row. `new_rows` says which row in each 101 is yet to come."""
    header, *rows = table.read_text(encoding="utf-8-sig").splitlines()
    kept = [(place % SITES, row) for place, row in enumerate(rows) if place % 101 != new_rows]
    for site in range(SITES):
        (folder / f"{site}.csv").write_text("\n".join([header, *(row for owner, row in kept if owner == site)]))


def simulate(dissent: Path, folder: Path, name: str, keys: dict[str, object]) -> Path:
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    command = [str(dissent), "simulate", f"--graph=ring:{SITES}", "--data={id}.csv", "--force", f"--out={name}"]
    subprocess.run([*command, *settings], cwd=folder, check=True, capture_output=True)
    return folder / name


def ticks_to_optimum(run: Path) -> int:
    """The first tick from which every agent stays within the tolerance."""
    least = json.loads((run / "summary.json").read_text())["loss"]
    with (run / "metrics.csv").open() as file:
        return 1 + max(
            (int(row["tick"]) for row in csv.DictReader(file) if float(row["worst_gap"]) > TOLERANCE * least),
            default=-1,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dissent", type=lambda path: Path(path).absolute())
    parser.add_argument("tables", type=Path, help=f"the folder with {' and '.join(TABLES)}")
    options = parser.parse_args()
    for table, kind in TABLES.items():
        for scheme in SCHEMES:
            pairs = []
            for seed in SEEDS:
                with tempfile.TemporaryDirectory() as scratch:
                    folder = Path(scratch)
                    keys: dict[str, object] = {"scheme": scheme, "problem.kind": kind, "seed": seed}
                    deal(options.tables / table, folder, 17 * seed)
                    simulate(options.dissent, folder, "earlier", keys)
                    deal(options.tables / table, folder, None)
                    keys |= {"telemetry.every": 1, "telemetry.worst_gap": "true"}
                    cold = simulate(options.dissent, folder, "cold", keys)
                    warm = simulate(options.dissent, folder, "warm", keys | {"problem.start": "earlier"})
                    pairs.append((ticks_to_optimum(cold), ticks_to_optimum(warm)))
            colds, warms = zip(*pairs, strict=True)
            ratios = [warm / cold for cold, warm in pairs]
            print(
                f"{table}, {scheme}: cold {statistics.median(colds)}, warm {statistics.median(warms)}, "
                f"ratio {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            )


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Writes docs/choosing.md and its figures, from comparisons on the Abilene network."""

import argparse
import csv
import json
import os
import re
import shutil
import statistics
import subprocess
import tempfile
import textwrap
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent

FIBRE = ["network.delay_ms=distance", "network.bandwidth_mbps=1000"]
RADIO = ["network.delay_ms=2", "network.bandwidth_mbps=0.05"]
SEATTLE_IS_SLOW = [50 if agent == 3 else 0.1 for agent in range(11)]

# An error below this is rounding.
EXACT = 1e-9
# An error has stopped falling if it falls by less than this factor while the ticks grow a hundredfold.
PROGRESS = 3


@dataclass
class Network:
    name: str
    description: str
    keys: list[str]
    fixed: tuple[str, ...] = ()


TIMED = [
    Network("fibre", "Light in fibre between the real cities, 1.3 to 11 ms a link, at 1 Gbit/s.", FIBRE),
    Network("radio", "The same graph with links of 2 ms and 50 kbit/s, so that one estimate takes 32 ms.", RADIO),
    Network(
        "radio, compressed",
        "The same, with 4 bits a value and sketches of 4 values for every algorithm that takes them.",
        RADIO,
        ("wire.quantize=4", "wire.sketch=4"),
    ),
    Network(
        "straggler",
        "Fibre, where a gradient takes Seattle 50 ms.",
        [*FIBRE, f"network.compute_ms={SEATTLE_IS_SLOW}"],
    ),
    Network("resent", "Fibre, where 10% of the messages are lost and resent.", [*FIBRE, "network.loss=0.1"]),
]
FAULTY = [
    Network("no faults", "Every message arrives.", []),
    Network("dropped", "10% of the messages are dropped.", ["network.loss=0.1", "network.on_loss=drop"]),
    Network(
        "in bursts",
        "As many are dropped, in bursts of 10.",
        ["network.loss=0.1", "network.on_loss=drop", "network.burst=10"],
    ),
    Network("away", "Each agent is away for 10% of the time, 100 ticks at a stretch.", ["network.offline=0.1"]),
]


@dataclass
class Comparison:
    network: Network
    folder: Path
    printed: str

    def runs(self) -> dict[str, list[Path]]:
        """The folders of each algorithm's repeats."""
        found = defaultdict(list)
        for run in json.loads((self.folder / "comparison.json").read_text())["runs"]:
            name = f"`{run['scheme']}`" + (" (corrected)" if run["variant"] == "corrected" else "")
            found[name].append(self.folder / run["folder"])
        return found

    def verdict(self) -> str:
        line = next(line for line in self.printed.splitlines() if line.startswith("first per second: "))
        verdict = line.split(": ", 1)[1].split(";")[0].replace(", plain", "").replace(", corrected", " (corrected)")
        schemes = {name.split("`")[1] for name in self.runs()}
        return re.sub(r"[\w-]+", lambda word: f"`{word[0]}`" if word[0] in schemes else word[0], verdict)


def compare(dissent: list[str], experiment: str, graph: Path, network: Network, out: Path) -> Comparison:
    folder = out / network.name.replace(",", "").replace(" ", "-")
    flags = [f"--set={key}" for key in [f"graph.path={graph}", *network.keys]]
    flags += [f"--fix={key}" for key in network.fixed]
    command = [*dissent, "compare", str(HERE / experiment), *flags, "--out", str(folder)]
    print(f"comparing: {network.name}", flush=True)
    printed = subprocess.check_output(command, text=True, env={"RUST_LOG": "warn", **os.environ})
    return Comparison(network, folder, printed)


def seconds_to_target(runs: list[Path]) -> float:
    summaries = [json.loads((run / "summary.json").read_text()) for run in runs]
    return float(
        statistics.median(
            summary["network_seconds"]
            if summary["status"] == "finished" and summary["ticks"] < summary["planned_ticks"]
            else float("inf")
            for summary in summaries
        )
    )


def timed_column(comparison: Comparison) -> dict[str, str]:
    seconds = {name: seconds_to_target(runs) for name, runs in comparison.runs().items()}
    shown = {name: "never" if value == float("inf") else f"{value:.3g}" for name, value in seconds.items()}
    return {name: f"**{text}**" if seconds[name] == min(seconds.values()) else text for name, text in shown.items()}


def ending(runs: list[Path]) -> tuple[str, float]:
    """How an algorithm ends, with its median error."""
    if any(json.loads((run / "summary.json").read_text())["diverged"] for run in runs):
        return "diverges", float("inf")
    logs = [list(csv.DictReader((run / "metrics.csv").read_text().splitlines())) for run in runs]

    def median(column: str, start: float = 0.9, end: float = 1) -> float:
        parts = [rows[int(start * len(rows)) : int(end * len(rows))] for rows in logs]
        return statistics.median(float(row[column]) for rows in parts for row in rows)

    error = median("error")
    if error < EXACT:
        return "exact", error
    if PROGRESS * error < median("error", 0.005, 0.015):
        return "closing in", error
    return "wrong point" if median("variance") < (error / 100) ** 2 else "wanders", error


def faulty_column(endings: dict[str, tuple[str, float]]) -> dict[str, str]:
    def show(kind: str, error: float) -> str:
        text = kind if kind in ("exact", "diverges") else f"{kind}: {error:.2g}"
        return text if kind in ("exact", "closing in") else f"**{text}**"

    return {name: show(*end) for name, end in endings.items()}


def table(columns: dict[str, dict[str, str]], alignment: str) -> str:
    rows = [["algorithm", *columns]]
    rows += [[name, *(cells[name] for cells in columns.values())] for name in next(iter(columns.values()))]
    lines = ["| " + " | ".join(row) + " |" for row in rows]
    return "\n".join([lines[0], "|---|" + f"{alignment}|" * len(columns), *lines[1:]])


def item(text: str) -> str:
    return textwrap.fill(text, 120, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)


def page(timed: list[Comparison], faulty: list[Comparison]) -> str:
    endings = {each.network.name: {name: ending(runs) for name, runs in each.runs().items()} for each in faulty}

    def dropped(kind: str) -> str:
        return ", ".join(name for name, end in endings["dropped"].items() if end[0] == kind) or "none"

    def described(each: Comparison) -> str:
        return f"**{each.network.name.capitalize()}.** {each.network.description}"

    return (
        (HERE / "page.md")
        .read_text()
        .format(
            timed_networks="\n".join(item(f"{described(each)} First per second: {each.verdict()}.") for each in timed),
            timed_table=table({each.network.name: timed_column(each) for each in timed}, "--:"),
            faulty_networks="\n".join(item(described(each)) for each in faulty),
            faulty_table=table({name: faulty_column(column) for name, column in endings.items()}, "---"),
            under_drops="\n".join(
                item(f"**{heading}:** {dropped(kind)}.")
                for heading, kind in [
                    ("Reach the optimum", "exact"),
                    ("Keep closing in on it", "closing in"),
                    ("Settle on a wrong point", "wrong point"),
                ]
            ),
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("abilene", type=Path, help="Abilene.gml, from the Internet Topology Zoo")
    parser.add_argument("--dissent", help="a binary to use in place of this checkout's")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="where to write the page")
    parser.add_argument("--runs", type=Path, help="a folder to keep the runs in")
    options = parser.parse_args()
    if not options.abilene.is_file():
        parser.error(f"{options.abilene} is not there; get it from topology-zoo.org")
    cargo = ["cargo", "run", "--quiet", "--release", "--manifest-path", str(ROOT / "Cargo.toml"), "--"]
    dissent = [options.dissent] if options.dissent else cargo

    with tempfile.TemporaryDirectory() as scratch:
        out = options.runs or Path(scratch)
        timed = [compare(dissent, "timed.toml", options.abilene, network, out) for network in TIMED]
        faulty = [compare(dissent, "faults.toml", options.abilene, network, out) for network in FAULTY]
        (options.docs / "figures").mkdir(parents=True, exist_ok=True)
        for comparison, figure in [(timed[0], "error-network-seconds"), (faulty[1], "error-ticks")]:
            subprocess.run([*dissent, "report", str(comparison.folder)], check=True, stdout=subprocess.DEVNULL)
            kept = options.docs / "figures" / f"network-{comparison.network.name}.svg"
            shutil.copyfile(comparison.folder / "figures" / f"{figure}.svg", kept)
        (options.docs / "choosing.md").write_text(page(timed, faulty))
    print(options.docs / "choosing.md")


if __name__ == "__main__":
    main()

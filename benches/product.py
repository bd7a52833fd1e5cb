"""Runs dissent, and reads what it measured."""

import json
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

# What is measured, dissent's figure, and the baseline's.
Pair = tuple[str, float, float]
# The baselines on data take plain gradient steps, and penalize the bias.
PAPER: dict[str, object] = {"step.scale": 1, "problem.penalize_bias": True}


def mnist_keys(folder: Path) -> dict[str, object]:
    """The problem of examples/mnist.toml."""
    keys = {"ticks": 1_000, "data.path": str(folder.resolve()), "data.rows": 56_000, "data.positive": [5, 6, 7, 8, 9]}
    return keys | PAPER


def peak_mib(process: int | str) -> float:
    """The most memory that a live process has held, or 0 if it is gone."""
    try:
        lines = Path(f"/proc/{process}/status").read_text().splitlines()
    except OSError:
        return 0.0
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), 0.0)


@dataclass
class Product:
    binary: Path
    scratch: Path

    @property
    def folder(self) -> Path:
        return self.scratch / "run"

    def beside(self, binary: Path) -> "Product":
        """An earlier binary gets a folder of its own, since it would not replace files that it does not know."""
        (self.scratch / "earlier").mkdir(exist_ok=True)
        return Product(binary, self.scratch / "earlier")

    def summary(self) -> dict[str, float]:
        """That of the last run."""
        return dict(json.loads((self.folder / "summary.json").read_text()))

    def command(self, engine: str, keys: dict[str, object]) -> list[str]:
        """With a file of its own, a run has the default telemetry, and not the built-in experiment's."""
        experiment = self.scratch / "experiment.toml"
        experiment.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
        return [str(self.binary), engine, str(experiment), "--out", str(self.folder), "--force"]

    def rate(self, engine: str, keys: dict[str, object]) -> float:
        subprocess.run(self.command(engine, keys), check=True, capture_output=True)
        summary = self.summary()
        return float(summary["ticks"] / summary["seconds"])

    def rates_beside(
        self, other: "Product", engine: str, keys: dict[str, object], its_keys: dict[str, object]
    ) -> tuple[float, float]:
        """In this order, neither gains from going first or from a drift in the machine's speed."""
        first = self.rate(engine, keys)
        theirs = other.rate(engine, its_keys) + other.rate(engine, its_keys)
        return (first + self.rate(engine, keys)) / 2, theirs / 2

    def cost(self, command: list[str]) -> tuple[float, float]:
        """Seconds from start to exit, and peak MiB."""
        began = time.perf_counter()
        timed = subprocess.run(["/usr/bin/time", "-f", "%M", *command], check=True, capture_output=True, text=True)
        return time.perf_counter() - began, int(timed.stderr.split()[-1]) / 1024

    def agent_mib(self, keys: dict[str, object]) -> float:
        """The peak of the largest agent."""
        peak = 0.0
        with subprocess.Popen(self.command("run", keys), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as run:
            while run.poll() is None:
                children = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
                # Until it has its own program, a child shows its parent's memory.
                agents = [child for child in children if is_agent(child)]
                peak = max([peak, *map(peak_mib, agents)])
                time.sleep(0.05)
        if run.returncode != 0 or peak == 0:
            raise RuntimeError("the run failed, or no agent was seen")
        return peak


def is_agent(process: str) -> bool:
    try:
        return b"\0agent\0" in Path(f"/proc/{process}/cmdline").read_bytes()
    except OSError:
        return False

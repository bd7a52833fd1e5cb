import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples" / "python"
COMMAND = Path(sys.executable).with_name("dissent")
PATIENCE = 120

# Few enough processes to start quickly, with unequal degrees.
SMALL = {
    "graph": {"kind": "edges", "edges": [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]]},
    "problem": {"dimension": 3},
    "step": {"scale": 0.1, "power": 0},
    "ticks": 60,
    "telemetry": {"messages": True},
}


def rows(count=60, features=3, seed=1):
    generator = np.random.default_rng(seed)
    X = generator.normal(size=(count, features))
    return X, (X.sum(axis=1) + generator.normal(size=count) > 0).astype(int)


def assert_same_bytes(left, right):
    for name in ("metrics.csv", "bits.csv", "estimates.csv", "messages.csv"):
        paths = [Path(getattr(side, "path", side)) / name for side in (left, right)]
        if name == "metrics.csv" or any(path.exists() for path in paths):
            assert paths[0].read_bytes() == paths[1].read_bytes(), name


def command(*arguments, status=0):
    done = subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == status, done.stderr
    return done


@contextmanager
def processes():
    """Gives a function that starts a process, which is ended on leaving, or sooner if a read of it would hang."""
    with ExitStack() as stack:

        def start(*arguments):
            pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
            process = stack.enter_context(subprocess.Popen(list(map(str, arguments)), text=True, **pipes))
            stack.callback(process.kill)
            limit = threading.Timer(PATIENCE, process.kill)
            limit.start()
            stack.callback(limit.cancel)
            return process

        yield start


def wait_until(holds):
    deadline = time.monotonic() + PATIENCE
    while not (value := holds()):
        assert time.monotonic() < deadline, "the condition never came to hold"
        time.sleep(0.02)
    return value


def children_of(process):
    return [int(child) for task in Path(f"/proc/{process}/task").glob("*/children") for child in words(task)]


def words(path):
    try:
        return path.read_text().split()
    except OSError:
        return []

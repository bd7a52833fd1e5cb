import json
import os
import signal
import sys
from pathlib import Path

import pytest
from nids import NIDS
from support import EXAMPLES, PATIENCE, SMALL, assert_same_bytes, children_of, processes, wait_until

import dissent

KEYS = SMALL | {"ticks": 10**9, "telemetry": {"every": 10}}
# The script outlives its interrupt, as a notebook's kernel does.
SCRIPT = f"""
import pathlib, signal, sys
# A shell starts its background jobs with this signal ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.path.append({str(EXAMPLES)!r})
import dissent
from nids import NIDS

class Endless(NIDS):
    def prepare(self, me):
        while me.tick == 30:
            pathlib.Path("stuck").touch()
        super().prepare(me)

KEYS = {KEYS!r}
try:
    CALL
except KeyboardInterrupt as interrupt:
    print(type(interrupt).__name__, flush=True)
    sys.stdin.read()
"""


def interrupted(call, is_ready):
    """Returns the name of the exception."""
    Path("script.py").write_text(SCRIPT.replace("CALL", call))
    with processes() as start:
        script = start(sys.executable, "script.py")
        wait_until(lambda: script.poll() is not None or is_ready())
        script.send_signal(signal.SIGINT)
        name = script.stdout.readline().strip()
        assert script.poll() is None, script.stderr.read()
        assert children_of(script.pid) == []
        script.stdin.close()
        assert script.wait(PATIENCE) == 0
        return name


def has_ticks(run):
    summary = Path(run, "summary.json")
    return lambda: summary.exists() and json.loads(summary.read_text())["ticks"] > 0


@pytest.mark.parametrize("engine", ["simulate", "run"])
def test_an_interrupt_leaves_a_checkpoint_and_no_process(engine):
    assert interrupted(f"dissent.{engine}(scheme=NIDS, out='run', **KEYS)", has_ticks("run")) == "Interrupted"
    stopped = dissent.load("run")
    assert stopped.summary["status"] == "interrupted"
    ticks = stopped.summary["ticks"] + 25
    resumed = dissent.resume("run", code=NIDS, ticks=ticks)
    assert_same_bytes(resumed, dissent.simulate(scheme=NIDS, **KEYS | {"ticks": ticks}))


@pytest.mark.parametrize("engine", ["simulate", "run"])
def test_an_interrupt_ends_a_loop_that_never_would(engine):
    assert interrupted(f"dissent.{engine}(scheme=Endless, out='run', **KEYS)", Path("stuck").exists) == "Interrupted"
    assert dissent.load("run").summary["status"] == "interrupted"


def test_an_interrupt_stops_a_comparison_and_its_tuning():
    call = "dissent.compare(schemes=['nids', NIDS], out='all', jobs=2, repeats=1, **KEYS)"
    assert interrupted(call, has_ticks("all/nids-1")) == "Interrupted"
    assert set(dissent.load("all").metrics.status) == {"interrupted"}
    call = "dissent.compare(schemes=[Endless], tune=True, out='tuned', **KEYS)"
    assert interrupted(call, Path("stuck").exists) == "KeyboardInterrupt"
    assert not Path("tuned").exists()


def test_long_work_shows_a_bar():
    Path("script.py").write_text(SCRIPT.replace("CALL", "dissent.simulate(progress=True, **KEYS)"))
    with processes() as start:
        shown = start(sys.executable, "script.py").stderr.read(100)
    assert "0%|" in shown and "error" in shown


SOLVING = """
import logging, signal, threading
import numpy as np
import dissent

signal.signal(signal.SIGINT, signal.default_int_handler)
logging.basicConfig(level=logging.INFO)
generator = np.random.default_rng(1)
try:
    dissent.solve(data=(generator.normal(size=(3000, 480)), generator.normal(size=3000)), problem="absolute")
finally:
    print([thread for thread in threading.enumerate() if thread.name == "dissent" and not thread._is_done.is_set()])
"""


def test_an_interrupt_stops_the_solver_and_the_interpreter_exits_as_usual():
    Path("script.py").write_text(SOLVING)
    with processes() as start:
        script = start(sys.executable, "script.py")
        assert "solving for the optimum" in script.stderr.readline()
        script.send_signal(signal.SIGINT)
        assert script.wait(PATIENCE) == -signal.SIGINT
        assert script.stdout.read() == "[]\n" and script.stderr.read().endswith("KeyboardInterrupt\n")


# An exit that takes its time lets the engine's thread come back in the middle of it.
ABANDONED = """
import os, threading, time
import dissent

class Slow:
    def __del__(self, pipe=os.open("rows.csv", os.O_RDWR), write=os.write, close=os.close, sleep=time.sleep):
        write(pipe, b"x,y\\n1,0\\n2,1\\n")
        close(pipe)
        sleep(1)

slow = Slow()
task = dissent._engine.Task(".", dissent._engine.Registry(), dissent._engine.Log())
source = dissent._engine.Source(None, [("data.path", "rows.csv"), ("graph.nodes", "2")])
threading.Thread(target=task.solve, args=[source], daemon=True).start()
while not task.progress()[2]:
    time.sleep(0.01)
"""


def test_work_that_was_left_to_itself_does_not_abort_the_exit():
    os.mkfifo("rows.csv")
    with processes() as start:
        script = start(sys.executable, "-c", ABANDONED)
        assert script.wait(PATIENCE) == 0, script.stderr.read()

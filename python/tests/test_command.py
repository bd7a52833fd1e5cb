import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from nids import NIDS
from support import COMMAND, EXAMPLES, PATIENCE, SMALL, assert_same_bytes, command, processes, wait_until

import dissent

SOURCE = (EXAMPLES / "nids.py").read_text()


def test_the_command_needs_neither_numpy_nor_pandas_to_start():
    script = "import sys, dissent._command; print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
    assert command("--version").stdout == f"dissent {dissent.__version__}\n"
    assert "--code" in command("--help").stdout
    assert "`ticks` must be" in command("run", "--ticks", 0, status=2).stderr


def test_the_command_goes_on_with_a_run_from_python_and_its_hints_work():
    result = dissent.run(scheme=NIDS, **SMALL | {"ticks": 20})
    assert "my-nids" in command("resume", result.path, status=2).stderr
    printed = command("resume", result.path, "--ticks", 60, "--code", EXAMPLES / "nids.py").stdout
    assert_same_bytes(result.path, dissent.simulate(scheme=NIDS, **SMALL))
    hint = shlex.split(re.search("dissent .* bits .*", printed)[0])
    assert hint[1] == "--code"
    assert "agent" in command(*hint[1:]).stdout


def test_a_plain_function_is_named_after_the_file_and_its_prints_stay_out_of_the_results():
    Path("my code.py").write_text("def bowl(agent, w):\n    print('called')\n    return w @ w, 2 * w\n")
    arguments = ["check", "--set", "problem.kind=bowl", "--json"]
    assert json.loads(command(*arguments, "--code=my code.py:bowl").stdout)["nodes"] == 20
    assert "my code.py:NAME" in command(*arguments, "--code", "my code.py", status=2).stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "code.py: is no Python file"),
        ("def f(:\n", "cannot be loaded: it raised SyntaxError.*line 1"),
        ("import dissent\n1 / 0\n", "ZeroDivisionError(?s:.*)line 2"),
        ("import dissent\ndissent.run()\n", "starts an experiment when it is loaded.*__main__"),
        (SOURCE.replace("my-nids", "nids"), "that name is taken"),
    ],
)
def test_a_file_that_cannot_be_loaded_is_bad_input(text, words):
    if text:
        Path("code.py").write_text(text)
    assert re.search(words, command("simulate", "--code", "code.py", status=2).stderr)


def test_agents_on_their_own_join_under_tls_only_with_the_same_code():
    right = dissent.simulate(scheme=NIDS, **SMALL)
    command("certs", "--out", "certs")
    Path("copy.py").write_bytes(b"# Saved on another host.\r\n" + SOURCE.replace("\n", "\r\n").encode())
    # No short run would show this edit.
    Path("edited.py").write_text(SOURCE.replace("me.tick > 1", "1 < me.tick < 10**9"))
    with processes() as start:
        lead = ["coordinator", right.path / "experiment.toml", "--listen", "127.0.0.1:0", "--out", "run"]
        coordinator = start(COMMAND, *lead, "--tls", "certs", "--code", EXAMPLES / "nids.py")
        address = wait_until(lambda: Path("run/address.txt").exists() and Path("run/address.txt").read_text().strip())
        join = ["agent", "--coordinator", address, "--tls", "certs"]
        assert "no algorithm named `my-nids`" in command(*join, status=2).stderr
        assert "its algorithm `my-nids`" in command(*join, "--code", "edited.py", status=2).stderr
        agents = [start(COMMAND, *join, "--code", "copy.py") for _ in range(4)]
        assert [process.wait(PATIENCE) for process in (coordinator, *agents)] == [0] * 5
    assert_same_bytes("run", right)


def test_a_slurm_job_starts_this_python_with_the_same_code():
    command("deploy", "slurm", "--scheme", "my-nids", "--code", EXAMPLES / "nids.py", "--out", "job")
    line = re.search("^dissent=.*", Path("job/dissent.sbatch").read_text(), re.MULTILINE)[0]
    assert "my-nids" in subprocess.check_output(["bash", "-c", line + '; "${dissent[@]}" schemes'], text=True)

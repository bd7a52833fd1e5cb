import multiprocessing
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT, SMALL, assert_same_bytes, command, rows

import dissent


def test_keywords_are_the_keys_of_the_file_and_are_set_over_it():
    Path("e.toml").write_text('ticks = 40\nscheme = "dgd"\n[graph]\nkind = "ring"\nnodes = 6\n[problem]\nlower = 0\n')
    command("simulate", "e.toml", "--set", "graph.nodes=5", "--scheme", "randomized", "--out", "right")
    assert_same_bytes(dissent.simulate("e.toml", graph={"nodes": np.int64(5)}, scheme="randomized"), "right")
    keys = {"graph": {"kind": "ring", "nodes": 5}, "problem": {"lower": 0, "upper": np.inf}, "seed": None}
    assert_same_bytes(dissent.simulate(**keys, scheme="randomized", ticks=40), "right")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tiks": 5}, "^`tiks` is not a known key; did you mean `ticks`"),
        ({"ticks": 0}, "^`ticks` must be from 1"),
        ({"ticks": "5"}, "^`ticks` must be a whole number"),
        ({"step": 0.1}, "^`step` must be a"),
        ({"scheme": "nid"}, "did you mean `nids`"),
        ({"scheme": 'a"\nticks = 1'}, "^`scheme` cannot be"),
        ({"problem": {"start": object()}}, "^`problem.start` cannot hold"),
        ({"scheme": dict}, "derive it from dissent.Algorithm"),
    ],
)
def test_the_engines_refusals_are_exceptions_that_speak_of_keywords(keys, words):
    with pytest.raises(dissent.InputError, match=words):
        dissent.simulate(**keys)
    assert not list(Path().glob("runs/*"))


def test_the_tables_hold_the_exact_numbers_of_the_folder():
    result = dissent.run(**SMALL)
    assert result.metrics.loss.iloc[-1] == result.summary["loss"]
    assert result.bits.bits.sum() == result.messages.bits.sum() == result.summary["bits"]
    assert (result.traffic.peer_bytes > 0).all()
    assert result.experiment["step"]["scale"] == 0.1
    for other in (dissent.load(result.path), pickle.loads(pickle.dumps(result))):
        assert np.array_equal(other.estimates, result.estimates)
        pd.testing.assert_frame_equal(other.metrics, result.metrics)


def test_every_number_is_read_to_its_last_digit():
    result = dissent.simulate(telemetry={"every": 1})
    lines = (result.path / "metrics.csv").read_text().splitlines()[1:]
    assert result.metrics.variance.tolist() == [float(line.split(",")[3]) for line in lines]


def test_a_run_of_the_first_release_loads():
    folders = [path.parent for path in (ROOT / "tests/fixtures/format-1").rglob("summary.json")]
    assert folders
    for folder in folders:
        result = dissent.load(folder)
        assert result.metrics.tick.iloc[-1] == result.summary["ticks"]


def test_a_folder_is_replaced_only_by_force_and_an_old_result_never_shows_the_new_run():
    first = dissent.simulate(data=rows(), ticks=20, out="run")
    files = sorted(Path("run").rglob("*"))
    with pytest.raises(dissent.InputError, match="already holds a run.*`force=True`"):
        dissent.simulate(data=rows(seed=2), ticks=30, out="run")
    assert sorted(Path("run").rglob("*")) == files
    dissent.simulate(data=rows(seed=2), ticks=30, out="run", force=True)
    assert first.metrics.tick.iloc[-1] == 20
    with pytest.raises(dissent.DissentError, match="written again"):
        _ = first.bits


def test_divergence_is_an_exception_with_the_rows_so_far():
    with pytest.raises(dissent.DivergedError) as raised:
        dissent.simulate(step={"scale": 50, "power": 0})
    assert len(raised.value.result.metrics) > 0
    with pytest.raises(dissent.DissentError, match="no estimates"):
        _ = raised.value.result.estimates


def test_a_warning_names_the_users_line():
    with pytest.warns(dissent.DissentWarning, match="`graph.p` is ignored") as caught:
        dissent.simulate(graph={"kind": "ring", "p": 0.5})
    assert caught[0].filename == __file__


def test_a_comparison_is_that_of_the_command():
    keys = {"schemes": ["local-max", "dgd"], "repeats": 2, "ticks": 100, "sweep": {"graph.nodes": [4, 6]}}
    comparison = dissent.compare(**keys, variants={"plain": {}, "wide": {"wire.precision": "f64"}})
    assert len(comparison.standings) == 8
    assert set(comparison.metrics.run) == set(comparison.runs)
    assert len(comparison.runs) == 16
    assert command("resume", comparison.path).stdout.splitlines()[:8] == repr(comparison).splitlines()[:8]


def test_figures_are_shown_saved_and_reported():
    result = dissent.simulate(ticks=50)
    assert result._repr_html_().count("<img") >= 3
    assert not (result.path / "figures").exists()
    result.figures["error-bits"].save("error.svg")
    assert result.report().exists()
    assert (result.path / "figures" / "error-bits.svg").read_text().startswith(Path("error.svg").read_text())


def test_what_is_no_run_or_is_damaged_is_refused():
    with pytest.raises(dissent.InputError, match="holds no run"):
        dissent.load(".")
    result = dissent.simulate(ticks=5)
    (result.path / "estimates.csv").write_text("agent,w0\n0,oops\n")
    with pytest.raises(dissent.InputError, match="estimates.csv: cannot read it: .*line: 2"):
        dissent.load(result.path)


def threaded_run():
    return dissent.simulate(data=rows(), method="corrected", ticks=5).summary["ticks"]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_that_lacks_the_engines_threads_is_refused_and_does_not_hang():
    assert threaded_run() == 5
    with multiprocessing.get_context("fork").Pool(1) as pool, pytest.raises(dissent.InputError, match="spawn"):
        pool.apply_async(threaded_run).get(60)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(threaded_run).get(60) == 5

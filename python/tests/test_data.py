import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from support import assert_same_bytes, command, rows

import dissent

X, Y = rows()
FRAME = pd.DataFrame(X, columns=["age", "dose, mg", "größe"]).assign(outcome=np.where(Y, "yes", "no"))
KEYS = {"graph": nx.path_graph(["north", "east", "south"]), "method": "corrected", "ticks": 80}


def test_the_example_of_the_manual_reaches_the_optimum_in_both_engines():
    data = rows(340, 5)
    keys = {"graph": nx.karate_club_graph(), "data": data, "problem": {"kind": "logistic", "l2": 0.05}}
    result = dissent.simulate(**keys)
    assert result.estimates.shape == (34, 6)
    assert result.summary["converged"]
    assert abs(result.estimates - dissent.solve(**keys).optimum).max() < 1e-3
    assert_same_bytes(dissent.run(**keys), result)

    keys["problem"]["penalize_bias"] = True
    earlier = dissent.simulate(**keys, step={"rescale": "none"}, ticks=5000)
    assert abs(earlier.estimates - dissent.solve(**keys).optimum).max() < 1e-5
    assert earlier.metrics.tick.iloc[-1] == 5000


@pytest.mark.parametrize("penalize_bias", [False, True])
def test_solve_agrees_with_the_normal_equations(penalize_bias):
    targets = X @ [1e-3, 2, 30] + 0.5
    with_bias = np.c_[X, np.ones(len(X))]
    penalty = 0.1 * np.diag([1, 1, 1, penalize_bias])
    right = np.linalg.solve(with_bias.T @ with_bias / len(X) + penalty, with_bias.T @ targets / len(X))
    problem = {"kind": "least-squares", "l2": 0.1, "penalize_bias": penalize_bias}
    found = dissent.solve(data=(X, targets), problem=problem)
    assert abs(found.optimum - right).max() < 1e-12
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    "data",
    [
        (X, Y),
        [X, Y],
        (X.tolist(), Y.tolist()),
        (np.asfortranarray(X), Y.reshape(-1, 1)),
        (X.astype(">f8"), Y.astype(bool)),
        (X.astype(object), 2 * Y - 1),
        np.c_[X, Y],
        FRAME,
        FRAME.convert_dtypes().astype({"outcome": "category"}),
        (FRAME.iloc[:, :3], FRAME.outcome),
        (FRAME.iloc[:, :3], FRAME[["outcome"]]),
        {"source": FRAME.assign(note="a\nb").iloc[:, [3, 4, 0, 1, 2]], "label": "outcome", "ignore": ["note"]},
        {"source": pd.DataFrame(np.c_[Y, Y, X], columns=[1, 2, 3, 4, 5]), "label": 1, "ignore": [2]},
        [(X[:20], Y[:20]), (X[20:40], Y[20:40]), (X[40:], Y[40:])],
        {"south": FRAME[40:], "north": FRAME[:20], "east": FRAME[20:40]},
        {"source": {"south": (X[40:], Y[40:]), "north": (X[:20], Y[:20]), "east": (X[20:40], Y[20:40])}},
    ],
)
def test_every_form_of_the_rows_gives_the_run_of_their_file(data):
    np.savetxt("rows.csv", np.c_[X, Y], delimiter=",", fmt="%.17g")
    assert_same_bytes(dissent.simulate(data=data, **KEYS), dissent.simulate(data="rows.csv", **KEYS))


def test_sparse_rows_keep_their_values_and_their_empty_columns():
    dense = np.c_[np.zeros(60), X * (X > 0), np.zeros((60, 2))]
    sparse = scipy.sparse.csr_array(dense)
    right = dissent.solve(data=(dense, Y)).optimum
    shares = [(sparse[start : start + 20], Y[start : start + 20]) for start in (0, 20, 40)]
    whole = scipy.sparse.coo_matrix(np.c_[dense, Y])
    for data in ((sparse, Y), (sparse.tocsc(), FRAME.outcome), whole, shares):
        assert dissent.solve(data=data, graph=KEYS["graph"]).optimum == pytest.approx(right, abs=1e-9)


def test_the_columns_name_the_weights():
    assert list(dissent.simulate(data=FRAME, **KEYS).weights.columns) == ["age", "dose, mg", "größe", "(bias)"]
    assert dissent.simulate(data=(scipy.sparse.csr_array(X), Y), ticks=1).weights.loc[3].index[-1] == "(bias)"
    result = dissent.simulate(data=FRAME, problem="softmax", **KEYS)
    assert list(result.weights.columns[[0, -1]]) == ["no: age", "yes: (bias)"]


def test_a_test_set_may_be_arrays():
    held_out = rows(seed=2)
    result = dissent.simulate(data={"source": (X, Y), "test": held_out}, **KEYS)
    mean = result.estimates.mean(axis=0)
    assert result.summary["test_accuracy"] == np.mean((held_out[0] @ mean[:-1] + mean[-1] > 0) == held_out[1])


@pytest.mark.parametrize("data", [FRAME, (scipy.sparse.csr_array(X), Y)])
def test_the_command_runs_the_folder_again_and_resumes_it_after_a_move(data):
    result = dissent.simulate(data=data, out="first", **KEYS)
    command("run", "first/experiment.toml", "--out", "again")
    assert_same_bytes(result, "again")
    shutil.move("first", "moved")
    command("resume", "moved", "--ticks", 160)
    assert_same_bytes("moved", dissent.simulate(data=data, **KEYS | {"ticks": 160}))


def with_nan(row, column):
    spoiled = X.copy()
    spoiled[row, column] = np.nan
    return spoiled


def test_a_column_of_text_is_encoded_as_pandas_would():
    colours = pd.Series(["red", "green", "blue"] * 20, dtype="category")
    frame = pd.DataFrame({"x": X[:, 0], "colour": colours})
    with pytest.warns(dissent.DissentWarning, match="`colour` one-hot"):
        encoded = dissent.simulate(data=(frame, Y), ticks=50)
    by_pandas = dissent.simulate(data=(pd.get_dummies(frame, prefix_sep="=", dtype=float), Y), ticks=50)
    assert encoded.weights.equals(by_pandas.weights)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ((with_nan(7, 1), Y), "^`data`, row 7: .*`x1`.*NaN.*drop_incomplete"),
        ((with_nan(0, slice(None)), Y), "^`data`, row 0: "),
        ((np.ma.masked_invalid(with_nan(7, 1)), Y), "^`data`, row 7: "),
        ((scipy.sparse.csr_array(with_nan(7, 1)), Y), "^`data`, row 7: feature 1"),
        ([(X, Y), (with_nan(3, 0), Y), (X, Y)], r"^`data\[1\]`, row 3: "),
        (FRAME.assign(outcome=FRAME.outcome.where(FRAME.index != 9)), "^`data`, row 9: .*`outcome`"),
        (FRAME.assign(age=[f"p{row}" for row in FRAME.index]), "`age`.*data.ignore"),
        ((X + 1j, Y), "^`data`, row 0: "),
        ((X, Y[1:]), "60 rows in X, but 59 labels"),
        ((X[:, 0], Y), "needs rows and columns"),
        ((X[:0], Y[:0]), "^`data`"),
        ((FRAME.iloc[:, :3], FRAME.outcome[::-1]), "another order"),
        ([(X, Y)] * 4, "4 items, but the graph has 3 nodes"),
        ([(X, Y), (X, Y), (scipy.sparse.csr_array(X), Y)], "sparse for some agents"),
        ({"source": dict.fromkeys(["north", "east", "west"], FRAME)}, "nothing for the node 'south'"),
        ((np.nan_to_num(with_nan(7, 1), nan=np.inf), Y), "^`data`, row 7: column `x1` holds `inf`"),
        ((X, np.where(np.arange(60) == 4, -np.inf, Y)), "^`data`, row 4: column `y` holds `-inf`"),
        ((scipy.sparse.csr_array(np.nan_to_num(with_nan(7, 1), nan=np.inf)), Y), "^`data`, row 7: feature 1 .*`inf`"),
        ({"source": (FRAME.iloc[:, :3], Y), "label": "age"}, "but y is given too"),
        ({"source": FRAME, "lable": "outcome"}, "did you mean `label`"),
    ],
)
def test_bad_data_is_refused_by_name_and_leaves_nothing(data, words):
    with pytest.raises(dissent.InputError, match=words):
        dissent.simulate(data=data, out="run", **KEYS)
    assert not Path("run").exists()


@pytest.mark.parametrize("engine", [dissent.simulate, dissent.run])
def test_private_shares_stay_out_of_the_folder_and_are_given_again_to_resume(engine):
    shares = [(X[start : start + 20], Y[start : start + 20]) for start in (0, 20, 40)]
    data = {"source": shares, "test": rows(seed=2)}
    keys = {"graph": KEYS["graph"], "telemetry": {"every": 10}}
    result = engine(data=data, ticks=20, out="run", **keys)
    cells = [repr(float(table[0, 0])).encode() for table in (X, data["test"][0])]
    files = [path for path in result.path.rglob("*") if path.is_file()]
    assert files and not any(cell in path.read_bytes() for path in files for cell in cells)
    assert len(dissent.load("run").predict(X)) == 60

    with pytest.raises(dissent.InputError, match="private shares are not stored; pass them again as `data`"):
        dissent.resume("run", ticks=30)
    with pytest.raises(dissent.InputError, match="data has changed"):
        dissent.resume("run", ticks=30, data=data | {"source": shares[::-1]})
    dissent.resume(result, ticks=30)
    resumed = dissent.resume("run", ticks=40, data=data)
    assert np.array_equal(resumed.estimates, dissent.simulate(data=data, ticks=40, **keys).estimates)
    assert not (resumed.path / "data").exists()
    assert not (dissent.compare(data=shares, ticks=20, repeats=1, **keys).path / "data").exists()


def test_solve_warns_of_dropped_rows():
    with pytest.warns(dissent.DissentWarning, match="1 incomplete row"):
        dissent.solve(data={"source": (np.r_[X, [[np.nan, 0, 0]]], np.r_[Y, 1]), "drop_incomplete": True})

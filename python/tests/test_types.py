import csv
import warnings
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
from support import assert_same_bytes, command, rows

import dissent

X, Y = rows()
KEYS = {"graph": nx.path_graph(3), "ticks": 20}
TEXTS = [
    "# 1",
    "#2",
    "NA",
    "null",
    "nan",
    "EU",
    "eu",
    "1.1",
    "1.10",
    "007",
    "1,5",
    "a;b",
    "it's",
    '5" nail',
    "東京",
    "%",
]
NUMBERS = [1.137, 1137.0, -0.0, 1e-9, 0.1 + 0.25, 123456.789, -999.0, 2.0**40]


def awkward_table(seed):
    generator = np.random.default_rng(seed)
    count = int(generator.integers(24, 60))

    def texts():
        values = ["plain", "other", *generator.choice(TEXTS, generator.integers(1, 5), replace=False).tolist()]
        return generator.permutation(np.resize(values, count))

    columns = {
        "real": np.where(generator.random(count) < 0.3, generator.choice(NUMBERS, count), generator.normal(size=count)),
        "whole": generator.integers(-5, 2000, count),
        "# tag": texts(),
        "kind, of": texts(),
        "truth": generator.random(count) < 0.5,
    }
    # A workbook is written with 15 digits.
    columns["real"] = np.array([float(f"{number:.15g}") for number in columns["real"]])
    columns["real"][generator.integers(1, count)] = np.nan
    frame = pd.DataFrame({name: columns[name] for name in generator.permutation(list(columns)).tolist()})
    return frame.assign(label=texts())


def write_arff(frame, path, is_sparse):
    def word(value):
        if isinstance(value, str):
            return "'" + value.replace("'", "\\'") + "'"
        return "?" if pd.isna(value) else str(value)

    def kind(column):
        return "real" if column.dtype.kind in "if" else "{" + ",".join(map(word, column.unique().tolist())) + "}"

    def line(row):
        if is_sparse:
            left_out = [0 if kind(column) == "real" else column.iloc[0] for _, column in frame.items()]
            return "{" + ", ".join(f"{at} {word(it)}" for at, it in enumerate(row) if it != left_out[at]) + "}"
        return ",".join(map(word, row))

    head = [f"@attribute {word(name)} {kind(column)}" for name, column in frame.items()]
    Path(path).write_text("\n".join(["@relation r", *head, "@data", *map(line, frame.itertuples(index=False))]))


@pytest.mark.parametrize("seed", range(24))
def test_one_table_gives_one_run_however_it_is_saved(seed):
    frame = awkward_table(seed)
    is_text = {name: column.dtype.kind == "O" for name, column in frame.items()}
    frame.to_csv("t.csv", index=False, quoting=csv.QUOTE_NONNUMERIC, sep=",;\t"[seed % 3])
    frame.to_excel("t.xlsx", index=False)
    frame.set_axis(frame.index[::-1].to_numpy()).to_parquet(
        "t.parquet", compression=["snappy", "zstd", "gzip", "lz4"][seed % 4]
    )
    frame.to_feather("t.arrow", chunksize=7)
    write_arff(frame, "t.arff", is_sparse=seed % 2)
    np.save("t.npy", frame.to_records(index=False, column_dtypes={name: "U9" for name in is_text if is_text[name]}))

    keys = KEYS | {"problem": "softmax"}
    right = dissent.simulate(data={"source": frame, "drop_incomplete": True}, **keys)
    assert sorted(right.classes) == sorted(frame.label.unique())
    assert right.estimates.shape[1] == len(right.classes) * (4 + frame["# tag"].nunique() + frame["kind, of"].nunique())
    as_categories = frame.astype({name: "category" for name in is_text if is_text[name]})
    for source in ("t.csv", "t.xlsx", "t.parquet", "t.arrow", "t.arff", "t.npy", as_categories, frame.astype(object)):
        result = dissent.simulate(data={"source": source, "drop_incomplete": True}, **keys)
        assert_same_bytes(result, right)
        assert list(result.classes) == list(right.classes)
        assert list(right.predict(source)) == list(right.predict(frame))


@pytest.mark.parametrize("kind", ["<f8", ">f4", "f2", "i1", ">u2", "i8", "?"])
@pytest.mark.parametrize("order", "CF")
def test_an_array_of_any_type_gives_the_run_of_its_text(kind, order):
    table = np.c_[np.random.default_rng(1).integers(0, 4, (1100, 70)) ** 2, np.resize(Y, 1100)].astype(
        kind, order=order
    )
    np.save("t.npy", table)
    np.savetxt("t.csv", table, delimiter=",", fmt="%d")
    right = dissent.simulate(data="t.csv", **KEYS)
    assert_same_bytes(dissent.simulate(data="t.npy", **KEYS), right)
    assert_same_bytes(dissent.simulate(data=table, **KEYS), right)


def test_columns_of_few_values_take_a_byte_each_and_any_others_stay_exact():
    generator = np.random.default_rng(1)
    table = np.c_[
        generator.integers(0, 256, (3000, 20)) / 255, generator.integers(0, 257, 3000), generator.random(3000)
    ]
    comparison = dissent.compare(data=table, problem="least-squares", repeats=2, **KEYS)
    (stored,) = comparison.path.rglob("*.arrow")
    assert stored.stat().st_size < table.nbytes / 3
    assert np.array_equal(pd.read_feather(stored).to_numpy(dtype=float), table)


def test_a_categorical_of_numbers_is_a_category():
    frame = pd.DataFrame({"x": X[:, 0], "doors": pd.Categorical([2, 4, 5] * 20, categories=[5, 4, 3, 2]), "y": Y})
    frame.to_parquet("t.parquet")
    names = ["x", "doors=2", "doors=3", "doors=4", "doors=5", "(bias)"]
    assert list(dissent.simulate(data=frame, **KEYS).weights.columns) == names
    assert list(dissent.simulate(data="t.parquet", **KEYS).weights.columns) == names[:2] + names[3:]


@pytest.mark.parametrize("labels", [["1", "2"], ["1.1", "1.10"], ["NA", "EU"], ["a b", "c:d"], [3, 7], [False, True]])
@pytest.mark.parametrize("features", [X, scipy.sparse.csr_array(X)])
def test_predictions_have_the_labels_and_their_type(labels, features):
    predicted = dissent.simulate(data=(features, [labels[label] for label in Y]), **KEYS).predict(features)
    assert {(type(label), label) for label in predicted.tolist()} == {(type(label), label) for label in labels}


def test_a_sparse_matrix_keeps_its_width():
    spoiled = np.c_[X, np.zeros((60, 2))]
    spoiled[0, 0] = np.nan
    data = {"source": (scipy.sparse.csr_array(spoiled), Y), "drop_incomplete": True}
    result = dissent.simulate(data=data, **KEYS)
    assert result.estimates.shape == (3, 6)
    with pytest.raises(dissent.InputError, match="3 sparse columns where the model has 5"):
        result.predict(scipy.sparse.csr_array(X))
    with pytest.raises(dissent.InputError, match="3 sparse columns where the training data has 5"):
        dissent.simulate(data=data | {"test": (scipy.sparse.csr_array(X), Y)}, **KEYS)


def test_a_test_frame_is_matched_by_name():
    frame, test = (pd.DataFrame(np.c_[rows(seed=seed)], columns=[*"abc", "out"]) for seed in (1, 2))
    right = dissent.solve(data={"source": frame, "test": test}).test_loss
    for given in (test[["out", "c", "a", "b"]], (test[["c", "b", "a"]], test.out.to_numpy()), test.to_numpy()):
        assert dissent.solve(data={"source": frame, "test": given}).test_loss == right
    with pytest.raises(dissent.InputError, match=r"`data.test` .*one column `c`"):
        dissent.solve(data={"source": frame, "test": test.rename(columns={"c": "d"})})
    with pytest.raises(dissent.InputError, match=r"`data.test` has 5 columns where the training data has 4"):
        dissent.solve(data={"source": (X, Y), "test": (np.c_[X, X[:, 0]], Y)})


def test_a_series_is_matched_to_the_nodes_by_its_index():
    graph = nx.path_graph(["north", "east", "south"])
    series = pd.Series({"south": 3.0, "north": 1.0, "east": 2.0})

    def run(values):
        problem = {"measurements": values, "precisions": values, "start": values}
        return dissent.simulate(graph=graph, problem=problem, network={"delay_ms": 1, "compute_ms": values}, ticks=9)

    assert_same_bytes(run(series), run([1.0, 2.0, 3.0]))
    assert_same_bytes(run(pd.Series([1.0, 2.0, 3.0])), run(series))
    with pytest.raises(dissent.InputError, match="nothing for the node 'east'"):
        run(series.rename({"east": "west"}))


def test_parquet_gives_a_graph_and_its_other_types_are_named():
    pd.DataFrame({"a": ["# 1", "b"], "b": ["b", "NA"]}, index=[5, 3]).to_parquet("edges.parquet")
    nx.to_pandas_adjacency(nx.path_graph(["# 1", "b", "NA"])).to_parquet("matrix.parquet")
    for path in ("edges.parquet", "matrix.parquet"):
        assert dissent.simulate(graph=path, ticks=1).agents == ["# 1", "b", "NA"]

    cents = pa.array(X[:, 0].round(2)).cast(pa.decimal128(9, 2))
    table = pa.table({"at": pd.date_range("2020", periods=60), "tags": [[1]] * 60, "cents": cents, "y": Y})
    pq.write_table(table, "t.parquet", row_group_size=25)
    with pytest.raises(dissent.InputError, match=r"row 0 .*`2020-01-01T00:00:00`.*dates or times"):
        dissent.solve(data="t.parquet")
    with pytest.raises(dissent.InputError, match=r"`tags` holds `List"):
        dissent.solve(data={"path": "t.parquet", "ignore": "at"})
    found = dissent.solve(data={"path": "t.parquet", "ignore": ["at", "tags"]})
    assert np.array_equal(found.optimum, dissent.solve(data=(X[:, :1].round(2), Y)).optimum)

    with zipfile.ZipFile("t.zip", "w") as archive:
        archive.write("edges.parquet")
    command("check", "--set", "graph.path=t.zip")
    pq.write_table(table, "t.parquet", compression="brotli")
    assert "BROTLI" in command("check", "--data", "t.parquet", status=2).stderr


def test_what_pandas_stores_in_parquet_is_understood():
    frame = pd.DataFrame({"x": X[:, 0], "t": pd.Categorical(X[:, 1] > 0), "y": Y > 0}, index=np.arange(60)[::-1] ** 2)
    with warnings.catch_warnings(action="error"):
        right = dissent.solve(data=frame.astype({"t": bool})).optimum
    frame.to_parquet("t.parquet")
    pq.write_table(pa.Table.from_pandas(frame.astype({"t": bool})).replace_schema_metadata(), "bare.parquet")
    for path in ("t.parquet", "bare.parquet"):
        assert np.array_equal(dissent.solve(data=path).optimum, right)

    months = frame.assign(t=pd.PeriodIndex(["2020-01", "2020-02"] * 30, freq="M"))
    months.to_parquet("t.parquet")
    for data in ("t.parquet", months, frame.assign(t=pd.to_timedelta(Y, unit="D"))):
        with pytest.raises(dissent.InputError, match="dates or times"):
            dissent.solve(data=data)

    singles = frame.assign(t=np.float32([0.1, 0.3, 1] * 20))
    assert len(dissent.solve(data={"source": singles, "categories": {"t": [0.1, 0.3, 1]}}).optimum) == 5


def test_records_are_predicted_by_name_and_every_row_of_an_array_is():
    frame = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": X[:, 2]})
    result = dissent.simulate(data=frame.to_records(index=False), problem="least-squares", **KEYS)
    assert np.array_equal(result.predict(frame[["b", "a"]].to_records(index=False)), result.predict(frame))
    assert np.isfinite(result.predict(np.array([[1, 2], [2, 3], [4, 1], [7, 6]]))).all()

"""Data in memory, as a file that the engine reads. The engine judges the values, so they are written as they are."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dissent import _engine
from dissent._errors import InputError

Column = NDArray[np.float64] | list[str]
FORMS = "(X, y), a DataFrame or a matrix that ends with the label, or a list or a dict with one of those for each agent"

# With these, the engine has nothing to guess.
CSV_KEYS = {"format": "csv", "header": True, "separator": "comma", "decimal": ".", "comments": False, "skip": 0}
LIBSVM_KEYS = {"format": "libsvm", "zero_based": True, "skip": 0}


def is_one_table(given: Any) -> bool:
    """Otherwise it has one for each agent."""
    if isinstance(given, Mapping):
        return False
    return not isinstance(given, list | tuple) or is_pair(given)


def is_pair(given: Any) -> bool:
    if not isinstance(given, list | tuple) or len(given) != 2:
        return False
    labels = given[1]
    if isinstance(labels, list | tuple | range):
        return all(np.ndim(label) == 0 for label in labels[:1])
    shape = getattr(labels, "shape", ())
    return len(shape) == 1 or shape[1:] == (1,)


def with_column_names(keys: Mapping[str, Any], table: Any) -> dict[str, Any]:
    """To the engine a number is a position. To pandas it is a name, if a column has it."""
    frame = table[0] if is_pair(table) else table
    names = list(frame.columns) if isinstance(frame, pd.DataFrame) else []

    def named(column: Any) -> Any:
        if isinstance(column, list | tuple | range | np.ndarray | pd.Index):
            return [named(one) for one in column]
        return heading(column) if column in names else column

    return {key: named(value) if key in ("label", "ignore", "by") else value for key, value in keys.items()}


def merged_labels(table: Any, label: Any) -> list[str]:
    """Two labels that differ only in letter case, and so are one to the engine, if there are any."""
    if is_pair(table):
        labels = table[1]
    elif isinstance(table, pd.DataFrame) and table.shape[1] > 0:
        labels = table[label] if isinstance(label, str) and label in table else table.iloc[:, -1]
    else:
        return []
    spellings: dict[str, str] = {}
    for text in np.asarray(labels, dtype=object).ravel():
        if isinstance(text, str) and spellings.setdefault(text.lower(), text) != text:
            return [spellings[text.lower()], text]
    return []


def heading(name: object) -> str:
    return " ".join(str(name).split())


def write_table(given: Any, path: Path, key: str) -> Mapping[str, object]:
    """Returns the keys with which to read the file. `key` names the table in messages."""
    features, labels = given if is_pair(given) else (given, None)
    check_alignment(features, labels, key)
    if not hasattr(features, "tocsr") and not isinstance(features, pd.DataFrame):
        features = frame_of(features, key, has_label=labels is None)
    label = None if labels is None else label_of(labels, features, key)
    if isinstance(features, pd.DataFrame):
        columns = [*(column for _, column in features.items()), *([] if label is None else [label])]
        names = [heading(column.name) for column in columns]
        _engine.write_csv(path, names, list(map(cells, columns)), len(features))
        return CSV_KEYS
    write_sparse(features, label, path, key)
    return LIBSVM_KEYS


def write_features(given: Any, path: Path, key: str) -> Mapping[str, object]:
    """As `write_table`, for rows with no label. An array has no names, so its columns are taken in their order."""
    if hasattr(given, "tocsr"):
        write_sparse(given, pd.Series(np.zeros(given.shape[0])), path, key)
        return LIBSVM_KEYS
    if isinstance(given, pd.DataFrame):
        return write_table(given, path, key)
    frame = frame_of(given, key, has_label=False)
    write_table(frame, path, key)
    return {**CSV_KEYS, "header": False, "skip": 1}


def check_alignment(features: Any, labels: Any, key: str) -> None:
    if not isinstance(features, pd.DataFrame) or not isinstance(labels, pd.Series | pd.DataFrame):
        return
    if not labels.index.equals(features.index) and set(labels.index) == set(features.index):
        raise InputError(
            f"`{key}` has the same index in X and y, but in another order; pass y.loc[X.index] to match them by "
            "index, or y.to_numpy() to match them by position"
        )


def frame_of(given: Any, key: str, has_label: bool) -> pd.DataFrame:
    try:
        array = np.asanyarray(given)
    except ValueError as error:
        raise InputError(f"`{key}` is no array ({error}); give {FORMS}") from None
    if array.ndim != 2:
        raise InputError(f"`{key}` has the shape {array.shape}, but needs rows and columns; give {FORMS}")
    names = [f"x{index}" for index in range(array.shape[1])]
    return pd.DataFrame(array, columns=[*names[:-1], "y"][: len(names)] if has_label else names, copy=False)


def label_of(labels: Any, features: Any, key: str) -> "pd.Series[Any]":
    if isinstance(labels, pd.DataFrame):
        labels = labels.iloc[:, 0]
    elif hasattr(labels, "toarray"):
        labels = labels.toarray()
    label: pd.Series[Any] = pd.Series(labels.ravel() if isinstance(labels, np.ndarray) else labels)
    if len(label) != features.shape[0]:
        raise InputError(f"`{key}` has {features.shape[0]} rows in X, but {len(label)} labels in y; give one for each")
    return label.rename("y" if label.name is None else str(label.name))


def cells(column: "pd.Series[Any]") -> Column:
    if column.dtype.kind in "iuf":
        return np.require(column.to_numpy(dtype=np.float64, na_value=np.nan), requirements="A")
    return texts(column)


def texts(column: "pd.Series[Any]") -> list[str]:
    return ["NaN" if is_missing else str(value) for value, is_missing in zip(column, column.isna(), strict=True)]


def write_sparse(matrix: Any, label: "pd.Series[Any] | None", path: Path, key: str) -> None:
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf" or matrix.shape[1] <= (label is None):
        raise InputError(f"`{key}` is a sparse array of {matrix.dtype} with the shape {matrix.shape}; give {FORMS}")
    rows = matrix.tocsr().astype(np.float64)
    rows.sum_duplicates()
    if label is None:
        rows, label = rows[:, :-1], pd.Series(rows[:, [-1]].toarray().ravel())
    labels = texts(label)
    for text in set(labels):
        if text.split() != [text] or not set(text).isdisjoint("#:,"):
            raise InputError(f"`{key}` is sparse, so its label {text!r} cannot be empty or hold a space or # : ,")
    _engine.write_libsvm(path, labels, rows.shape[1], rows.indptr.tolist(), rows.indices.astype(np.int64), rows.data)

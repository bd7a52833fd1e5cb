"""Data in memory, as an Arrow file that the engine reads. Each cell keeps its type, and the engine judges it."""

from collections.abc import Mapping
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dissent import _engine
from dissent._errors import InputError

FORMS = "(X, y), a DataFrame or a matrix that ends with the label, or a list or a dict with one of those for each agent"
# The engine takes these as they lie in memory.
NATIVE = [np.dtype(kind) for kind in (np.float64, np.float32, np.int64, np.uint8)]
# Beyond it, a float cannot tell whole numbers apart.
LARGEST_EXACT = 2**53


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


def features_of(table: Any) -> Any:
    return table[0] if is_pair(table) else table


def is_sparse(table: Any) -> bool:
    return hasattr(features_of(table), "tocsr")


def with_column_names(keys: Mapping[str, Any], table: Any) -> dict[str, Any]:
    """To the engine a number is a position. To pandas it is a name, if a column has it."""
    frame = features_of(table)
    names = list(frame.columns) if isinstance(frame, pd.DataFrame) else []

    def named(column: Any) -> Any:
        if isinstance(column, list | tuple | range | np.ndarray | pd.Index):
            return [named(one) for one in column]
        return heading(column) if column in names else column

    return {key: named(value) if key in ("label", "ignore", "by") else value for key, value in keys.items()}


def heading(name: object) -> str:
    return " ".join(str(name).split())


def label_name(table: Any, keys: Mapping[str, Any]) -> str | None:
    """What a table in memory calls its label, if that is plain without reading it."""
    if isinstance(keys.get("label"), str):
        return str(keys["label"])
    if is_pair(table):
        return heading(label_of(table[1]).name)
    if isinstance(table, pd.DataFrame) and all(keys.get(key) is None for key in ("label", "ignore", "by")):
        return next(map(heading, table.columns[::-1]), None)
    return None


def write_table(given: Any, path: Path, key: str, label: str | None = None, is_named: bool = True) -> None:
    """`key` names the table in messages. y is called `label`, if given. An array has names only if `is_named`."""
    features, labels = given if is_pair(given) else (given, None)
    check_alignment(features, labels, key)
    if is_sparse(features):
        features = rows_of(features, key, has_label=labels is None)
        if labels is None:
            features, labels = features[:, :-1], features[:, [-1]]
    names, blocks, rows = columns_of(features, key, has_label=labels is None)
    if labels is not None:
        column = label_of(labels)
        if len(column) != rows:
            raise InputError(f"`{key}` has {rows} rows in X, but {len(column)} labels in y; give one for each")
        names, blocks = [*names, label or heading(column.name)], [*blocks, block_of(column)]
    is_named = is_named or isinstance(as_pandas(features), pd.DataFrame)
    _engine.write_table(path, names if is_named else [""] * len(names), blocks, rows)


def write_features(given: Any, path: Path, key: str) -> None:
    """As `write_table`, for rows with no label. An array has no names, so its columns are taken in their order."""
    given = rows_of(given, key, has_label=False) if hasattr(given, "tocsr") else as_pandas(given)
    names, blocks, rows = columns_of(given, key, has_label=False)
    _engine.write_table(path, names if isinstance(given, pd.DataFrame) else [""] * len(names), blocks, rows)


def as_pandas(given: Any) -> Any:
    """Records, and the frames of Polars and Arrow, would lose their names and types as plain arrays."""
    if isinstance(given, np.ndarray) and given.dtype.names and given.ndim == 1:
        return pd.DataFrame(given)
    return given.to_pandas() if hasattr(given, "to_pandas") else given


def check_alignment(features: Any, labels: Any, key: str) -> None:
    if not isinstance(features, pd.DataFrame) or not isinstance(labels, pd.Series | pd.DataFrame):
        return
    if not labels.index.equals(features.index) and set(labels.index) == set(features.index):
        raise InputError(
            f"`{key}` has the same index in X and y, but in another order; pass y.loc[X.index] to match them by "
            "index, or y.to_numpy() to match them by position"
        )


def columns_of(features: Any, key: str, has_label: bool) -> tuple[list[str], list[Any], int]:
    """The names, the blocks as the engine takes them, and the number of rows."""
    if hasattr(features, "tocsr"):
        entries = features.indptr.astype(np.int32), features.indices.astype(np.uint32), features.data
        return ["X"], [(features.shape[1], *entries)], features.shape[0]
    frame = as_pandas(features)
    frame = frame if isinstance(frame, pd.DataFrame) else frame_of(frame, key, has_label)
    kinds = set(frame.dtypes)
    if len(kinds) == 1 and isinstance(kind := kinds.pop(), np.dtype) and kind in NATIVE:
        blocks = [np.require(frame.to_numpy(), requirements="A")]
    else:
        blocks = [block_of(column) for _, column in frame.items()]
    return [heading(name) for name in frame.columns], blocks, len(frame)


def frame_of(given: Any, key: str, has_label: bool) -> pd.DataFrame:
    try:
        array = np.asanyarray(given)
        # NumPy would turn the numbers among text into text.
        array = np.array(given, dtype=object) if array.dtype.kind == "U" and array is not given else array
    except ValueError as error:
        raise InputError(f"`{key}` is no array ({error}); give {FORMS}") from None
    if array.ndim != 2:
        raise InputError(f"`{key}` has the shape {array.shape}, but needs rows and columns; give {FORMS}")
    names = [f"x{index}" for index in range(array.shape[1])]
    return pd.DataFrame(array, columns=[*names[:-1], "y"][: len(names)] if has_label else names, copy=False)


def rows_of(matrix: Any, key: str, has_label: bool) -> Any:
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf" or matrix.shape[1] <= has_label:
        raise InputError(f"`{key}` is a sparse array of {matrix.dtype} with the shape {matrix.shape}; give {FORMS}")
    rows = matrix.tocsr().astype(np.float64)
    rows.sum_duplicates()
    return rows


def label_of(labels: Any) -> "pd.Series[Any]":
    labels = as_pandas(labels)
    if isinstance(labels, pd.DataFrame):
        labels = labels.iloc[:, 0]
    elif hasattr(labels, "toarray"):
        labels = labels.toarray()
    label: pd.Series[Any] = pd.Series(np.asanyarray(labels).ravel() if isinstance(labels, np.ndarray) else labels)
    return label.rename("y" if label.name is None else str(label.name))


def block_of(column: "pd.Series[Any]") -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(dtype=np.int32), objects(column.cat.categories.to_series())
    if column.dtype.kind == "i" and not column.hasnans:
        return np.require(column.to_numpy(dtype=np.int64), requirements="A")[:, None]
    if column.dtype.kind in "iuf":
        return np.require(column.to_numpy(dtype=np.float64, na_value=np.nan), requirements="A")[:, None]
    if column.dtype.kind == "b" and not column.hasnans:
        return column.to_numpy(dtype=bool).tolist()
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if column.dtype.kind in "Mm":
        return column.to_numpy(dtype=f"{column.dtype.kind}8[us]").view(np.int64)
    return objects(column)


def objects(column: "pd.Series[Any]") -> list[str | bool | float | None]:
    def plain(value: Any) -> str | bool | float:
        if isinstance(value, bool | np.bool_):
            return bool(value)
        if isinstance(value, Real | Decimal) and not (isinstance(value, Integral) and abs(int(value)) > LARGEST_EXACT):
            return float(value)
        text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
        return text if text.isascii() else text.encode(errors="replace").decode()

    return [None if is_missing else plain(value) for value, is_missing in zip(column, column.isna(), strict=True)]

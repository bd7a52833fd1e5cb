"""The data of a model, where it stays in memory. The engine deals out the numbers of its rows."""

import bisect
import hashlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd
import torch
from numpy.typing import NDArray
from torch.utils.data import IterableDataset, TensorDataset, default_collate

from dissent._errors import InputError
from dissent._seeding import seeded

FORMS = "(X, y) as arrays or tensors, a Dataset of pairs, or a list or a dict with one of those for each agent"


class Rows(Protocol):
    is_random: bool
    """Whether taking rows runs the user's code, which may draw."""
    labels: NDArray[Any]

    def take(self, places: NDArray[np.int64]) -> tuple[Any, Any]: ...

    def hashed(self) -> Iterator[NDArray[Any]]: ...


class Arrays:
    is_random = False

    def __init__(self, features: NDArray[Any], labels: NDArray[Any]) -> None:
        self._features = features
        self.labels = labels

    def take(self, places: NDArray[np.int64]) -> tuple[Any, Any]:
        return torch.from_numpy(self._features[places]), torch.from_numpy(self.labels[places])

    def hashed(self) -> Iterator[NDArray[Any]]:
        yield from (self._features, self.labels)


class Items:
    """A Dataset, which is asked for one row at a time."""

    is_random = True

    def __init__(self, dataset: Any, key: str) -> None:
        if isinstance(dataset, IterableDataset) or not hasattr(dataset, "__len__"):
            raise InputError(f"`{key}` is a Dataset with no length, which cannot be dealt out; give {FORMS}")
        self._dataset = dataset
        if len(dataset) and not (isinstance(dataset[0], tuple | list) and len(dataset[0]) == 2):
            raise InputError(f"`{key}` is a Dataset whose items are not pairs of an input and a label; make them so")
        # Those of torchvision list their labels, which spares reading every image.
        listed = getattr(dataset, "targets", None) if type(dataset).__module__.startswith("torchvision.") else None
        if listed is None or getattr(dataset, "target_transform", None):
            listed = [as_array(dataset[place][1], key) for place in range(len(dataset))]
        self.labels = as_array(listed, key)

    def take(self, places: NDArray[np.int64]) -> tuple[Any, Any]:
        inputs, labels = default_collate([self._dataset[place] for place in places.tolist()])
        return inputs, labels

    def hashed(self) -> Iterator[NDArray[Any]]:
        yield self.labels


class Samples:
    """Several sets of rows, numbered through."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        """`given` has each set under its name in messages."""
        with seeded(0, everywhere=True):
            self.sets = [rows_of(rows, key) for key, rows in given.items()]
        self._starts = list(itertools.accumulate((len(rows.labels) for rows in self.sets), initial=0))
        keys = [key_of(rows.labels) for rows in self.sets]
        self.keys = [key for key in keys if key is not None] if all(key is not None for key in keys) else []
        """For each set, one number a row: its label, or the class that most of it is on. Else it is empty."""

    def find(self, numbers: NDArray[np.int64]) -> tuple[Rows, NDArray[np.int64]]:
        """The set that holds the rows which `tables` gives these numbers, and their places in it."""
        numbers = self._starts[-1] - 1 - numbers
        index = bisect.bisect(self._starts, numbers[0]) - 1 if len(numbers) else 0
        return self.sets[index], numbers - self._starts[index]

    def tables(self) -> list[tuple[pd.DataFrame, NDArray[Any]]]:
        """For each set: the numbers of its rows, and the labels by which a partition may go.

        They count down, since a column that counts up is taken for a mistake.
        """
        keys = self.keys or [np.zeros(len(rows.labels)) for rows in self.sets]
        return [
            (pd.DataFrame({"rows_after": self._starts[-1] - 1 - np.arange(start, end)}), key)
            for key, (start, end) in zip(keys, itertools.pairwise(self._starts), strict=True)
        ]

    def digest(self) -> str:
        digest = hashlib.sha256()
        for array in (array for rows in self.sets for array in rows.hashed()):
            digest.update(f"{array.dtype.str}{array.shape}".encode())
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()[:16]


def key_of(labels: NDArray[Any]) -> NDArray[Any] | None:
    if labels.size == len(labels):
        return labels.ravel()
    are_shares = labels.ndim == 2 and labels.min() >= 0 and np.allclose(labels.sum(axis=1), 1, atol=1e-3)
    return labels.argmax(axis=1) if are_shares else None


def is_one_set(given: Any) -> bool:
    """Otherwise it has one for each agent."""
    if isinstance(given, Mapping):
        return False
    return not isinstance(given, list | tuple) or (len(given) == 2 and hasattr(given[0], "shape"))


def is_table(given: Any) -> bool:
    """Whether the engine reads it, with its categories and its names of columns."""
    while isinstance(given, list | tuple | Mapping) and given:
        given = next(iter(given.values())) if isinstance(given, Mapping) else given[0]
    return isinstance(given, pd.DataFrame) or hasattr(given, "tocsr") or hasattr(given, "to_pandas")


def rows_of(given: Any, key: str) -> Rows:
    if type(given) is TensorDataset and len(given.tensors) == 2:
        given = given.tensors
    rows: Rows
    if isinstance(given, list | tuple) and len(given) == 2:
        features, labels = (as_array(part, key) for part in given)
        if features.shape[:1] != labels.shape[:1] or labels.ndim == 0:
            cause = f"`{key}` has the shape {features.shape} in X, but {labels.shape} in y"
            raise InputError(f"{cause}; give a label for each row")
        refuse_gaps(features, f"`{key}` has NaN or infinity in X")
        rows = Arrays(features, labels)
    elif hasattr(given, "__getitem__") and not hasattr(given, "shape") and not isinstance(given, Sequence):
        rows = Items(given, key)
    elif isinstance(given, IterableDataset):
        rows = Items(given, key)
    else:
        remedy = "pass its `.dataset`, and `problem.batch`" if hasattr(given, "dataset") else f"give {FORMS}"
        raise InputError(f"`{key}` is a {type(given).__name__}, which a model cannot be trained on; {remedy}")
    if not len(rows.labels):
        raise InputError(f"`{key}` has no rows; give each set at least one")
    refuse_gaps(rows.labels, f"`{key}` has NaN or infinity among its labels")
    return rows


def refuse_gaps(array: NDArray[Any], cause: str) -> None:
    # The sum shows it with no copy of the array.
    if array.dtype.kind == "f" and not np.isfinite(array.sum(dtype=np.float64)):
        row = np.isfinite(array).reshape(len(array), -1).all(axis=1).argmin()
        raise InputError(f"{cause}, in row {row}; correct that row, or leave it out")


def as_array(given: Any, key: str) -> NDArray[Any]:
    if isinstance(given, torch.Tensor):
        given = (given.float() if given.dtype == torch.bfloat16 else given).numpy(force=True)
    try:
        array: NDArray[Any] = np.asarray(given)
    except ValueError as error:
        raise InputError(f"`{key}` is no array ({error}); give {FORMS}") from None
    if array.dtype.kind not in "biuf":
        raise InputError(
            f"`{key}` holds {array.dtype}, but a model takes numbers; give X as a DataFrame to have text encoded"
        )
    return array.astype(array.dtype.newbyteorder("="), copy=False)

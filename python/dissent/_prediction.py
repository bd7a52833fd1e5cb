"""A stored model's answers on rows in memory or in a file."""

import os
import re
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dissent import _engine, _tables
from dissent._errors import InputError, translated
from dissent._experiment import Experiment
from dissent._foreground import wait_for


def classes(folder: Path) -> NDArray[Any]:
    with translated(str):
        return typed(*_engine.classes(folder))


def predict(folder: Path, rows: Any) -> NDArray[Any]:
    (names, are_text), values, _ = answers(folder, rows)
    found = np.array(values, dtype=np.float64)
    if not names:
        return found
    is_known = ~np.isnan(found)
    labels: NDArray[Any] = typed(names, are_text)[found[is_known].astype(int)]
    if is_known.all():
        return labels
    padded = np.full(len(found), None)
    padded[is_known] = labels
    return padded


def predict_proba(folder: Path, rows: Any) -> NDArray[np.float64]:
    (names, _), values, probabilities = answers(folder, rows)
    if not names or any(not row for value, row in zip(values, probabilities, strict=True) if not np.isnan(value)):
        raise InputError("only the problems `logistic`, `softmax` and `mlp` give probabilities; use `predict`")
    return np.array([row or [np.nan] * len(names) for row in probabilities], dtype=np.float64)


def answers(folder: Path, rows: Any) -> tuple[tuple[list[str], bool], list[float], list[list[float]]]:
    with TemporaryDirectory(prefix="dissent-") as scratch:
        experiment = Experiment(Path(scratch))
        if isinstance(rows, str | os.PathLike):
            path = Path(rows)
        else:
            path = experiment.scratch / "rows"
            _tables.write_features(rows, path, "X")
            experiment.wording.add_file(path, "X")
        with translated(experiment.wording):
            return wait_for(lambda: _engine.predict(folder, path, experiment.log), experiment, None, False)


def typed(names: list[str], are_text: bool) -> NDArray[Any]:
    """A file's labels as truth values or numbers, if all are. Codes such as 007, or 1.1 beside 1.10, stay text."""
    if not are_text and sorted(name.lower() for name in names) == ["false", "true"]:
        return np.array([name.lower() == "true" for name in names])
    for kind in () if are_text else (int, float):
        with suppress(ValueError):
            values = [kind(name) for name in names]
            if len(set(values)) == len(names) and not any(re.match(r"[+-]?0\d|.*_|.*[nN]", name) for name in names):
                return np.array(values)
    return np.array(names, dtype=object)

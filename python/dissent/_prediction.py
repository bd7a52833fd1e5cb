"""A stored model's answers on rows in memory or in a file."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dissent import _engine, _tables
from dissent._errors import InputError, translated
from dissent._experiment import Experiment
from dissent._foreground import wait_for
from dissent._loss import Loss
from dissent._model import Model, refusing

if TYPE_CHECKING:
    from dissent._replica import Replica

# The labels of the classes and whether they are text, each row's class or number, and each row's probabilities.
Answers = tuple[tuple[list[str], bool], Any, list[list[float]]]


def classes(folder: Path) -> NDArray[Any]:
    with translated(str):
        return typed(*_engine.classes(folder))


def predict(answers: Answers) -> NDArray[Any]:
    (names, are_text), values, _ = answers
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


def predict_proba(answers: Answers) -> NDArray[np.float64]:
    (names, _), values, probabilities = answers
    if not names or any(not row for value, row in zip(values, probabilities, strict=True) if not np.isnan(value)):
        raise InputError("only `logistic`, `softmax` and networks that classify give probabilities; use `predict`")
    return np.array([row or [np.nan] * len(names) for row in probabilities], dtype=np.float64)


def of_engine(folder: Path, rows: Any) -> Answers:
    answers: Answers = on_file(_engine.predict, folder, rows)
    return answers


def of_model(folder: Path, rows: Any, model: Model, replica: "Replica", *, is_in_memory: bool) -> Answers:
    """Rows take the way that those of the training took: as they are, or through the engine's reader."""
    from dissent._samples import as_array

    if is_in_memory:
        with translated(str):
            names, inputs = _engine.classes(folder), as_array(rows, "X")
        is_complete = [True] * len(inputs)
    else:
        names, inputs, is_complete = on_file(_engine.inputs, folder, rows)
    with refusing("`model` cannot take `X`:"):
        found = replica.outputs(inputs)
        found = (Loss(model.loss).chances(found) if names[0] else found).double().numpy()
    padded = np.full((len(is_complete), *found.shape[1:]), np.nan)
    padded[is_complete] = found
    if not names[0]:
        return names, padded[:, 0] if padded.shape[1:] == (1,) else padded, []
    # A model may have outputs for classes that no row had.
    chances = padded[:, typed(*names) if is_in_memory else range(len(names[0]))]
    return names, np.where(is_complete, chances.argmax(axis=1), np.nan), chances.tolist()


def on_file(read: Callable[..., Any], folder: Path, rows: Any) -> Any:
    with TemporaryDirectory(prefix="dissent-") as scratch:
        experiment = Experiment(Path(scratch))
        if isinstance(rows, str | os.PathLike):
            path = Path(rows)
        else:
            path = experiment.scratch / "rows"
            _tables.write_features(rows, path, "X")
            experiment.wording.add_file(path, "X")
        with translated(experiment.wording):
            return wait_for(lambda: read(folder, path, experiment.log), experiment, None, False)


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

"""From the keywords of a call to an experiment that the engine can load."""

import filecmp
import hashlib
import os
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np
import pandas as pd

from dissent import _engine, _tables, _toml
from dissent._code import Code, is_algorithm
from dissent._errors import InputError
from dissent._graphs import graph_of
from dissent._model import Model, model_of
from dissent._wording import Wording

StrPath = str | os.PathLike[str]
# Whoever goes on with such a run from the command line reads this in the path of the missing file.
PRIVATE_FOLDER = "private-shares-are-not-stored"
# The keys that have a value or a row for each agent.
BY_AGENT = {"problem": ("measurements", "precisions", "start"), "network": ("compute_ms",), "graph": ("probabilities",)}
# The keys of `data` that only deal rows out.
KEYS_OF_SAMPLES = {"test", "partition", "alpha", "seed", "rows", "allow_disclosure"}
# What a user of PyTorch would try.
ELSEWHERE = {
    **dict.fromkeys(["lr", "learning_rate"], 'step={"scale": ...}'),
    **dict.fromkeys(["batch", "batch_size"], 'problem={"batch": ...}'),
    "optimizer": 'method="momentum" or method="adam"',
    "momentum": 'method="momentum", and parameters={"momentum": ...}',
    "weight_decay": 'problem={"l2": ...}',
}
FILE_OR_SHARE = (NoneType, int, float, str, os.PathLike)


class Experiment:
    """Turns the objects among an experiment's keys into files and names."""

    def __init__(self, scratch: Path) -> None:
        self.code = Code()
        self.wording = Wording()
        self.log = _engine.Log()
        self.warnings: list[str] = []
        self.scratch = scratch
        self.shares: Any = None
        """The keyword `data`, if it holds private shares. No folder keeps those."""
        self._written: list[Path] = []
        self._has_unsorted_nodes = False

    def source(self, file: StrPath | None, keys: Mapping[str, Any], folder: Path) -> _engine.Source:
        """A shared table is stored under `folder`, so that the run can read it again. The engine stores the graph."""
        if file is not None and not isinstance(file, str | os.PathLike):
            raise InputError(f"the first argument is an experiment's file, not a {type(file).__name__}; use keywords")
        keys = {key: value for key, value in keys.items() if value is not None}
        for key in keys.keys() & ELSEWHERE:
            raise InputError(f"`{key}` is no key; write {ELSEWHERE[key]}")
        problem = keys.get("problem", {})
        keys["problem"] = problem = {"kind": problem} if isinstance(problem, str) else problem
        function = keys.pop("function", None)
        data = keys.pop("data", None)
        model, loss = keys.pop("model", None), keys.pop("loss", None)
        if model is None and loss is not None:
            raise InputError("`loss` is that of a `model`; give one, or remove it")
        if model is not None and function is not None:
            raise InputError("`model` and `function` both give the objective; keep one of the two")
        for key in keys.keys() & {"scheme", "compare"}:
            keys[key] = self._with_names(keys[key])
        if "graph" in keys:
            keys["graph"] = self._graph(keys["graph"], keys.get("network"))
        others = _engine.Source(file, list(_toml.settings(keys)))
        for table in BY_AGENT.keys() & keys.keys():
            if isinstance(keys[table], Mapping):
                keys[table] = {key: in_order(value, table, key, others) for key, value in keys[table].items()}
        problem = keys["problem"]
        if model is not None:
            function, data = self.with_data(model_of(model, loss), data, others)
        if isinstance(function, pd.Series):
            function = list(by_index(function, "function", others.agents()))
            self._has_unsorted_nodes = False
        if isinstance(function, Mapping | list | tuple):
            function = self._by_agent(function, "function", others)
        if function is not None and isinstance(problem, Mapping):
            keys["problem"] = self._with_function(problem, function)
        if data is not None:
            keys["data"] = self._data(data, others, folder / "data")
        return _engine.Source(file, list(_toml.settings(keys)))

    def with_data(self, model: Model, data: Any, others: _engine.Source) -> tuple[Model, Any]:
        """Arrays and Datasets stay with the model, and the engine is given the numbers of their rows in their place."""
        from dissent import _samples

        source, keys = split(data, "data") if data is not None else (None, {})
        if source is None or _samples.is_table(source):
            if not isinstance(keys.get("test"), FILE_OR_SHARE) and source is None:
                raise InputError("`data.test` is in memory, but the data is a file; give both in the same way")
            return model, data
        for key in keys.keys() - KEYS_OF_SAMPLES:
            if keys[key] is not None:
                raise InputError(f"`data.{key}` is for the columns of a table; give X as a DataFrame, or remove it")
        if isinstance(keys.get("test"), str | os.PathLike):
            raise InputError("`data.test` is a file, but the data is in memory; give both in the same way")
        is_shared = _samples.is_one_set(source)
        shares = (
            {"data": source}
            if is_shared
            else {f"data[{agent}]": share for agent, share in enumerate(self._by_agent(source, "data", others))}
        )
        test = {} if isinstance(keys.get("test"), FILE_OR_SHARE) else {"data.test": keys["test"]}
        samples = _samples.Samples(shares | test)
        if keys.get("partition") in ("sorted", "dirichlet") and not samples.keys:
            raise InputError("`data.partition` goes by the labels, which needs one number a row; give a list of shares")
        model = model._on(samples)
        tables: list[Any] = samples.tables()
        if model.labels == "classes":
            tables = [(places, labels.astype(np.int64)) for places, labels in tables]
            keys["classes"] = np.unique(np.concatenate([labels for _, labels in tables]))
        if test:
            keys["test"] = tables.pop()
        by_node = tables[0] if is_shared else dict(zip(others.agents(), tables, strict=True))
        return model, {**keys, "source": by_node}

    def data_paths(self, data: Any, run: Path) -> tuple[StrPath | None, StrPath | None]:
        """Where a stored run finds its data and its test set, if they are given anew."""
        if data is None or isinstance(data, str | os.PathLike):
            return data, None
        keys = self._data(data, _engine.Source(run / "experiment.toml", []), run / "data")
        test = keys.get("test")
        return keys.get("path"), test if isinstance(test, str | os.PathLike) else None

    def keep_files(self) -> None:
        """A run has begun, and needs its data."""
        self._written.clear()

    def discard_files(self) -> None:
        """Takes back any data that has been stored and is not kept."""
        for path in self._written:
            path.unlink(missing_ok=True)
            with suppress(OSError):
                path.parent.rmdir()

    def _with_function(self, problem: Mapping[str, Any], function: Any) -> dict[str, Any]:
        kind = self.code.add(function)
        if problem.get("kind", kind) != kind:
            key = "model" if isinstance(function, Model) else "function"
            raise InputError(f"`{key}` takes the place of `problem.kind`, which is {problem['kind']!r}; keep one")
        return {**problem, "kind": kind}

    def _with_names(self, value: Any) -> Any:
        """Puts its name in place of each algorithm."""
        if is_algorithm(value):
            return self.code.add(value)
        if isinstance(value, Mapping):
            return {self._with_names(key): self._with_names(item) for key, item in value.items()}
        if isinstance(value, type):
            raise InputError(f"{value.__name__} is no algorithm; derive it from dissent.Algorithm")
        return [self._with_names(item) for item in value] if isinstance(value, list | tuple) else value

    def _graph(self, given: Any, network: Any) -> dict[str, Any]:
        if isinstance(given, str) and given.replace("-", "").isalpha() and not os.path.isfile(given):
            return {"kind": given}
        source, keys = split(given, "graph")
        if source is None:
            return keys
        graph = graph_of(source)
        path = self.scratch / "python.graphml"
        graph.write(path)
        self._has_unsorted_nodes = hasattr(source, "nodes") and graph.is_renumbered()
        self.wording.add_file(path, "graph")
        named = [value for value in network.values() if isinstance(value, str)] if isinstance(network, Mapping) else []
        if graph.has_weights and "weight" not in named:
            self.warnings.append(
                "`graph` is a matrix with weights, but only which entries are 0 counts; an algorithm chooses its own "
                "mixing weights. Pass `matrix != 0` to say so"
            )
        return {"directed": graph.is_directed or None, **keys, "path": path, "format": "graphml"}

    def _data(self, given: Any, others: _engine.Source, folder: Path) -> dict[str, Any]:
        source, keys = split(given, "data")
        first = None
        if source is not None:
            is_shared = _tables.is_one_table(source)
            if not is_shared:
                self.shares, folder = given, self.scratch / PRIVATE_FOLDER
            tables = [source] if is_shared else self._by_agent(source, "data", others)
            first = tables[0]
            if _tables.is_pair(first) and keys.get("label") is not None:
                raise InputError("`data.label` names a column, but y is given too; keep one of the two")
            if len(set(map(_tables.is_sparse, tables))) > 1:
                raise InputError("`data` is sparse for some agents and dense for others; make all the same")
            keys = _tables.with_column_names(keys, first)
            path = self._store(tables, "data" if is_shared else "data[{id}]", folder)
            keys = {"partition": None if is_shared else "own", **keys, "path": path}
        if not isinstance(test := keys.get("test"), FILE_OR_SHARE):
            if first is not None and _tables.is_sparse(test) != _tables.is_sparse(first):
                raise InputError("`data.test` must be of the same sort as the data: both dense, or both sparse")
            # An array is matched by position, but only where the label is known to come last.
            is_named = not _tables.is_pair(first) and (_tables.is_pair(test) or first is None)
            label = _tables.label_name(first, keys)
            keys["test"] = self._store([test], "data.test", folder, label=label, is_named=is_named)
        return keys

    def _by_agent(self, items: Any, key: str, others: _engine.Source) -> list[Any]:
        """A dict is keyed by the nodes, and a list is in the order of the agents."""
        agents = others.agents()
        if len(items) != len(agents):
            cause = f"`{key}` lists {len(items)} items, but the graph has {len(agents)} nodes"
            raise InputError(f"{cause}; give {_tables.FORMS if key == 'data' else 'one for each'}")
        if not isinstance(items, Mapping):
            if self._has_unsorted_nodes:
                self.warnings.append(
                    f"`{key}` is a list, so it goes to the nodes in rising order, which is not the graph's own order; "
                    "give a dict by node to be sure"
                )
            return list(items)
        by_name = {str(node): item for node, item in items.items()}
        for agent in agents:
            if agent not in by_name:
                raise InputError(f"`{key}` has nothing for the node {agent!r}; key it by the nodes of the graph")
        return [by_name[agent] for agent in agents]

    def _store(self, tables: Sequence[Any], key: str, folder: Path, **naming: Any) -> Path:
        """Files are named by their content, so none is replaced, and each is stored once."""
        digest = hashlib.sha256()
        drafts = [self.scratch / f"table-{index}" for index in range(len(tables))]
        for index, (table, draft) in enumerate(zip(tables, drafts, strict=True)):
            _tables.write_table(table, draft, key.format(id=index), **naming)
            with draft.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())

        name = f"{digest.hexdigest()[:16]}{'-{id}' if '{id}' in key else ''}.arrow"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for index, draft in enumerate(drafts):
                path = folder / name.format(id=index)
                self.wording.add_file(path, key.format(id=index))
                if not path.exists():
                    self._written.append(path)
                    shutil.move(draft, path)
                elif not filecmp.cmp(draft, path, shallow=False):
                    raise InputError(f"{path}: has been changed since dissent wrote it; remove it, or change `out`")
        except OSError as error:
            raise InputError(f"{folder}: cannot store the data: {error.strerror}; choose another `out`") from None
        return (folder / name).absolute()


def in_order(value: Any, table: str, key: str, others: _engine.Source) -> Any:
    """Puts a Series or a DataFrame in the order of the agents, if the key has something for each."""
    if key not in BY_AGENT[table] or not isinstance(value, pd.Series | pd.DataFrame):
        return value
    agents = others.agents()
    value = by_index(value, f"{table}.{key}", agents)
    is_by_node = key == "probabilities" and isinstance(value, pd.DataFrame) and value.shape[1] == len(agents)
    return by_index(value.T, f"{table}.{key}", agents).T if is_by_node else value


def by_index(value: Any, key: str, agents: list[str]) -> Any:
    """An index that only counts from 0, where the nodes do not, names nothing. The order then holds."""
    places = {str(node): place for place, node in enumerate(value.index)}
    if len(value) == len(agents) and places.keys() == set(agents):
        return value.iloc[[places[agent] for agent in agents]]
    if list(value.index) == list(range(len(value))):
        return value
    lacking = [agent for agent in agents if agent not in places]
    cause = f"nothing for the node {lacking[0]!r}" if lacking else f"{len(value)} items for {len(agents)} nodes"
    raise InputError(f"`{key}` has {cause}; index it by the nodes, or pass its `.to_numpy()` in the agents' order")


def split(given: Any, table: str) -> tuple[Any, dict[str, Any]]:
    """Returns the object in memory, if there is one, and the table's keys."""
    keys = dict(given) if holds_keys(given) else {"source": given}
    source = keys.pop("source", None)
    rivals = [key for key in ("path", "kind", "edges", "nodes", "sequence") if keys.get(key) is not None]
    if source is not None and rivals:
        raise InputError(f"`{table}.source` takes the place of `{table}.{rivals[0]}`; keep one of the two")
    return (None, keys | {"path": source}) if isinstance(source, str | os.PathLike) else (source, keys)


def holds_keys(given: Any) -> bool:
    """Any other mapping has edges, or a table for each node."""
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        return False
    if not given or not given.keys().isdisjoint({"source", "edges", "sequence", "probabilities", "test"}):
        return True
    firsts = [value[0] if isinstance(value, tuple | list) and value else value for value in given.values()]
    is_dataset = [any(kind.__name__ == "Dataset" for kind in type(first).__mro__) for first in firsts]
    return not all(is_dataset) and not all(len(getattr(first, "shape", ())) >= 2 for first in firsts)

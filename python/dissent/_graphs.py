"""A graph in memory, as a file that the engine reads."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd

from dissent._errors import InputError

Attributes = Mapping[str, Any]
FORMS = "a NetworkX graph, a square adjacency matrix, a list of pairs, a path or a dict of keys"
NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass
class Graph:
    nodes: dict[Hashable, Attributes]
    edges: Sequence[tuple[Hashable, Hashable, Attributes]]
    is_directed: bool = False
    has_weights: bool = False
    """Whether it was a matrix with other entries than 0 and 1, which the user may take for mixing weights."""

    def is_numbered(self) -> bool:
        return all(isinstance(node, Integral) for node in self.nodes)

    def is_renumbered(self) -> bool:
        """Whether the agents come in another order than the nodes."""
        numbers: list[Any] = list(self.nodes)
        return self.is_numbered() and numbers != sorted(numbers)

    def write(self, path: Path) -> None:
        """Whole numbers stay the ids, by which the engine orders agents. Other nodes keep their order."""
        is_numbered = self.is_numbered()
        ids = {node: f"{node:d}" if is_numbered else place for place, node in enumerate(self.nodes)}
        keys: dict[tuple[str, str], int] = {}

        def data(domain: str, attributes: Attributes) -> str:
            """An edge's value may be text with a unit. A node is named as Python names it, whatever its `label`."""
            texts = {
                str(name): escape(printable(value)) if isinstance(value, str) else repr(float(value))
                for name, value in attributes.items()
                if isinstance(value, Real) or (isinstance(value, str) and domain == "edge")
            }
            return "".join(
                f'<data key="k{keys.setdefault((domain, name), len(keys))}">{text}</data>'
                for name, text in texts.items()
                if domain == "edge" or name.lower() not in ("label", "name")
            )

        lines = [
            f'<node id="{ids[node]}"><data key="n">{escape(printable(node))}</data>{data("node", its)}</node>'
            for node, its in self.nodes.items()
        ]
        lines += [f'<edge source="{ids[a]}" target="{ids[b]}">{data("edge", its)}</edge>' for a, b, its in self.edges]
        head = ['<graphml><key id="n" for="node" attr.name="label"/>']
        for (domain, name), key in keys.items():
            head.append(f'<key id="k{key}" for="{domain}" attr.name={quoteattr(printable(name))}/>')
        head.append(f'<graph edgedefault="{"directed" if self.is_directed else "undirected"}">')
        path.write_text("\n".join([*head, *lines, "</graph></graphml>"]), encoding="utf-8")


def printable(name: object) -> str:
    return NOT_XML.sub(" ", str(name))


def graph_of(given: Any) -> Graph:
    if hasattr(given, "is_directed") and hasattr(given, "nodes"):
        return Graph(dict(given.nodes(data=True)), list(given.edges(data=True)), given.is_directed())
    if hasattr(given, "tocoo"):
        return of_matrix(given)
    if isinstance(given, pd.DataFrame):
        return of_frame(given)
    if isinstance(given, np.ndarray):
        is_edges = given.ndim == 2 and given.shape[1] == 2 and not is_matrix_of_two(given)
        return of_edges(np.asarray(given).tolist()) if is_edges else of_matrix(given)
    if not isinstance(given, Iterable) or isinstance(given, dict):
        raise InputError(f"`graph` cannot be a {type(given).__name__}; give {FORMS}")
    rows = list(given)
    if not all(isinstance(row, tuple | list | np.ndarray) for row in rows):
        raise InputError(f"`graph` lists items that are neither edges nor rows of a matrix; give {FORMS}")
    if all(len(row) == 2 or (len(row) == 3 and isinstance(row[2], Mapping)) for row in rows):
        return of_edges(rows)
    # Three triples may as well be weighted edges.
    if any(len(row) != len(rows) for row in rows) or (len(rows) == 3 and isinstance(rows[0], tuple)):
        raise InputError("`graph` must list edges as (a, b) or as (a, b, {name: value}), or be a square array")
    return of_matrix(np.array(rows))


def is_matrix_of_two(array: Any) -> bool:
    """Any other 2 by 2 array is two edges."""
    return len(array) == 2 and array.dtype.kind in "biuf" and bool(((array >= 0) & (array <= 1)).all())


def of_edges(rows: Iterable[Any]) -> Graph:
    edges = [(node_of(row[0]), node_of(row[1]), row[2] if len(row) > 2 else {}) for row in rows]
    return Graph({node: {} for a, b, _ in edges for node in (a, b)}, edges)


def node_of(end: Any) -> Hashable:
    end = end.item() if isinstance(end, np.generic) else end
    if not isinstance(end, Hashable) or pd.isna(end) is True or end in (np.inf, -np.inf):
        raise InputError(f"`graph` has an edge that ends at {end!r:.60}, which is no node; remove that edge")
    return int(end) if isinstance(end, float) and end.is_integer() else end


def of_frame(frame: pd.DataFrame) -> Graph:
    if len(frame) == frame.shape[1] and set(frame.index) == set(frame.columns) and frame.index.is_unique:
        return of_matrix(frame[frame.index].to_numpy(), list(frame.index))
    columns = {str(column).lower(): column for column in frame.columns}
    has_named_ends = {"source", "target"} <= columns.keys()
    if not has_named_ends and frame.shape[1] != 2:
        raise InputError(
            "`graph` is a DataFrame, so it needs the columns `source` and `target`, or just two columns, or the same "
            "names for its rows as for its columns"
        )
    ends = [columns["source"], columns["target"]] if has_named_ends else list(frame.columns)
    attributes = frame.drop(columns=ends).to_dict("records") or [{}] * len(frame)
    return of_edges(zip(frame[ends[0]], frame[ends[1]], attributes, strict=True))


def of_matrix(matrix: Any, names: list[Hashable] | None = None) -> Graph:
    """An entry (i, j) that is not 0 is an edge from i to j, and is that edge's `weight`."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError(f"`graph` is an array of {matrix.dtype} with the shape {matrix.shape}; give {FORMS}")
    if hasattr(matrix, "tocoo"):
        listed = matrix.tocsr().tocoo()
        rows, columns, weights = listed.row, listed.col, listed.data
    else:
        rows, columns = np.nonzero(matrix)
        weights = np.asarray(matrix)[rows, columns]
    for at in np.flatnonzero(~np.isfinite(weights))[:1]:
        found = "NaN" if np.isnan(weights[at]) else weights[at]
        raise InputError(f"`graph` holds {found} in row {rows[at]}, column {columns[at]}; put 0 where there is no edge")
    entries = {(i, j): weight for i, j, weight in zip(rows.tolist(), columns.tolist(), weights.tolist(), strict=True)}
    entries = {ends: weight for ends, weight in entries.items() if weight != 0}
    is_directed = any((j, i) not in entries for i, j in entries)
    nodes = names or list(range(matrix.shape[0]))
    edges = [(nodes[i], nodes[j], {"weight": weight}) for (i, j), weight in entries.items()]
    has_weights = any(weight != 1 for weight in entries.values())
    return Graph({node: {} for node in nodes}, edges, is_directed, has_weights=has_weights)

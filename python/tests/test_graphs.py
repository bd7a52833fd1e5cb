import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from support import assert_same_bytes, command

import dissent

EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
MATRIX = nx.to_numpy_array(nx.Graph(EDGES))


@pytest.mark.parametrize(
    "graph",
    [
        nx.Graph(EDGES[::-1]),
        nx.MultiGraph(EDGES * 2),
        nx.Graph(EDGES).edges,
        nx.Graph(EDGES).edges(data=True),
        EDGES,
        set(EDGES),
        np.array(EDGES),
        np.array(EDGES, dtype=float),
        pd.DataFrame(EDGES),
        nx.to_pandas_edgelist(nx.Graph(EDGES)).assign(weight=2)[["weight", "target", "source"]],
        MATRIX,
        MATRIX.astype(bool),
        MATRIX.tolist(),
        MATRIX + np.eye(4),
        pd.DataFrame(MATRIX)[[2, 0, 3, 1]],
        scipy.sparse.csr_array(MATRIX),
        scipy.sparse.coo_matrix(MATRIX),
        scipy.sparse.coo_matrix(MATRIX).todense(),
        scipy.sparse.csr_array((MATRIX.ravel(), np.nonzero(np.ones((4, 4))))),
        {"source": np.triu(MATRIX), "directed": False},
    ],
)
def test_every_form_of_a_graph_gives_the_run_of_its_edges(graph):
    right = dissent.simulate(graph={"edges": EDGES}, ticks=50)
    assert_same_bytes(dissent.simulate(graph=graph, ticks=50), right)


def test_a_two_by_two_array_is_a_matrix_only_if_it_could_be_one():
    assert dissent.simulate(graph=np.array([[0, 1], [1, 0]]), ticks=1).summary["nodes"] == 2
    assert dissent.simulate(graph=np.array([[0, 1], [1, 2]]), ticks=1).summary["nodes"] == 3


def test_names_are_kept_in_the_order_of_the_nodes():
    names = ["Zürich", "=SUM(A1)", "NA", "<a & b>", 'say "hi", then', "007", (1, 2)]
    graph = nx.path_graph(names)
    nx.set_node_attributes(graph, 5, "label")
    result = dissent.simulate(graph=graph, ticks=20)
    assert result.agents == list(result.weights.index) == [str(name) for name in names]
    assert "Zürich" in command("bits", result.path, "--by", "agent").stdout


def test_a_directed_graph_keeps_its_directions():
    ring = nx.cycle_graph(5, create_using=nx.DiGraph)
    right = dissent.simulate(graph={"kind": "ring", "nodes": 5, "directed": True}, scheme="push-sum", ticks=30)
    for graph in (ring, nx.to_numpy_array(ring), nx.to_scipy_sparse_array(ring)):
        assert_same_bytes(dissent.simulate(graph=graph, scheme="push-sum", ticks=30), right)
    with pytest.raises(dissent.InputError, match="directed"):
        dissent.simulate(graph=ring, scheme="local-max")


def test_an_attribute_of_the_edges_gives_their_delays():
    graph = nx.Graph([("a", "b", {"latency": 30}), ("b", "c", {"latency": np.float32(5)})])
    result = dissent.simulate(graph=graph, scheme="metropolis", network={"delay_ms": "latency"}, ticks=10)
    assert result.summary["network_seconds"] == pytest.approx(0.3)


def test_weights_that_would_be_taken_for_mixing_weights_get_a_warning():
    with pytest.warns(dissent.DissentWarning, match="only which entries are 0 counts"):
        dissent.simulate(graph=MATRIX / 4, ticks=1)


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (nx.Graph([("a", "b"), ("c", "d")]), "^`graph` is disconnected.*largest_component.* nodes$"),
        (np.triu(MATRIX), '"directed": False'),
        (nx.empty_graph(3), "^`graph` has no edge"),
        ([], "^`graph` has no edge"),
        ("rnig", "did you mean `ring`"),
        ("absent.gml", "absent.gml"),
        (np.ones((3, 4)), r"shape \(3, 4\)"),
        (np.full((3, 3), np.nan), "NaN"),
        ([(0, 1, 0.5), (1, 2, 0.5), (2, 0, 0.5)], r"as \(a, b\)"),
        ([(0, 1), (1, None)], "ends at None"),
        (["ab", "bc"], "neither edges nor rows"),
        (7, "cannot be a"),
        ({0: [1], 1: [2]}, "cannot be a dict"),
        ({"source": EDGES, "nodes": 9}, "takes the place of `graph.nodes`"),
    ],
)
def test_a_bad_graph_is_refused_by_name(graph, words):
    with pytest.raises(dissent.InputError, match=words):
        dissent.simulate(graph=graph)

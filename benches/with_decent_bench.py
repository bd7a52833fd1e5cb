"""Runs one algorithm of decent-bench on a case from decent.py, and prints its estimates and its rate as JSON."""

import json
import sys
import time
from pathlib import Path
from typing import Any

import networkx
import numpy as np
from decent_array.interoperability import from_numpy, set_backend, to_numpy
from decent_bench.agents import Agent
from decent_bench.algorithms import p2p
from decent_bench.costs import LogisticRegressionCost, QuadraticCost
from decent_bench.networks import P2PNetwork


def array(values: object) -> object:
    return from_numpy(np.array(values, dtype=float))


def costs(case: dict[str, Any]) -> list[Any]:
    if "shares" in case:
        # Its model has no bias, so each row gets a last feature of 1.
        shares = [[(array([*row[:-1], 1.0]), array(row[-1:])) for row in share] for share in case["shares"]]
        return [LogisticRegressionCost(share) for share in shares]
    pairs = zip(case["precisions"], np.array(case["measurements"]), strict=True)
    return [QuadraticCost(array(2 * p * np.eye(len(c))), array(-2 * p * c)) for p, c in pairs]


def run(case: dict[str, Any], scheme: str, ticks: int) -> dict[str, Any]:
    # With one snapshot, at the end, none of its time goes to logging.
    agents = [Agent(cost, state_snapshot_period=ticks) for cost in costs(case)]
    graph = networkx.empty_graph(len(agents))
    graph.add_edges_from(case["edges"])
    network = P2PNetwork(graph, agents)
    start = dict(zip(agents, map(array, case["start"]), strict=True))
    if scheme == "admm":
        zeros = {agent: array(np.zeros(len(case["start"][0]))) for agent in agents}
        algorithm = p2p.ADMM(penalty=case["rho"], relaxation=0.5, x0=start, z0=zeros)
    else:
        algorithm = getattr(p2p, scheme.upper())(step_size=case["step"], x0=start)
    began = time.perf_counter()
    algorithm.run(network, ticks)
    rate = ticks / (time.perf_counter() - began)
    return {"rate": rate, "estimates": [to_numpy(agent.x).tolist() for agent in agents]}


if __name__ == "__main__":
    set_backend("numpy")
    given = json.loads(Path(sys.argv[1]).read_text())
    print(json.dumps([run(given, scheme, ticks) for scheme, ticks in given["runs"]]))

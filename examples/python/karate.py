"""The 34 members of a karate club fit one logistic model, each from its own rows: simulated, and then as processes."""

import networkx as nx
import numpy as np

import dissent

generator = np.random.default_rng(1)
X = generator.normal(size=(680, 5))
y = X.sum(axis=1) + generator.normal(size=680) > 0
problem = {"kind": "logistic", "l2": 0.05}
optimum = dissent.solve(data=(X, y), problem=problem).optimum

for engine in (dissent.simulate, dissent.run):
    result = engine(graph=nx.karate_club_graph(), data=(X, y), problem=problem)
    print(result)
    assert np.allclose(result.estimates, optimum, rtol=0, atol=1e-3)

"""One node of DISROPT's subgradient method, under mpirun. Reads a problem as JSON, and prints its results so."""

import json
import sys
import time
from pathlib import Path

import numpy as np
from disropt.agents import Agent
from disropt.algorithms import SubgradientMethod
from disropt.functions import QuadraticForm, Variable
from disropt.problems import Problem
from mpi4py import MPI
from product import peak_mib

problem, world = json.loads(Path(sys.argv[1]).read_text()), MPI.COMM_WORLD
me, weights = world.Get_rank(), np.array(problem["weights"])
neighbours = [other for other, weight in enumerate(weights[me]) if weight > 0 and other != me]
agent = Agent(in_neighbors=neighbours, out_neighbors=neighbours, in_weights=weights[me].tolist(), auto_local=False)
miss = Variable(1) - np.array([[problem["measurements"][me]]])
agent.set_problem(Problem(QuadraticForm(miss, np.array([[problem["precisions"][me]]]))))
method = SubgradientMethod(agent=agent, initial_condition=np.array([[problem["start"][me]]]))

world.Barrier()
began = time.perf_counter()
method.run(iterations=problem["ticks"], stepsize=lambda done: 1 / (done + 1))
world.Barrier()
rate = problem["ticks"] / (time.perf_counter() - began)
results = world.gather((method.get_result().item(), peak_mib("self")))
if results is not None:
    print(json.dumps({"rate": rate, "estimates": [x for x, _ in results], "mib": max(mib for _, mib in results)}))

import os
import sys
import time
import warnings

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from nids import NIDS
from support import ROOT, SMALL, assert_same_bytes, processes, rows

import dissent

CENTRES = np.arange(12.0).reshape(4, 3) / 4
KEYS = SMALL | {"problem": {"dimension": 3, "start": "zeros"}}


def bowl(agent, w):
    miss = w - CENTRES[agent]
    return miss @ miss, 2 * miss


def logistic(w, X, y):
    margins = y * (X @ w)
    return np.logaddexp(0, -margins).mean() + 0.05 * w @ w, X.T @ (-y / (1 + np.exp(margins))) / len(y) + 0.1 * w


@pytest.mark.parametrize("function", [bowl, [lambda w, i=i: bowl(i, w) for i in range(4)]])
def test_a_callable_gives_the_run_of_the_built_in_problem_in_both_engines(function):
    result = dissent.simulate(function=function, **KEYS)
    problem = KEYS["problem"] | {"measurements": CENTRES, "precisions": np.ones(4)}
    built_in = dissent.simulate(**KEYS | {"problem": problem})
    assert abs(result.estimates - built_in.estimates).max() < 1e-12
    assert abs(result.metrics.loss - built_in.metrics.loss).max() < 1e-12
    assert_same_bytes(dissent.run(function=function, **KEYS), result)


def test_a_dict_gives_each_node_its_function_and_a_list_in_doubtful_order_gets_a_warning():
    graph = nx.Graph([(3, 1), (1, 2), (2, 0)])
    functions = {node: lambda w, node=node: bowl(node, w) for node in graph}
    keys = KEYS | {"graph": graph}
    assert_same_bytes(dissent.simulate(function=functions, **keys), dissent.simulate(function=bowl, **keys))
    with pytest.warns(dissent.DissentWarning, match="not the graph's own order"):
        dissent.simulate(function=list(functions.values()), **keys)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_a_function_gets_its_agents_own_rows(form):
    X, y = rows()
    keys = SMALL | {"data": (form(X), y), "problem": {}}
    function = dissent.Function(logistic, labels="signs")
    result = dissent.simulate(function=function, **keys)
    built_in = dissent.simulate(**keys | {"problem": {"l2": 0.1, "penalize_bias": True}})
    assert abs(result.estimates - built_in.estimates).max() < 1e-12
    assert_same_bytes(dissent.run(function=function, **keys), result)


@pytest.mark.parametrize(
    ("function", "problem"), [(bowl, {"smooth": True}), (dissent.Function(bowl, smooth=True, curvature=(2, 2)), {})]
)
@pytest.mark.parametrize("keys", [{"method": "corrected"}, {"scheme": NIDS}, {"scheme": "admm"}])
def test_a_smooth_function_is_minimized_exactly_with_the_automatic_step(function, problem, keys):
    problem = KEYS["problem"] | problem | {"optimum": CENTRES.mean(axis=0)}
    keys = KEYS | keys | {"problem": problem, "step": {"scale": "auto"}, "ticks": 400}
    assert dissent.simulate(function=function, **keys).summary["error"] < 1e-5


def test_a_function_is_not_taken_to_be_smooth():
    with pytest.raises(dissent.InputError, match=r"Function\(f, smooth=True\)"):
        dissent.simulate(function=bowl, method="corrected", **KEYS)


def test_a_noisy_gradient_gets_a_warning_and_no_automatic_step():
    def noisy(agent, w):
        return bowl(agent, w)[0], bowl(agent, w)[1] + np.random.normal(size=3)

    refusal = pytest.raises(dissent.InputError, match="different gradients at the same point")
    with pytest.warns(dissent.DissentWarning, match="`noisy` draws random numbers of its own"), refusal:
        dissent.simulate(function=noisy, **KEYS | {"step": {"scale": "auto"}})


def test_a_mended_gradient_is_another_function_though_the_values_are_the_same():
    def named(factor):
        return dissent.Function(lambda agent, w: (bowl(agent, w)[0], factor * bowl(agent, w)[1]), name="bowl")

    keys = KEYS | {"schemes": ["dgd"], "repeats": 1, "out": "all"}
    for _ in range(2):
        dissent.compare(function=named(0.5), **keys)
    with pytest.raises(dissent.InputError, match="its function has changed"):
        dissent.compare(function=named(1), **keys)


@pytest.mark.parametrize("engine", [dissent.simulate, dissent.run])
def test_an_exception_names_the_agent_and_the_tick_with_its_traceback(engine):
    def breaks_later(agent, w):
        if agent == 3 and w[0] > 0.4:
            raise LookupError("too far")
        return bowl(agent, w)

    def always_breaks(agent, w):
        return bowl(agent * 2, w)

    later = "^agent 3 stopped at tick 2: its function failed: it raised LookupError: too far(?s:.*)in breaks_later"
    with pytest.raises(dissent.RunError, match=later):
        engine(function=breaks_later, scheme="dgd", **KEYS)
    with pytest.raises(dissent.RunError, match="tick 0, the function of agent 2 failed.*IndexError(?s:.*)in bowl"):
        engine(function=always_breaks, **KEYS)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda w: (0, w[:2]), r"gradient of 2 value\(s\), but `problem.dimension` is 3"),
        (lambda w: (0, w[:, None]), r"shape \(3, 1\) as its gradient"),
        (lambda w: (0, w * np.nan), "NaN at index 0 as its gradient"),
        (lambda w: (np.nan, w), "NaN at index 0 as its value"),
        (lambda w: (w, 0), r"3 value\(s\) as its value"),
        (lambda w: w @ w, "a tuple of its value and its gradient"),
    ],
)
def test_a_bad_answer_is_refused_by_name(function, words):
    with pytest.raises(dissent.RunError, match=f"agent 0.*{words}"):
        dissent.simulate(function=function, **KEYS)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"function": lambda w, agent: 0}, r"takes \(w, agent\), but must be"),
        ({"function": 3}, "must be a callable"),
        ({"function": [lambda w: 0] * 5}, "lists 5 items, but the graph has 4 nodes"),
        ({"function": dissent.Function([lambda w: 0] * 5)}, "lists 5 callables, but the graph has 4 nodes"),
        ({"function": logistic}, "needs a .data"),
        ({"function": bowl, "data": rows()}, "`data` does not apply"),
        ({"function": bowl, "problem": "median"}, "takes the place of `problem.kind`"),
    ],
)
def test_a_function_that_does_not_fit_is_refused(keys, words):
    with pytest.raises(dissent.InputError, match=words):
        dissent.simulate(**KEYS | keys)


def test_a_slow_first_call_in_each_process_is_waited_for():
    parent = os.getpid()
    calls = []

    def compiles(agent, w):
        if agent == 1 and os.getpid() != parent and not calls:
            calls.append(time.sleep(7))
        return bowl(agent, w)

    with warnings.catch_warnings(record=True, action="always") as caught:
        dissent.run(function=compiles, **KEYS | {"ticks": 2})
    assert not [warning for warning in caught if "agent 1" in str(warning.message)]


def test_a_function_server_is_reached_by_its_address_and_a_result_remembers_it():
    example = ROOT / "examples" / "function"
    with processes() as start:
        port = start(sys.executable, example / "server.py", "127.0.0.1:0").stdout.readline().split()[-1]
        short = dissent.simulate(example / "experiment.toml", function=f"127.0.0.1:{port}", ticks=10)
        assert dissent.resume(short, ticks=200).summary["error"] < short.summary["error"]

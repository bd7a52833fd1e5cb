import time
import warnings

import numpy as np
import others
import pandas as pd
import pytest
from dgd import DGD
from local_max import LocalMax
from nids import NIDS
from support import SMALL, assert_same_bytes, rows

import dissent
from dissent import Clock, Route, Size, Spec

LADDER = {"problem": {"dimension": 4}, "step": {"scale": 0.1, "power": 0}, "telemetry": {"messages": True}}
LOGISTIC = {"problem": {"l2": 0.05}, "data": rows(200)}
FAULTY = {"delay_ms": 5, "bandwidth_mbps": 1, "loss": 0.1, "on_loss": "drop", "offline": 0.1}


@pytest.mark.parametrize(
    ("own", "keys"),
    [
        (LocalMax, {"ticks": 2000, "step": {}}),
        (LocalMax, LOGISTIC),
        (LocalMax, {"wire": {"precision": "f64"}, "method": "tracking", "step": {"scale": 0.01, "power": 0}}),
        (LocalMax, {"wire": {"sketch": 2, "quantize": 4}, "method": "corrected", "step": {}}),
        (LocalMax, {"network": FAULTY}),
        (NIDS, {"ticks": 1000}),
        (NIDS, LOGISTIC | {"step": {"scale": "auto"}}),
        (NIDS, {"wire": {"precision": "f64"}, "step": {"scale": 0.5, "power": 0.5}}),
        (NIDS, {"network": FAULTY}),
        (DGD, {"graph": {"kind": "grid", "nodes": 9, "drop": 0.3}}),
        (others.Randomized, {}),
        (others.GlobalMax, {}),
        (others.LoadBalancing, {"problem": {"start": "zeros"}}),
        (others.PushSum, {"graph": {"kind": "exponential", "directed": True}}),
        (others.PushSum, {"problem": {"dimension": 1}}),
        (others.ADMM, {"step": {"scale": "auto"}}),
        (others.Choco, {"parameters": {"gamma": 0.2}, "wire": {"top": 2}}),
    ],
)
def test_an_algorithm_in_python_matches_the_built_in_one_with_the_same_bits(own, keys):
    keys = {"ticks": 150} | LADDER | keys
    ours = dissent.simulate(scheme=own, **keys)
    built_in = dissent.simulate(scheme=own().spec().name.removeprefix("my-"), **keys)
    assert abs(ours.estimates - built_in.estimates).max() <= 1e-12
    pd.testing.assert_frame_equal(ours.metrics, built_in.metrics, rtol=0, atol=1e-12)
    for name in ("bits.csv", "messages.csv"):
        assert (ours.path / name).read_bytes() == (built_in.path / name).read_bytes()


@pytest.mark.parametrize(
    ("scheme", "keys"), [(LocalMax, {}), (NIDS, {"network": FAULTY}), (others.GlobalMax, {}), (others.PushSum, {})]
)
def test_processes_give_the_simulators_bytes_also_across_a_resume(scheme, keys):
    keys = SMALL | keys | {"scheme": scheme}
    half = dissent.run(**keys | {"ticks": 25})
    assert_same_bytes(dissent.resume(half, ticks=60), dissent.simulate(**keys))


@pytest.mark.parametrize("engine", [dissent.simulate, dissent.run])
def test_a_logged_memory_is_a_column_that_a_resume_leaves_as_it_would_be(engine):
    class Counting(DGD):
        def spec(self):
            return super().spec().keep("other", Size.VECTOR).keep("count", Size.SCALAR).logged_as("counts")

        def update(self, me, inbox):
            me.memory["count"] += 1
            super().update(me, inbox)

    whole = dissent.simulate(scheme=Counting, **SMALL)
    # Each of the four agents holds the tick.
    assert whole.metrics.counts.tolist() == [2 * tick for tick in range(61)]
    assert_same_bytes(dissent.resume(engine(scheme=Counting, **SMALL | {"ticks": 25}), ticks=60), whole)


def heavy_ball(momentum):
    class HeavyBall(dissent.Algorithm):
        route = Route.ALL

        def __init__(self, noise):
            self.noise = [noise]

        def spec(self):
            return Spec("heavy-ball", Clock.EVERYONE).vector("x", self.route).own_step().keep("before", Size.VECTOR)

        def send(self, round, me, inbox, out):
            out.send_to_all(me.estimate)

        def update(self, me, inbox):
            now = me.estimate
            mixed = now.copy()
            inbox.mix("x", 1, mixed)
            push = momentum * (now - me.memory["before"]) * (me.tick > 1)
            me.estimate = mixed - me.step_size * me.gradient + push + self.noise[0] * me.draws().normal()
            me.memory["before"] = now

    return HeavyBall


def test_an_assignment_leaves_the_earlier_array_as_it_was():
    keys = {"graph": [(0, 1)], "step": {"scale": 0.1, "power": 0}, "wire": {"precision": "f64"}, "ticks": 5}
    problem = {"measurements": [[1], [3]], "precisions": [1, 1], "start": [[0], [8]]}
    before = now = np.array([0.0, 8.0])
    for _ in range(5):
        before, now = now, now.mean() - 0.2 * (now - [1, 3]) + 0.5 * (now - before)
    result = dissent.simulate(scheme=heavy_ball(0.5)(0), problem=problem, **keys)
    assert result.estimates.ravel() == pytest.approx(now, abs=1e-14)


def test_a_local_class_with_a_closure_and_random_draws_reaches_the_processes():
    scheme = heavy_ball(0.3)(noise=0.01)
    simulated = dissent.simulate(scheme=scheme, **SMALL)
    assert_same_bytes(dissent.run(scheme=scheme, **SMALL), simulated)
    assert dissent.simulate(scheme=scheme, seed=2, **SMALL).summary["digest"] != simulated.summary["digest"]


def test_edited_code_takes_its_name_again_but_cannot_add_to_the_old_runs():
    first = dissent.simulate(scheme=heavy_ball(0.3)(0), **SMALL)
    assert dissent.simulate(scheme=heavy_ball(0.4)(0), **SMALL).summary["digest"] != first.summary["digest"]
    with pytest.raises(dissent.InputError, match="its algorithm has changed"):
        dissent.resume(first.path, ticks=70, code=heavy_ball(0.4)(0))
    with pytest.raises(dissent.InputError, match="cannot be `heavy-ball`.*`code`"):
        dissent.resume(first.path, ticks=70)
    assert dissent.resume(first.path, ticks=70, code=heavy_ball(0.3)(0)).summary["ticks"] == 70

    dissent.compare(schemes=[heavy_ball(0.3)(0)], repeats=1, out="all", **SMALL)
    with pytest.raises(dissent.InputError, match="its algorithm has changed.*`force=True`"):
        dissent.compare(schemes=[heavy_ball(0.3)(1e-9)], repeats=1, out="all", **SMALL)


@pytest.mark.parametrize("engine", ["simulate", "run"])
def test_it_is_tuned_and_ranked_beside_the_built_in_ones(engine):
    keys = SMALL | {"fixed": {others.ADMM: {"parameters.rho": 0.5}, "admm": {"parameters.rho": 0.5}}}
    schemes = [NIDS, "nids", others.ADMM, "admm"]
    comparison = dissent.compare(schemes=schemes, tune=True, target=1e-3, repeats=1, engine=engine, **keys)
    costs = comparison.standings.set_index("scheme")[["ticks", "bits"]]
    for name in ("nids", "admm, rho 0.5"):
        assert list(costs.loc[f"my-{name}"]) == list(costs.loc[name])
    assert "my-nids" in comparison.figures["error-bits"].svg


def test_a_call_that_outlasts_every_keep_alive_is_waited_for():
    class Slow(DGD):
        def update(self, me, inbox):
            if (me.id, me.tick) == (1, 2):
                time.sleep(7)
            super().update(me, inbox)

    with warnings.catch_warnings(record=True, action="always") as caught:
        result = dissent.run(scheme=Slow, **SMALL | {"ticks": 3})
    assert not [warning for warning in caught if "agent 1" in str(warning.message)]
    assert 7 < result.summary["seconds"]

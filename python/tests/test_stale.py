"""State and edits that no declaration shows."""

import enum
import functools
import itertools
import random
import sys
import types

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from support import SMALL, assert_same_bytes, rows

import dissent
from dissent import Clock, Route, Spec

CALLS = 0
BOARD = {}
RECORD = []


class Weighted(dissent.Algorithm):
    def __init__(self, weight):
        self.weight = weight

    def spec(self):
        return Spec("weighted", Clock.EVERYONE).exchange(Route.ALL)

    def update(self, me, inbox):
        weight = self.weight(self, me)
        for partner in inbox.partners:
            me.mix(partner, weight)


def in_a_global(self, me):
    global CALLS
    CALLS += 1
    return 0.1 + 0.1 * (CALLS % 2)


def on_a_board(self, me):
    BOARD[me.id] = me.estimate[0]
    return 0.1 if len(BOARD) > 1 else 0.2


def on_a_function(self, me):
    on_a_function.calls = getattr(on_a_function, "calls", 0) + 1
    return 0.2 / on_a_function.calls


def on_its_class():
    class Mine(Weighted):
        pass

    def weight(self, me):
        type(self).calls = getattr(type(self), "calls", 0) + 1
        return 0.2 / type(self).calls

    return Mine(weight)


def in_an_object():
    class Tally:
        __slots__ = ("calls",)

    tally = Tally()

    def weight(self, me):
        tally.calls = me.tick
        return 0.2

    return Weighted(weight)


def in_a_counter():
    counter = itertools.count(1)
    return Weighted(lambda self, me: 0.2 / next(counter))


def in_a_generator():
    generator = np.random.default_rng(1)
    return Weighted(lambda self, me: generator.uniform(0, 0.2))


@pytest.mark.parametrize("engine", [dissent.simulate, dissent.run])
@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: Weighted(in_a_global), "CALLS"),
        (lambda: Weighted(on_a_board), "BOARD"),
        (on_its_class, "Mine.calls"),
        (in_an_object, "tally"),
        (in_a_counter, "counter"),
        (in_a_generator, "generator"),
        (lambda: Weighted(lambda self, me: np.random.uniform(0, 0.2)), "random state"),  # noqa: NPY002
        (lambda: Weighted(lambda self, me: scipy.stats.uniform.rvs(0, 0.2)), "random state"),
        (lambda: Weighted(on_a_function), "on_a_function"),
        (lambda: Weighted(lambda self, me: random.uniform(0, 0.2)), "random state"),
    ],
)
def test_state_outside_the_memory_fails_the_run_by_name(engine, make, name):
    BOARD.clear()
    with pytest.raises(dissent.RunError, match=f"changed `{name}`, which all agents share") as raised:
        engine(scheme=make(), **SMALL)
    assert raised.value.result.summary["status"] == "failed"


def test_state_in_a_module_that_is_imported_within_a_call_fails_the_run(monkeypatch):
    monkeypatch.setitem(sys.modules, "tallies", types.ModuleType("tallies"))
    sys.modules["tallies"].calls = 0

    def weight(self, me):
        import tallies

        tallies.calls += 1
        return 0.2 / tallies.calls

    with pytest.raises(dissent.RunError, match="changed `calls`"):
        dissent.simulate(scheme=Weighted(weight), **SMALL)


def test_a_record_and_a_cache_are_no_state():
    class Table:
        @functools.cached_property
        def weight(self):
            return 0.1

    table = Table()
    doubled = functools.cache(lambda weight: 2 * weight)

    class Mode(enum.Flag):
        A = 1
        B = 2

    def weight(self, me):
        RECORD.append(me.tick)
        return doubled(table.weight) if Mode.A in Mode.A | Mode.B else 0

    simulated = dissent.simulate(scheme=Weighted(weight), **SMALL)
    assert len(RECORD) == 4 * 60
    assert_same_bytes(simulated, dissent.run(scheme=Weighted(weight), **SMALL))
    assert_same_bytes(simulated, dissent.simulate(scheme=Weighted(lambda self, me: 0.2), **SMALL))


def test_a_comparison_makes_the_runs_of_own_code_again_unless_it_is_asked_not_to(tmp_path):
    # No hash sees into a file.
    path = str(tmp_path / "centre.npy")

    def bowl(agent, w):
        miss = w - agent * np.load(path)
        return miss @ miss, 2 * miss

    def mean_weight(**options):
        keys = SMALL | {"ticks": 5, "function": bowl, "schemes": ["metropolis"], "repeats": 1}
        return dissent.compare(**keys, **options).runs["metropolis-1"].estimates.mean()

    np.save(path, 1.0)
    first = mean_weight(out="all")
    stored = dissent.load("all/metropolis-1").summary
    assert mean_weight(out="all", reuse=True) == first and dissent.load("all/metropolis-1").summary == stored
    assert mean_weight(out="all") == first and dissent.load("all/metropolis-1").summary["run_id"] != stored["run_id"]

    weights = str(tmp_path / "weight.npy")
    scheme = Weighted(lambda self, me: float(np.load(weights)))
    results = []
    for weight, out in [(0.1, "own"), (0.2, "own"), (0.2, "fresh")]:
        np.save(weights, weight)
        results.append(dissent.compare(schemes=[scheme], repeats=1, out=out, **SMALL).runs["weighted-1"].estimates)
    assert not np.array_equal(results[0], results[1]) and np.array_equal(results[1], results[2])


def hiding_places(value):
    class Slotted:
        __slots__ = ("weight",)

    class WithClassMethod:
        @classmethod
        def weight(cls):
            return value

    class Cached:
        @functools.cached_property
        def weight(self):
            return value

    slotted, cached, series = Slotted(), Cached(), pd.Series([value])
    slotted.weight = value
    return [
        lambda self, me: slotted.weight,
        lambda self, me: WithClassMethod.weight(),
        lambda self, me: cached.weight,
        lambda self, me: series[0],
    ]


@pytest.mark.parametrize("place", range(4))
def test_resume_sees_an_edit_in_a_slot_a_class_method_a_cached_property_and_a_series(place):
    dissent.simulate(scheme=Weighted(hiding_places(0.1)[place]), out="run", **SMALL)
    with pytest.raises(dissent.InputError, match="its algorithm has changed"):
        dissent.resume("run", ticks=70, code=Weighted(hiding_places(0.2)[place]))
    assert dissent.resume("run", ticks=70, code=Weighted(hiding_places(0.1)[place])).summary["ticks"] == 70


def test_a_run_that_was_stored_with_the_narrower_hash_goes_on():
    path = dissent.simulate(scheme=Weighted(hiding_places(0.1)[0]), **SMALL).path / "provenance.json"
    before, _, after = path.read_text().partition("+")
    path.write_text(before + after[32:])
    assert dissent.resume(path.parent, ticks=70, code=Weighted(hiding_places(0.1)[0])).summary["ticks"] == 70


def test_the_keys_of_a_result_carry_a_change_through():
    keys = {"graph": {"kind": "ring", "nodes": 3}, "data": rows(), "stop": {"gap": 1e-6}}
    stored = dissent.simulate(**keys).experiment
    changed = dissent.simulate(**stored | {"problem": stored["problem"] | {"l2": 0.5}})
    assert_same_bytes(changed, dissent.simulate(**keys, problem={"l2": 0.5}))

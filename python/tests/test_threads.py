"""Work on several threads at once."""

import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from dgd import DGD
from support import PATIENCE, SMALL, assert_same_bytes, rows

import dissent


def at_once(*calls):
    with ThreadPoolExecutor(len(calls), thread_name_prefix="caller") as pool:
        return [future.result(PATIENCE) for future in [pool.submit(call) for call in calls]]


def meeting(scheme, barrier):
    """A simulation of it gets past its second tick only while another is there too."""

    class Meeting(scheme):
        def update(self, me, inbox):
            if (me.id, me.tick) == (0, 2):
                barrier.wait(PATIENCE)
            super().update(me, inbox)

    return Meeting


def bowl(agent, w):
    return np.sum((w - agent) ** 2), 2 * (w - agent)


class Still(DGD):
    def update(self, me, inbox):
        me.descend()


def test_two_threads_simulate_one_class_and_one_function():
    keys = SMALL | {"function": bowl}
    scheme = meeting(DGD, threading.Barrier(2))
    results = at_once(*[lambda: dissent.simulate(scheme=scheme, **keys)] * 2)
    assert results[0].path != results[1].path
    for result in results:
        assert_same_bytes(result, dissent.simulate(scheme=DGD, **keys))


def test_two_threads_simulate_different_classes_of_one_name():
    barrier = threading.Barrier(2)
    results = at_once(*[lambda it=it: dissent.simulate(scheme=meeting(it, barrier), **SMALL) for it in (DGD, Still)])
    assert results[0].summary["scheme"] == results[1].summary["scheme"]
    assert results[0].summary["digest"] != results[1].summary["digest"]
    for result, scheme in zip(results, (DGD, Still), strict=True):
        assert_same_bytes(result, dissent.simulate(scheme=scheme, **SMALL))


def test_two_threads_copy_the_code_of_one_module_to_their_processes():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        results = at_once(*[lambda: dissent.run(scheme=Still, **SMALL)] * 2)
    finally:
        sys.setswitchinterval(interval)
    for result in results:
        assert_same_bytes(result, dissent.simulate(scheme=Still, **SMALL))


def test_each_thread_gets_its_own_warnings():
    scheme = meeting(DGD, threading.Barrier(2))
    heard = []

    def simulate(key):
        dissent.simulate(scheme=scheme, **SMALL | {"graph": {"kind": "ring", "nodes": 4, key: 0.5}})
        return threading.get_ident(), f"`graph.{key}`"

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = lambda message, *_: heard.append((threading.get_ident(), str(message)))
        expected = at_once(lambda: simulate("p"), lambda: simulate("radius"))
    assert sorted((thread, text.split()[0]) for thread, text in heard if "is ignored" in text) == sorted(expected)


def test_notes_from_the_threads_of_a_comparison_reach_its_caller(caplog):
    def notes(jobs):
        caplog.clear()
        with caplog.at_level("INFO", "dissent"):
            dissent.compare(schemes=["dgd", "nids", "extra"], data=rows(), ticks=50, tune=True, jobs=jobs)
        return sorted(caplog.messages)

    alone = notes(jobs=1)
    assert sum(note.startswith("tuned") for note in alone) == 3
    assert notes(jobs=3) == alone


def test_notes_from_the_coordinator_reach_the_logger(caplog):
    with caplog.at_level("INFO", "dissent"):
        dissent.run(**SMALL)
    assert "all 4 agents are here" in caplog.messages

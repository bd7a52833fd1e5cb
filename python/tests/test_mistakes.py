import os
import sys
import threading

import numpy as np
import pytest
from support import SMALL, assert_same_bytes, children_of

import dissent
from dissent import Clock, Route, Size, Spec


class Faulty(dissent.Algorithm):
    """It does its deed at agent 1 in tick 7. The neighbours of agent 1 are 0 and 2."""

    def __init__(self, in_send=None, in_update=None):
        self.in_send = in_send
        self.in_update = in_update
        self.seen = {"ticks": []}
        self.weights = np.ones(3)

    def spec(self):
        spec = Spec("faulty", Clock.EVERYONE).vector("x", Route.ALL).keep("m", Size.VECTOR)
        return spec.keep_per_edge("e", Size.SCALAR)

    def send(self, round, me, inbox, out):
        if self.in_send and (me.id, me.tick) == (1, 7):
            return self.in_send(me, out)
        out.send_to_all(me.estimate)

    def update(self, me, inbox):
        inbox.mix("x", 1, me.estimate)
        if self.in_update and (me.id, me.tick) == (1, 7):
            return self.in_update(self, me)


def failure(scheme, engine=dissent.simulate):
    with pytest.raises(dissent.RunError, match="^agent 1 stopped at tick 7: its algorithm failed in") as raised:
        engine(scheme=scheme, **SMALL)
    assert raised.value.result.summary["ticks"] == 6
    return raised.value


def helper_that_divides(number):
    return 1 / number


def test_an_exception_gives_its_traceback_and_the_same_rows_in_both_engines():
    scheme = Faulty(in_update=lambda self, me: helper_that_divides(0))
    simulated, networked = failure(scheme), failure(scheme, dissent.run)
    assert children_of(os.getpid()) == []
    assert_same_bytes(simulated.result, networked.result)
    for error in (simulated, networked):
        headline, traceback = str(error).split("\n", 1)
        assert "`update`: it raised ZeroDivisionError: division by zero; mend the algorithm" in headline
        assert "in helper_that_divides\n    return 1 / number" in traceback
        assert "guarded_call" not in traceback


@pytest.mark.parametrize(
    ("deed", "words"),
    [
        (lambda me, out: out.send(3, me.estimate), "sent to agent 3, which is not its neighbour"),
        (lambda me, out: out.send(1, me.estimate), "sent to agent 1, which is not its neighbour"),
        (lambda me, out: out.send(-1, me.estimate), "gave -1 as a neighbour"),
        (lambda me, out: out.send("0", me.estimate), "gave '0' as a neighbour"),
        (lambda me, out: [out.send(0, me.estimate) for _ in "ab"], "sent two messages to agent 0"),
        (lambda me, out: out.send_to_all(me.estimate[:2]), "sent 2 values, but the round carries 3"),
        (lambda me, out: out.send_to_all(1.0), "sent 1 values, but the round carries 3"),
        (lambda me, out: out.send_to_all(me.estimate[:, None]), "shape (3, 1) as a message"),
        (lambda me, out: out.send_to_all([0, np.nan, 0]), "NaN at index 1 as a message"),
        (lambda me, out: out.send_to_all(me.estimate + 1j), "no vector of real numbers"),
        (lambda me, out: out.send_to_all(None), "`NoneType` as a message"),
        (lambda me, out: out.signal(0), "sent a signal, but the round is declared as another kind"),
        (lambda me, out: me.estimate.fill(0), "read-only"),
        (lambda me, out: setattr(me, "estimate", [0, 0, 0]), "only `prepare` and `update` may"),
        (lambda me, out: me.estimate, "returned a value"),
    ],
)
def test_a_bad_message_is_refused_by_name(deed, words):
    assert words in str(failure(Faulty(in_send=deed))).splitlines()[0]


def from_another_thread(self, me):
    errors = []
    thread = threading.Thread(target=lambda: errors.append(pytest.raises(dissent.Mistake, getattr, me, "id").value))
    thread.start()
    thread.join()
    raise errors[0]


@pytest.mark.parametrize(
    ("deed", "words"),
    [
        (lambda self, me: setattr(me, "estimate", 0.0), "gave 1 value(s) for its estimate, which has 3"),
        (lambda self, me: setattr(me, "estimate", np.zeros((1, 3))), "shape (1, 3) for its estimate"),
        (lambda self, me: setattr(me, "estimate", [np.nan] * 3), "NaN at index 0 for its estimate"),
        (lambda self, me: me.estimate.fill(np.nan), "left NaN at index 0 of its estimate"),
        (lambda self, me: me.memory["m"].fill(np.nan), "kept NaN in `m`"),
        (lambda self, me: me.memory["n"], "`n`, which Spec.keep has not declared (it has `m`)"),
        (lambda self, me: me.memory[3, "e"], "agent 3, which is not its neighbour"),
        (lambda self, me: me.memory[0], "give a name, or a neighbour and a name"),
        (lambda self, me: me.gradient, "needs Spec.own_step"),
        (lambda self, me: setattr(me, "previous", 1), "AttributeError"),
        (lambda self, me: setattr(self, "previous", 1), "changed `self.previous`, which all agents share"),
        (lambda self, me: self.seen["ticks"].append(1), "changed `self.seen`"),
        (lambda self, me: self.seen.update(a=1), "changed `self.seen`"),
        (lambda self, me: self.weights.fill(0), "read-only"),
        (lambda self, me: sys.exit(3), "raised SystemExit: 3"),
        (from_another_thread, "outside the call"),
    ],
)
def test_a_bad_change_is_refused_by_name(deed, words):
    assert words in str(failure(Faulty(in_update=deed))).splitlines()[0]


def test_a_message_to_a_stranger_fails_the_processes_too():
    error = failure(Faulty(in_send=lambda me, out: out.send(3, me.estimate)), dissent.run)
    assert "sent to agent 3, which is not its neighbour" in str(error)


def test_a_process_that_dies_is_named():
    with pytest.raises(dissent.RunError, match="agent 1 died"):
        dissent.run(scheme=Faulty(in_update=lambda self, me: os._exit(9)), **SMALL)
    assert children_of(os.getpid()) == []


def test_a_failure_ends_a_comparison_and_names_its_run():
    with pytest.raises(dissent.RunError, match="faulty-1: agent 1 stopped at tick 7(?s:.*)ZeroDivisionError"):
        dissent.compare(schemes=["dgd", Faulty(in_update=lambda self, me: 1 / 0)], **SMALL)


def declaring(spec, **methods):
    return type("Declared", (dissent.Algorithm,), {"spec": lambda self: spec, "update": print, **methods})


@pytest.mark.parametrize(
    ("scheme", "words"),
    [
        (declaring(Spec("dgd", Clock.EVERYONE).exchange(Route.ALL)), "`dgd`: that name is taken"),
        (declaring(Spec("My DGD", Clock.EVERYONE).exchange(Route.ALL)), "is not valid"),
        (declaring(Spec("a", Clock.EVERYONE).offer(Route.FROM_WAKER)), "on Route.FROM_WAKER needs Clock.ONE_AGENT"),
        (declaring(None), "must return a Spec, not None"),
        (type("Empty", (dissent.Algorithm,), {}), "Empty must define `spec` and `update`"),
    ],
)
def test_a_bad_declaration_is_refused(scheme, words):
    with pytest.raises(dissent.InputError, match=words):
        dissent.simulate(scheme=scheme)


def test_an_exception_in_the_automatic_step_has_its_traceback():
    spec = Spec("a", Clock.EVERYONE).exchange(Route.ALL).own_step()
    scheme = declaring(spec, automatic_step=lambda self, conditions: conditions.constant_step(-1))
    with pytest.raises(dissent.RunError, match="scale above 0(?s:.*)Traceback"):
        dissent.simulate(scheme=scheme, step={"scale": "auto"})


def test_code_that_cannot_be_copied_is_refused_only_for_processes():
    lock = threading.Lock()
    scheme = Faulty(in_update=lambda self, me: lock and None)
    assert dissent.simulate(scheme=scheme, **SMALL).summary["status"] == "finished"
    with pytest.raises(dissent.InputError, match="cannot be copied to agent processes.*lock"):
        dissent.run(scheme=scheme, **SMALL)

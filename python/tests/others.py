"""More of the built-in algorithms in Python. With the examples, they use all that an algorithm can call."""

import numpy as np

from dissent import Algorithm, Clock, Field, Need, Route, Size, Spec


class Averaging(Algorithm):
    def update(self, me, inbox):
        for partner in inbox.partners:
            me.average(partner)


class Randomized(Averaging):
    def spec(self):
        return Spec("my-randomized", Clock.ONE_EDGE).offer(Route.FROM_WAKER)

    def send(self, round, me, inbox, out):
        assert me.is_waker
        out.offer(me.called.id)


class GlobalMax(Averaging):
    def spec(self):
        return Spec("my-global-max", Clock.EVERYONE).oracle().exchange(Route.ORACLE)

    def oracle(self, edges, probes):
        return max(edges, key=lambda edge: np.sum((probes[edge[0]] - probes[edge[1]]) ** 2))


class LoadBalancing(Averaging):
    def spec(self):
        spec = Spec("my-load-balancing", Clock.EVERYONE).probe(Route.ALL).signal("request", Route.ALL)
        return spec.signal("ack", Route.MUTUAL).exchange(Route.MUTUAL)

    def send(self, round, me, inbox, out):
        for neighbour in inbox.farthest if round == "request" else [me.choose(out.receivers)]:
            out.signal(neighbour)


class PushSum(Algorithm):
    def spec(self):
        spec = Spec("my-push-sum", Clock.EVERYONE).vector("share", Route.ALL).record("mass", Route.ALL, [Field.VALUE])
        spec = spec.at_once().own_step().keep("share", Size.VECTOR).keep("mass", Size.SCALAR)
        return spec.for_directed_graphs().needs(Need.EVERY_MESSAGE)

    def prepare(self, me):
        if me.tick == 1:
            me.memory["share"] = me.estimate
            me.memory["mass"] = 1
        else:
            me.memory["share"] -= me.step_size_at(me.tick - 1) * me.gradient

    def send(self, round, me, inbox, out):
        out.share(me.memory[round])

    def update(self, me, inbox):
        mass = np.array([me.memory["mass"]])
        inbox.settle("mass", mass)
        inbox.settle("share", me.memory["share"])
        me.memory["mass"] = mass
        me.estimate = me.memory["share"] / mass


class ADMM(Algorithm):
    def spec(self):
        spec = Spec("my-admm", Clock.EVERYONE).vector("dual", Route.ALL).keep_per_edge("z", Size.VECTOR)
        return spec.parameter("rho", above=0).tuned_from(1).local_solve().for_absent_agents().needs(Need.FIXED_GRAPH)

    def local_problem(self, me):
        duals = me.kept_for_every_edge("z")
        return me.parameter("rho") * len(duals), sum(duals)

    def send(self, round, me, inbox, out):
        for neighbour in me.neighbours:
            out.send(neighbour, me.memory[neighbour, "z"] - 2 * me.parameter("rho") * me.estimate)

    def update(self, me, inbox):
        for message in inbox.received("dual"):
            crossed = inbox.sent("dual", message.sender) + message.values
            me.memory[message.sender, "z"] -= (crossed + 2 * me.parameter("rho") * me.estimate) / 2

    def automatic_parameter(self, name, conditions):
        greatest = conditions.greatest_curvature
        least = max(conditions.least_curvature, 1e-4 * greatest)
        return np.sqrt(greatest * least / conditions.spectral_gap) / (2 * conditions.mean_degree)


class Choco(Algorithm):
    def spec(self):
        spec = Spec("my-choco", Clock.EVERYONE).compressed("difference", Route.ALL).own_step()
        return spec.keep("public", Size.VECTOR).keep_per_edge("copy", Size.VECTOR).parameter("gamma", 0.3, at_most=1)

    def prepare(self, me):
        me.descend()

    def send(self, round, me, inbox, out):
        out.send_to_all(me.estimate - me.memory["public"])

    def update(self, me, inbox):
        me.memory["public"] += inbox.sent_to_all("difference")
        for message in inbox.received("difference"):
            copy = me.memory[message.sender, "copy"]
            copy += message.values
            me.estimate += me.parameter("gamma") * me.metropolis_weight(message.sender) * (copy - me.memory["public"])

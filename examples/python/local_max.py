"""Local Max-Gossip. A random agent wakes its neighbours, and averages with the one whose estimate is farthest."""

import dissent
from dissent import Agent, Clock, Inbox, Outbox, Route, Spec


class LocalMax(dissent.Algorithm):
    def spec(self) -> Spec:
        return Spec("my-local-max", Clock.ONE_AGENT).wake().probe(Route.TO_WAKER).offer(Route.FROM_WAKER)

    def send(self, round: str, me: Agent, inbox: Inbox, out: Outbox) -> None:
        # The probes come by rising id, and `max` keeps the first, so the lowest id wins a tie.
        if heard := [probe.sender for probe in inbox.probes]:
            out.offer(max(heard, key=inbox.dissent))

    def update(self, me: Agent, inbox: Inbox) -> None:
        for partner in inbox.partners:
            me.average(partner)


if __name__ == "__main__":
    print(dissent.run(scheme=LocalMax))

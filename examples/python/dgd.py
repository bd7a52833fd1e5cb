"""Decentralized gradient descent, with the Metropolis weights W:  X⁺ = WX - a g"""

import dissent
from dissent import Agent, Clock, Inbox, Route, Spec


class DGD(dissent.Algorithm):
    def spec(self) -> Spec:
        return Spec("my-dgd", Clock.EVERYONE).exchange(Route.ALL).own_step()

    def update(self, me: Agent, inbox: Inbox) -> None:
        for partner in inbox.partners:
            me.estimate += me.metropolis_weight(partner.neighbour) * (partner.estimate - partner.told)
        me.estimate -= me.step_size * me.gradient


if __name__ == "__main__":
    print(dissent.compare(schemes=[DGD, "dgd", "local-max"]))

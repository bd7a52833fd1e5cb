"""NIDS (Li, Shi and Yan, 2019), with the Metropolis weights W and V = (I + W) / 2.

It is summed over the ticks, so that rounding does not move the network's sum. Each agent keeps a correction C. It sends
Z = X - a g + C, adds (V - I) Z to C, and then takes X⁺ = X - a g + C. Tick 1 sends nothing.
"""

import dissent
from dissent import Agent, Clock, Conditions, Inbox, Need, Outbox, Route, Size, Spec, StepSize


class NIDS(dissent.Algorithm):
    def spec(self) -> Spec:
        return (
            Spec("my-nids", Clock.EVERYONE)
            .vector("proposal", Route.ALL)
            .own_step()
            .keep("correction", Size.VECTOR)
            .for_absent_agents()
            .needs(Need.SMOOTH_FUNCTIONS, Need.FIXED_GRAPH, Need.CONSTANT_STEP)
        )

    def prepare(self, me: Agent) -> None:
        me.estimate -= me.step_size * me.gradient

    def send(self, round: str, me: Agent, inbox: Inbox, out: Outbox) -> None:
        if me.tick > 1:
            out.send_to_all(me.estimate + me.memory["correction"])

    def update(self, me: Agent, inbox: Inbox) -> None:
        correction = me.memory["correction"]
        for edge in inbox.crossed("proposal"):
            correction += me.metropolis_weight(edge.neighbour) / 2 * (edge.heard - edge.told)
        me.estimate += correction
        correction += (me.step_size_at(me.tick + 1) - me.step_size) * me.gradient

    def automatic_step(self, conditions: Conditions) -> StepSize:
        return conditions.constant_step(min(1.0, conditions.balanced_share(conditions.spectral_gap)))


if __name__ == "__main__":
    print(dissent.run(scheme=NIDS, step={"scale": "auto"}, ticks=500))

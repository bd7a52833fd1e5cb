"""The class that a user's algorithm derives from."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from dissent._engine import Agent, Conditions, Inbox, Outbox, Spec, StepSize
from dissent._frozen import IS_FROZEN, refuse_change

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray


class Algorithm(ABC):
    """An algorithm, as one agent runs it. Give the class, or an instance of it, as `scheme`.

        class DGD(Algorithm):
            def spec(self):
                return Spec("my-dgd", Clock.EVERYONE).exchange(Route.ALL).own_step()

            def update(self, me, inbox):
                for partner in inbox.partners:
                    me.mix(partner, me.metropolis_weight(partner.neighbour))
                me.descend()

    In each tick the engine takes the rounds of the `Spec` in order, calls `update`, and then has every agent take its
    step, unless the algorithm takes its own. One instance serves all agents, so it cannot be changed during a run.
    What must outlive a call goes in `me.memory`, and random numbers come from `me.draws()`.
    """

    @abstractmethod
    def spec(self) -> Spec:
        """The name, the clock, the rounds, the memory and the parameters."""

    def prepare(self, me: Agent) -> None:  # noqa: B027
        """Changes the estimate and the memory before the first round, under `own_step` or `local_solve`."""

    def local_problem(self, me: Agent) -> tuple[float, ArrayLike]:
        """Under `local_solve`, returns (weight, linear), to minimize f_i(x) + weight |x|² / 2 - linear · x."""
        raise NotImplementedError

    def send(self, round: str, me: Agent, inbox: Inbox, out: Outbox) -> None:  # noqa: B027
        """Chooses what to send in a round, from what was heard in the earlier ones. It cannot change the agent."""

    @abstractmethod
    def update(self, me: Agent, inbox: Inbox) -> None:
        """Changes the estimate and the memory, once every round is over.

        It is called for each agent that has a part in the tick, and under `own_step` for all that are not away. If the
        algorithm forms partners and keeps no memory, it is called only for the agents that have a partner.
        """

    def oracle(self, edges: list[tuple[int, int]], probes: NDArray[np.float64]) -> tuple[int, int]:
        """Returns the one of `edges` that is `Route.ORACLE` in this tick. `probes` has one row per agent."""
        raise NotImplementedError

    def automatic_step(self, conditions: Conditions) -> StepSize | None:
        """The step for `step.scale = "auto"`, under `own_step`. With None, that value is refused."""
        return None

    def automatic_parameter(self, name: str, conditions: Conditions) -> float | None:
        """Under `step.scale = "auto"`, the value of a parameter that has no default and is not given."""
        return None

    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: object) -> None:
            if IS_FROZEN in vars(self):
                refuse_change(f"self.{name}")
            super().__setattr__(name, value)

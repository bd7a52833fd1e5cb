"""Decentralized optimization and learning by gossip, with every bit accounted for.

    result = dissent.simulate(graph="ring", scheme="local-max", ticks=2000)
    result.metrics      # a pandas DataFrame
    result.estimates    # a NumPy array, one row per agent

`simulate`, `run`, `compare` and `solve` take an experiment's keys as keywords, and `load`, `resume` and `report` take
the folders that they wrote. Subclass `Algorithm` for your own algorithm, see `Function` for your own objective,
and `Model` for a PyTorch model.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from dissent._engine import (
    VERSION,
    Agent,
    Clock,
    Conditions,
    Crossed,
    Draws,
    Field,
    Inbox,
    Memory,
    Mistake,
    Need,
    Neighbour,
    Outbox,
    Partner,
    Received,
    Route,
    Size,
    Spec,
    StepSize,
)
from dissent._errors import DissentError, DissentWarning, DivergedError, InputError, Interrupted, RunError

if TYPE_CHECKING:
    from dissent._algorithm import Algorithm
    from dissent._api import compare, load, report, resume, run, simulate, solve
    from dissent._function import Function
    from dissent._model import Model
    from dissent._results import Comparison, Figure, Result, Solution
else:
    # These are slow to import, and neither the command nor an agent process should wait for them.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'dissent' has no attribute {name!r}")
        module = {"Algorithm": "_algorithm", "Function": "_function", "Model": "_model"}.get(name, "_results")
        return getattr(import_module(f"dissent.{'_api' if name.islower() else module}"), name)

    def __dir__() -> list[str]:
        return __all__


__version__ = VERSION
__all__ = [
    "Agent",
    "Algorithm",
    "Clock",
    "Comparison",
    "Conditions",
    "Crossed",
    "DissentError",
    "DissentWarning",
    "DivergedError",
    "Draws",
    "Field",
    "Figure",
    "Function",
    "Inbox",
    "InputError",
    "Interrupted",
    "Memory",
    "Mistake",
    "Model",
    "Need",
    "Neighbour",
    "Outbox",
    "Partner",
    "Received",
    "Result",
    "Route",
    "RunError",
    "Size",
    "Solution",
    "Spec",
    "StepSize",
    "compare",
    "load",
    "report",
    "resume",
    "run",
    "simulate",
    "solve",
]

"""Keeps an algorithm from holding state of its own.

In the simulator all agents would share that state, in processes they would not, and no checkpoint would have it. So it
would give wrong numbers with no sign of a fault.
"""

import copy
import sys
from collections import defaultdict, deque
from typing import Any, NoReturn, TypeVar

from dissent._engine import Mistake

T = TypeVar("T")

IS_FROZEN = "_dissent_is_frozen"
MUTATORS = (
    "__setitem__ __delitem__ __iadd__ __imul__ __ior__ __iand__ __isub__ __ixor__ __missing__ add append appendleft "
    "clear discard extend extendleft insert pop popitem popleft remove reverse rotate setdefault sort update"
).split()


def refuse_change(what: str) -> NoReturn:
    remedy = "declare it with `Spec.keep`, and use `me.memory`, or `me.draws()` for random numbers"
    raise Mistake(f"changed `{what}`, which all agents share; {remedy}")


def frozen_copy(algorithm: T) -> T:
    """A copy whose attributes, and the containers and arrays among them, refuse any change."""
    frozen = copy.copy(algorithm)
    attributes: dict[str, object] = {}
    for owner in [*reversed(type(algorithm).__mro__), algorithm]:
        attributes |= {name: value for name, value in vars(owner).items() if not name.startswith("__")}
    for name, value in attributes.items():
        if (guarded := frozen_value(value, f"self.{name}")) is not value:
            vars(frozen)[name] = guarded
    vars(frozen)[IS_FROZEN] = True
    return frozen


def frozen_value(value: Any, name: str) -> object:
    kind = type(value)
    if "numpy" in sys.modules and isinstance(value, sys.modules["numpy"].ndarray):
        view = value.view()
        view.flags.writeable = False
        return view
    if kind is tuple:
        return tuple(frozen_value(item, name) for item in value)
    if kind not in (dict, defaultdict, list, set, deque):
        return value
    refusals = {method: lambda *_, **__: refuse_change(name) for method in MUTATORS if hasattr(kind, method)}
    if isinstance(value, dict):
        return type("dict", (dict,), refusals)({key: frozen_value(item, name) for key, item in value.items()})
    return type(kind.__name__, (kind,), refusals)(item if kind is set else frozen_value(item, name) for item in value)

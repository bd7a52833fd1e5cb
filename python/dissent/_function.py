"""A user's own objective."""

import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any, Literal

from dissent._engine import BUILT_IN_OBJECTIVES, Mistake
from dissent._errors import InputError

Evaluate = Callable[..., tuple[Any, Any]]

FORMS = "f(w), f(agent, w), f(w, X, y) or f(agent, w, X, y)"
NAMES_OF_POINTS = {"w", "x", "theta", "weights"}


class Function:
    """An objective of your own, with its options. A bare callable will do as `function` where it needs none.

    `evaluate` returns the tuple (value, subgradient) of one agent's function at the array `w`. It is `f(agent, w)`, or
    `f(w)`, or a list with one `f(w)` for each agent. If it also takes `X, y`, the experiment has `data`, and those are
    the agent's own rows. X has a last column of ones for the bias, so that `X @ w` is the prediction.

    The same point must always give the same answer.

    Args:
        name: The value of `problem.kind` in the stored experiment. By default it follows the callable's name.
        smooth: Whether the gradients are continuous, which drift correction, tracking and the exact baselines need.
        labels: With "signs", y is +1 for the classes in `data.positive` and -1 for the rest.
        curvature: Bounds (least, greatest) on the eigenvalues of every agent's Hessian, for the automatic step. With
            None, they are estimated from some gradients.
    """

    def __init__(
        self,
        evaluate: Evaluate | Sequence[Evaluate],
        *,
        name: str | None = None,
        smooth: bool = False,
        labels: Literal["numbers", "signs"] = "numbers",
        curvature: tuple[float, float] | None = None,
    ) -> None:
        callables = list(evaluate) if isinstance(evaluate, Sequence) else [evaluate]
        counts = {argument_count(one) for one in callables}
        if len(counts) != 1:
            raise InputError("`function` must list one callable for each agent, all with the same arguments")
        if labels not in ("numbers", "signs"):
            raise InputError(f'`labels` must be "numbers" or "signs", not {labels!r}')
        self.evaluate = evaluate if callable(evaluate) else tuple(callables)
        self.name = name or default_name(evaluate)
        self.smooth = smooth
        self.curvature = curvature
        self._argument_count = counts.pop()
        self.labels = labels if self._argument_count > 2 else None

    def _of_agent(self, agent: int, agents: int, rows: tuple[Any, Any] | None) -> Callable[[Any], tuple[Any, Any]]:
        if not callable(self.evaluate) and len(self.evaluate) != agents:
            raise Mistake(f"lists {len(self.evaluate)} callables, but the graph has {agents} nodes; give one for each")
        evaluate = self.evaluate if callable(self.evaluate) else self.evaluate[agent]
        before = () if self._argument_count % 2 else (agent,)
        after = rows or ()
        return lambda w: evaluate(*before, w, *after)


def argument_count(evaluate: Any) -> int:
    """Arguments with defaults do not count, so `lambda w, i=i: ...` is an f(w)."""
    try:
        parameters = inspect.signature(evaluate).parameters.values()
    except (TypeError, ValueError):
        raise InputError(f"`function` must be a callable of the form {FORMS}, not {evaluate!r:.60}") from None
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    names = [one.name for one in parameters if one.kind in positional and one.default is one.empty]
    begins_with_point = len(names) % 2 == 0 and not NAMES_OF_POINTS.isdisjoint(names[:1])
    if not 1 <= len(names) <= 4 or begins_with_point:
        raise InputError(f"`function` takes ({', '.join(names)}), but must be {FORMS}")
    return len(names)


def default_name(evaluate: object) -> str:
    name = re.sub(r"[^a-z0-9]+", "-", getattr(evaluate, "__name__", "").lower()).strip("-")[:37]
    if not name[:1].isalpha() or name == "lambda":
        return "function"
    return f"my-{name}" if name in BUILT_IN_OBJECTIVES else name

"""A user's own objective."""

import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from dissent._engine import BUILT_IN_OBJECTIVES, Mistake
from dissent._errors import InputError

Evaluate = Callable[..., tuple[Any, Any]]

FORMS = "f(w), f(agent, w), f(w, X, y) or f(agent, w, X, y)"
NAMES_OF_POINTS = {"w", "x", "theta", "weights"}
# In the order in which the engine tells them.
TURN = ("tick", "step", "seed", "batch")
NO_TURN = (0, 0, 0, None)
LABELS = ("numbers", "signs", "classes")


@dataclass(frozen=True)
class Declaration:
    """What the engine is told of a function or a model."""

    labels: str | None
    is_convex: bool
    is_stochastic: bool
    takes_batches: bool
    counts_correct: bool
    start: tuple[int, Callable[[int], Any]] | None
    """The dimension, and what draws the start from a seed."""
    is_model: bool = False
    is_smooth: bool = False
    curvature: tuple[float, float] | None = None
    statistics: int = 0


class Function:
    """An objective of your own, with its options. A bare callable will do as `function` where it needs none.

    `evaluate` returns the tuple (value, subgradient) of one agent's function at the array `w`. It is `f(agent, w)`, or
    `f(w)`, or a list with one `f(w)` for each agent. If it also takes `X, y`, the experiment has `data`, and those are
    the agent's own rows. X has a last column of ones for the bias, so that `X @ w` is the prediction.

    Under `problem.batch`, a gradient is asked for with one batch of those rows. `evaluate` is also given each of these
    that it names as a keyword-only argument with no default. Where only the value is wanted, they are 0 and None.

    - `tick` and `step`, from 1. They differ under `local_steps`.
    - `seed`, below 2**31, which follows from the run's seed, the agent and the step.
    - `batch`: the places of the batch's rows among the agent's own, or None for all of them.

    The same arguments must always give the same answer.

    Args:
        name: The value of `problem.kind` in the stored experiment. By default it follows the callable's name.
        smooth: Whether the gradients are continuous, which drift correction, tracking and the exact baselines need.
        labels: With "signs", y is +1 for the classes in `data.positive` and -1 for the rest. With "classes", it is the
            place of each label in `data.classes`.
        curvature: Bounds (least, greatest) on the eigenvalues of every agent's Hessian, for the automatic step. With
            None, they are estimated from some gradients.
        convex: With False, a run claims no optimum, and gets the defaults of a neural network.
        start: Takes `problem.seed`, and returns the point at which all agents start. X then has no column of ones.
        predict: Takes `w, X`, and returns each row's label as y has it, or its score for each class. A run then logs
            accuracies.
    """

    def __init__(
        self,
        evaluate: Evaluate | Sequence[Evaluate],
        *,
        name: str | None = None,
        smooth: bool = False,
        labels: Literal["numbers", "signs", "classes"] = "numbers",
        curvature: tuple[float, float] | None = None,
        convex: bool = True,
        start: Callable[[int], Any] | None = None,
        predict: Callable[[Any, Any], Any] | None = None,
    ) -> None:
        callables = list(evaluate) if isinstance(evaluate, Sequence) else [evaluate]
        forms = {(argument_count(one), keywords_of(one)) for one in callables}
        if len(forms) != 1:
            raise InputError("`function` must list one callable for each agent, all with the same arguments")
        if labels not in LABELS:
            raise InputError(f'`labels` must be "numbers", "signs" or "classes", not {labels!r}')
        self.evaluate = evaluate if callable(evaluate) else tuple(callables)
        self.name = name or default_name(evaluate)
        self.smooth = smooth
        self.curvature = curvature
        self.convex = convex
        self.start = start
        self.predict = predict
        self._argument_count, self._keywords = forms.pop()
        self.labels = labels if self._argument_count > 2 else None
        if start is not None and not callable(start):
            raise InputError("`start` must be a callable that takes a seed, as in `lambda seed: weights`")
        if predict is not None and self.labels not in ("signs", "classes"):
            raise InputError('`predict` needs a function of `X, y`, with `labels` as "signs" or "classes"')

    def _hashed(self) -> tuple[object, str]:
        """The code that it computes with, and a suffix for that code's version."""
        others = [code for code in (self.start, self.predict) if code is not None]
        # The labels change what a function computes. Its other options only go into keys that a run stores.
        return (self.evaluate, *others) if others else self.evaluate, f"-{self.labels}" if self.labels else ""

    def _declaration(self, guarded: Callable[..., Any]) -> Declaration:
        return Declaration(
            labels=self.labels,
            is_convex=self.convex,
            is_stochastic=not set(self._keywords) <= {"batch"},
            takes_batches=self.labels is not None or "batch" in self._keywords,
            counts_correct=self.predict is not None,
            start=None if self.start is None else (np.size(self.start(1)), guarded(self.start)),
            is_smooth=self.smooth,
            curvature=self.curvature,
        )

    def _of_agent(self, guarded: Callable[..., Any], agent: int, agents: int, rows: tuple[Any, Any] | None) -> object:
        """What evaluates the agent's function, and what counts the rows that it gets right."""
        if not callable(self.evaluate) and len(self.evaluate) != agents:
            raise Mistake(f"lists {len(self.evaluate)} callables, but the graph has {agents} nodes; give one for each")
        evaluate = self.evaluate if callable(self.evaluate) else self.evaluate[agent]
        before = () if self._argument_count % 2 else (agent,)
        after: tuple[Any, ...] = (
            (rows[0], rows[1].astype(np.int64)) if rows and self.labels == "classes" else rows or ()
        )
        places = [(name, TURN.index(name)) for name in self._keywords]

        def at(w: Any, turn: tuple[int, int, int, Any] | None) -> tuple[Any, Any]:
            told = turn or NO_TURN
            taken = after if told[-1] is None else [part[told[-1]] for part in after]
            return evaluate(*before, w, *taken, **{name: told[place] for name, place in places})

        predict = self.predict
        return guarded(at), predict and guarded(lambda w: count_correct(predict(w, after[0]), after[1]))


def count_correct(predicted: Any, labels: Any) -> int:
    found = np.asarray(predicted)
    if found.shape[:1] != labels.shape or found.shape[1:] == (1,) or found.ndim > 2:
        raise Mistake(f"gave the shape {found.shape} from `predict`, for {len(labels)} rows")
    if found.ndim == 1 and not np.array_equal(found, found.round()):
        raise Mistake("gave fractions from `predict`; return each row's label, or a score for each class")
    if found.ndim == 2 and (labels < 0).any():
        raise Mistake('gave a score for each class from `predict`, which needs `labels="classes"`')
    return int(((found.argmax(axis=1) if found.ndim == 2 else found) == labels).sum())


def keywords_of(evaluate: Any) -> tuple[str, ...]:
    parameters = inspect.signature(evaluate).parameters.values()
    names = tuple(one.name for one in parameters if one.kind == one.KEYWORD_ONLY and one.default is one.empty)
    for name in names:
        if name not in TURN:
            raise InputError(f"`function` takes the keyword `{name}`, but can be told only {', '.join(TURN)}")
    return names


def argument_count(evaluate: Any) -> int:
    """Arguments with defaults do not count, so `lambda w, i=i: ...` is an f(w)."""
    try:
        parameters = inspect.signature(evaluate).parameters.values()
    except (TypeError, ValueError):
        raise InputError(f"`function` must be a callable of the form {FORMS}, not {evaluate!r:.60}") from None
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    names = [one.name for one in parameters if one.kind in positional and one.default is one.empty]
    begins_with_point = len(names) % 2 == 0 and not NAMES_OF_POINTS.isdisjoint(names[:1])
    if told := [name for name in names[1:] if name in TURN and (name != "batch" or len(names) > 4)]:
        raise InputError(f"`function` takes `{told[0]}` by position; put a * before it, as in f(w, X, y, *, seed)")
    if not 1 <= len(names) <= 4 or begins_with_point:
        raise InputError(f"`function` takes ({', '.join(names)}), but must be {FORMS}")
    return len(names)


def default_name(evaluate: object) -> str:
    name = re.sub(r"[^a-z0-9]+", "-", getattr(evaluate, "__name__", "").lower()).strip("-")[:37]
    if not name[:1].isalpha() or name == "lambda":
        return "function"
    return f"my-{name}" if name in BUILT_IN_OBJECTIVES else name

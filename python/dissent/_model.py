"""A user's PyTorch model. Nothing imports PyTorch until one is made."""

import copy
import hashlib
import importlib.util
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from dissent._errors import InputError, describe
from dissent._function import Declaration, default_name

if TYPE_CHECKING:
    from dissent._replica import Replica
    from dissent._samples import Samples

# Losses that take classes, by the names of their functions and of their modules.
CLASSIFYING = {"cross_entropy", "nll_loss", "CrossEntropyLoss", "NLLLoss"}
# The default of `problem.seed`.
USUAL_SEED = 1
# Its stored table holds only the numbers of the rows, which no other model may be trained on.
IN_MEMORY = "-in-memory"


class Model:
    """A PyTorch model, with its options. A bare callable or module will do as `model` where it needs none.

    `make` takes no arguments, and returns a `torch.nn.Module`. It is called with the generators seeded by
    `problem.seed`, and all agents start from its weights. A module in its place is copied, and never changed.

    Args:
        loss: Takes the outputs and the labels of a batch, and returns their mean loss. By default it is cross-entropy.
        name: The value of `problem.kind` in the stored experiment. By default it follows the name of `make`.
        labels: With "classes", a run logs accuracies. By default that holds under cross-entropy, and where whole labels
            in memory meet an output with a score for each class.
        buffers: The names of further buffers that training changes, which then travel as BatchNorm's do.
    """

    def __init__(
        self,
        make: Any,
        *,
        loss: Callable[[Any, Any], Any] | None = None,
        name: str | None = None,
        labels: Literal["classes", "numbers"] | None = None,
        buffers: Sequence[str] = (),
    ) -> None:
        if importlib.util.find_spec("torch") is None:
            raise InputError("a `model` needs PyTorch; install it with `pip install torch`, or with the extra [torch]")
        if not callable(make):
            raise InputError(f"`model` must be a callable that returns a torch.nn.Module, not {make!r:.60}")
        if loss is not None and (not callable(loss) or isinstance(loss, type)):
            raise InputError(f"`loss` must take outputs and labels, as torch.nn.MSELoss() does, not {loss!r:.60}")
        if getattr(loss, "reduction", "mean") not in ("mean", "batchmean"):
            raise InputError('`loss` must give the mean over a batch; make it with reduction="mean"')
        if labels not in (None, "classes", "numbers"):
            raise InputError(f'`labels` must be "classes" or "numbers", not {labels!r}')
        self.make = make
        self.loss = loss
        self.name = name or re.sub("^function$", "model", default_name(make)[: -len(IN_MEMORY) + 37].rstrip("-"))
        self.labels = labels
        self.buffers = tuple(buffers)
        self._samples: Samples | None = None
        self._replicas: dict[int, Replica] = {}
        # The order of PyTorch's sums follows their number, so agent processes take that of this one.
        self._threads = 1

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_replicas": {}}

    def _release(self) -> None:
        """A thread that is started later takes the number that any has set last."""
        import torch

        torch.set_num_threads(self._threads)

    def _replica(self, seed: int) -> "Replica":
        from dissent._replica import Replica
        from dissent._seeding import LOCK

        with LOCK:
            if seed not in self._replicas:
                self._replicas[seed] = Replica(self.make, seed, self.buffers)
            return self._replicas[seed]

    def _on(self, samples: "Samples") -> "Model":
        """The same model, bound to data in memory. It is tried on two rows, so that a mistake shows at once."""
        import torch

        from dissent._replica import Learner
        from dissent._seeding import LOCK, seeded

        bound = copy.copy(self)
        bound._threads = torch.get_num_threads()
        bound._samples, bound.name = samples, self.name + IN_MEMORY
        are_whole = samples.has_one_label and all(np.array_equal(it.labels, it.labels // 1) for it in samples.sets)
        if self._takes_classes() and samples.has_one_label and not are_whole:
            raise InputError("`data` has labels that are no classes; give a `loss` for them, as torch.nn.MSELoss()")
        rows = samples.sets[0]
        first = np.arange(min(2, len(rows.labels)))
        with refusing("`model`"):
            replica = bound._replica(USUAL_SEED)
        with refusing("`model` cannot take the first rows of `data`:"):
            with seeded(0, everywhere=True), torch.no_grad():
                replica.prepare()
                shape: Any = getattr(replica.output(rows.take(first)[0]), "shape", ())
            scores_classes = len(shape) == 2 and shape[1] > 1 and rows.labels.dtype.kind != "f"
            classifies = are_whole and (self._takes_classes() or (self.labels is None and scores_classes))
            bound.labels = "classes" if classifies else "numbers"
        if classifies and len(shape) == 2:
            least, most = min(it.labels.min() for it in samples.sets), max(it.labels.max() for it in samples.sets)
            if least < 0 or most >= shape[1]:
                cause = f"`data` has labels from {least} to {most}, but `model` has {shape[1]} output(s)"
                raise InputError(f"{cause}; number the classes from 0, and give each an output")
        with refusing("`model` cannot take the first rows of `data`:"):
            with LOCK:
                replica.weights[:] = replica.start
                Learner(replica, self.loss, rows, first, classifies=classifies, threads=bound._threads).score()
        return bound

    def _takes_classes(self) -> bool:
        if self.labels is not None:
            return self.labels == "classes"
        return self.loss is None or getattr(self.loss, "__name__", type(self.loss).__name__) in CLASSIFYING

    def _hashed(self) -> tuple[object, str]:
        """The code that it computes with, and a suffix for that code's version."""
        import torch

        self._threads = torch.get_num_threads()
        with refusing("`model`"):
            module = self._replica(USUAL_SEED).module
        # The hash of code sees nothing within PyTorch's own objects.
        parts = [*module.modules(), *([self.loss] if hasattr(self.loss, "reduction") else [])]
        settings = [(type(part).__name__, settings_of(part)) for part in parts]
        shapes = [(name, tuple(it.shape), it.requires_grad) for name, it in module.named_parameters()]
        data = self._samples and self._samples.digest()
        digest = hashlib.sha256(ascii([settings, shapes, self.buffers, self.labels, data]).encode()).hexdigest()
        return (type(self.make) if hasattr(self.make, "forward") else self.make, self.loss), f"-{digest[:16]}"

    def _declaration(self, guarded: Callable[..., Any]) -> Declaration:
        with refusing("`model`"):
            replica = self._replica(USUAL_SEED)
        return Declaration(
            labels="classes" if self._takes_classes() else "numbers",
            is_convex=False,
            is_stochastic=True,
            takes_batches=True,
            counts_correct=self._takes_classes(),
            start=(len(replica.start), guarded(lambda seed: self._replica(seed).start)),
            is_model=True,
            statistics=replica.statistics_count,
        )

    def _of_agent(self, guarded: Callable[..., Any], seed: int, features: Any, labels: Any) -> object:
        from dissent._replica import Learner
        from dissent._samples import Arrays
        from dissent._seeding import LOCK

        if self._samples is None:
            found: tuple[Any, Any] = Arrays(features, labels), np.arange(len(labels))
        else:
            found = self._samples.find(features[:, 0].astype(np.int64))
        replica = self._replica(seed)
        learner = Learner(replica, self.loss, *found, classifies=self._takes_classes(), threads=self._threads)
        calls = {"gradient": guarded(learner.gradient), "score": guarded(learner.score)}
        return SimpleNamespace(lock=LOCK, weights=replica.weights, **calls)

    def _module(self, seed: int, point: Any) -> Any:
        """A module of its own, with the weights of a point."""
        from dissent._replica import Replica

        with refusing("`model`"):
            replica = Replica(self.make, seed, self.buffers)
        if len(replica.start) != len(point):
            cause = f"the model has {len(replica.start)} values that travel, but the run has {len(point)}"
            raise InputError(f"{cause}; give the one that it was trained with")
        replica.weights[:] = point
        replica.prepare()
        for parameter in replica.parameters:
            parameter.data = parameter.data.clone()
        return replica.module


def model_of(given: Any, loss: Any) -> Model:
    if isinstance(given, Model) and loss is not None:
        raise InputError("`loss` is given beside a dissent.Model; pass it to that")
    return given if isinstance(given, Model) else Model(given, loss=loss)


def settings_of(part: Any) -> list[tuple[str, object]]:
    """Its plain attributes, such as the share of a Dropout."""
    items: Mapping[str, object] = vars(part)
    is_plain = [name for name, value in items.items() if isinstance(value, int | float | str | tuple)]
    named = [name for name in sorted(is_plain) if not name.startswith("_") and name != "training"]
    return [(name, re.sub("0x[0-9a-f]+", "", repr(items[name]))) for name in named]


@contextmanager
def refusing(subject: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{subject}{' it' if subject.endswith(':') else ''} {describe(error)}") from None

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
from dissent._loss import OTHER_LOSSES, Loss

if TYPE_CHECKING:
    from dissent._replica import Replica
    from dissent._samples import Samples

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
        labels: With "classes", each row has one class, and a run logs accuracies. By default that holds under
            cross-entropy, binary or not, and where whole labels in memory meet an output with a score for each class.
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
        rows = samples.sets[0]
        first = np.arange(min(2, len(rows.labels)))
        with refusing("`model`"):
            replica = bound._replica(USUAL_SEED)
        with refusing("`model` cannot take the first rows of `data`:"), seeded(0, everywhere=True), torch.no_grad():
            replica.prepare()
            shape = tuple(getattr(replica.output(rows.take(first)[0]), "shape", ()))
        classifies = self._classifies(samples, shape)
        bound.labels = "classes" if classifies else "numbers"
        with refusing(f"`loss` cannot take outputs of the shape {shape} beside the labels of `data`:"), LOCK:
            replica.weights[:] = replica.start
            Learner(replica, Loss(self.loss), rows, first, classifies=classifies, threads=bound._threads).score()
        return bound

    def _classifies(self, samples: "Samples", shape: tuple[int, ...]) -> bool:
        """Whether each row has one class, under outputs of that shape. It refuses what the loss would misread."""
        loss, labels, outputs = Loss(self.loss), samples.sets[0].labels, int(np.prod(shape[1:]))
        is_one = labels.size == len(labels)
        are_classes = bool(samples.keys) and all(np.array_equal(keys, keys // 1) for keys in samples.keys)
        are_shares = not is_one and labels.shape[1:] == shape[1:]
        if loss.is_of_classes and (is_one or are_shares) and not are_classes:
            raise InputError(f"`data` has labels that are no classes, and no probabilities of them; {OTHER_LOSSES}")
        if loss.is_of_classes and outputs == 1:
            raise InputError(f"`model` has one output, but cross-entropy needs one for each class; {OTHER_LOSSES}")
        if loss.is_binary:
            can_classify = are_classes and is_one and outputs == 1
        else:
            can_classify = are_classes and len(shape) == 2 and outputs > 1 and (is_one or are_shares)
        if self.labels == "classes" and not can_classify:
            cause = f"labels of the shape {labels.shape} and outputs of the shape {shape} give no one class a row"
            raise InputError(f'`labels` is "classes", but {cause} under this `loss`; remove it')
        is_meant = self._takes_classes() or (self.labels is None and is_one and labels.dtype.kind != "f")
        if not (can_classify and is_meant):
            return False
        least, most = min(keys.min() for keys in samples.keys), max(keys.max() for keys in samples.keys)
        if least < 0 or most >= max(outputs, 2):
            cause = f"`data` has labels from {least} to {most}, but `model` has {outputs} output(s)"
            raise InputError(f"{cause}; number the classes from 0, and give each an output")
        return True

    def _takes_classes(self) -> bool:
        loss = Loss(self.loss)
        return (loss.is_of_classes or loss.is_binary) if self.labels is None else self.labels == "classes"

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
        learner = Learner(replica, Loss(self.loss), *found, classifies=self._takes_classes(), threads=self._threads)
        calls = {"gradient": guarded(learner.gradient), "score": guarded(learner.score)}
        return SimpleNamespace(lock=LOCK, weights=replica.weights, **calls)

    def _at(self, seed: int, point: Any) -> "Replica":
        """One whose module is its own, with the weights of a point."""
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
        return replica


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

"""One PyTorch module that stands in for every agent of a process. It is given an agent's weights before each call."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from dissent._engine import Mistake
from dissent._loss import Loss
from dissent._samples import Rows
from dissent._seeding import seeded

RUNNING = ("running_mean", "running_var")
# So many rows are scored at once, or fewer if their inputs have more than so many values.
MOST_SCORED = 256, 1 << 20
# With fewer weights times rows, and no convolution, PyTorch's threads spend longer waking than working.
WORTH_THREADS = 1 << 22


def use_threads(count: int) -> None:
    """For this thread, and for any that is started later."""
    if torch.get_num_threads() != count:
        torch.set_num_threads(count)


def scored_at_once(first: Any) -> int:
    """For rows whose first has this input."""
    size = first.numel() if isinstance(first, torch.Tensor) else MOST_SCORED[1] // 32
    return max(1, min(MOST_SCORED[0], MOST_SCORED[1] // max(size, 1)))


class Replica:
    """A point holds the parameters that are trained, each once, and then the running statistics."""

    def __init__(self, make: Any, seed: int, buffers: Sequence[str]) -> None:
        with seeded(seed, everywhere=True):
            self.module = module = copy.deepcopy(make if isinstance(make, torch.nn.Module) else make())
        if not isinstance(module, torch.nn.Module):
            raise Mistake(f"returned a {type(module).__name__}, but must return a torch.nn.Module")
        if any(map(torch.nn.parameter.is_lazy, module.parameters())):
            raise Mistake("has lazy layers with no weights yet; call the module once before you return it")
        self.parameters = [parameter for parameter in module.parameters() if parameter.requires_grad]
        if not self.parameters or any(parameter.is_complex() for parameter in self.parameters):
            raise Mistake("must have parameters to train, and only real ones")
        # A part that was left in `eval` stays so, as a frozen BatchNorm does.
        self._trained = [part for part in module.modules() if part.training or not module.training]
        self._is_training = False
        self.has_kernels = any(hasattr(part, "kernel_size") for part in module.modules())
        module.eval()
        self._sort_buffers(buffers)

        self.device, self.dtype = self.parameters[0].device, self.parameters[0].dtype
        self._precision = torch.float64 if self.dtype == torch.float64 else torch.float32
        tensors = [*self.parameters, *self.statistics()]
        flat = torch.cat([torch.from_numpy(self.exported(tensor)) for tensor in tensors])
        self.weights: NDArray[Any] = flat.numpy()
        """The point. The module's parameters are views of it, where they can be."""
        self.start = self.weights.astype(np.float64)
        sizes = [tensor.numel() for tensor in tensors]
        views = [view.view(tensor.shape) for view, tensor in zip(flat.split(sizes), tensors, strict=True)]
        self._copied = []
        for parameter, view in zip(self.parameters, views, strict=False):
            if (parameter.device, parameter.dtype) == (view.device, view.dtype):
                parameter.data = view
            else:
                self._copied.append((parameter, view))
        self._statistics = views[len(self.parameters) :]
        self.statistics_count = sum(sizes[len(self.parameters) :])

    def _sort_buffers(self, listed: Sequence[str]) -> None:
        self._running: list[tuple[Any, str]] = []
        self._counters: list[Any] = []
        self._constants: list[tuple[str, Any, str, Any, int]] = []
        buffers = dict(self.module.named_buffers())
        for name in listed:
            if name not in buffers or not buffers[name].is_floating_point():
                raise Mistake(f"has no buffer of real numbers named `{name}`; check `buffers`")
        for path, buffer in buffers.items():
            owner, _, name = path.rpartition(".")
            part = self.module.get_submodule(owner)
            is_tracking = getattr(part, "track_running_stats", False) and part in self._trained
            if path in listed or (is_tracking and name in RUNNING):
                self._running.append((part, name))
            elif is_tracking and name == "num_batches_tracked":
                self._counters.append(buffer)
            else:
                self._constants.append((path, part, name, buffer, buffer._version))

    def statistics(self) -> list[Any]:
        return [getattr(part, name) for part, name in self._running]

    def exported(self, tensor: Any) -> NDArray[Any]:
        """Its values in a row, as the engine reads them."""
        if tensor.is_sparse or tensor.dtype != self._precision:
            tensor = tensor.to_dense().to(self._precision)
        values: NDArray[Any] = tensor.numpy(force=True).ravel()
        return values

    def prepare(self, step: int | None = None) -> None:
        """Readies the module to take that step, from 1, at `weights`. With none it is to be evaluated there."""
        if self._is_training != (step is not None):
            self._is_training = step is not None
            for part in self._trained:
                part.training = self._is_training
        if self._copied or self._running:
            with torch.no_grad():
                for parameter, view in self._copied:
                    parameter.copy_(view)
                for (part, name), view in zip(self._running, self._statistics, strict=True):
                    # Compression can take a variance a little below 0.
                    getattr(part, name).copy_(view.clamp(min=0) if name == "running_var" else view)
                for counter in self._counters:
                    counter.fill_((step or 1) - 1)

    def moves(self) -> list[NDArray[Any]]:
        """What the last pass has taken off each statistic."""
        for path, part, name, buffer, version in self._constants:
            if getattr(part, name) is not buffer or buffer._version != version:
                raise Mistake(
                    f"changes its buffer `{path}`; list that in `dissent.Model(..., buffers=[...])`, so that it travels"
                )
        pairs = zip(self._statistics, self.statistics(), strict=True)
        return [view.numpy().ravel() - self.exported(now) for view, now in pairs]

    def moved(self, value: Any) -> Any:
        """An input or a label, as the module takes it."""
        if isinstance(value, torch.Tensor):
            return value.to(self.device, self.dtype if value.is_floating_point() else None)
        if isinstance(value, Mapping):
            return {name: self.moved(item) for name, item in value.items()}
        return [self.moved(item) for item in value] if isinstance(value, list | tuple) else value

    def output(self, inputs: Any) -> Any:
        inputs = self.moved(inputs)
        if isinstance(inputs, dict):
            output = self.module(**inputs)
        else:
            output = self.module(*inputs) if isinstance(inputs, list) else self.module(inputs)
        return getattr(output, "logits", output)

    def outputs(self, inputs: NDArray[Any]) -> Any:
        """Those at `weights`, for any number of rows."""
        rows = torch.tensor(inputs)
        with seeded(0, everywhere=False), torch.no_grad():
            self.prepare()
            return torch.cat([self.output(some) for some in rows.split(scored_at_once(rows[:1]))]).cpu()


class Learner:
    """The mean loss on some rows, at the `weights` that a replica holds."""

    def __init__(
        self,
        replica: Replica,
        loss: Loss,
        rows: Rows,
        places: Any,
        *,
        classifies: bool,
        threads: int,
    ) -> None:
        self._replica, self._rows, self._places = replica, rows, places
        self._loss = loss
        self._classifies, self._threads = classifies, threads
        self._draws_everywhere = rows.is_random or replica.device.type != "cpu"

    def _measure(self, places: Any) -> tuple[Any, Any, Any]:
        inputs, labels = self._rows.take(places)
        is_class = self._classifies and labels.numel() == len(labels)
        is_whole = is_class or not (labels.is_floating_point() or labels.dtype == torch.bool)
        labels = self._replica.moved(labels.long() if is_whole else labels)
        output = self._replica.output(inputs)
        return self._loss.mean(output, labels), output, labels

    def gradient(self, turn: tuple[int, int, int, Any] | None) -> list[list[NDArray[Any]]]:
        """The slopes of each parameter, and what the step takes off each statistic."""
        _, step, seed, batch = turn or (1, 1, 0, None)
        replica = self._replica
        if not len(self._places):
            return [[], []]
        with seeded(seed, everywhere=self._draws_everywhere), torch.enable_grad():
            places = self._places if batch is None else self._places[batch]
            use_threads(
                self._threads if replica.has_kernels or len(replica.weights) * len(places) > WORTH_THREADS else 1
            )
            replica.prepare(step)
            loss, _, _ = self._measure(places)
            # Unlike `autograd.grad`, this also suits a module that recomputes its activations.
            for parameter in replica.parameters:
                parameter.grad = None
            loss.backward()
            slopes = [torch.zeros_like(it) if it.grad is None else it.grad for it in replica.parameters]
            return [[replica.exported(slope) for slope in slopes], replica.moves()]

    def score(self) -> tuple[float, int]:
        """The mean loss, and how many rows are right."""
        total, correct, count = 0.0, 0, len(self._places)
        if not count:
            return total, correct
        with seeded(0, everywhere=self._draws_everywhere), torch.no_grad():
            use_threads(self._threads)
            self._replica.prepare()
            at_once = scored_at_once(self._rows.take(self._places[:1])[0])
            for start in range(0, count, at_once):
                places = self._places[start : start + at_once]
                loss, output, labels = self._measure(places)
                total += float(loss) * len(places)
                if self._classifies:
                    classes = labels.flatten() if labels.numel() == len(labels) else labels.argmax(dim=1)
                    chances = self._loss.chances(output)
                    if classes.max() >= chances.shape[1]:
                        raise Mistake(f"tells {chances.shape[1]} classes apart, but the data has more; add outputs")
                    correct += int((chances.argmax(dim=1) == classes).sum())
        return total / count, correct

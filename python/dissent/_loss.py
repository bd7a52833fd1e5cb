"""A model's loss: the form in which it takes labels, and which class an output stands for."""

from collections.abc import Callable
from typing import Any

from dissent._engine import Mistake

# PyTorch's own losses, by the names of their functions and of their modules.
OF_CLASSES = {"cross_entropy", "nll_loss", "CrossEntropyLoss", "NLLLoss"}
OF_A_LOGIT = {"binary_cross_entropy_with_logits", "BCEWithLogitsLoss"}
OF_A_CHANCE = {"binary_cross_entropy", "BCELoss"}
OTHER_LOSSES = "give a `loss`, such as torch.nn.MSELoss() for numbers or BCEWithLogitsLoss() for two classes"


class Loss:
    def __init__(self, given: Callable[[Any, Any], Any] | None) -> None:
        self._given = given
        self._name = "cross_entropy" if given is None else getattr(given, "__name__", type(given).__name__)
        self.is_of_classes = self._name in OF_CLASSES
        self.is_binary = self._name in OF_A_LOGIT | OF_A_CHANCE
        # By the ranks of one output and one label a row: the shape of a row's label.
        self._shapes: dict[tuple[int, int], tuple[int, ...]] = {}

    def mean(self, output: Any, labels: Any) -> Any:
        import torch

        if isinstance(output, torch.Tensor):
            labels = self._fitted(output, labels)
        loss = self._call(output, labels)
        if not isinstance(loss, torch.Tensor) or loss.numel() != 1:
            raise Mistake("got no single number from its `loss`; return the mean over the batch, as a tensor")
        return loss

    def chances(self, output: Any) -> Any:
        """The probability of each class, by row."""
        import torch

        if self.is_binary and output.numel() == len(output):
            chance = (output if self._name in OF_A_CHANCE else output.sigmoid()).flatten()
            return torch.stack([1 - chance, chance], dim=1)
        if self.is_binary or output.ndim != 2 or output.shape[1] < 2:
            cause = f"gave the shape {tuple(output.shape)}, in which a row has no one class"
            raise Mistake(f'{cause}; score each class, use BCEWithLogitsLoss on one output, or set labels="numbers"')
        return output.double().softmax(dim=1)

    def _call(self, output: Any, labels: Any) -> Any:
        import torch

        return (self._given or torch.nn.functional.cross_entropy)(output, labels)

    def _fitted(self, output: Any, labels: Any) -> Any:
        has_one_output, has_one_label = (it.numel() == len(labels) for it in (output, labels))
        if self.is_of_classes and has_one_output:
            raise Mistake(f"has one output, but cross-entropy needs one for each class; {OTHER_LOSSES}")
        if self.is_of_classes and has_one_label:
            return labels.flatten() if output.ndim == 2 else labels
        if has_one_output and has_one_label:
            key = output.ndim, labels.ndim
            if key not in self._shapes:
                shapes = (shape for shape in (labels.shape[1:], ()) if self._pairs_rows(output, shape))
                self._shapes[key] = next(shapes, output.shape[1:])
            return labels.to(output.dtype).reshape(-1, *self._shapes[key])
        return labels.to(output.dtype) if labels.shape == output.shape else labels

    def _pairs_rows(self, output: Any, shape: tuple[int, ...]) -> bool:
        """Whether a loss of the user's sees two labels of that shape swapped.

        Where it broadcasts a column against a flat vector, every output meets every label, and it does not.
        """
        from dissent._seeding import seeded

        if getattr(self._given, "__module__", "").startswith("torch."):
            return False
        outputs = output.new_tensor([0.25, 0.875]).reshape(2, *output.shape[1:])
        labels = output.new_tensor([0, 1]).reshape(2, *shape)
        try:
            losses = []
            for order in (labels, labels.flip(0)):
                with seeded(0, everywhere=True):
                    losses.append(self._call(outputs, order))
            return not losses[0].allclose(losses[1])
        except Exception:
            return False

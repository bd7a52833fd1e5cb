"""The global generators that a model and its Dataset draw from."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch

# The generators are the process's own, and a module holds one agent's weights at a time.
LOCK = threading.RLock()


@contextmanager
def seeded(seed: int, *, everywhere: bool) -> Iterator[None]:
    """Seeds PyTorch's generator, and `everywhere` NumPy's and Python's too. They are left as they were."""
    with LOCK:
        state = torch.default_generator.get_state()
        others = (np.random.get_state(), random.getstate()) if everywhere else None
        try:
            if everywhere:
                torch.manual_seed(seed)
                np.random.seed(seed % 2**32)
                random.seed(seed)
            else:
                torch.default_generator.manual_seed(seed)
            yield
        finally:
            torch.default_generator.set_state(state)
            if others:
                np.random.set_state(others[0])
                random.setstate(others[1])

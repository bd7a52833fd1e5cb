"""Waits for the engine, which works on a thread of its own: shows its progress and warnings, and takes interrupts."""

import atexit
import logging
import sys
import threading
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

from tqdm import tqdm

from dissent import _engine
from dissent._errors import PACKAGE_FOLDER, DissentWarning
from dissent._experiment import Experiment

T = TypeVar("T")

POLL_SECONDS = 0.1
# Shorter work shows no bar.
BAR_DELAY_SECONDS = 1.0
# After an interrupt, the user's own code has this long to finish its window of ticks.
GRACE_SECONDS = 2.0
BAR_FORMAT = "{percentage:3.0f}%|{bar:20}| {elapsed}<{remaining}  {desc}"

logger = logging.getLogger("dissent")
atexit.register(_engine.prepare_to_exit)


class Worker(threading.Thread, Generic[T]):
    def __init__(self, work: Callable[[], T]) -> None:
        super().__init__(name="dissent", daemon=True)
        self._work = work
        self._is_done = threading.Event()
        self._error: BaseException | None = None

    def run(self) -> None:
        try:
            self._value = self._work()
        except BaseException as error:
            self._error = error
        self._is_done.set()

    def has_ended(self) -> bool:
        """Waits a moment. An interrupt within `join` could leave a live thread marked as stopped."""
        return self._is_done.wait(POLL_SECONDS) or self not in threading.enumerate()

    def value(self) -> T:
        if self._error is not None:
            raise self._error
        return self._value


def wait_for(work: Callable[[], T], experiment: Experiment, task: _engine.Task | None, progress: bool | None) -> T:
    """If the wait is cut short, the task is stopped first. Work with no task is left to end by itself."""
    for warning in [*experiment.warnings, *experiment.code.warnings]:
        warn(warning)
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    worker = Worker(work)
    try:
        with tqdm(total=1, disable=not progress, delay=BAR_DELAY_SECONDS, leave=False, bar_format=BAR_FORMAT) as bar:
            worker.start()
            while not worker.has_ended():
                relay_logs(experiment)
                done, total, note = task.progress() if task else (0, 0, "")
                bar.total = total or 1
                bar.set_description_str(note, refresh=False)
                bar.update(done - bar.n)
    except BaseException:
        if task:
            stop(task, worker, experiment)
        raise
    relay_logs(experiment)
    return worker.value()


def stop(task: _engine.Task, worker: Worker[T], experiment: Experiment) -> None:
    """A second interrupt ends this wait. The task is stopped all the same, as soon as it can be."""
    task.stop()
    deadline = time.monotonic() + GRACE_SECONDS
    while not worker.has_ended():
        if time.monotonic() > deadline:
            experiment.code.abort()


def relay_logs(experiment: Experiment) -> None:
    for is_warning, message in experiment.log.take():
        (warn if is_warning else logger.info)(experiment.wording(message))


def warn(message: str) -> None:
    """Blames the user's line. Unlike `warnings.warn`, it warns again when that line is run again."""
    frame = sys._getframe()
    while frame.f_back and Path(frame.f_code.co_filename).parent == PACKAGE_FOLDER:
        frame = frame.f_back
    module = frame.f_globals.get("__name__", "")
    warnings.warn_explicit(message, DissentWarning, frame.f_code.co_filename, frame.f_lineno, module)

"""The exceptions of the package."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dissent import _engine

PACKAGE_FOLDER = Path(__file__).parent
# Such a report crosses a socket, and is stored in the run's summary.
MOST_CHARACTERS = 20_000


class DissentError(Exception):
    """Any error of dissent's. Its message names the cause, and a remedy if there is one."""


class InputError(DissentError, ValueError):
    """The experiment, the folder or a setting was refused."""


class RunError(DissentError):
    """A run began and failed. If the user's own code raised, the message has the agent, the tick and the traceback."""

    result: Any = None
    """The `Result` or the `Comparison` up to the failure, if anything was written."""


class DivergedError(RunError):
    """The estimates or the loss grew without bound."""


class Interrupted(KeyboardInterrupt):
    """The work was interrupted, and has ended at a checkpoint from which `resume` goes on."""

    result: Any = None
    """The `Result` or the `Comparison` so far."""


class DissentWarning(UserWarning):
    """Something that the user should know, though the run can go ahead."""


@contextmanager
def translated(reword: Callable[[str], str]) -> Iterator[None]:
    """Raises the engine's error as one of the above."""
    try:
        yield
    except _engine.Stopped as stopped:
        kind, message = stopped.args
        kinds = {"input": InputError, "diverged": DivergedError, "interrupted": Interrupted, "run": RunError}
        raise kinds[kind](reword(message)) from None


def describe(error: BaseException) -> str:
    """What the code did, in words that follow "it", and then the traceback through the user's own frames."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if Path(frame.filename).parent != PACKAGE_FOLDER]
    summary = str(error).partition("\n")[0][:500]
    if not isinstance(error, _engine.Mistake):
        summary = f"raised {type(error).__name__}: {summary}".removesuffix(": ")
    details = "".join(report.format()) if report.stack else ""
    return f"{summary}\n{details[-MOST_CHARACTERS:]}".rstrip()

"""Takes a run or a comparison from its keywords to its folder, and leaves nothing behind if it never begins."""

import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from dissent import _command, _copying, _engine
from dissent._errors import InputError, Interrupted, RunError, translated
from dissent._experiment import Experiment, StrPath
from dissent._foreground import wait_for
from dissent._loading import loading
from dissent._model import IN_MEMORY, Model
from dissent._results import Comparison, Result, open_folder, read_json, shown

S = TypeVar("S", Result, Comparison)
T = TypeVar("T")


@dataclass
class Options:
    """How the work is carried out."""

    force: bool = False
    progress: bool | None = None
    on_processes: bool = False
    jobs: int | None = None
    reuse: bool = False


def start(kind: type[S], file: StrPath | None, keys: Mapping[str, Any], out: StrPath | None, options: Options) -> S:
    """With no `out`, the folder is a new one that is named after the scheme."""
    compares = issubclass(kind, Comparison)
    is_new = not out or not Path(out).exists()
    folder = Path(out) if out else new_folder("compare" if compares else keys.get("scheme", "run"))
    try:
        with preparing() as experiment:
            source = experiment.source(file, keys, folder)
            work = partial(_engine.Task.compare, reuse=options.reuse) if compares else _engine.Task.run
            carry_out(lambda task: work(task, source, options.on_processes), experiment, folder, options)
            return kind(folder, experiment.code, experiment.shares)
    finally:
        # Only an empty folder can be removed.
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def new_folder(scheme: Any) -> Path:
    label = scheme if isinstance(scheme, str) else getattr(scheme, "__name__", type(scheme).__name__)
    with translated(str):
        return _engine.new_folder(re.sub(r"[^a-z0-9]+", "-", label.lower())[:40])


@contextmanager
def preparing() -> Iterator[Experiment]:
    if loading:
        remedy = 'put that under `if __name__ == "__main__":`'
        raise InputError(f"{loading[0]}: starts an experiment when it is loaded; {remedy}")
    with TemporaryDirectory(prefix="dissent-") as scratch:
        experiment = Experiment(Path(scratch))
        try:
            with translated(experiment.wording):
                yield experiment
        finally:
            experiment.discard_files()


def carry_out(work: Callable[[_engine.Task], T], experiment: Experiment, folder: Path, options: Options) -> T:
    """An error that comes after the work has begun gets the result so far."""
    code = experiment.code
    prefix = list(_command.START)
    if code and options.on_processes:
        _copying.dump(code, experiment.scratch / "code.pickle")
        prefix += [_command.PICKLED, str(experiment.scratch / "code.pickle")]
    # Threads that run Python would only wait for each other.
    jobs = options.jobs or (1 if code else None)
    agent = sys.executable, prefix
    task = _engine.Task(folder.absolute(), code.registry(), experiment.log, options.force, agent, code.server, jobs)
    try:
        with translated(experiment.wording):
            value = wait_for(lambda: work(task), experiment, task, options.progress)
        code.check_unchanged()
        return value
    except RunError as error:
        error.result = result_so_far(task, folder, experiment)
        raise
    except KeyboardInterrupt:
        if (result := result_so_far(task, folder, experiment)) is None:
            raise
        models = [name for name, (function, _) in code.functions.items() if isinstance(function, Model)]
        again = (", code=..." if len(code.items()) > len(models) and code else "") + (", model=..." if models else "")
        again += ", data=..." if experiment.shares is not None or any(it.endswith(IN_MEMORY) for it in models) else ""
        remedy = f"dissent.resume({str(shown(result.path))!r}{again})"
        interrupted = Interrupted(f"stopped at a checkpoint; `{remedy}` goes on")
        interrupted.result = result
        raise interrupted from None
    finally:
        code.release()
        if has_begun(task):
            experiment.keep_files()


def has_begun(task: _engine.Task) -> bool:
    _, total, _ = task.progress()
    return total > 0


def result_so_far(task: _engine.Task, folder: Path, experiment: Experiment) -> Result | Comparison | None:
    try:
        return open_folder(folder, experiment.code, experiment.shares) if has_begun(task) else None
    except InputError:
        return None


def first_run(folder: Path) -> Path:
    """The folder itself, unless it holds a comparison."""
    manifest = folder / "comparison.json"
    return folder / str(read_json(manifest)["runs"][0]["folder"]) if manifest.exists() else folder


def has_processes(folder: Path) -> bool:
    """Whether the stored work goes on with agent processes."""
    records = [folder / name for name in ("comparison.json", "summary.json") if (folder / name).exists()]
    return not records or read_json(records[0]).get("engine") != "simulate"

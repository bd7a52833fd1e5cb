"""The functions that do what the commands of the same names do."""

import json
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np

from dissent import _engine
from dissent._algorithm import Algorithm
from dissent._errors import InputError, translated
from dissent._experiment import PRIVATE_FOLDER, StrPath
from dissent._function import Evaluate, Function
from dissent._model import IN_MEMORY, Model, model_of
from dissent._results import Comparison, Result, Solution, Stored, open_folder
from dissent._tasks import Options, S, carry_out, first_run, has_processes, preparing, start
from dissent._wording import Wording

Scheme = str | Algorithm | type[Algorithm]
Objective = Function | Evaluate | Sequence[Evaluate]
Table = Mapping[str, Any]
OwnCode = Scheme | Objective | Model | Sequence[Scheme | Objective | Model]


class Keys(TypedDict, total=False):
    """The keys of an experiment, and `function`, `model` and `loss`."""

    scheme: Scheme
    method: str
    ticks: int | Literal["auto"]
    epochs: float
    local_steps: int
    seed: int
    graph: Any
    data: Any
    function: Objective | Mapping[Any, Evaluate] | str
    model: Model | Callable[..., Any]
    loss: Callable[[Any, Any], Any]
    problem: Table | str
    parameters: Table
    step: Table
    wire: Table
    network: Table
    telemetry: Table
    stop: Table
    compare: Table


def simulate(
    file: StrPath | None = None,
    /,
    *,
    out: StrPath | None = None,
    force: bool = False,
    progress: bool | None = None,
    **keys: Unpack[Keys],
) -> Result:
    """Runs an experiment in this process.

    The keywords are the keys of an experiment file, with a dict for a table. They are set over those of `file`, if
    there is one. These also take objects:

    - `graph`: a NetworkX graph, an adjacency matrix, a list of edges, a path, or a kind such as "ring".
    - `data`: `(X, y)`, a DataFrame or a sparse matrix, a list with one of those for each agent, or a path.
    - `scheme`: a name, or an `Algorithm` of your own.
    - `function`: an objective of your own, in place of `problem.kind`. See `Function`.
    - `model`: a PyTorch model in place of `problem.kind`, with its `loss` if that is not cross-entropy. `data` may then
      be tensors or a Dataset too. See `Model`.

    To give other keys beside an object, put it under "source": `data={"source": frame, "label": "outcome"}`.

    Args:
        out: The folder to write. By default it is a new one under `runs/`.
        force: Whether to replace the run that the folder holds.
        progress: Whether long work shows a bar. By default it does in a notebook and on a terminal.

    Raises:
        InputError: The experiment or the folder was refused.
        RunError: The run failed or gave up, or as a `DivergedError` it diverged. Its `result` has the rows so far.
        Interrupted: A KeyboardInterrupt has stopped the run at a checkpoint.
    """
    return start(Result, file, keys, out, Options(force, progress, on_processes=False))


def run(
    file: StrPath | None = None,
    /,
    *,
    out: StrPath | None = None,
    force: bool = False,
    progress: bool | None = None,
    **keys: Unpack[Keys],
) -> Result:
    """As `simulate`, but with one process per agent, which talks gRPC to its neighbours on loopback.

    The results are the same, byte for byte, and `Result.traffic` has the bytes that were written to sockets. Your own
    algorithm or function is copied to those processes, so it must be one that cloudpickle can copy.
    """
    return start(Result, file, keys, out, Options(force, progress, on_processes=True))


def compare(
    file: StrPath | None = None,
    /,
    *,
    schemes: Sequence[Scheme] | None = None,
    repeats: int | None = None,
    sweep: Table | None = None,
    variants: Table | None = None,
    metric: str | None = None,
    target: float | None = None,
    tune: bool | None = None,
    fixed: Mapping[Any, Table] | None = None,
    engine: Literal["simulate", "run"] = "simulate",
    jobs: int | None = None,
    reuse: bool = False,
    out: StrPath | None = None,
    force: bool = False,
    progress: bool | None = None,
    **keys: Unpack[Keys],
) -> Comparison:
    """Runs several schemes with repeats, and says which reaches a target first. Other keywords are as in `simulate`.

    Runs that `out` already holds are used again, if they are those that would be made. Those of your own algorithm or
    function are made again, since no hash can show that code is unchanged.

    Args:
        schemes: Names, and algorithms of your own. By default they are the paper's four.
        repeats: How many seeds each scheme gets. By default it is 3.
        sweep: The values to try for some keys, as in `{"graph.nodes": [20, 80]}`.
        variants: Named sets of keys that change together, as in `{"plain": {}, "lean": {"wire.quantize": 4}}`.
        metric: "error", "gap", "worst_gap", "loss", "variance", "test_accuracy" or "worst_test_accuracy".
        target: The value of the metric to reach. By default it is one that every run reaches that gets anywhere.
        tune: Whether to search for each scheme's best step and parameters first.
        fixed: Keys for one scheme, or under "all" for every one, which are then not tuned.
        engine: With "run", each run has real processes, and is timed.
        jobs: How many simulations run at once. By default it is one per core, or one in all with Python code.
        reuse: Your word that your own code is unchanged, so that its stored runs are used again too.
    """
    if engine not in ("simulate", "run"):
        raise InputError(f'`engine` must be "simulate" or "run", not {engine!r}')
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise InputError(f"`jobs` must be a whole number from 1 up, not {jobs!r}")
    design: dict[str, Any] = {"schemes": schemes, "repeats": repeats, "sweep": sweep, "variants": variants}
    design |= {"metric": metric, "target": target, "tune": tune, "fixed": fixed}
    given = {**keys.get("compare", {}), **{key: value for key, value in design.items() if value is not None}}
    options = Options(force, progress, on_processes=engine == "run", jobs=jobs, reuse=reuse)
    return start(Comparison, file, {**keys, "compare": given}, out, options)


def solve(file: StrPath | None = None, /, **keys: Unpack[Keys]) -> Solution:
    """Finds the optimum that one machine with all the functions would. It takes the keys of `simulate`.

    It writes no folder.
    """
    with preparing() as experiment:
        source = experiment.source(file, keys, experiment.scratch)
        facts = json.loads(carry_out(lambda task: task.solve(source), experiment, experiment.scratch, Options()))
    scores = {key: facts[key] for key in ("loss", "accuracy", "test_accuracy", "test_loss", "classes", "positive")}
    return Solution(np.array(facts["optimum"], dtype=np.float64), **scores)


def load(folder: StrPath) -> Result | Comparison:
    """Reads the folder of a run or of a comparison, whether Python or the command wrote it. It runs no code."""
    return open_folder(Path(folder))


def report(*runs: StrPath, page: StrPath = "report.html") -> Path:
    """Lays results or run folders over one another on one HTML page, and returns the page's path."""
    if not runs:
        raise InputError("no run is given; pass results or their folders")
    with translated(Wording()):
        _engine.write_report([Path(folder) for folder in runs], page)
    return Path(page)


class Resuming(TypedDict, total=False):
    ticks: int | None
    code: OwnCode
    model: Model | Callable[..., Any] | None
    loss: Callable[[Any, Any], Any] | None
    data: Any
    progress: bool | None


@overload
def resume(stored: S, /, **options: Unpack[Resuming]) -> S: ...
@overload
def resume(stored: StrPath, /, **options: Unpack[Resuming]) -> Result | Comparison: ...
def resume(
    stored: Result | Comparison | StrPath,
    /,
    *,
    ticks: int | None = None,
    code: OwnCode = (),
    model: Model | Callable[..., Any] | None = None,
    loss: Callable[[Any, Any], Any] | None = None,
    data: Any = None,
    progress: bool | None = None,
) -> Result | Comparison:
    """Goes on with a run or a comparison from its checkpoint, to the same results as if it had never stopped.

    Args:
        stored: A result, or a folder.
        ticks: How many ticks to take in all, which can extend a finished run.
        code: Your own algorithms and function, or the address of an external one. A result remembers its own. It
            must be the code that the run began with, and an edit that shows is refused.
        model: Your PyTorch model, with its `loss` if it had one. A result remembers these too.
        data: Where the data file is now, if it has moved. Private shares, and the arrays or Datasets of a model, are in
            no folder, so give them here as you did at first. A result remembers its own.
    """
    if ticks is not None and not (isinstance(ticks, Integral) and 0 <= int(ticks) < 2**63):
        raise InputError(f"`ticks` must be a whole number from 1 up, not {ticks!r}")
    folder = stored.path if isinstance(stored, Stored) else Path(stored)
    with preparing() as experiment:
        remembered = stored._code.items() if isinstance(stored, Stored) else []
        for item in (code if isinstance(code, list | tuple) else [code]) or remembered:
            experiment.code.add(item)
        if model is not None:
            others = _engine.Source(first_run(folder) / "experiment.toml", [])
            bound, data = experiment.with_data(model_of(model, loss), data, others)
            experiment.code.add(bound)
        if is_in_memory(first_run(folder)) and not any(name.endswith(IN_MEMORY) for name in experiment.code.functions):
            raise InputError(f"{folder}: its model and its data are not stored; pass them again as `model` and `data`")
        options = Options(progress=progress, on_processes=has_processes(folder))
        if data is None and isinstance(stored, Stored):
            data = stored._shares
        if data is None and lacks_shares(first_run(folder)):
            raise InputError(f"{folder}: its private shares are not stored; pass them again as `data`")
        paths = experiment.data_paths(data, first_run(folder))
        carry_out(lambda task: task.resume(ticks, *paths), experiment, folder, options)
        return open_folder(folder, experiment.code, experiment.shares)


def is_in_memory(run: Path) -> bool:
    stored = run / "experiment.toml"
    return stored.is_file() and f'{IN_MEMORY}"'.encode() in stored.read_bytes()


def lacks_shares(run: Path) -> bool:
    stored = run / "experiment.toml"
    return stored.is_file() and f"/{PRIVATE_FOLDER}/".encode() in stored.read_bytes()

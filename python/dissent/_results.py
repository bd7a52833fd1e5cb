"""What a call returns: a view of the folder that it wrote."""

import base64
import html
import io
import json
import os
import re
import tomllib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dissent import _engine, _plots, _prediction
from dissent._code import Code
from dissent._errors import DissentError, InputError, translated
from dissent._foreground import warn
from dissent._model import IN_MEMORY, Model, model_of
from dissent._wording import Wording

# A notebook shows the figures under this heading of the report.
SHOWN = "Convergence"
# From version 3.1, pandas reads every digit by default.
IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
EXACT: dict[str, Any] = {} if IS_EXACT else {"float_precision": "round_trip"}
# Estimates of more bytes take seconds to read, which waits until they are asked for.
MOST_READ_AT_ONCE = 1 << 26
TEXT_COLUMNS = ("name", "from_name", "to_name", "kind", "run", "case", "scheme", "variant", "event", "detail")
HEADLINE_KEYS = ("error", "gap", "loss", "variance", "accuracy", "test_accuracy", "network_seconds")


@dataclass(frozen=True)
class Figure:
    """One figure of a report. A notebook shows it."""

    name: str
    svg: str = field(repr=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes it as an SVG file."""
        if Path(path).suffix != ".svg":
            raise InputError(f"{path}: a figure is saved as SVG; end the name with .svg")
        Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum that one machine with all the functions finds. A score that does not apply is None."""

    optimum: NDArray[np.float64]
    loss: float
    accuracy: float | None
    test_accuracy: float | None
    test_loss: float | None
    classes: list[str] | None
    """Under softmax, the labels in the order of their blocks of weights, in lower case."""
    positive: list[str] | None
    """With two classes, the labels that count as +1, in lower case unless `data.as_written` holds."""


class Stored(ABC):
    """The main tables are read at once. The rest is read on request, unless other work has written the folder since."""

    def __init__(self, path: Path, code: Code | None, shares: Any) -> None:
        self.path = path.absolute()
        """The folder."""
        self._code = Code() if code is None else code
        self._shares = shares
        self._stamp = self._current_stamp()

    @abstractmethod
    def _current_stamp(self) -> object: ...

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_code": Code(), "_shares": None}

    def _unchanged_path(self) -> Path:
        if self._current_stamp() != self._stamp:
            raise DissentError(f"{self.path}: has been written again since this result; use `dissent.load` on it")
        return self.path

    @cached_property
    def _figures(self) -> list[tuple[str, str, str]]:
        with translated(Wording()):
            return _engine.figures(self._unchanged_path())

    @property
    def figures(self) -> dict[str, Figure]:
        """Every figure of the report, by name."""
        return {name: Figure(name, svg) for _, name, svg in self._figures}

    def report(self, page: str | os.PathLike[str] | None = None) -> Path:
        """Writes the report as one HTML page, with its figures beside it, and returns the page's path."""
        page = self.path / "report.html" if page is None else Path(page)
        with translated(Wording()):
            _engine.write_report([self._unchanged_path()], page)
        return page

    def bits_by(
        self,
        by: Literal["kind", "agent", "edge", "link", "scheme"] | None = None,
        *,
        top: int | None = None,
        ticks: tuple[int | None, int | None] | None = None,
        seconds: tuple[float | None, float | None] | None = None,
        peak: bool = False,
    ) -> pd.DataFrame:
        """The table of `dissent bits`. An edge is one direction of a link.

        `top` keeps so many rows, those with the most bits first. `ticks` is the first and the last that count, and
        `seconds` is a window of modelled time. In both, None leaves an end open. `peak` adds each row's peak rate.
        A window and `peak` need `telemetry={"messages": True}`.
        """
        if ticks is not None and seconds is not None:
            raise InputError("`ticks` and `seconds` both give a window; keep one of the two")
        if top is not None and not (isinstance(top, Integral) and 1 <= int(top) < 2**63):
            raise InputError(f"`top` must be a whole number from 1, not {top!r}")
        windows = window_of(ticks, "ticks"), window_of(seconds, "seconds")
        with translated(Wording()):
            text, warnings = _engine.bits(self._unchanged_path(), (by, top, peak), *windows)
        for warning in warnings:
            warn(Wording()(warning))
        return table_of(io.StringIO(text))

    def _repr_html_(self) -> str:
        images = [
            f'<img alt="{name}" width="460" src="data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}">'
            for heading, name, svg in self._figures
            if heading == SHOWN
        ]
        return f'<pre style="white-space: pre-wrap">{html.escape(repr(self))}</pre><div>{"".join(images)}</div>'


class Result(Stored):
    """A run, and its folder. A notebook shows its summary and its figures."""

    def __init__(self, path: Path, code: Code | None = None, shares: Any = None) -> None:
        super().__init__(path, code, shares)
        self.summary: dict[str, Any] = read_json(path / "summary.json")
        """The status and the last metrics, as in `summary.json`."""
        self.metrics: pd.DataFrame = read_table(path / "metrics.csv")
        """One row per logged tick: `tick`, `bits`, `error`, `variance`, `loss` and more."""
        names = read_names(path / "agents.csv")
        is_numbered = all(re.fullmatch("0|-?[1-9][0-9]*", name) for name in names)
        self.agents: list[Any] = (list(map(int, names)) if is_numbered else names) or list(range(self.summary["nodes"]))
        """The name or the number of each agent's node, in the order of the rows of `estimates`."""
        with readable(path / "experiment.toml"):
            self.experiment: dict[str, Any] = tomllib.loads((path / "experiment.toml").read_text(encoding="utf-8-sig"))
            """The experiment's keys, with every default and every automatic value filled in."""
        self._weight_names = read_names(path / "weights.csv")
        file = path / "estimates.csv"
        self._has_estimates = file.exists()
        self._estimates = (
            read_estimates(path) if self._has_estimates and file.stat().st_size <= MOST_READ_AT_ONCE else None
        )

    def _current_stamp(self) -> object:
        summary = read_json(self.path / "summary.json")
        return summary.get("run_id"), summary.get("status") == "running" or summary.get("ticks")

    @property
    def estimates(self) -> NDArray[np.float64]:
        """The estimates at the last tick, with one row per agent. With data, the bias is last.

        As in the paper, they are taken after that tick's averaging and before its step. Under an algorithm that takes
        its own steps, they are taken at the end of the tick. Until an extension has finished, they are those with
        which the run had: `summary["estimates_tick"]` then says so.
        """
        if not self._has_estimates:
            raise DissentError(f"{self.path}: holds no estimates, since the run has failed or has no checkpoint yet")
        if self._estimates is None:
            self._estimates = read_estimates(self._unchanged_path())
        return self._estimates

    def model(self, agent: int | None = None, *, make: Model | Callable[..., Any] | None = None) -> Any:
        """A PyTorch module with the mean of the `estimates`, or with those of the agent in that row. It is in `eval`.

        A result remembers its own model. For one that was loaded from a folder, give the same again as `make`.
        """
        count = len(self.estimates)
        if agent is not None and not (isinstance(agent, Integral) and 0 <= int(agent) < count):
            hint = "; pass a model as `make=`" if callable(agent) else ""
            raise InputError(f"`agent` must be a whole number from 0 to {count - 1}, not {agent!r:.60}{hint}")
        model = self._own_model(make)
        if model is None:
            remedy = "give its `model` as `make`, or for a built-in problem use `predict`"
            raise InputError(f"{self.path}: this result holds no PyTorch model; {remedy}")
        return self._replica(model, agent).module

    def _own_model(self, make: Model | Callable[..., Any] | None) -> Model | None:
        own = (function for function, _ in self._code.functions.values() if isinstance(function, Model))
        return next(own, None) if make is None else model_of(make, None)

    def _replica(self, model: Model, agent: int | None = None) -> Any:
        point = self.estimates.mean(axis=0) if agent is None else self.estimates[agent]
        return model._at(self.experiment["problem"].get("seed", 1), point)

    def _answers(self, rows: Any, make: Model | Callable[..., Any] | None) -> _prediction.Answers:
        folder, model = self._unchanged_path(), self._own_model(make)
        if model is None:
            return _prediction.of_engine(folder, rows)
        is_in_memory = self.experiment["problem"]["kind"].endswith(IN_MEMORY)
        return _prediction.of_model(folder, rows, model, self._replica(model), is_in_memory=is_in_memory)

    def plot(self, y: str | None = None, x: str = "bits", *, ax: Any = None, **style: Any) -> Any:
        """Draws one column of `metrics` against another on Matplotlib axes, and returns them. By default they are new.

        `y` is the test accuracy, or else the error or the loss. Other keywords, such as `label`, go to `Axes.plot`.
        """
        return _plots.draw({label_of(self.summary): [self.metrics]}, y, x, ax, style)

    @property
    def weights(self) -> pd.DataFrame:
        """The `estimates`, with the names of the nodes and of the data's columns."""
        names = self._weight_names + [""] * (self.estimates.shape[1] - len(self._weight_names))
        problem = self.experiment["problem"]
        if (
            "data" in self.experiment
            and problem["kind"] != "softmax"
            and problem.get("start") != "shared"
            and "hidden" not in problem
        ):
            names[-1] = "(bias)"
        columns = [name or f"w{index}" for index, name in enumerate(names)]
        return pd.DataFrame(self.estimates, index=pd.Index(self.agents, name="agent"), columns=columns)

    @property
    def classes(self) -> NDArray[Any]:
        """A classifier's labels, in the order of the columns of `predict_proba`. Of two, the positive one is last."""
        return _prediction.classes(self._unchanged_path())

    def predict(self, X: Any, *, make: Model | Callable[..., Any] | None = None) -> NDArray[Any]:
        """What the mean of the `estimates` predicts for each row, in the labels of the training data.

        X is an array, a sparse matrix, a DataFrame or a path. Columns with names are matched by them, in any order and
        with or without the label. Categories and any standardization are those of the training. A PyTorch model
        that was trained on arrays or a Dataset takes an array or a tensor, and `make` is as for `model`.
        """
        return _prediction.predict(self._answers(X, make))

    def predict_proba(self, X: Any, *, make: Model | Callable[..., Any] | None = None) -> NDArray[np.float64]:
        """As `predict`, but the probability of each of the `classes`. It needs `logistic`, `softmax` or a network."""
        return _prediction.predict_proba(self._answers(X, make))

    @cached_property
    def bits(self) -> pd.DataFrame:
        """The ledger: the messages and the bits for each sender, receiver and kind of message."""
        return self._table("bits.csv", "the run has no checkpoint yet")

    @cached_property
    def messages(self) -> pd.DataFrame:
        """Every charged message. It needs `telemetry={"messages": True}`."""
        return self._table("messages.csv", 'pass `telemetry={"messages": True}`')

    @cached_property
    def traffic(self) -> pd.DataFrame:
        """The bytes that each agent wrote to its sockets. Only real processes have any."""
        return self._table("traffic.csv", "use `dissent.run` to measure bytes")

    @cached_property
    def links(self) -> pd.DataFrame:
        """For each arc: how long it was sending, and how much of the modelled time went on waiting for it."""
        return self._table("links.csv", "pass `network`, and leave `telemetry.links` on")

    @cached_property
    def bottleneck(self) -> str | None:
        """What the most modelled time went on, in words. It is None for a run that has no `links`, or took no time."""
        with translated(Wording()):
            return _engine.bottleneck(self._unchanged_path())

    @cached_property
    def events(self) -> pd.DataFrame:
        """Who came and went, and when the run was started and stopped. Only real processes have any."""
        events = self._table("events.csv", "use `dissent.run`")
        return events.assign(time=pd.to_datetime(events["time"]), agent=events["agent"].astype("Int64"))

    def __fspath__(self) -> str:
        """So it can stand for its folder, as in `problem={"start": result}`."""
        return str(self._unchanged_path())

    def _table(self, name: str, remedy: str) -> pd.DataFrame:
        if not (self._unchanged_path() / name).exists():
            raise DissentError(f"{self.path}: has no {name}; {remedy}")
        return read_table(self.path / name)

    def __repr__(self) -> str:
        summary = self.summary
        measures = [f"{key} {summary[key]:.4g}" for key in HEADLINE_KEYS if summary.get(key) is not None]
        if summary.get("converged") is not None:
            measures.insert(0, "converged" if summary["converged"] else f"relative gap {summary['relative_gap']:.1e}")
        if "estimates_tick" in summary:
            measures.append(f"estimates of tick {summary['estimates_tick']:,}")
        headline = "{status}: {ticks:,} ticks of {scheme} among {nodes:,} agents, in {seconds:.2f} s".format(**summary)
        return "\n".join([headline, ", ".join([*measures, f"bits {summary['bits']:,}"]), str(shown(self.path))])


class Comparison(Stored):
    """Several runs side by side, and their folder. A notebook shows who is first, and the figures."""

    def __init__(self, path: Path, code: Code | None = None, shares: Any = None) -> None:
        super().__init__(path, code, shares)
        with translated(Wording()):
            self._text, tables = _engine.standings(path)
        rows = [{"case": label, **row} for label, table in tables for row in json.loads(table)]
        self.standings: pd.DataFrame = pd.DataFrame(rows)
        """For each case and scheme: the final value, and the median costs of reaching the target."""
        has_rows = (path / "comparison.csv").exists()
        self.metrics: pd.DataFrame = read_table(path / "comparison.csv") if has_rows else pd.DataFrame()
        """One row per logged tick of each run, with its `run`, `case`, `scheme`, `variant` and `repeat`."""

    def _current_stamp(self) -> object:
        return [file.stat().st_mtime_ns for file in sorted(self.path.glob("comparison.*"))]

    @cached_property
    def runs(self) -> dict[str, Result]:
        """Each run that has begun, by the name of its folder."""
        names = [run["folder"] for run in read_json(self._unchanged_path() / "comparison.json")["runs"]]
        begun = [name for name in names if (self.path / name / "summary.json").exists()]
        return {name: Result(self.path / name, self._code, self._shares) for name in begun}

    def plot(
        self, y: str | None = None, x: str = "bits", *, case: str | None = None, ax: Any = None, **style: Any
    ) -> Any:
        """As `Result.plot`, with a curve for each scheme and variant: the median of its repeats, within their range.

        Where there are several cases, `case` names one of those in `standings`.
        """
        if self.metrics.empty:
            raise DissentError(f"{self.path}: has no rows yet; use `dissent.resume` on it")
        cases = list(self.metrics["case"].unique())
        case = cases[0] if case is None and len(cases) == 1 else case
        if case not in cases:
            raise InputError(f"`case` must be one of {cases}, since their curves cannot be compared")
        groups = self.metrics[self.metrics["case"] == case].groupby(["scheme", "variant"], sort=False)
        curves = {}
        for (scheme, variant), rows in groups:
            first = read_json(self._unchanged_path() / rows["run"].iloc[0] / "summary.json")
            curves[f"{scheme}, {variant}" if variant else label_of(first)] = [run for _, run in rows.groupby("run")]
        return _plots.draw(curves, y, x, ax, style)

    def __repr__(self) -> str:
        return f"{Wording()(self._text)}{shown(self.path)}"


def open_folder(path: Path, code: Code | None = None, shares: Any = None) -> Result | Comparison:
    if (path / "comparison.json").exists():
        return Comparison(path, code, shares)
    if not (path / "summary.json").exists():
        raise InputError(f"{path}: holds no run and no comparison; name the folder that one of them wrote")
    with translated(Wording()):
        _engine.check_summary(path)
    return Result(path, code, shares)


def label_of(summary: dict[str, Any]) -> str:
    return ", ".join([summary["scheme"], *summary.get("options", [])])


def shown(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def read_json(path: Path) -> dict[str, Any]:
    with readable(path):
        content: dict[str, Any] = json.loads(path.read_text(encoding="utf-8-sig"))
        return content


def window_of(bounds: Any, key: str) -> str | None:
    if bounds is None:
        return None
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise InputError(f"`{key}` must be a pair of the first and the last, such as (100, 200) or (100, None)")
    return "..".join("" if bound is None else str(bound) for bound in bounds)


def read_table(path: Path) -> pd.DataFrame:
    with readable(path):
        return table_of(path)


def table_of(source: Path | io.StringIO) -> pd.DataFrame:
    """A label stays text, even if it is empty or reads like a number."""
    texts = dict.fromkeys(TEXT_COLUMNS, str)
    table: pd.DataFrame = pd.read_csv(source, dtype=texts, keep_default_na=False, na_values=[""], **EXACT)
    for column in table.columns.intersection(list(TEXT_COLUMNS)):
        # An apostrophe keeps a spreadsheet from taking a name for a formula.
        table[column] = table[column].fillna("").str.removeprefix("'")
    return table


def read_names(path: Path) -> list[str]:
    return read_table(path)["name"].tolist() if path.exists() else []


def read_estimates(folder: Path) -> NDArray[np.float64]:
    with translated(Wording()):
        values, rows = _engine.estimates(folder)
    return values.reshape(rows, -1)


@contextmanager
def readable(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}; restore the file, or start the run again") from None

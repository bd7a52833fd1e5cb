"""Curves on Matplotlib axes. Nothing imports Matplotlib until one is drawn."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from dissent._errors import InputError

# The first of these that a run has is drawn by default.
USUAL = ("test_accuracy", "error", "gap", "loss")
# These span many factors of ten.
LOGARITHMIC = {"bits", "error", "gap", "worst_gap", "variance", "average_error", "average_gap"}
BAND_OPACITY = 0.2


def draw(curves: Mapping[str, list[pd.DataFrame]], y: str | None, x: str, ax: Any, style: Mapping[str, Any]) -> Any:
    """A curve with several runs is their median, in a band from the least to the greatest."""
    everything = pd.concat([run for runs in curves.values() for run in runs])
    columns = [str(name) for name in everything.select_dtypes("number") if everything[name].notna().any()]
    y = y or next(name for name in USUAL if name in columns)
    for name in (x, y):
        if name not in columns:
            raise InputError(f"no run has values of `{name}`; draw one of {', '.join(columns)}")
    ax = new_axes() if ax is None else ax
    for label, runs in curves.items():
        rows = pd.concat([run[["tick"]].assign(x=run[x], y=run[y]).dropna() for run in runs]).groupby("tick")
        # A tick that only some runs have reached would show a median of the others.
        points = rows.agg(
            x=("x", "median"), y=("y", "median"), least=("y", "min"), most=("y", "max"), runs=("y", "size")
        )
        points = points[(points["runs"] == len(runs)) & ((points["x"] > 0) | (x not in LOGARITHMIC))]
        # Matplotlib would take a pair of dollars for a formula.
        (line,) = ax.plot(
            points["x"].to_numpy(), points["y"].to_numpy(), **{"label": label.replace("$", r"\$"), **style}
        )
        if len(runs) > 1:
            edges = [np.asarray(points[name], dtype=float) for name in ("x", "least", "most")]
            ax.fill_between(*edges, color=line.get_color(), alpha=BAND_OPACITY, linewidth=0)
    for name, set_scale in ((x, ax.set_xscale), (y, ax.set_yscale)):
        if name in LOGARITHMIC and (everything[name] > 0).any():
            set_scale("log")
    ax.set(xlabel=x.replace("_", " "), ylabel=y.replace("_", " "))
    ax.legend()
    return ax


def new_axes() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise InputError("`plot` needs Matplotlib; install it with `pip install matplotlib`") from None
    return pyplot.subplots(layout="constrained")[1]

"""The methods and schedules beside NumPy, what a function is told of its step, and curves on Matplotlib axes."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import SMALL, assert_same_bytes, rows

import dissent

CENTRES = np.arange(12.0).reshape(4, 3) ** 2 / 40
RING = {"graph": {"kind": "ring", "nodes": 4}}


@pytest.mark.parametrize("local_steps", [1, 3])
@pytest.mark.parametrize("method", ["subgradient", "momentum", "quasi-global", "adam"])
def test_a_method_follows_its_rule(method, local_steps):
    ticks, b = 20, 0.9
    result = dissent.simulate(
        **RING,
        scheme="metropolis",
        method=method,
        local_steps=local_steps,
        ticks=ticks,
        problem={"measurements": CENTRES, "start": "zeros"},
        step={"scale": 0.02, "power": 0, "schedule": "cosine", "warmup": 4},
        wire={"precision": "f64"},
    )
    mixing = sum(np.roll(np.eye(4), shift, 0) for shift in (-1, 0, 1)) / 3
    x, m, v = np.zeros((3, 4, 3))
    mixed, steps, taken = x, np.inf, 0
    for tick in range(1, ticks + 1):
        a = 0.02 * (tick / 4 if tick <= 4 else (1 + np.cos(np.pi * (tick - 5) / 16)) / 2)
        x = mixing @ x
        if method == "quasi-global":
            m = b * m + (1 - b) * (mixed - x) / steps
        mixed, steps = x, a * local_steps
        for _ in range(local_steps):
            g, taken = 2 * (x - CENTRES), taken + 1
            if method == "momentum":
                g = m = b * m + g
            elif method == "quasi-global":
                g = g + b * m
            elif method == "adam":
                m, v = b * m + (1 - b) * g, 0.999 * v + 0.001 * g * g
                g = m / (1 - b**taken) / (np.sqrt(v / (1 - 0.999**taken)) + 1e-8)
            x = x - a * g
    assert abs(result.estimates - mixed).max() < 1e-12


def test_a_function_is_told_its_tick_its_step_its_seed_and_every_row_once_an_epoch():
    told = []

    def noting(agent, w, *, tick, step, seed, batch):
        if tick:
            told.append((agent, tick, step, seed, batch.tolist()))
        return w @ w, 2 * w

    problem = {"rows": [12, 12, 6, 18], "batch": 3, "convex": False, "dimension": 500, "start_scale": 0.1}
    result = dissent.simulate(**RING, function=noting, problem=problem, epochs=2, local_steps=2)
    first = [call for call in told if call[0] == 0]
    assert [call[1:3] for call in first] == [((step + 1) // 2, step) for step in range(1, 9)]
    epochs = np.reshape([call[4] for call in first], (2, 12))
    assert (np.sort(epochs) == np.arange(12)).all() and (epochs[0] != epochs[1]).any()
    assert len({call[3] for call in told}) == len(told) == 32
    assert result.metrics.variance[0] == 0 and result.metrics.loss[0] == pytest.approx(500 * 0.1**2, rel=0.2)


def dropped(w, X, y, *, seed):
    """Softmax with dropout on its inputs."""
    kept = X * (np.random.default_rng(seed).random(X.shape) < 0.9) if seed else X
    powers = np.exp(kept @ w.reshape(3, 2))
    chances = powers / powers.sum(axis=1, keepdims=True)
    return -np.log(chances[np.arange(len(y)), y]).mean(), (kept.T @ (chances - np.eye(2)[y])).ravel() / len(y)


def test_a_function_with_a_start_and_predictions_trains_as_a_model_does_in_both_engines():
    X, y = rows(200)
    function = dissent.Function(
        dropped,
        labels="classes",
        convex=False,
        start=lambda seed: np.random.default_rng(seed).normal(size=6),
        predict=lambda w, X: X @ w.reshape(3, 2),
    )
    keys = RING | {
        "function": function,
        "data": {"source": (X[:160], y[:160]), "test": (X[160:], y[160:])},
        "ticks": 80,
    }
    result = dissent.simulate(**keys, problem={"batch": 8, "seed": 5})
    assert_same_bytes(dissent.run(**keys, problem={"batch": 8, "seed": 5}), result)
    start, mean = np.random.default_rng(5).normal(size=6), result.estimates.mean(axis=0)
    assert result.metrics.test_loss[0] == pytest.approx(dropped(start, X[160:], y[160:], seed=0)[0])
    assert result.summary["test_accuracy"] == ((X[160:] @ mean.reshape(3, 2)).argmax(1) == y[160:]).mean() > 0.75


def test_a_function_named_mlp_is_still_the_users_own():
    def mlp(w):
        return w @ w, 2 * w

    result = dissent.simulate(**SMALL, function=mlp)
    assert result.experiment["problem"]["kind"] == "mlp"
    assert dissent.resume(result.path, code=mlp, ticks=80).summary["loss"] < result.summary["loss"]


def test_a_result_and_a_comparison_draw_their_own_numbers():
    result = dissent.simulate(**SMALL)
    axes = Figure().subplots()
    assert result.plot(ax=axes, color="red") is axes
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_yscale()) == ("bits", "error", "log")
    assert np.array_equal(axes.lines[0].get_xydata(), result.metrics[["bits", "error"]][1:])
    assert result.plot("loss", "tick", label="mine").get_legend().get_texts()[0].get_text() == "mine"
    with pytest.raises(dissent.InputError, match="no run has values of `test_accuracy`; draw one of tick, bits"):
        result.plot("test_accuracy")

    comparison = dissent.compare(**SMALL, schemes=["randomized", "dgd"], sweep={"problem.seed": [1, 2]})
    with pytest.raises(dissent.InputError, match="`case` must be one of"):
        comparison.plot()
    axes = comparison.plot("error", "tick", case="problem.seed=2", ax=Figure().subplots())
    assert [line.get_label() for line in axes.lines] == ["randomized", "dgd"] and len(axes.collections) == 2
    runs = comparison.metrics.query("case == 'problem.seed=2' and scheme == 'randomized'")
    assert np.array_equal(axes.lines[0].get_ydata(), runs.groupby("tick").error.median())

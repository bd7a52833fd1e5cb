"""PyTorch models, and the built-in network beside PyTorch."""

import copy
import signal
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from support import ROOT, assert_same_bytes, command, processes, rows, wait_until
from torch import nn
from torch.nn.functional import cross_entropy
from torch.nn.utils import parameters_to_vector

import dissent

X, Y = rows(count=60, features=6)
PAIR = {"graph": {"kind": "line", "nodes": 2}}
SHORT = PAIR | {"ticks": 12, "problem": {"batch": 8}, "step": {"scale": 0.1}}


def plain():
    return nn.Sequential(nn.Linear(6, 5), nn.Tanh(), nn.Linear(5, 2))


def awkward():
    """It has dropout, running statistics, a frozen layer, a tied one and one that is never used."""
    module = nn.Sequential(nn.Linear(6, 4), nn.Linear(4, 4), nn.BatchNorm1d(4), nn.Dropout(), nn.Linear(4, 4))
    module[0].requires_grad_(False)
    module[4].weight = module[1].weight
    module[3].spare = nn.Parameter(torch.ones(3))
    return module


def flat(module):
    return parameters_to_vector(module.parameters()).detach().numpy()


class Noisy(torch.utils.data.Dataset):
    """It augments with NumPy's own generator."""

    def __len__(self):
        return len(Y)

    def __getitem__(self, place):
        return X[place] + np.random.normal(size=6) / 10, Y[place]


@pytest.mark.parametrize(("hidden", "count"), [([], 6), ([100], 64), ([33, 7, 20], 300)])
def test_the_built_in_networks_gradients_are_pytorchs(hidden, count):
    generator = np.random.default_rng(1)
    features, labels = generator.normal(size=(count, 45)), np.arange(count) % 3
    widths = [45, *hidden, 3]
    layers = [generator.normal(size=(b, a + 1)) / np.sqrt(a) for a, b in zip(widths, widths[1:], strict=False)]
    start = np.concatenate([layer.ravel() for layer in layers])
    problem = {"kind": "mlp", "hidden": hidden, "batch": count, "start": [start, start], "l2": 0.01}
    data = {"source": (features, labels), "standardize": False}
    keys = {"scheme": "dgd", "ticks": 1, "step": {"scale": 1}, "wire": {"precision": "f64"}}
    result = dissent.simulate(**PAIR, **keys, problem=problem, data=data)

    losses = []
    for share, estimate in zip(np.split(np.arange(count), 2), result.estimates, strict=True):
        weights = [torch.tensor(layer, requires_grad=True) for layer in layers]
        values = torch.tensor(features[share])
        for index, layer in enumerate(weights):
            values = (values.relu() if index else values) @ layer[:, :-1].T + layer[:, -1]
        loss = cross_entropy(values, torch.tensor(labels[share])) + sum(
            0.005 * (it[:, :-1] ** 2).sum() for it in weights
        )
        slopes = parameters_to_vector(torch.autograd.grad(loss, weights)).numpy()
        assert abs(start - estimate - slopes).max() < 1e-6 * abs(slopes).max()
        losses.append(loss.item())
    assert result.metrics.loss[0] == pytest.approx(np.mean(losses), rel=1e-6)


@pytest.mark.parametrize(
    ("method", "optimizer"),
    [("subgradient", {}), ("momentum", {"momentum": 0.9}), ("adam", None)],
)
def test_agents_with_the_same_rows_train_as_pytorch_does_with_its_batch_norm(method, optimizer):
    module = nn.Sequential(nn.Linear(6, 5, bias=False), nn.BatchNorm1d(5), nn.ReLU(), nn.Linear(5, 2)).double()
    keys = {"ticks": 6, "method": method, "step": {"scale": 0.05}, "problem": {"batch": 60}}
    data = {"source": [(X, Y), (X + 1e-13, Y)]}
    result = dissent.simulate(**PAIR, **keys, model=module, data=data, wire={"precision": "f64"})

    alone = copy.deepcopy(module)
    stepper = (
        torch.optim.Adam(alone.parameters(), 0.05)
        if optimizer is None
        else torch.optim.SGD(alone.parameters(), 0.05, **optimizer)
    )
    # The estimates of a tick are from before its step.
    for _ in range(5):
        stepper.zero_grad()
        cross_entropy(alone(torch.tensor(X)), torch.tensor(Y)).backward()
        stepper.step()
    trained = result.model()
    for name, value in alone.state_dict().items():
        assert "num_batches" in name or torch.allclose(trained.state_dict()[name], value, atol=1e-9), name
    assert result.summary["loss"] == pytest.approx(cross_entropy(trained(torch.tensor(X)), torch.tensor(Y)).item())


def test_only_what_is_trained_travels_and_processes_give_the_same_bytes():
    keys = SHORT | {"model": awkward, "data": {"source": Noisy(), "test": (X[:20], Y[:20]), "partition": "sorted"}}
    before = torch.get_rng_state(), np.random.get_state()[1], torch.get_num_threads()
    result = dissent.simulate(**keys)
    assert torch.equal(before[0], torch.get_rng_state()) and (before[1] == np.random.get_state()[1]).all()
    assert before[2] == torch.get_num_threads()
    assert result.summary["dimension"] == (16 + 4) + 8 + 3 + 4 + 8
    assert_same_bytes(dissent.run(**keys), result)
    assert dissent.simulate(**keys, seed=2).summary["digest"] != result.summary["digest"]

    mean, first, second = result.model(), result.model(0), result.model(1)
    assert mean[4].weight is mean[1].weight and not mean.training
    assert torch.equal(first[0].weight, second[0].weight) and not torch.equal(first[2].running_mean, torch.zeros(4))
    assert np.allclose(flat(mean), (flat(first) + flat(second)) / 2, atol=1e-6)
    tests = [
        cross_entropy(it(torch.tensor(X[:20]).float()), torch.tensor(Y[:20])).item() for it in (mean, first, second)
    ]
    assert [result.summary["test_loss"], result.summary["worst_test_loss"]] == pytest.approx([tests[0], max(tests[1:])])
    assert np.array_equal(flat(dissent.load(result.path).model(make=awkward)), flat(mean))


def test_dropout_differs_between_agents_and_between_ticks():
    def masked():
        layer = nn.Linear(200, 1, bias=False)
        return nn.Sequential(nn.Dropout(), layer)

    keys = {"model": masked, "loss": lambda output, _: output.mean(), "data": (np.ones((2, 200)), np.zeros(2))}
    start, once, twice = (
        dissent.simulate(
            **PAIR, **keys, scheme=scheme, ticks=ticks, step={"scale": 1}, wire={"precision": "f64"}
        ).estimates
        for scheme, ticks in [("metropolis", 1), ("dgd", 1), ("dgd", 2)]
    )
    masks = np.round(np.r_[start - once, once.mean(axis=0) - twice] / 2)
    assert set(masks.ravel()) == {0, 1} and len({mask.tobytes() for mask in masks}) == 4


def test_every_form_of_the_same_rows_gives_the_same_run():
    result = dissent.simulate(model=plain, data=(X, Y), **SHORT)
    tensors = torch.tensor(X), torch.tensor(Y)
    subset = torch.utils.data.Subset(torch.utils.data.TensorDataset(*tensors), range(60))
    frame = pd.DataFrame(X).assign(label=np.array(["no", "yes"])[Y])
    halves = [(X[:30], Y[:30]), (X[30:], Y[30:].astype(float))]
    for data in (tensors, torch.utils.data.TensorDataset(*tensors), subset, frame, halves, (X, list(Y == 1))):
        assert_same_bytes(dissent.simulate(model=plain, data=data, **SHORT), result)
    assert (
        result.metrics.accuracy.iloc[-1] == (result.model()(tensors[0].float()).argmax(1) == tensors[1]).double().mean()
    )


def test_a_loss_of_ones_own_fits_numbers_and_claims_no_accuracy():
    data = {"source": (X, X[:, :2] * 3), "test": 0.2}
    result = dissent.simulate(**PAIR, model=nn.Linear(6, 2), loss=nn.MSELoss(), data=data)
    assert result.summary["worst_test_loss"] < 1e-4
    assert result.summary["accuracy"] is None and result.summary.get("converged") is None


@pytest.mark.parametrize(
    "loss",
    [nn.MSELoss(), lambda output, y: ((output - y) ** 2).mean(), lambda output, y: ((output[:, 0] - y) ** 2).mean()],
)
def test_one_output_meets_its_own_label_whatever_their_shapes(loss):
    numbers = X @ np.arange(6) * 3
    frame = pd.DataFrame(X).assign(label=numbers)
    for data in ((X, numbers), (X, numbers[:, None]), frame):
        result = dissent.simulate(**PAIR, model=nn.Linear(6, 1), loss=loss, data=data, ticks=200, step={"scale": 0.1})
        assert result.summary["loss"] < 1e-3
    assert result.predict(frame) == pytest.approx(numbers, abs=0.1)


def test_classes_count_as_a_column_one_hot_and_under_one_output():
    result = dissent.simulate(model=plain, data=(X, Y), **SHORT)
    for labels in (Y[:, None], np.eye(2)[Y], np.eye(2, dtype=int)[Y]):
        other = dissent.simulate(model=plain, data=(X, labels), **SHORT)
        assert np.allclose(other.estimates, result.estimates, atol=1e-6)
        assert other.summary["accuracy"] == result.summary["accuracy"] == (other.predict(X) == Y).mean()
    frame = pd.DataFrame(X).assign(label=np.array(["no", "yes"])[Y])
    for last, loss in [(nn.Identity(), nn.BCEWithLogitsLoss()), (nn.Sigmoid(), nn.BCELoss())]:
        for data, labels in [((X, Y), Y), ((X, Y[:, None] / 1), Y), (frame, frame.label)]:
            result = dissent.simulate(
                **PAIR, model=nn.Sequential(nn.Linear(6, 1), last), loss=loss, data=data, ticks=50
            )
            assert result.summary["accuracy"] == (result.predict(X) == labels).mean() > 0.8


def test_one_output_is_refused_three_classes():
    frame = pd.DataFrame(X).assign(label=["a", "b", "c"] * 20)
    with pytest.raises(dissent.RunError, match="tells 2 classes apart, but the data has more"):
        dissent.simulate(**SHORT, model=nn.Linear(6, 1), loss=nn.BCEWithLogitsLoss(), data=frame)


def test_a_model_of_a_table_predicts_with_its_encoding_and_a_run_that_learns_nothing_says_so():
    def wide():
        return nn.Sequential(nn.Linear(7, 9), nn.Tanh(), nn.Linear(9, 2))

    frame = pd.DataFrame(X * 1e3 + 1e5, columns=list("abcdef")).assign(
        site=["x", "y"] * 30, label=np.array(["no", "yes"])[Y]
    )
    with pytest.warns(dissent.DissentWarning) as warned:
        dissent.simulate(**PAIR, model=wide, data=frame, ticks=100, step={"scale": 0.01})
        result = dissent.simulate(**PAIR, model=wide, data={"source": frame, "standardize": True}, ticks=100)
    assert sum("has learnt little" in str(warning.message) for warning in warned) == 1
    shuffled = frame[["site", *"fedcba"]]
    assert (result.predict(shuffled) == frame.label).mean() == result.summary["accuracy"] > 0.9
    chances = dissent.load(result.path).predict_proba(shuffled, make=wide)
    assert list(result.classes) == ["no", "yes"]
    assert -np.log(chances[np.arange(60), Y]).mean() == pytest.approx(result.summary["loss"], rel=1e-5)
    with pytest.raises(dissent.InputError, match="make=model"):
        dissent.load(result.path).predict(shuffled)


def test_tokens_stay_whole_and_a_sparse_gradient_counts():
    tokens = np.random.default_rng(1).integers(10, size=(80, 3))

    def reader():
        return nn.Sequential(nn.Embedding(10, 4, sparse=True), nn.Flatten(), nn.Linear(12, 10))

    assert dissent.simulate(**PAIR, model=reader, data=(tokens, tokens[:, 1]), ticks=300).summary["accuracy"] == 1


def test_a_buffer_that_training_changes_travels_once_it_is_named():
    def normed():
        return nn.utils.parametrizations.spectral_norm(nn.Linear(6, 2))

    with pytest.raises(dissent.RunError, match=r"changes its buffer `parametrizations.weight.0._u`; list that"):
        dissent.simulate(model=normed, data=(X, Y), **SHORT)
    model = dissent.Model(normed, buffers=[f"parametrizations.weight.0._{name}" for name in "uv"])
    assert dissent.simulate(model=model, data=(X, Y), **SHORT).summary["dimension"] == 14 + 2 + 6


def test_a_killed_run_goes_on_with_its_model_and_data_and_with_no_others():
    script = f"""
import sys; sys.path[:0] = [{str(Path(__file__).parent)!r}]
import dissent, test_models as it
dissent.simulate(model=it.awkward, data=(it.X, it.Y), **it.SHORT | {{"ticks": 10**9}}, method="adam", out="run")
"""
    with processes() as start:
        process = start(sys.executable, "-c", script)
        wait_until(Path("run/checkpoint.bin").exists)
        process.send_signal(signal.SIGKILL)
        process.wait()
    for keys, words in [
        ({}, "pass them again as `model` and `data`"),
        ({"model": awkward, "data": (X + 1, Y)}, "function has changed"),
        ({"model": awkward, "loss": nn.CrossEntropyLoss(label_smoothing=0.1), "data": (X, Y)}, "function has changed"),
    ]:
        with pytest.raises(dissent.InputError, match=words):
            dissent.resume("run", **keys)
    ticks = 2 * dissent.load("run").summary["ticks"] + 50
    resumed = dissent.resume(dissent.resume("run", model=awkward, data=(X, Y), ticks=ticks), ticks=ticks + 5)
    unbroken = dissent.simulate(model=awkward, data=(X, Y), **SHORT | {"ticks": ticks + 5}, method="adam")
    assert np.array_equal(resumed.estimates, unbroken.estimates)


def test_the_command_trains_the_model_of_a_file_on_images():
    Path("net.py").write_text(
        "import dissent\nfrom torch import nn\n"
        "def make():\n"
        "    return nn.Sequential(nn.Conv2d(1, 2, 3), nn.AdaptiveAvgPool2d(3), nn.Flatten(), nn.Linear(18, 10))\n"
        "net = dissent.Model(make, name='net')\n"
    )
    keys = ["--graph", "line:2", "--ticks", 5, "--set", "problem.kind=net", "--data", ROOT / "tests/fixtures/digits"]
    for engine in ("simulate", "run"):
        command(engine, "--code", "net.py", *keys, "--out", engine)
    assert_same_bytes("run", "simulate")
    assert dissent.load("run").metrics.test_accuracy.notna().all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"model": lambda: 3}, "must return a torch.nn.Module"),
        ({"model": lambda: nn.LazyLinear(2)}, "lazy layers"),
        ({"model": lambda: nn.Linear(5, 2)}, "cannot take the first rows of `data`: it raised RuntimeError"),
        ({"model": nn.ReLU()}, "must have parameters"),
        ({"data": (X, Y + 1)}, "labels from 1 to 2, but `model` has 2 output"),
        ({"data": (X, Y / 3)}, "labels that are no classes"),
        ({"data": (X, X[:, :2])}, "labels that are no classes"),
        ({"data": (X, Y[:, None] / 3), "model": nn.Linear(6, 1)}, "labels that are no classes"),
        ({"data": (X, Y[:, None] / 1), "model": nn.Linear(6, 1)}, "has one output"),
        ({"data": (X, Y + 1), "model": nn.Linear(6, 1), "loss": nn.BCEWithLogitsLoss()}, "labels from 1 to 2"),
        ({"model": dissent.Model(nn.Linear(6, 1), loss=nn.MSELoss(), labels="classes")}, "no one class a row"),
        ({"lr": 0.1}, "write step="),
        ({"data": (X, Y[1:])}, "give a label for each row"),
        ({"data": (np.where(np.arange(60)[:, None] == 7, np.nan, X), Y)}, "in X, in row 7"),
        ({"data": (X, np.array(["a", "b"])[Y])}, "a model takes numbers"),
        ({"data": torch.utils.data.DataLoader(Noisy())}, "pass its `.dataset`"),
        ({"data": {"source": (X, Y), "standardize": True}}, "`data.standardize` is for the columns"),
        ({"data": None}, "needs a .data. table"),
        ({"loss": nn.CrossEntropyLoss(reduction="sum")}, "must give the mean"),
        ({"loss": nn.CrossEntropyLoss}, "must take outputs and labels"),
        ({"loss": lambda output, labels: output}, "no single number"),
        ({"model": None, "loss": cross_entropy}, "that of a `model`"),
        ({"problem": "softmax"}, "`model` takes the place of `problem.kind`"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(keys, words):
    with pytest.raises(dissent.InputError, match=words):
        dissent.simulate(**SHORT | {"model": plain, "data": (X, Y)} | keys, out="run")
    assert not Path("run").exists()

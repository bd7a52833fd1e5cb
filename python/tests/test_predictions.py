import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import dissent

RING = {"kind": "ring", "nodes": 4}


def rows(count=120):
    generator = np.random.default_rng(3)
    X = generator.normal(size=(count, 3)) * [1, 1e4, 1e-2] + [0, 1e6, 0]
    return X, X[:, 0] + (X[:, 1] - 1e6) / 1e4 + generator.normal(size=count)


@pytest.mark.parametrize("labels", [[False, True], [-1, 1], [0.5, 2.5], ["Healthy", "Sick"]])
def test_predictions_are_the_labels_of_the_training_and_follow_the_optimum(labels):
    X, signal = rows()
    y = np.array(labels)[(signal > 0).astype(int)]
    result = dissent.simulate(graph=RING, data=(X, y))
    optimum = dissent.solve(graph=RING, data=(X, y)).optimum
    chance = 1 / (1 + np.exp(-X @ optimum[:-1] - optimum[-1]))
    assert result.summary["converged"]
    assert result.classes.tolist() == labels
    assert np.allclose(result.predict_proba(X), np.c_[1 - chance, chance], rtol=0, atol=1e-3)
    assert (result.predict(X) == y).mean() == result.summary["accuracy"]
    assert result.predict(X[:1]).tolist() == [labels[int(chance[0] > 0.5)]]


def test_the_columns_of_a_frame_are_matched_by_name():
    X, signal = rows()
    frame = pd.DataFrame(X, columns=list("abc")).assign(colour=["red", "green", "blue"] * 40, y=signal)
    result = dissent.simulate(graph=RING, data={"source": frame, "standardize": True}, problem="least-squares")
    predicted = result.predict(frame)
    assert np.mean((predicted - signal) ** 2) / 2 == pytest.approx(result.summary["loss"], rel=0.05)
    assert (result.predict(frame[["colour", "c", "b", "a"]]) == predicted).all()
    assert (dissent.load(result.path).predict(frame.drop(columns="y").to_numpy()) == predicted).all()
    with pytest.raises(dissent.InputError, match="`X`.*column `b`"):
        result.predict(frame.drop(columns="b"))
    with pytest.raises(dissent.InputError, match="`X`, row 1:.*pink"):
        result.predict(frame[:2].assign(colour=["red", "pink"]))
    with pytest.raises(dissent.InputError, match="give probabilities"):
        result.predict_proba(frame)


def test_softmax_on_sparse_rows_takes_either_kind_of_array():
    X, signal = rows()
    y = np.digitize(signal, [-1, 1])
    result = dissent.simulate(graph=RING, data=(sparse.csr_array(X), y), problem="softmax")
    probabilities = result.predict_proba(sparse.csr_array(X))
    assert probabilities.shape == (120, 3)
    assert np.allclose(result.predict_proba(X), probabilities)
    assert (result.predict(X) == probabilities.argmax(axis=1)).all()


def test_a_function_of_your_own_goes_on_until_it_has_converged():
    scales = np.array([1, 30.0])

    def bowl(agent, w):
        return 1000 + (scales * (w - agent) ** 2).sum(), 2 * scales * (w - agent)

    result = dissent.simulate(graph=RING, function=dissent.Function(bowl, smooth=True), problem={"dimension": 2})
    assert result.summary["converged"]
    assert np.allclose(result.estimates, 1.5, rtol=0, atol=1e-3)
    with pytest.raises(dissent.InputError, match="no model of data"):
        result.predict(np.ones((1, 1)))

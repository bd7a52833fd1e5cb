"""Trains a network that is written in JAX, as a function of one flat vector.

pip install jax
dissent fetch mnist
python examples/neural/with_jax.py mnist
"""

import sys
from typing import Any

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree

import dissent

WIDTHS = ((784, 64), (64, 10))
KEPT = 0.9


def layers(seed: int) -> Any:
    keys = jax.random.split(jax.random.key(seed))
    return [(jax.random.normal(key, it) / it[0] ** 0.5, jnp.zeros(it[1])) for key, it in zip(keys, WIDTHS, strict=True)]


def scores(w: Any, pixels: Any, mask: Any = 1.0) -> Any:
    (first, first_bias), (second, second_bias) = ravel_pytree(layers(0))[1](w)
    return (mask * jax.nn.relu(pixels @ first + first_bias)) @ second + second_bias


def mean_loss(w: Any, pixels: Any, labels: Any, seed: int, drops: bool) -> Any:
    mask = jax.random.bernoulli(jax.random.key(seed), KEPT, (len(labels), WIDTHS[0][1])) / KEPT
    chances = jax.nn.log_softmax(scores(w, pixels, jnp.where(drops, mask, 1.0)))
    return -chances[jnp.arange(len(labels)), labels].mean()


with_gradient = jax.jit(jax.value_and_grad(mean_loss))


def network(w: Any, pixels: Any, labels: Any, *, tick: int, seed: int) -> Any:
    """At tick 0 only the value is wanted, so nothing is dropped."""
    return with_gradient(w, pixels, labels, seed, tick > 0)


if __name__ == "__main__":
    function = dissent.Function(
        network, labels="classes", convex=False, start=lambda seed: ravel_pytree(layers(seed))[0], predict=scores
    )
    graph = {"kind": "ring", "nodes": 8}
    print(dissent.simulate(function=function, data=sys.argv[1], graph=graph, scheme="metropolis", epochs=3))

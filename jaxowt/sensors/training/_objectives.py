"""What each kind of sensor is trained for, on a standardised target."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy import special

from jaxowt.sensors._ensemble import noise_of
from jaxowt.sensors._network import Form


class NetworkDesign(NamedTuple):
    form: Form
    spread: float
    """The standard deviation of the first weights. Small ones start a smoother function."""
    evidence: float
    """The power of the likelihood. At 1, a mean-field posterior prunes most of the network."""


class Objective(NamedTuple):
    outputs: int
    log_likelihood: Callable[[Array, Array], Array]
    """From a batch's network outputs and targets, a value for each row."""
    score: Callable[[np.ndarray, np.ndarray], float]
    """The same on held-out rows, as one number; lower is better."""
    level: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    """From outputs, one number for each row's load, and its scatter up to a factor."""
    exact: Callable[[Array, Array], Array] | None = None
    """The log likelihood with no aid to the optimiser in it, if there is one. NUTS needs it."""
    bayesian: bool = True


DESIGNS = (
    NetworkDesign(Form(local=True, selective=True), spread=1.0, evidence=15.0),
    NetworkDesign(Form(local=True, selective=False), spread=1.0, evidence=30.0),
    NetworkDesign(Form(local=False, selective=False), spread=0.5, evidence=15.0),
)
"""Bumps along single inputs, bumps in any direction, and a smooth trend. They agree where there
are data and part where there are none, which one family of networks does not."""


def _normal(outputs: Float[Array, "rows 2"], y: Float[Array, " rows"]) -> Float[Array, " rows"]:
    std = noise_of(outputs[:, 1])
    return -0.5 * ((y - outputs[:, 0]) / std) ** 2 - jnp.log(std)


def _weighted(outputs: Float[Array, "rows 2"], y: Float[Array, " rows"]) -> Float[Array, " rows"]:
    std = noise_of(outputs[:, 1])
    # Unweighted, the network calls whatever it has not yet learnt noise, and stops learning it.
    weight = jax.lax.stop_gradient(std / std.mean())
    return weight * _normal(outputs, y)


def _squares(outputs: Float[Array, "rows 2"], y: Float[Array, " rows"]) -> Float[Array, " rows"]:
    squares = (y - outputs[:, 0]) ** 2
    return -0.5 * squares / jax.lax.stop_gradient(squares.mean() + 1e-5)


def _absolute(outputs: Float[Array, "rows 2"], y: Float[Array, " rows"]) -> Float[Array, " rows"]:
    return -jnp.abs(y - outputs[:, 0])


def _crps(outputs: Float[np.ndarray, "rows 2"], y: Float[np.ndarray, " rows"]) -> float:
    """The ranked probability score of a normal. Unlike the NLL, one wild row cannot rule it."""
    std = noise_of(outputs[:, 1], np)
    u = (y - outputs[:, 0]) / std
    each = u * special.erf(u / np.sqrt(2)) + np.sqrt(2 / np.pi) * np.exp(-(u**2) / 2) - np.pi**-0.5
    return float(np.mean(std * each))


def _mae(outputs: Float[np.ndarray, "rows 2"], y: Float[np.ndarray, " rows"]) -> float:
    return float(np.abs(y - outputs[:, 0]).mean())


def _mean_and_noise(outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return outputs[..., 0], noise_of(outputs[..., 1], np)


def _mean_alone(outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return outputs[..., 0], np.full(outputs.shape[:-1], 0.01)


OBJECTIVES = {
    "bayesian": Objective(2, _weighted, _crps, _mean_and_noise, _normal),
    "epistemic": Objective(2, _squares, _mae, _mean_alone),
    "deterministic": Objective(2, _absolute, _mae, _mean_alone, bayesian=False),
}

"""What each kind of sensor is trained for, on a standardised target."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy import special

from jaxowt.sensors._ensemble import noise_of
from jaxowt.sensors._network import Form
from jaxowt.sensors._variational import NetworkDesign, Objective

DESIGNS = (
    NetworkDesign(Form(local=True, selective=True), spread=1.0, evidence=15.0),
    NetworkDesign(Form(local=True, selective=False), spread=1.0, evidence=30.0),
    NetworkDesign(Form(local=False, selective=False), spread=0.5, evidence=15.0),
)
"""Bumps along single inputs, bumps in any direction, and a smooth trend. They agree where there
are data and part where there are none, which one family of networks does not."""


def _normal(outputs: Float[Array, "rows 2"], y: Float[Array, " rows"]) -> Float[Array, " rows"]:
    std = noise_of(outputs[:, 1])
    # Unweighted, the network calls whatever it has not yet learnt noise, and stops learning it.
    weight = jax.lax.stop_gradient(std / std.mean())
    return weight * (-0.5 * ((y - outputs[:, 0]) / std) ** 2 - jnp.log(std))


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


OBJECTIVES = {
    "bayesian": Objective(2, _normal, _crps),
    "epistemic": Objective(2, _squares, _mae),
    "deterministic": Objective(2, _absolute, _mae, bayesian=False),
}

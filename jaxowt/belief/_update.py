"""Bayes' rule on log weights, and predictions from them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxowt.belief._numerics import dot


class UpdateInfo(NamedTuple):
    log_evidence: Float[Array, ""]  # Log probability of the outcome under the prior.
    possible: Bool[Array, ""]


def update(
    log_weights: Float[Array, " lives"], log_likelihood: Float[Array, " lives"]
) -> tuple[Float[Array, " lives"], UpdateInfo]:
    """The normalised log weights after an outcome. An impossible outcome keeps the prior."""
    prior = jax.nn.log_softmax(log_weights)
    possible = jnp.any(prior + log_likelihood > -jnp.inf)
    joint = prior + jnp.where(possible, log_likelihood, 0.0)
    log_evidence = jax.nn.logsumexp(joint)
    return joint - log_evidence, UpdateInfo(jnp.where(possible, log_evidence, -jnp.inf), possible)


def predict(log_weights: Float[Array, " lives"], values: Float[Array, "lives ..."]) -> Array:
    """The mean of `values` under the belief, such as the failure probability by year."""
    return dot(jnp.moveaxis(values, 0, -1), jax.nn.softmax(log_weights))

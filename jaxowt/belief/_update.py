"""Bayes' rule on log weights, and predictions from them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxowt._shapes import check_shapes
from jaxowt.belief._numerics import dot


class UpdateInfo(NamedTuple):
    """How likely the outcome of an update was.

    Attributes:
        log_evidence: The log probability of the outcome under the prior, a scalar.
        possible: Some life could have given the outcome.
    """

    log_evidence: Float[Array, ""]
    possible: Bool[Array, ""]


def update(
    log_weights: Float[Array, " lives"], log_likelihood: Float[Array, " lives"]
) -> tuple[Float[Array, " lives"], UpdateInfo]:
    """The belief update of a POMDP: Bayes' rule on log weights (Hlaing, Eq 2.20).

    Args:
        log_weights: The prior belief, which need not be normalised, (lives,).
        log_likelihood: Of the outcome for each life, (lives,).

    Returns:
        The normalised log weights after the outcome, and how likely it was. An impossible outcome
        keeps the prior.

    Raises:
        InputError: If the two shapes differ.

    Example:
        >>> import jax.numpy as jnp
        >>> from jaxowt import belief
        >>> posterior, _ = belief.update(jnp.zeros(2), jnp.log(jnp.array([0.9, 0.3])))
        >>> [round(float(x), 3) for x in jnp.exp(posterior)]
        [0.75, 0.25]
    """
    check_shapes(log_weights=(log_weights, "lives"), log_likelihood=(log_likelihood, "lives"))
    prior = jax.nn.log_softmax(log_weights)
    possible = jnp.any(prior + log_likelihood > -jnp.inf)
    joint = prior + jnp.where(possible, log_likelihood, 0.0)
    log_evidence = jax.nn.logsumexp(joint)
    return joint - log_evidence, UpdateInfo(jnp.where(possible, log_evidence, -jnp.inf), possible)


def predict(log_weights: Float[Array, " lives"], values: Float[Array, "lives ..."]) -> Array:
    """The mean of a quantity under a belief, such as the failure probability by year.

    Args:
        log_weights: The belief, which need not be normalised, (lives,).
        values: The quantity in each life, (lives, ...).

    Returns:
        The mean, in the shape and the unit of one life's values.

    Raises:
        InputError: If the numbers of lives differ.
    """
    check_shapes(log_weights=(log_weights, "lives"), values=(values, "lives ..."))
    return dot(jnp.moveaxis(values, 0, -1), jax.nn.softmax(log_weights))

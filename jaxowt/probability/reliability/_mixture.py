"""The proposal of importance sampling: a mixture of round normal densities."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt.probability._hashed_key import standard_normal

_PLAIN_SHARE = 0.05


class Mixture(NamedTuple):
    """The first component is the standard normal itself, which bounds every weight."""

    means: Float[Array, "components inputs"]
    variances: Float[Array, " components"]
    shares: Float[Array, " components"]


def mixture_at(means: Float[Array, "modes inputs"], shares: Float[Array, " modes"]) -> Mixture:
    """Unit normals at `means`. If no share is positive, it is the standard normal alone."""
    shares = (1 - _PLAIN_SHARE) * shares / jnp.maximum(shares.sum(), 1e-30)
    shares = jnp.concatenate([1 - shares.sum(keepdims=True), shares])
    return Mixture(jnp.pad(means, ((1, 0), (0, 0))), jnp.ones_like(shares), shares)


def draw(key: PRNGKeyArray, mixture: Mixture, count: int) -> Float[Array, "count inputs"]:
    """Independent draws, so that their sample variance is the true one."""
    choice_key, noise_key = jax.random.split(key)
    edges = jnp.cumsum(mixture.shares)[:-1]
    chosen = jnp.sum(jax.random.uniform(choice_key, (count,)) >= edges[:, None], axis=0)
    noise = standard_normal(noise_key, (count, mixture.means.shape[1]))
    return mixture.means[chosen] + jnp.sqrt(mixture.variances)[chosen, None] * noise


def log_ratios(mixture: Mixture, u: Float[Array, "n inputs"]) -> Float[Array, "n components"]:
    """Each component's share times its density, over the standard normal density."""
    means, variances, shares = mixture
    shift = jnp.matmul(u, means.T, precision="highest") - jnp.sum(means**2, axis=1) / 2
    widening = jnp.sum(u**2, axis=1, keepdims=True) * (1 - 1 / variances)
    return jnp.log(shares) + shift / variances + (widening - u.shape[1] * jnp.log(variances)) / 2


def spread_over(
    key: PRNGKeyArray, u: Float[Array, "n inputs"], usable: Array, components: int
) -> Mixture:
    """Components on the `usable` rows, each likely to be far from those before it (k-means++)."""

    def place(distances: Array, chance: Array) -> tuple[Array, Array]:
        total = jnp.cumsum(jnp.where(usable, distances, 0.0))
        mean = u[jnp.argmax(total >= chance * total[-1])]
        return jnp.minimum(distances, jnp.sum((columns - mean[:, None]) ** 2, axis=0) + 1e-6), mean

    columns = u.T
    chances = jax.random.uniform(key, (components,), minval=1e-6)
    _, means = jax.lax.scan(place, jnp.full(len(u), 1e6, float), chances)
    return mixture_at(means, jnp.ones(components))


def refit(
    mixture: Mixture, u: Float[Array, "n inputs"], log_weights: Float[Array, " n"]
) -> Mixture:
    """One step of expectation-maximisation towards weighted failures.

    No component is dropped: a failure mode that looks minor now may only be poorly sampled.
    """
    inputs, old_means = u.shape[1], mixture.means[1:]
    log_parts = log_weights[:, None] + jax.nn.log_softmax(log_ratios(mixture, u)[:, 1:], axis=1)
    log_parts = jnp.maximum(log_parts, -1e30)
    log_totals = jax.nn.logsumexp(log_parts, axis=0)
    parts = jnp.exp(log_parts - log_totals)
    effective = jnp.where(log_totals > -1e29, 1 / jnp.sum(parts**2, axis=0), 0.0)
    means = jnp.matmul(parts.T, u, precision="highest")
    scatter = jnp.sum(parts * jnp.sum(u**2, axis=1)[:, None], axis=0) - jnp.sum(means**2, axis=1)
    # Failures crowd against g = 0, but a proposal as narrow as they are has unbounded weights.
    # So give that one direction its unit variance back, and keep clear of the limit of 1/2.
    variances = jnp.clip((scatter + 1) / inputs, 0.65, 9.0)

    trust = effective / (effective + 3)
    means = old_means + trust[:, None] * (means - old_means)
    variances = mixture.variances[1:] + trust * (variances - mixture.variances[1:])
    fitted = mixture_at(means, 0.7 * jax.nn.softmax(log_totals) + 0.3 / len(means))
    return fitted._replace(variances=fitted.variances.at[1:].set(variances))

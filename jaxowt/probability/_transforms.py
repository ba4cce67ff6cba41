"""Maps between a quantity and a standard normal variable, accurate in both tails."""

from collections.abc import Mapping

import jax.numpy as jnp
import numpyro.distributions as dist
from jax.scipy.special import log_ndtr, ndtr, ndtri
from jaxtyping import Array, ArrayLike, Float

from jaxowt._shapes import check_broadcast
from jaxowt.probability._quantities import Quantity

CLOSED_FORM = (
    dist.Normal,
    dist.LogNormal,
    dist.Exponential,
    dist.Weibull,
    dist.Gumbel,
    dist.Uniform,
)


def _hazard(u: Array) -> Array:
    """-ln(1 - Φ(u)): a unit exponential variable."""
    return jnp.where(u < 0, -jnp.log1p(-ndtr(jnp.minimum(u, 0))), -log_ndtr(-jnp.maximum(u, 0)))


def _from_hazard(hazard: Array) -> Array:
    lower = hazard < jnp.log(2)
    tail = ndtri(jnp.where(lower, -jnp.expm1(-hazard), jnp.exp(-hazard)))
    return jnp.where(lower, tail, -tail)


def _check_fit(quantity: Quantity, **argument: Array) -> None:
    """By the parameters, since `batch_shape` is stale in a distribution that `vmap` has sliced."""
    if not isinstance(quantity, dist.Distribution):
        check_broadcast(quantity=quantity, **argument)
    elif isinstance(quantity, CLOSED_FORM):
        parameters = {name: getattr(quantity, name) for name in quantity.arg_constraints}
        check_broadcast(**parameters, **argument)


def from_standard_normal(quantity: Quantity, u: ArrayLike) -> Array:
    """The value that `quantity` falls below with probability Φ(u).

    Normal, lognormal, exponential, Weibull and Gumbel distributions stay accurate in both tails.

    Args:
        quantity: One of those, another scalar distribution that has `icdf`, or a number, which
            stays as it is.
        u: Standard normal values, which broadcast with the quantity's parameters.

    Returns:
        The values, in the quantity's unit.

    Raises:
        InputError: If `u` does not broadcast with a number or one of those distributions.
    """
    u = jnp.asarray(u, float)
    _check_fit(quantity, u=u)
    if not isinstance(quantity, dist.Distribution):
        return jnp.zeros_like(u) + quantity
    if (own := getattr(quantity, "from_standard_normal", None)) is not None:
        return own(u)
    if isinstance(quantity, dist.Normal):
        return quantity.loc + quantity.scale * u
    if isinstance(quantity, dist.LogNormal):
        return jnp.exp(quantity.loc + quantity.scale * u)
    if isinstance(quantity, dist.Exponential):
        return _hazard(u) / quantity.rate
    if isinstance(quantity, dist.Weibull):
        tiny = jnp.finfo(u.dtype).tiny
        return quantity.scale * jnp.maximum(_hazard(u), tiny) ** (1 / quantity.concentration)
    if isinstance(quantity, dist.Gumbel):
        tiny = jnp.finfo(u.dtype).tiny
        return quantity.loc - quantity.scale * jnp.log(jnp.maximum(_hazard(-u), tiny))
    precision = jnp.finfo(u.dtype)
    return jnp.asarray(quantity.icdf(jnp.clip(ndtr(u), precision.tiny, 1 - precision.epsneg)))


def to_standard_normal(distribution: dist.Distribution, value: ArrayLike) -> Array:
    """The inverse of `from_standard_normal`: u = Φ⁻¹(F(value)).

    Args:
        distribution: A scalar distribution that has `cdf`.
        value: In its unit, broadcasting with its parameters.

    Returns:
        The standard normal values.

    Raises:
        InputError: As `from_standard_normal` does.
    """
    value = jnp.asarray(value, float)
    _check_fit(distribution, value=value)
    if isinstance(distribution, dist.Normal):
        return (value - distribution.loc) / distribution.scale
    if isinstance(distribution, dist.LogNormal):
        return (jnp.log(value) - distribution.loc) / distribution.scale
    if isinstance(distribution, dist.Exponential):
        return _from_hazard(value * distribution.rate)
    if isinstance(distribution, dist.Weibull):
        return _from_hazard((value / distribution.scale) ** distribution.concentration)
    if isinstance(distribution, dist.Gumbel):
        return -_from_hazard(jnp.exp((distribution.loc - value) / distribution.scale))
    return ndtri(distribution.cdf(value))


def random_names(variables: Mapping[str, Quantity]) -> list[str]:
    """The names of the uncertain variables, in the order of their standard normal coordinates."""
    return sorted(name for name, q in variables.items() if isinstance(q, dist.Distribution))


def realise(variables: Mapping[str, Quantity], u: Float[Array, " random"]) -> dict[str, Array]:
    """The value of every variable at one point of standard normal space."""
    coordinates = {name: u[index] for index, name in enumerate(random_names(variables))}
    return {
        name: from_standard_normal(quantity, coordinates.get(name, 0.0))
        for name, quantity in variables.items()
    }

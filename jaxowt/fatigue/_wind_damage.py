"""Miner damage summed over wind bins and years, and its reliability (Long et al., Eq 8 to 13)."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray, Real

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt._shapes import check_broadcast, check_shapes
from jaxowt.fatigue._curves import widened_points
from jaxowt.fatigue._design import mixture_reliability
from jaxowt.fatigue._sn import SNCurve, weibull_damage
from jaxowt.loads._wind import WindBelief, WindBins
from jaxowt.probability._estimate import Estimate, from_replicates
from jaxowt.probability._quantities import Quantity
from jaxowt.probability._transforms import from_standard_normal

_SETS = 8


class WindReliability(NamedTuple):
    """Failure by the end of each year of service, with standard errors.

    Attributes:
        probability: Of having failed by then.
        beta: The same, as a reliability index.
        annual: The probability within the year, given survival up to it (Long et al., Eq 13).
    """

    probability: Estimate
    beta: Estimate
    annual: Estimate


def wind_damage(
    curve: SNCurve, bins: WindBins, wind_scale: ArrayLike, wind_shape: ArrayLike
) -> Float[Array, "..."]:
    """The Miner damage of a year with Weibull wind (Long et al., Eq 12).

    Args:
        curve: The S-N curve.
        bins: The stress ranges at each wind speed.
        wind_scale: Of the year's mean wind speeds, in m/s. Of any shape.
        wind_shape: Their Weibull shape.

    Returns:
        One damage for each `wind_scale`.
    """
    check_broadcast(
        bins=np.empty(np.size(bins.edges) + 1),
        scale=bins.scale,
        shape=bins.shape,
        cycles=bins.cycles,
    )
    damage = weibull_damage(curve, bins.scale, bins.shape, bins.cycles)
    return jnp.sum(bins.probabilities(wind_scale, wind_shape) * damage, -1)


@kernel
def wind_reliability(
    key: PRNGKeyArray,
    curve: SNCurve,
    bins: WindBins,
    wind: WindBelief,
    *,
    wind_shape: ArrayLike,
    years: int,
    miner_limit: Quantity,
    measured: Real[ArrayLike, " measured"] | None = None,
    stress_factors: Mapping[str, Quantity] | None = None,
    bin_cov: ArrayLike = 0.0,
    log_a_std: ArrayLike = 0.2,
    lives: int = 2**15,
) -> WindReliability:
    """The probability that the damage has passed its limit (Long et al., Eq 9 and 11).

    The result is smooth in its inputs.

    Args:
        key: For the sampled lives.
        curve: A design curve, as for `sn_reliability`.
        bins: The stress ranges at each wind speed.
        wind: The belief before the `measured` years.
        wind_shape: The Weibull shape of a year's mean wind speeds.
        years: Of service, the measured ones included.
        miner_limit: Δ, the damage at failure.
        measured: The wind scales of the first years, in m/s. They count as they were, and update
            the belief in the rest.
        stress_factors: Each multiplies every range, as the errors of the gauge and the SCF do.
        bin_cov: The CoV of each bin's own normal error in its stress scale.
        log_a_std: The standard deviation of log10 a.
        lives: The number sampled, a power of two.

    Returns:
        One figure for each of the `years`.

    Raises:
        InputError: If more years are measured than there are.
    """
    check_shapes(measured=(measured, "measured"), log_a_std=(log_a_std, ""))
    known = jnp.zeros(0) if measured is None else jnp.asarray(measured, float)
    if len(known) > years:
        raise InputError(f"`measured` has {len(known)} years, more than `years` = {years}.")
    count, wind = lives // _SETS, wind.update(known)
    quantities = [miner_limit, *(stress_factors or {}).values()]

    def one_set(set_key: PRNGKeyArray) -> tuple[Array, Array, Array]:
        keys = jax.random.split(set_key, 3)
        u, log_weights = widened_points(keys[0], count, len(quantities))
        limit, *factors = (from_standard_normal(q, x) for q, x in zip(quantities, u.T, strict=True))
        scale = bins.scale * (
            1 + bin_cov * jax.random.normal(keys[1], (count, jnp.size(bins.scale)))
        )
        for factor in factors:
            scale *= factor[:, None]
        coming = wind.sample(keys[2], count, years - len(known))
        winds = jnp.vstack([jnp.broadcast_to(known[:, None], (len(known), count)), coming.T])
        damage = jnp.cumsum(wind_damage(curve, bins._replace(scale=scale), winds, wind_shape), 0)
        log_usage = jnp.log10(jnp.maximum(damage, 1e-30)) - jnp.log10(jnp.maximum(limit, 1e-9))
        failed, beta = mixture_reliability(log_usage / log_a_std - 2, jax.nn.softmax(log_weights))
        before = jnp.append(0.0, failed[:-1])
        return failed, beta, (failed - before) / jnp.maximum(1 - before, 1e-12)

    return WindReliability(
        *map(from_replicates, jax.lax.map(one_set, jax.random.split(key, _SETS)))
    )

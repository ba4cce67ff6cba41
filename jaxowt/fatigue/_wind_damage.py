"""Miner damage summed over wind bins and years, and its reliability (Long et al., Eq 8 to 13)."""

from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray, Real

from jaxowt._kernels import kernel
from jaxowt.fatigue._curves import widened_points
from jaxowt.fatigue._design import mixture_reliability
from jaxowt.fatigue._sn import SNCurve, weibull_damage
from jaxowt.loads._wind import WindBelief, WindBins
from jaxowt.probability._estimate import Estimate, from_replicates
from jaxowt.probability._quantities import Quantity
from jaxowt.probability._transforms import from_standard_normal

_SETS = 8


class WindReliability(NamedTuple):
    """Failure by the end of each year of service."""

    probability: Estimate
    beta: Estimate
    annual: Estimate  # The probability within the year, given survival up to it (Eq 13).


def wind_damage(
    curve: SNCurve, bins: WindBins, wind_scale: ArrayLike, wind_shape: ArrayLike
) -> Float[Array, "..."]:
    """The damage of a year whose wind has this Weibull scale (m/s) and shape (Eq 12)."""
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
    """The probability that the damage has passed `miner_limit`, year by year (Eq 9 and 11).

    `wind` is the belief before the first years, whose wind scales were `measured`. Those count
    as they were, and update the belief in the rest. `stress_factors`, such as the gauge's error and
    that of the SCF, multiply every range. Each bin's scale has its own normal error of `bin_cov`.
    `curve` is a design curve, as for `sn_reliability`. The result is smooth in its inputs.
    """
    known = jnp.zeros(0) if measured is None else jnp.asarray(measured, float)
    if len(known) > years:
        raise ValueError(f"`measured` has {len(known)} years, more than `years` = {years}.")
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

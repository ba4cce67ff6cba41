"""The risk of a day at sea, and its cost in each party's eyes (Haensch et al., Eq 10 to 14)."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxowt.belief._detection import as_float
from jaxowt.belief._numerics import dot
from jaxowt.operations.scheduling._prospect import decision_weights


class WeatherForecast(NamedTuple):
    """The worst weather of each working day, in equally likely members."""

    wind: Float[ArrayLike, "members days"]  # m/s
    waves: Float[ArrayLike, "members days"]  # Significant height, m.


class RiskSteps(eqx.Module):
    """One activity's row of the risk matrix: low (0), medium (0.5) or high (1) by the weather."""

    medium: Array = eqx.field(converter=as_float)
    """Medium from this value on."""
    high: Array = eqx.field(converter=as_float)
    """High above this value."""

    def __call__(self, weather: ArrayLike) -> Array:
        weather = jnp.asarray(weather)
        return 0.5 * (weather >= self.medium) + 0.5 * (weather > self.high)


class RiskPerception(eqx.Module):
    """Eq 10: floor + scale · (weather − threshold)^exponent above the threshold, else the floor."""

    threshold: Array = eqx.field(converter=as_float)
    scale: Array = eqx.field(converter=as_float, default=1.0)
    exponent: Array = eqx.field(converter=as_float, default=1.0)
    floor: Array = eqx.field(converter=as_float, default=0.0)

    def __call__(self, weather: ArrayLike) -> Array:
        excess = weather - self.threshold
        curve = jnp.where(excess > 0, excess, 1.0) ** self.exponent
        return self.floor + jnp.where(excess > 0, self.scale * curve, 0.0)


class Party(eqx.Module):
    """Someone with a say. `transfer` turns waves into risk, and `height` does so with wind."""

    transfer: RiskPerception | RiskSteps
    height: RiskPerception | RiskSteps
    insurance: Array = eqx.field(converter=as_float)
    """σ of Eq 11: the cost of one day at a risk of 1."""
    reputation: Array = eqx.field(converter=as_float, default=0.0)
    """λ of Eq 12, likewise."""
    gamma: Array = eqx.field(converter=as_float, default=1.0)
    cost_weight: Array = eqx.field(converter=as_float, default=1.0)
    safety_weight: Array = eqx.field(converter=as_float, default=1.0)

    def safety_cost(self, forecast: WeatherForecast) -> Float[Array, "members days"]:
        """Eq 13 for each day's transfer and work at height together."""
        risk = self.transfer(forecast.waves) + self.height(forecast.wind)
        return (self.insurance + self.reputation) * risk

    def safety_prospect(
        self, forecast: WeatherForecast, duration: ArrayLike = 1
    ) -> Float[Array, " days"]:
        """The weighted safety cost of `duration` days in a row, for each first day.

        A member is one course of the weather, so its days are added before members are ranked.
        """
        costs = over_repair(self.safety_cost(forecast), duration)
        weights = decision_weights(jnp.full(len(costs), 1 / len(costs)), self.gamma)
        return dot(weights, jnp.sort(costs, axis=0, descending=True))

    def combine(self, economic: ArrayLike, safety: ArrayLike) -> Array:
        """Eq 14. The party's day is the permitted one on which this is least (Eq 15)."""
        return self.cost_weight * economic + self.safety_weight * safety


def over_repair(daily: Float[ArrayLike, "*rows days"], duration: ArrayLike) -> Array:
    """Sums over `duration` days from each day on, cut off at the last day."""
    day = jnp.arange(jnp.shape(daily)[-1])
    into = day[:, None] - day
    return dot(daily, as_float((into >= 0) & (into < duration)))


def share_within_limits(
    forecast: WeatherForecast, wind_limit: ArrayLike, wave_limit: ArrayLike, duration: ArrayLike = 1
) -> Float[Array, " days"]:
    """The share of members that keep both limits on `duration` days in a row, for each first day.

    A missing value breaks the limits, and so does a day beyond the forecast.
    """
    calm = (jnp.asarray(forecast.wind) <= wind_limit) & (jnp.asarray(forecast.waves) <= wave_limit)
    return jnp.mean(as_float(over_repair(as_float(calm), duration) == duration), 0)


def permitted_days(
    forecast: WeatherForecast,
    wind_limit: ArrayLike,
    wave_limit: ArrayLike,
    duration: ArrayLike = 1,
    confidence: ArrayLike = 1.0,
) -> Bool[Array, " days"]:
    """The first days on which at least the share `confidence` of members keeps the limits."""
    share = share_within_limits(forecast, wind_limit, wave_limit, duration)
    return (share > 0) & (share >= confidence - 1e-6)  # 45 of 50 is 0.9, however it is rounded.

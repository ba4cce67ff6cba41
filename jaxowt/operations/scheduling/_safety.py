"""The risk of a day at sea, and its cost in each party's eyes (Haensch et al., Eq 10 to 14)."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxowt._shapes import check_broadcast, check_shapes
from jaxowt.belief._detection import as_float
from jaxowt.belief._numerics import dot
from jaxowt.operations.scheduling._prospect import decision_weights


class WeatherForecast(NamedTuple):
    """The worst weather of each working day, in equally likely members.

    Attributes:
        wind: The wind speed, in m/s, (members, days).
        waves: The significant wave height, in m, (members, days).
    """

    wind: Float[ArrayLike, "members days"]
    waves: Float[ArrayLike, "members days"]


def _check_forecast(forecast: WeatherForecast) -> None:
    shape = check_broadcast(wind=forecast.wind, waves=forecast.waves)
    check_shapes(forecast=(np.broadcast_to(False, shape), "members days"))


class RiskSteps(eqx.Module):
    """One activity's row of the risk matrix: low (0), medium (0.5) or high (1) by the weather.

    Attributes:
        medium: The risk is medium from this value on: in m for waves, or in m/s for wind.
        high: It is high above this value.
    """

    medium: Array = eqx.field(converter=as_float)
    high: Array = eqx.field(converter=as_float)

    def __call__(self, weather: ArrayLike) -> Array:
        """The matrix's score.

        Args:
            weather: Wave heights or wind speeds, of any shape.

        Returns:
            0, 0.5 or 1, in that shape.
        """
        weather = jnp.asarray(weather)
        return 0.5 * (weather >= self.medium) + 0.5 * (weather > self.high)


class RiskPerception(eqx.Module):
    """A perceived risk that grows with the weather (Haensch et al., Eq 10).

    It is floor + scale · (weather − threshold)^exponent above the threshold, and else the floor.

    Attributes:
        threshold: x₀: in m for waves, or in m/s for wind.
        scale: ρ, the intensity.
        exponent: η, the curvature.
        floor: h, the risk in calm weather.
    """

    threshold: Array = eqx.field(converter=as_float)
    scale: Array = eqx.field(converter=as_float, default=1.0)
    exponent: Array = eqx.field(converter=as_float, default=1.0)
    floor: Array = eqx.field(converter=as_float, default=0.0)

    def __call__(self, weather: ArrayLike) -> Array:
        """The perceived risk.

        Args:
            weather: Wave heights or wind speeds, of any shape.

        Returns:
            The risk, in that shape.
        """
        excess = weather - self.threshold
        curve = jnp.where(excess > 0, excess, 1.0) ** self.exponent
        return self.floor + jnp.where(excess > 0, self.scale * curve, 0.0)


class Party(eqx.Module):
    """Someone with a say in the day of a repair (Haensch et al., Eq 10 to 14).

    Attributes:
        transfer: The risk of the transfer from the vessel, by the wave height.
        height: The risk of work at height, by the wind speed.
        insurance: σ of Eq 11: the cost of one day at a risk of 1.
        reputation: λ of Eq 12, likewise.
        gamma: Prelec's γ, a number above 0. 1 is neutral; below 1, rare outcomes weigh more.
        cost_weight: α of Eq 14, the weight on the economic prospect.
        safety_weight: β of Eq 14, the weight on the safety prospect.
    """

    transfer: RiskPerception | RiskSteps
    height: RiskPerception | RiskSteps
    insurance: Array = eqx.field(converter=as_float)
    reputation: Array = eqx.field(converter=as_float, default=0.0)
    gamma: Array = eqx.field(converter=as_float, default=1.0)
    cost_weight: Array = eqx.field(converter=as_float, default=1.0)
    safety_weight: Array = eqx.field(converter=as_float, default=1.0)

    def safety_cost(self, forecast: WeatherForecast) -> Float[Array, "members days"]:
        """Eq 13 for each day's transfer and work at height together.

        Args:
            forecast: The wind and waves, (members, days).

        Returns:
            The cost, (members, days).

        Raises:
            InputError: If wind and waves do not broadcast.
        """
        check_broadcast(wind=forecast.wind, waves=forecast.waves)
        risk = self.transfer(forecast.waves) + self.height(forecast.wind)
        return (self.insurance + self.reputation) * risk

    def safety_prospect(
        self, forecast: WeatherForecast, duration: ArrayLike = 1
    ) -> Float[Array, " days"]:
        """The weighted safety cost of `duration` days in a row, for each first day.

        A member is one course of the weather, so its days are added before members are ranked.

        Args:
            forecast: The wind and waves, (members, days).
            duration: The days that the repair takes. Those beyond the forecast count nothing.

        Returns:
            The weighted cost, (days,).

        Raises:
            InputError: If the forecast has not those axes.
        """
        _check_forecast(forecast)
        costs = over_repair(self.safety_cost(forecast), duration)
        weights = decision_weights(jnp.full(len(costs), 1 / len(costs)), self.gamma)
        return dot(weights, jnp.sort(costs, axis=0, descending=True))

    def combine(self, economic: ArrayLike, safety: ArrayLike) -> Array:
        """Eq 14. The party's day is the permitted one on which this is least (Eq 15).

        Args:
            economic: The economic prospect, from `economic_prospect`.
            safety: The safety prospect, in a shape that broadcasts with it.

        Returns:
            Their weighted sum.
        """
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
    _check_forecast(forecast)
    calm = (jnp.asarray(forecast.wind) <= wind_limit) & (jnp.asarray(forecast.waves) <= wave_limit)
    return jnp.mean(as_float(over_repair(as_float(calm), duration) == duration), 0)


def permitted_days(
    forecast: WeatherForecast,
    wind_limit: ArrayLike,
    wave_limit: ArrayLike,
    duration: ArrayLike = 1,
    confidence: ArrayLike = 1.0,
) -> Bool[Array, " days"]:
    """The days on which a repair may start. A missing value breaks the limits.

    Args:
        forecast: The wind and waves, (members, days).
        wind_limit: The highest wind speed, in m/s.
        wave_limit: The highest significant wave height, in m.
        duration: The days in a row that must keep both limits, all within the forecast.
        confidence: The least share of members that must keep them. One always must.

    Returns:
        True for each such first day, (days,).

    Raises:
        InputError: If the forecast has not those axes.
    """
    share = share_within_limits(forecast, wind_limit, wave_limit, duration)
    return (share > 0) & (share >= confidence - 1e-6)  # 45 of 50 is 0.9, however it is rounded.

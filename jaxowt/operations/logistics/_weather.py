"""Years of hourly wind and waves: drawn from a record, or from a generator."""

import abc

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, ndtr
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxowt._shapes import check_shapes
from jaxowt.belief._detection import as_float

DAYS = 365
HOURS = 24 * DAYS
MONTH_STARTS = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)

Year = tuple[Float[Array, " 8760"], Float[Array, " 8760"]]


class AbstractWeather(eqx.Module):
    """A source of years. A year has 365 days and starts on 1 January at midnight."""

    @abc.abstractmethod
    def year(self, key: PRNGKeyArray, number: ArrayLike = 0) -> Year:
        """One year's weather, hour by hour.

        Args:
            key: A JAX random key.
            number: The year of the simulation, counted from 0.

        Returns:
            The wind speed in m/s and the significant wave height in m, each (8760,).
        """


class WeatherRecord(AbstractWeather):
    """Measured years, drawn whole and with replacement, so seasons and storms stay intact.

    Attributes:
        wind: Hourly wind speeds, in m/s, (years, 8760).
        waves: Hourly significant wave heights, in m, (years, 8760).
        in_order: If true, every simulation meets the years as they came, and then again.

    Raises:
        InputError: If the shapes are not those.
    """

    wind: Float[Array, "years 8760"] = eqx.field(converter=as_float)
    waves: Float[Array, "years 8760"] = eqx.field(converter=as_float)
    in_order: Array = eqx.field(converter=jnp.asarray, default=False)

    def __check_init__(self) -> None:
        check_shapes(
            wind=(self.wind, f"... years {HOURS}"), waves=(self.waves, f"... years {HOURS}")
        )

    def year(self, key: PRNGKeyArray, number: ArrayLike = 0) -> Year:
        drawn = jax.random.randint(key, (), 0, len(self.wind))
        index = jnp.where(self.in_order, number, drawn) % len(self.wind)
        return self.wind[index], self.waves[index]


class SeasonalWeibull(eqx.Module):
    """An hourly series with a Weibull distribution, seasons and persistence.

    Attributes:
        mean: Over the year, in m/s for wind and in m for waves.
        shape: The Weibull shape.
        season: The mean is (1 + `season`) times as high in mid-January, and lowest in July.
        persistence: The hours in which the Gaussian process behind the series loses its correlation
            by a factor e.
    """

    mean: Array = eqx.field(converter=as_float)
    shape: Array = eqx.field(converter=as_float)
    season: Array = eqx.field(converter=as_float)
    persistence: Array = eqx.field(converter=as_float)

    def _from_noise(self, noise: Array) -> Array:
        # A first-order autoregression, filtered in the frequency domain: no loop over the hours.
        # The year is then a circle, which joins its two ends as smoothly as any other hours.
        memory = jnp.exp(-1 / self.persistence)
        delay = jnp.exp(-2j * jnp.pi * jnp.arange(HOURS // 2 + 1) / HOURS)
        spectrum = jnp.fft.rfft(noise) * jnp.sqrt(1 - memory**2) / (1 - memory * delay)
        exponential = -jnp.log(ndtr(-jnp.fft.irfft(spectrum, HOURS)))
        swing = np.cos(2 * np.pi * (np.arange(HOURS) / 24 - 15) / DAYS)
        scale = self.mean * (1 + self.season * swing) / jnp.exp(gammaln(1 + 1 / self.shape))
        return scale * exponential ** (1 / self.shape)


class Climate(AbstractWeather):
    """A generator of fresh years of weather.

    Attributes:
        wind: The wind speed, in m/s.
        waves: The significant wave height, in m.
        correlation: Between the hourly shocks of the two Gaussian processes, from -1 to 1.
    """

    wind: SeasonalWeibull
    waves: SeasonalWeibull
    correlation: Array = eqx.field(converter=as_float)

    def year(self, key: PRNGKeyArray, number: ArrayLike = 0) -> Year:
        first, second = jax.random.normal(key, (2, HOURS))
        second = self.correlation * first + jnp.sqrt(1 - self.correlation**2) * second
        return self.wind._from_noise(first), self.waves._from_noise(second)

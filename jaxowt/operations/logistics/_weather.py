"""Years of hourly wind and waves: drawn from a record, or from a generator."""

import abc

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, ndtr
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxowt.belief._detection import as_float

DAYS = 365
HOURS = 24 * DAYS
MONTH_STARTS = (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)

Year = tuple[Float[Array, " 8760"], Float[Array, " 8760"]]


class AbstractWeather(eqx.Module):
    """A source of years. A year has 365 days and starts on 1 January at midnight."""

    @abc.abstractmethod
    def year(self, key: PRNGKeyArray, number: ArrayLike = 0) -> Year:
        """The wind speed in m/s and the significant wave height in m, hour by hour.

        `number` counts a simulation's years from 0.
        """


class WeatherRecord(AbstractWeather):
    """Measured years, drawn whole and with replacement, so seasons and storms stay intact.

    With `in_order`, every simulation meets them as they came, and then again from the first.
    """

    wind: Float[Array, "years 8760"] = eqx.field(converter=as_float)
    waves: Float[Array, "years 8760"] = eqx.field(converter=as_float)
    in_order: Array = eqx.field(converter=jnp.asarray, default=False)

    def year(self, key: PRNGKeyArray, number: ArrayLike = 0) -> Year:
        drawn = jax.random.randint(key, (), 0, len(self.wind))
        index = jnp.where(self.in_order, number, drawn) % len(self.wind)
        return self.wind[index], self.waves[index]


class SeasonalWeibull(eqx.Module):
    """A Weibull variable whose mean is `mean` × (1 + `season`) in mid-January, and lowest in July.

    The Gaussian process behind it loses its correlation by a factor e in `persistence` hours.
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
    """Fresh years with seasons and persistence. `correlation` joins the two series' shocks."""

    wind: SeasonalWeibull
    waves: SeasonalWeibull
    correlation: Array = eqx.field(converter=as_float)

    def year(self, key: PRNGKeyArray, number: ArrayLike = 0) -> Year:
        first, second = jax.random.normal(key, (2, HOURS))
        second = self.correlation * first + jnp.sqrt(1 - self.correlation**2) * second
        return self.wind._from_noise(first), self.waves._from_noise(second)

"""A trained virtual sensor, and what it says about a row."""

from typing import Any, Literal, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._calibration import ErrorLaw
from jaxowt.sensors._domain import Domain
from jaxowt.sensors._encoding import Columns, Encoding, select
from jaxowt.sensors._ensemble import Ensemble, Moments, in_chunks, pool

Kind = Literal["bayesian", "epistemic", "deterministic"]


class Prediction(NamedTuple):
    """In the target's unit. NaN where an input is missing, or the sensor's kind has no answer."""

    mean: Float[ArrayLike, " rows"]
    q05: Float[ArrayLike, " rows"]
    q95: Float[ArrayLike, " rows"]
    aleatory_std: Float[ArrayLike, " rows"]
    """Scatter that the inputs cannot explain. It averages out over rows."""
    epistemic_std: Float[ArrayLike, " rows"]
    """The uncertainty of `mean`. Rows share it, so it does not average out."""
    out_of_domain: Bool[ArrayLike, " rows"]
    distance: Float[ArrayLike, " rows"]
    """To the training rows, in standard deviations of the inputs."""


class Response(eqx.Module):
    """From pooled network outputs to the target, with the calibration from held-out rows."""

    kind: Kind = eqx.field(static=True)
    log: bool = eqx.field(static=True)
    centre: Float[Array, ""]
    scale: Float[Array, ""]
    floor: Float[Array, ""]
    """Zero for a target that was never negative, else minus infinity."""
    noise_factor: Float[Array, ""]
    common_variance: Float[Array, ""]
    law: ErrorLaw
    interval: Float[Array, " 2"]
    """The 5% and 95% quantiles of `law`."""

    def calibrate(self, raw: Moments) -> Moments:
        """Moments of the target, or of its logarithm."""
        return Moments(
            self.centre + self.scale * raw.location,
            self.scale**2 * self.noise_factor * raw.aleatory_variance,
            self.scale**2 * (raw.epistemic_variance + self.common_variance),
        )

    def describe(self, moments: Moments) -> tuple[Any, ...]:
        """The first five fields of a prediction."""
        location, aleatory, epistemic = moments
        spread = jnp.sqrt(aleatory + epistemic)
        low, high = (location + spread * self.interval[side] for side in (0, 1))
        if self.log:  # Far outside the data the exponentials must stay finite.
            aleatory, epistemic = jnp.minimum(aleatory, 9), jnp.minimum(epistemic, 9)
            exponents = (location + (aleatory + epistemic) / 2, low, high)
            mean, low, high = (jnp.exp(jnp.minimum(each, 70)) for each in exponents)
            noise = mean * jnp.sqrt(jnp.exp(epistemic) * jnp.expm1(aleatory))
            doubt = mean * jnp.sqrt(jnp.expm1(epistemic))
        else:
            mean, low, high = (jnp.maximum(each, self.floor) for each in (location, low, high))
            noise, doubt = jnp.sqrt(aleatory), jnp.sqrt(epistemic)
        if self.kind == "deterministic":
            return mean, *(jnp.full_like(mean, jnp.nan),) * 4
        return mean, low, high, noise if self.kind == "bayesian" else 0 * doubt, doubt


class Sensor(eqx.Module):
    """A map from SCADA to a load, with its uncertainty. `train_sensor` makes one."""

    encoding: Encoding
    ensemble: Ensemble
    response: Response
    domain: Domain
    target: str = eqx.field(static=True, default="target")
    units: tuple[tuple[str, str], ...] = eqx.field(static=True, default=())
    """The unit of each column for which the training table gave one."""

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.encoding.inputs

    def __call__(self, x: Float[Array, "rows inputs"]) -> Prediction:
        """For `jit`, `vmap` and `grad`. The columns are in the order of `inputs`."""
        return Detailed(self)(x)[0]

    def predict(self, columns: Columns, *, progress: Progress | None = None) -> Prediction:
        """Any number of rows, as NumPy arrays. Columns are found by name; others are ignored."""
        return in_chunks(self, select(columns, self.inputs), progress)


class Detailed(eqx.Module):
    """A sensor's prediction together with the moments behind it."""

    sensor: Sensor

    def __call__(self, x: Float[Array, "rows inputs"]) -> tuple[Prediction, Moments]:
        ensemble, response = self.sensor.ensemble, self.sensor.response
        features = self.sensor.encoding(x)
        moments = response.calibrate(pool(ensemble(features), ensemble.shares))
        distance, outside = self.sensor.domain(features)
        return Prediction(*response.describe(moments), outside, distance), moments

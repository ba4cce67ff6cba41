"""A trained virtual sensor, and what it says about a row."""

from typing import Any, Literal, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxowt._shapes import check_shapes
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._calibration import ErrorDistribution
from jaxowt.sensors._domain import TrainingDomain
from jaxowt.sensors._encoding import SensorEncoding, on_rows
from jaxowt.sensors._ensemble import NetworkEnsemble, PredictiveMoments, in_chunks, pool
from jaxowt.sensors._frames import Columns, select

Kind = Literal["bayesian", "epistemic", "deterministic"]


class Prediction(NamedTuple):
    """What a sensor says about each row. Loads are in the target's unit.

    A figure is NaN where an input is missing, or where the sensor's kind has no answer.

    Attributes:
        mean: The expected load.
        q05: The 5% quantile of a measurement.
        q95: The 95% quantile of a measurement.
        aleatory_std: Scatter that the inputs cannot explain. It averages out over rows.
        epistemic_std: The uncertainty of `mean`. Rows share it, so it does not average out.
        out_of_domain: Whether the row is unlike the training rows.
        distance: To the training rows, in standard deviations of the inputs.
    """

    mean: Float[ArrayLike, "*rows"]
    q05: Float[ArrayLike, "*rows"]
    q95: Float[ArrayLike, "*rows"]
    aleatory_std: Float[ArrayLike, "*rows"]
    epistemic_std: Float[ArrayLike, "*rows"]
    out_of_domain: Bool[ArrayLike, "*rows"]
    distance: Float[ArrayLike, "*rows"]


class SensorResponse(eqx.Module):
    """From pooled network outputs to the target, with the calibration from held-out rows.

    Attributes:
        kind: `bayesian`, `epistemic` or `deterministic`, as in `train_sensor`.
        log: Whether the networks model the logarithm of the target.
        centre: The mean of the training target, or of its logarithm.
        scale: Its standard deviation.
        floor: Zero for a target that was never negative, else minus infinity.
        noise_factor: The factor on the networks' noise variance that held-out errors call for.
        common_variance: The squared standard error of the overall level, in units of `scale`.
        law: The distribution of the standardised error.
        interval: The 5% and 95% quantiles of `law`.
    """

    kind: Kind = eqx.field(static=True)
    log: bool = eqx.field(static=True)
    centre: Float[Array, ""]
    scale: Float[Array, ""]
    floor: Float[Array, ""]
    noise_factor: Float[Array, ""]
    common_variance: Float[Array, ""]
    law: ErrorDistribution
    interval: Float[Array, " 2"]

    def calibrate(self, raw: PredictiveMoments) -> PredictiveMoments:
        """Undo the standardisation, and apply the calibration.

        Args:
            raw: The networks' pooled moments of the standardised target.

        Returns:
            The moments of the target, or of its logarithm.
        """
        check_shapes(**{name: (each, "rows") for name, each in raw._asdict().items()})
        return PredictiveMoments(
            self.centre + self.scale * raw.location,
            self.scale**2 * self.noise_factor * raw.aleatory_variance,
            self.scale**2 * (raw.epistemic_variance + self.common_variance),
        )

    def describe(self, moments: PredictiveMoments) -> tuple[Any, ...]:
        """The figures of a prediction.

        Args:
            moments: What `calibrate` returns.

        Returns:
            `mean`, `q05`, `q95`, `aleatory_std` and `epistemic_std`, as in a `Prediction`.
        """
        check_shapes(**{name: (each, "rows") for name, each in moments._asdict().items()})
        location, aleatory, epistemic = moments
        spread = jnp.sqrt(aleatory + epistemic)
        low, high = (location + spread * self.interval[side] for side in (0, 1))
        if self.log:  # Far outside the data the exponentials must stay finite.
            aleatory, epistemic = jnp.minimum(aleatory, 9), jnp.minimum(epistemic, 9)
            exponents = (location + (aleatory + epistemic) / 2, low, high)
            mean, low, high = (jnp.exp(jnp.minimum(each, 70)) for each in exponents)
            noise = mean * jnp.sqrt(jnp.exp(epistemic) * jnp.expm1(aleatory))
            epistemic_std = mean * jnp.sqrt(jnp.expm1(epistemic))
        else:
            mean, low, high = (jnp.maximum(each, self.floor) for each in (location, low, high))
            noise, epistemic_std = jnp.sqrt(aleatory), jnp.sqrt(epistemic)
        if self.kind == "deterministic":
            return mean, *(jnp.full_like(mean, jnp.nan),) * 4
        return (
            mean,
            low,
            high,
            noise if self.kind == "bayesian" else 0 * epistemic_std,
            epistemic_std,
        )


class Sensor(eqx.Module):
    r"""A map from SCADA to a load, with its uncertainty. `train_sensor` makes one.

    The predictive variance is that of Hlaing's Eq 5.11, an aleatory and an epistemic part:

    $$\mathrm{V}(y \mid x) = \mathrm{E}[\sigma_y^2 \mid x] + \mathrm{V}(\mu_y \mid x)$$

    Attributes:
        encoding: From the inputs to the networks' features.
        ensemble: The networks.
        response: From their outputs to the target.
        domain: Where the training rows lie.
        target: The name of the load.
        units: The name and unit of each column for which the training table gave one.
        m: If the target is a damage-equivalent range from `jaxowt loads`, its S-N slope.
        neq: Likewise its cycles in one row.
        row_seconds: The time step of the training table, if it had dates.
    """

    encoding: SensorEncoding
    ensemble: NetworkEnsemble
    response: SensorResponse
    domain: TrainingDomain
    target: str = eqx.field(static=True, default="target")
    units: tuple[tuple[str, str], ...] = eqx.field(static=True, default=())
    m: float | None = eqx.field(static=True, default=None)
    neq: float | None = eqx.field(static=True, default=None)
    row_seconds: float | None = eqx.field(static=True, default=None)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the input columns."""
        return self.encoding.inputs

    @property
    def kind(self) -> str:
        """`bayesian`, `epistemic` or `deterministic`, as in `train_sensor`."""
        return self.response.kind

    def __call__(self, x: Any) -> Prediction:
        """Predict in JAX. It works under `jit`, `vmap` and `grad`, and a sensor is a pytree.

        Args:
            x: One row or any batch of rows, in the training units, NaN in a gap: an array whose
                last axis is in the order of `inputs`, or each input by name.

        Returns:
            The prediction of each row, as JAX arrays. A row with a gap adds nothing to a gradient.

        Raises:
            InputError: If `x` has another width, or lacks an input.
        """
        return on_rows(self.encoding, lambda rows: SensorWithMoments(self)(rows)[0], x)

    def predict(self, columns: Columns, *, progress: Progress | None = None) -> Prediction:
        """Predict any number of rows, in bounded memory.

        Args:
            columns: A data frame or a mapping with each input, in the unit of the training data,
                NaN in a gap; other columns are ignored. Or a matrix in the order of `inputs`.
            progress: Called with the rows done and the rows in all.

        Returns:
            The prediction of each row, as NumPy arrays. A row with a gap keeps its place.

        Raises:
            InputError: If an input is absent, or the columns are not numbers of one length.
        """
        return in_chunks(self, select(columns, self.inputs), progress)


class SensorWithMoments(eqx.Module):
    """A sensor's prediction together with the moments behind it."""

    sensor: Sensor

    def __call__(self, x: Float[Array, "rows inputs"]) -> tuple[Prediction, PredictiveMoments]:
        ensemble, response = self.sensor.ensemble, self.sensor.response
        features = self.sensor.encoding(x)
        moments = response.calibrate(pool(ensemble(features), ensemble.shares))
        distance, outside = self.sensor.domain(features)
        return Prediction(*response.describe(moments), outside, distance), moments

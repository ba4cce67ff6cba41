"""From SCADA to the stress-range histogram of each row (Hlaing, chapter 4)."""

from typing import Any, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._domain import TrainingDomain
from jaxowt.sensors._encoding import SensorEncoding, on_rows
from jaxowt.sensors._ensemble import NetworkEnsemble, in_chunks
from jaxowt.sensors._frames import Columns, select
from jaxowt.sensors._sensor import Prediction, Sensor

LARGEST_OUTPUT = 15.0


class HistogramPrediction(NamedTuple):
    """The stress-range histogram of each row. It is NaN where an input is missing.

    Attributes:
        counts: The expected cycles in each bin; or shares, if the sensor learnt from shares.
        epistemic_std: The standard deviation of `counts` over the networks.
        out_of_domain: Whether the row is unlike the training rows.
    """

    counts: Float[ArrayLike, "*rows bins"]
    epistemic_std: Float[ArrayLike, "*rows bins"]
    out_of_domain: Bool[ArrayLike, "*rows"]

    @property
    def probability(self) -> Any:
        """The share of each bin in a row's cycles: the softmax of Eq 4.2."""
        counts: Any = self.counts
        return counts / counts.sum(-1, keepdims=True)


class HistogramSensor(eqx.Module):
    """A map from SCADA to a histogram of stress ranges. `train_histogram_sensor` makes one.

    Attributes:
        encoding: From the inputs to the networks' features.
        ensemble: The networks, with an output for each bin.
        domain: Where the training rows lie.
        edges: The `bins + 1` edges of the histogram, in the unit of the ranges.
        unit_counts: The cycles in each bin at a network output of zero.
        target: The name of the histogram.
        units: The name and unit of each column for which the training table gave one.
        m: The S-N slope for which it was trained. Scores are of the equivalent range at this slope.
        neq: The cycles of that equivalent range: those of a mean training row.
        row_seconds: The time step of the training table, if it had dates.
    """

    encoding: SensorEncoding
    ensemble: NetworkEnsemble
    domain: TrainingDomain
    edges: Float[Array, " edges"]
    unit_counts: Float[Array, " bins"]
    target: str = eqx.field(static=True, default="cycles")
    units: tuple[tuple[str, str], ...] = eqx.field(static=True, default=())
    m: float = eqx.field(static=True, default=3.0)
    neq: float = eqx.field(static=True, default=1.0)
    row_seconds: float | None = eqx.field(static=True, default=None)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the input columns."""
        return self.encoding.inputs

    @property
    def kind(self) -> str:
        """`histogram`, beside the kinds of a `Sensor`."""
        return "histogram"

    def __call__(self, x: Any) -> HistogramPrediction:
        """Predict in JAX. It works under `jit`, `vmap` and `grad`, and a sensor is a pytree.

        Args:
            x: One row or any batch of rows, as for a `Sensor`.

        Returns:
            A histogram for each row, as JAX arrays. A row with a gap adds nothing to a gradient.

        Raises:
            InputError: If `x` has another width, or lacks an input.
        """

        def histograms(rows: Array) -> HistogramPrediction:
            features = self.encoding(rows)
            counts, std = pool_counts(self.ensemble(features), self.unit_counts)
            return HistogramPrediction(counts, std, self.domain(features)[1])

        return on_rows(self.encoding, histograms, x)

    def predict(self, columns: Columns) -> HistogramPrediction:
        """Predict any number of rows, in bounded memory.

        Args:
            columns: A data frame or a mapping with each input, in the unit of the training data,
                NaN in a gap; other columns are ignored. Or a matrix in the order of `inputs`.

        Returns:
            A histogram for each row, as NumPy arrays.

        Raises:
            InputError: If an input is absent, or the columns are not numbers of one length.
        """
        return in_chunks(self, select(columns, self.inputs), axis=0)


AnySensor = Sensor | HistogramSensor


def pool_counts(outputs: Any, unit_counts: Any, xp: Any = jnp) -> tuple[Any, Any]:
    """The mean of the members' counts and its standard deviation, each `(rows, bins)`."""
    rates = xp.exp(xp.minimum(outputs, LARGEST_OUTPUT))
    mean = rates[:, 0].mean(0)
    variance = ((rates[:, 0] - mean) ** 2 + (rates[:, 1] - rates[:, 0]) ** 2).mean(0)
    return mean.T * unit_counts, xp.sqrt(variance + 1e-30).T * unit_counts


def finite_edges(edges: Any, xp: Any = np) -> Any:
    """An open last bin counts as wide as the one before it."""
    edges = xp.asarray(edges)
    return xp.where(xp.isinf(edges), 2 * edges[-2] - edges[-3], edges)


def equivalent_range(
    edges: Any, counts: Any, std: Any, m: float, neq: float, xp: Any = np
) -> tuple[Any, Any]:
    """Each row's damage-equivalent range, and its error if those of all bins move together."""
    edges = finite_edges(edges, xp)
    weights = ((edges[:-1] + edges[1:]) / (2 * edges[-1])) ** m
    damage, error = ((each * weights).sum(-1) for each in (counts, std))
    value = edges[-1] * (damage / neq) ** (1 / m)
    return value, value * error / (m * damage + 1e-30)


class _WithEquivalentRange(eqx.Module):
    sensor: HistogramSensor

    def __call__(self, x: Float[Array, "rows inputs"]) -> tuple[Prediction, Array]:
        own = self.sensor
        features = own.encoding(x)
        counts, std = pool_counts(own.ensemble(features), own.unit_counts)
        mean, error = equivalent_range(own.edges, counts, std, own.m, own.neq, jnp)
        none, (distance, outside) = jnp.full_like(mean, jnp.nan), own.domain(features)
        return Prediction(mean, none, none, none, error, outside, distance), counts


def predict_rows(
    sensor: AnySensor, columns: Columns, progress: Progress | None = None
) -> tuple[Prediction, Float[np.ndarray, "rows bins"] | None]:
    """One load a row from either sensor. Of a histogram, its equivalent range; then its counts."""
    if isinstance(sensor, Sensor):
        return sensor.predict(columns, progress=progress), None
    return in_chunks(_WithEquivalentRange(sensor), select(columns, sensor.inputs), progress, axis=0)

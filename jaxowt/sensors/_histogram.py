"""From SCADA to the stress-range histogram of each row (Hlaing, chapter 4)."""

from collections.abc import Collection
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, PRNGKeyArray
from scipy import special

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._domain import TrainingDomain, fit_domain
from jaxowt.sensors._encoding import Columns, SensorEncoding, select
from jaxowt.sensors._ensemble import NetworkEnsemble, assemble, in_chunks
from jaxowt.sensors._objectives import DESIGNS
from jaxowt.sensors._training_rows import input_matrix, training_rows
from jaxowt.sensors._variational import Objective, TrainingSettings, fit, host_random

_PRECISION = 100.0  # A row's weighted counts, which add up to about 1, are known to about a tenth.
_LARGEST_OUTPUT = 15.0
_DESIGNS = (DESIGNS[0], DESIGNS[-1])  # Bumps alone would fade in a storm beyond the data.


class HistogramPrediction(NamedTuple):
    """The stress-range histogram of each row. It is NaN where an input is missing.

    Attributes:
        counts: The expected cycles in each bin; or shares, if the sensor learnt from shares.
        epistemic_std: The standard deviation of `counts` over the networks.
        out_of_domain: Whether the row is unlike the training rows.
    """

    counts: Float[ArrayLike, "rows bins"]
    epistemic_std: Float[ArrayLike, "rows bins"]
    out_of_domain: Bool[ArrayLike, " rows"]

    @property
    def probability(self) -> Any:
        """The share of each bin in a row's cycles: the softmax of Eq 4.2."""
        counts: Any = self.counts
        return counts / counts.sum(1, keepdims=True)


class HistogramSensor(eqx.Module):
    """A map from SCADA to a histogram of stress ranges. `train_histogram_sensor` makes one.

    Attributes:
        encoding: From the inputs to the networks' features.
        ensemble: The networks, with an output for each bin.
        domain: Where the training rows lie.
        edges: The `bins + 1` edges of the histogram, in the unit of the ranges.
        unit_counts: The cycles in each bin at a network output of zero.
    """

    encoding: SensorEncoding
    ensemble: NetworkEnsemble
    domain: TrainingDomain
    edges: Float[Array, " edges"]
    unit_counts: Float[Array, " bins"]

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the input columns."""
        return self.encoding.inputs

    def __call__(self, x: Float[Array, "rows inputs"]) -> HistogramPrediction:
        """Predict from a matrix. It works under `jit`, `vmap` and `grad`.

        Args:
            x: `(rows, inputs)`, with the columns in the order of `inputs` and in their training
                units.

        Returns:
            A histogram for each row, as JAX arrays.

        Raises:
            InputError: If `x` has another shape.
        """
        features = self.encoding(x)
        rates = jnp.exp(jnp.minimum(self.ensemble(features), _LARGEST_OUTPUT))
        mean = rates[:, 0].mean(0)
        variance = ((rates[:, 0] - mean) ** 2 + (rates[:, 1] - rates[:, 0]) ** 2).mean(0)
        counts, std = (each.T * self.unit_counts for each in (mean, jnp.sqrt(variance + 1e-30)))
        return HistogramPrediction(counts, std, self.domain(features)[1])

    def predict(self, columns: Columns) -> HistogramPrediction:
        """Predict any number of rows, in bounded memory.

        Args:
            columns: Each input by name: `rows` numbers, in the unit of the training data, NaN in a
                gap. Other columns are ignored.

        Returns:
            A histogram for each row, as NumPy arrays.

        Raises:
            InputError: If an input is absent, or the columns are not numbers of one length.
        """
        return in_chunks(self, select(columns, self.inputs), axis=0)


def _poisson(outputs: Float[Array, "rows bins"], y: Float[Array, "rows bins"]) -> Array:
    return _PRECISION * (y * outputs - jnp.exp(jnp.minimum(outputs, _LARGEST_OUTPUT))).mean(1)


def _deviance(outputs: Float[np.ndarray, "rows bins"], y: Float[np.ndarray, "rows bins"]) -> float:
    return float((special.xlogy(y, y) - y * outputs - y + np.exp(outputs)).mean())


def _checked(counts: Any, edges: Any, rows: int) -> tuple[np.ndarray, np.ndarray]:
    counts, edges = np.asarray(counts, dtype=float), np.asarray(edges, dtype=float)
    if edges.ndim != 1 or len(edges) < 3 or not (edges[0] >= 0 and (np.diff(edges) > 0).all()):
        raise InputError("Give at least three rising edges from zero up. The last may be infinite.")
    if counts.shape != (rows, len(edges) - 1):
        raise InputError(
            f"The counts have the shape {counts.shape}. With these inputs and edges, give "
            f"{rows} rows of {len(edges) - 1} bins."
        )
    if (counts < 0).any() or not np.nansum(counts) > 0:
        raise InputError("Give counts that are not negative, and not all zero.")
    return counts, edges


def train_histogram_sensor(
    key: PRNGKeyArray,
    inputs: Columns,
    counts: Any,
    edges: Any,
    *,
    m: float = 3.0,
    time: Any = None,
    directions: Collection[str] | None = None,
    settings: TrainingSettings | None = None,
    progress: Progress | None = None,
) -> HistogramSensor:
    """Learn each row's histogram of stress ranges from SCADA (Hlaing, chapter 4).

    The thesis minimises the mean absolute error of the shares, which neglects the rare large
    ranges that do the damage. Here the likelihood is Poisson, so that totals are unbiased, and
    half its weight follows each bin's damage.

    Args:
        key: The source of randomness. The same key gives the same result.
        inputs: Each input by name: `rows` numbers, NaN in a gap.
        counts: `(rows, bins)` rainflow cycles, or shares. A row with NaN is left out.
        edges: `bins + 1` rising stress ranges from zero up. The last may be infinite.
        m: The slope of the S-N curve, by which the bins' damage is weighed.
        time: Of each row, as datetime64 or numbers. Held-out blocks follow it, or else the order of
            the rows.
        directions: The inputs that are bearings in degrees. By default they are recognised by name
            and range.
        settings: The size of the networks and the length of the training.
        progress: Called with the work done and the work in all.

    Returns:
        The trained sensor.

    Raises:
        InputError: If the shapes do not fit, a count is negative, fewer than 40 rows are complete,
            or the training diverges.
    """
    check_shapes(m=(m, ""))
    settings = settings or TrainingSettings()
    counts, edges = _checked(counts, edges, len(input_matrix(inputs)))
    rows = training_rows(inputs, np.isfinite(counts.sum(1)), time, directions, settings.folds)
    counts, bins = counts[rows.kept], counts.shape[1]
    upper = np.where(np.isinf(edges[1:]), 2 * edges[-2] - edges[-3], edges[1:])
    damage = ((edges[:-1] + upper) / upper[-1]) ** m
    typical = counts.mean(0)
    weight = bins * (1 / typical.sum() + damage / (typical @ damage)) / 2

    def on_round(done: int) -> None:
        if progress is not None:
            progress(len(fits) * settings.rounds + done, len(_DESIGNS) * settings.rounds)

    problem = (
        rows.features,
        counts * weight,
        rows.held_out(),
        Objective(bins, _poisson, _deviance),
    )
    fits = []
    for index, design in enumerate(_DESIGNS):
        own_key = jax.random.fold_in(key, index)
        fits.append((design, fit(own_key, *problem, design, settings, on_round)))
    random, widths = host_random(key), (rows.features.shape[1], *settings.hidden, bins)
    return HistogramSensor(
        rows.encoding,
        assemble(random, widths, fits),
        fit_domain(random, rows.features, rows.folds),
        jnp.asarray(np.float32(edges)),
        jnp.asarray(np.float32(1 / weight)),
    )

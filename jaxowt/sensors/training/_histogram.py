"""Training a sensor of stress-range histograms (Hlaing, chapter 4)."""

import dataclasses
from collections.abc import Collection
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray
from scipy import special

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._frames import Columns, names_of, select
from jaxowt.sensors._histogram import (
    LARGEST_OUTPUT,
    HistogramSensor,
    equivalent_range,
    finite_edges,
    pool_counts,
)
from jaxowt.sensors._scores import score
from jaxowt.sensors._sensor import Prediction
from jaxowt.sensors.training._given import given_rows
from jaxowt.sensors.training._members import MemberTraining
from jaxowt.sensors.training._objectives import DESIGNS, Objective
from jaxowt.sensors.training._rows import input_matrix, training_rows
from jaxowt.sensors.training._settings import TrainingSettings
from jaxowt.sensors.training._train import TrainedSensor

_PRECISION = 100.0  # A row's weighted counts, which add up to about 1, are known to about a tenth.
_DESIGNS = (DESIGNS[0], DESIGNS[-1])  # Bumps alone would fade in a storm beyond the data.


def _poisson(outputs: Float[Array, "rows bins"], y: Float[Array, "rows bins"]) -> Array:
    return _PRECISION * (y * outputs - jnp.exp(jnp.minimum(outputs, LARGEST_OUTPUT))).mean(1)


def _deviance(outputs: Float[np.ndarray, "rows bins"], y: Float[np.ndarray, "rows bins"]) -> float:
    return float((special.xlogy(y, y) - y * outputs - y + np.exp(outputs)).mean())


def _level(outputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The root of the mean weighted count. Damage is skewed, and its root less so."""
    level = np.sqrt(np.exp(np.minimum(outputs, LARGEST_OUTPUT)).mean(-1))
    return level, 0.02 * (1 + level)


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
    start: HistogramSensor | None = None,
    progress: Progress | None = None,
) -> HistogramSensor:
    """Learn each row's histogram of stress ranges from SCADA (Hlaing, chapter 4).

    The thesis minimises the mean absolute error of the shares, which neglects the rare large
    ranges that do the damage. Here the likelihood is Poisson, so that totals are unbiased, and
    half its weight follows each bin's damage.

    Args:
        key: The source of randomness. The same key gives the same result.
        inputs: A frame, a mapping or an array, as for `train_sensor`.
        counts: `(rows, bins)` rainflow cycles, or shares. A row with NaN is left out.
        edges: `bins + 1` rising stress ranges from zero up. The last may be infinite.
        m: The slope of the S-N curve, by which the bins' damage is weighed.
        time: Of each row, as for `train_sensor`.
        directions: The inputs that are bearings in degrees. By default they are recognised by name
            and range.
        settings: The networks, their prior and inference, and the length of the training.
        start: A sensor to tune further on these rows, which must have its `edges`.
        progress: Called with the work done and the work in all.

    Returns:
        The trained sensor.

    Raises:
        InputError: If the shapes do not fit, a count is negative, fewer than 40 rows are complete,
            or the training diverges.
    """
    given = given_rows(inputs, None, time)
    columns = inputs if start is not None and names_of(inputs) is None else given.inputs
    options: dict[str, Any] = {
        "m": m,
        "directions": directions,
        "settings": settings,
        "progress": progress,
    }
    return train_histogram(
        key, columns, counts, edges, time=given.time, start=start, **options
    ).sensor


def train_histogram(
    key: PRNGKeyArray,
    inputs: Columns,
    counts: Any,
    edges: Any,
    *,
    m: Any = 3.0,
    time: Any = None,
    directions: Any = None,
    name: str = "cycles",
    settings: Any = None,
    start: Any = None,
    progress: Any = None,
) -> TrainedSensor:
    """`train_histogram_sensor`, with the held-out scores of the rows' equivalent range."""
    check_shapes(m=(m, ""))
    if not 0.5 <= m <= 20:
        raise InputError(f"m is {m:g}. Give the slope of an S-N curve, such as 3.")
    if start is not None:
        if not isinstance(start, HistogramSensor):
            raise InputError(f"start is a {type(start).__name__}. Give a HistogramSensor.")
        m, inputs = start.m, dict(zip(start.inputs, select(inputs, start.inputs), strict=True))
    settings, encoding = settings or TrainingSettings(), None if start is None else start.encoding
    counts, edges = _checked(counts, edges, len(input_matrix(inputs)))
    labelled = np.isfinite(counts.sum(1))
    rows = training_rows(inputs, labelled, time, directions, settings.folds, encoding)
    counts, bins, limits = counts[rows.kept], counts.shape[1], finite_edges(edges)
    damage, typical = ((limits[:-1] + limits[1:]) / limits[-1]) ** m, counts.mean(0)
    if not typical.any():
        raise InputError("The rows that have every input hold no cycles. Check the gauge.")
    weight = bins * (1 / typical.sum() + damage / (typical @ damage)) / 2
    if start is not None:
        if edges.shape != start.edges.shape or not np.allclose(edges, start.edges, rtol=1e-5):
            raise InputError("The edges are not those of start. Count in the bins of start.edges.")
        weight = 1 / np.asarray(start.unit_counts, float)

    objective = Objective(bins, _poisson, _deviance, _level, _poisson)
    members = MemberTraining(key, rows, objective, _DESIGNS, settings, start, progress)
    fits = members.fit_all(counts * weight, np.sqrt((counts * weight).mean(1)))
    ensemble, neq = members.assemble(fits), float(f"{typical.sum():.3g}")
    arrays = (jnp.asarray(np.float32(each)) for each in (edges, 1 / weight))
    sensor = HistogramSensor(
        rows.encoding, ensemble, members.domain(), *arrays, target=name, m=float(m), neq=neq
    )
    if start is not None:
        sensor = dataclasses.replace(sensor, units=start.units, row_seconds=start.row_seconds)

    sample, found = members.sample, pool_counts(members.own_outputs(ensemble), 1 / weight, np)
    mean, error = equivalent_range(edges, *found, m, neq)
    none, inside = np.full(len(sample), np.nan), np.zeros(len(sample), bool)
    prediction = Prediction(mean, none, none, none, error, inside, np.zeros(len(sample)))
    scores = score(prediction, equivalent_range(edges, counts[sample], 0.0, m, neq)[0])
    curves, aside = (
        tuple(tuple(fit.scores) for fit in fits),
        tuple(rows.kept[members.aside].tolist()),
    )
    return TrainedSensor(
        sensor, len(counts), scores, rows.kept[sample], prediction, curves, tuple(rows.notes), aside
    )

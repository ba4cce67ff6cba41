"""How well a sensor predicts measured rows."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.sensors._encoding import is_constant
from jaxowt.sensors._ensemble import PredictiveMoments, in_chunks
from jaxowt.sensors._frames import Columns, column_of, select, target_column
from jaxowt.sensors._histogram import AnySensor, HistogramSensor, equivalent_range, predict_rows
from jaxowt.sensors._sensor import Prediction, SensorResponse, SensorWithMoments

LEVELS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


class Scores(NamedTuple):
    """How well a sensor predicts measured rows. A figure that has no meaning for it is NaN.

    Attributes:
        rows: The rows that have every input and the target. The figures are over these.
        r2: The coefficient of determination, $R^2$.
        mae: The mean absolute error, in the target's unit.
        nll: The mean negative log density of the target, in its own unit.
        coverage_90: The share of rows between `q05` and `q95`.
        coverage: The share of rows inside the central intervals of 10, 20, ..., 90, 95 and 99%.
        aleatory_std: The mean predicted scatter, in the target's unit.
        epistemic_std: The mean uncertainty of the prediction, in the target's unit.
        out_of_domain: The share of rows that are unlike the training rows.
        impossible: Rows at or below zero for a logarithmic sensor. They count in all but `nll`.
    """

    rows: int
    r2: float
    mae: float
    nll: float
    coverage_90: float
    coverage: tuple[float, ...]
    aleatory_std: float
    epistemic_std: float
    out_of_domain: float
    impossible: int


def score(
    prediction: Prediction,
    target: Float[np.ndarray, " rows"],
    response: SensorResponse | None = None,
    moments: PredictiveMoments | None = None,
) -> Scores:
    kept = ~np.isnan(target) & ~np.isnan(prediction.mean)
    if not kept.any():
        raise InputError("No row has both the target and every input, so nothing can be scored.")
    y = target[kept]
    scored = {name: np.asarray(each, float)[kept] for name, each in prediction._asdict().items()}
    mean, low, high = scored["mean"], scored["q05"], scored["q95"]
    possible = (y > 0) | (response is None or not response.log)
    nll, inside, coverage = np.nan, np.nan, (np.nan,) * len(LEVELS)
    if response is not None and moments is not None and response.kind != "deterministic":
        location, aleatory, epistemic = (np.asarray(each, float)[kept] for each in moments)
        z = np.log(np.where(possible, y, 1e-300)) if response.log else y
        spread = np.sqrt(aleatory + epistemic)
        u = (z - location) / spread
        losses = np.log(spread) - response.law.log_density(u) + (z if response.log else 0)
        nll = losses[possible].mean() if possible.any() else np.nan
        centrality = np.abs(2 * response.law.cdf(u) - 1)
        coverage = tuple(float((centrality <= level).mean()) for level in LEVELS)
        inside = ((low <= y) & (y <= high)).mean()
    r2 = np.nan if is_constant(y) else 1 - ((y - mean) ** 2).mean() / y.var()
    return Scores(
        len(y),
        r2=float(r2),
        mae=float(np.abs(y - mean).mean()),
        nll=float(nll),
        coverage_90=float(inside),
        coverage=coverage,
        aleatory_std=float(scored["aleatory_std"].mean()),
        epistemic_std=float(scored["epistemic_std"].mean()),
        out_of_domain=float(scored["out_of_domain"].mean()),
        impossible=int((~possible).sum()),
    )


def predict_and_score(
    sensor: AnySensor, columns: Columns, target: Any
) -> tuple[Prediction, Float[np.ndarray, " rows"], Scores]:
    """The predictions, the measured loads that they are compared with, and the scores."""
    inputs = select(columns, sensor.inputs)
    rows = len(inputs[0])
    if isinstance(sensor, HistogramSensor):
        if np.shape(target) == (rows, len(sensor.unit_counts)):
            counts, edges = np.asarray(target, float), np.asarray(sensor.edges, float)
            target = equivalent_range(edges, counts, 0.0, sensor.m, sensor.neq)[0]
        y, prediction = target_column(target, rows), predict_rows(sensor, columns)[0]
        return prediction, y, score(prediction, y)
    y = target_column(target, rows)
    prediction, moments = in_chunks(SensorWithMoments(sensor), inputs)
    return prediction, y, score(prediction, y, sensor.response, moments)


def score_sensor(sensor: AnySensor, columns: Columns, target: Any) -> Scores:
    """Score a sensor on measured rows. Use rows that it was not trained on.

    Args:
        sensor: A trained sensor. One of histograms is scored by their equivalent range.
        columns: The inputs, as for `Sensor.predict`.
        target: The measured load of each row, in the sensor's unit, NaN in a gap; or the name of
            its column. For a histogram sensor, `(rows, bins)` counts.

    Returns:
        The scores over the complete rows.

    Raises:
        InputError: If an input is absent, the lengths differ, or no row is complete.
    """
    target = column_of(columns, target, "target") if isinstance(target, str) else target
    return predict_and_score(sensor, columns, target)[2]

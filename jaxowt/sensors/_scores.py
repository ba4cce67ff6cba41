"""How well a sensor predicts measured rows."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.sensors._encoding import Columns, is_constant, select, stack
from jaxowt.sensors._ensemble import Moments, in_chunks
from jaxowt.sensors._sensor import Detailed, Prediction, Response, Sensor

LEVELS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


class Scores(NamedTuple):
    """Over the rows that have every input and the target. NaN where a figure has no meaning."""

    rows: int
    r2: float
    mae: float
    nll: float
    """The mean negative log density of the target, in its own unit."""
    coverage_90: float
    coverage: tuple[float, ...]
    """The share of rows inside the central intervals of 10, 20, ..., 90, 95 and 99%."""
    aleatory_std: float
    epistemic_std: float
    out_of_domain: float
    impossible: int
    """Rows at or below zero for a logarithmic sensor. They count in all figures but `nll`."""


def score(
    response: Response, prediction: Prediction, moments: Moments, target: Float[np.ndarray, " rows"]
) -> Scores:
    kept = ~np.isnan(target) & ~np.isnan(prediction.mean)
    if not kept.any():
        raise InputError("No row has both the target and every input, so nothing can be scored.")
    y = target[kept]
    mean, low, high, noise, doubt, outside, _ = (
        np.asarray(each, float)[kept] for each in prediction
    )
    location, aleatory, epistemic = (np.asarray(each, float)[kept] for each in moments)
    possible = (y > 0) | (not response.log)
    nll, inside, coverage = np.nan, np.nan, (np.nan,) * len(LEVELS)
    if response.kind != "deterministic":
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
        aleatory_std=float(noise.mean()),
        epistemic_std=float(doubt.mean()),
        out_of_domain=float(outside.mean()),
        impossible=int((~possible).sum()),
    )


def target_column(target: Any, rows: int) -> Float[np.ndarray, " rows"]:
    values = np.asarray(target)
    if values.shape != (rows,) or values.dtype.kind not in "biuf":
        raise InputError(
            f"The target holds {values.dtype} in the shape {values.shape}. "
            f"Give one number for each of the {rows} rows."
        )
    return stack([values])[:, 0]


def predict_and_score(sensor: Sensor, columns: Columns, target: Any) -> tuple[Prediction, Scores]:
    inputs = select(columns, sensor.inputs)
    target = target_column(target, len(inputs[0]))
    prediction, moments = in_chunks(Detailed(sensor), inputs)
    return prediction, score(sensor.response, prediction, moments, target)


def score_sensor(sensor: Sensor, columns: Columns, target: Any) -> Scores:
    """Score a sensor on measured rows. Use rows that it was not trained on."""
    return predict_and_score(sensor, columns, target)[1]

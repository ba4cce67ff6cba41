"""Training a sensor: fit the members, choose the scale, weigh the designs, calibrate."""

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Int, PRNGKeyArray

from jaxowt._errors import InputError, suggest
from jaxowt._kernels import kernel
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._calibration import stacking_shares
from jaxowt.sensors._ensemble import PredictiveMoments, pool
from jaxowt.sensors._frames import select, target_column
from jaxowt.sensors._scores import Scores, score
from jaxowt.sensors._sensor import Prediction, Sensor, SensorResponse
from jaxowt.sensors.training._members import MemberTraining
from jaxowt.sensors.training._objectives import DESIGNS, OBJECTIVES
from jaxowt.sensors.training._rows import input_matrix, training_rows
from jaxowt.sensors.training._scale import carried_scale, fit_response, log_is_better, scales_to_try
from jaxowt.sensors.training._settings import TrainingSettings


class TrainedSensor(NamedTuple):
    """A sensor, and how its training went.

    Attributes:
        sensor: The trained `Sensor`.
        rows: The number of complete rows that it learnt from.
        held_out: The scores of rows predicted by the members that did not learn from them. These
            rows also stopped the training and set the intervals, so `score_sensor` on new rows is
            the stricter test.
        held_out_rows: The positions in the inputs of those rows, at most 16,384.
        held_out_prediction: Their predictions.
        curves: For each design of network, the held-out score after each round. Lower is better.
        notes: What was left out or assumed.
        set_aside: The positions in the inputs of the rows that bent the networks on their own, and
            so were not learnt from.
    """

    sensor: Any
    rows: int
    held_out: Scores
    held_out_rows: Int[np.ndarray, " held_out"]
    held_out_prediction: Prediction
    curves: tuple[tuple[float, ...], ...]
    notes: tuple[str, ...]
    set_aside: tuple[int, ...] = ()


@kernel
def _described(
    response: SensorResponse, raw: PredictiveMoments
) -> tuple[tuple[Any, ...], PredictiveMoments]:
    moments = response.calibrate(raw)
    return response.describe(moments), moments


def train_target(
    key: PRNGKeyArray,
    inputs: Mapping[str, Any],
    target: Any,
    *,
    time: Any = None,
    kind: str = "bayesian",
    log: bool | None = None,
    directions: Collection[str] | None = None,
    name: str = "target",
    settings: TrainingSettings | None = None,
    start: Any = None,
    progress: Progress | None = None,
) -> TrainedSensor:
    """`train_sensor`, for one load and inputs by name."""
    if start is not None:
        if not isinstance(start, Sensor):
            raise InputError(f"start is a {type(start).__name__}. Give a Sensor of one load a row.")
        kind, log, name = start.kind, start.response.log, start.target if name == "target" else name
        inputs = dict(zip(start.inputs, select(inputs, start.inputs), strict=True))
    if kind not in ("bayesian", "epistemic", "deterministic"):
        raise InputError(f"There is no kind of sensor '{kind}'. {suggest(kind, OBJECTIVES)}")
    settings, objective = settings or TrainingSettings(), OBJECTIVES[kind]
    target = target_column(target, len(input_matrix(inputs)))
    encoding = None if start is None else start.encoding
    rows = training_rows(inputs, ~np.isnan(target), time, directions, settings.folds, encoding)
    y, notes = target[rows.kept], rows.notes
    scales = scales_to_try(name, y, log, notes)
    for each in rows.encoding.inputs:
        if np.array_equal(np.asarray(inputs[each])[rows.kept], y):
            raise InputError(f"The input '{each}' is a duplicate of the target. Leave it out.")
    if start is not None:
        scales = [carried_scale(start.response, start.predict(inputs).mean[rows.kept], y)]
    designs = DESIGNS if objective.bayesian else DESIGNS[-1:]
    members = MemberTraining(
        key, rows, objective, designs, settings, start, progress, len(scales) - 1
    )
    sample = members.sample

    def pooled(outputs: np.ndarray, shares: np.ndarray) -> PredictiveMoments:
        raw = pool(outputs, shares, np)  # Only a Bayesian sensor has trained its noise output.
        flat = np.full_like(raw.location, 1e-4)
        return raw if kind == "bayesian" else raw._replace(aleatory_variance=flat)

    trials, chosen = [members.fit(0, scale.z) for scale in scales], 0
    if len(scales) == 2:
        outputs = members.own_outputs(members.assemble(trials, [members.designs[0]] * 2))
        chosen = int(log_is_better(scales, [pooled(outputs, each) for each in np.eye(2)], sample))
    scale = scales[chosen]
    posteriors = members.fit_all(scale.z, scale.z, trials[chosen])

    ensemble = members.assemble(posteriors)
    outputs, folds = members.own_outputs(ensemble), len(members.held_out)
    shares = np.full(len(outputs), 1 / len(outputs))  # The draws of one posterior are all alike.
    if len(posteriors) > 1:
        shares = stacking_shares(outputs[:, 0, 0] - scale.z[sample])
    by_member = jnp.asarray(np.float32(np.repeat(shares / folds, folds)))
    ensemble = eqx.tree_at(lambda e: e.shares, ensemble, by_member)
    signed = y.min() < 0 or (start is not None and start.response.floor < 0)
    raw, floor = pooled(outputs, shares), -np.inf if signed else 0.0
    error = scale.z[sample] - raw.location
    response = fit_response(kind, scale, raw, error, rows.blocks[sample], floor)
    sensor = Sensor(rows.encoding, ensemble, response, members.domain(), name)
    if start is not None:
        units = tuple(each for each in start.units if each[0] in start.inputs)
        sensor = dataclasses.replace(sensor, units=units, row_seconds=start.row_seconds)

    figures, moments = jax.device_get(
        _described(response, PredictiveMoments(*map(np.float32, raw)))
    )
    prediction = Prediction(*figures, np.zeros(len(sample), bool), np.zeros(len(sample)))
    scores = score(prediction, y[sample], response, moments)
    if not scores.r2 > 0.2:
        notes.append(f"The inputs explain little of '{name}': R² is {scores.r2:.2f} held out.")
    curves = tuple(tuple(posterior.scores) for posterior in posteriors)
    aside = tuple(rows.kept[members.aside].tolist())
    return TrainedSensor(
        sensor, len(y), scores, rows.kept[sample], prediction, curves, tuple(notes), aside
    )

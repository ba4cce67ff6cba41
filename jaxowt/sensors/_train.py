"""Training a sensor: fit the members, choose the scale, weigh the designs, calibrate."""

from collections.abc import Collection
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int, PRNGKeyArray

from jaxowt._errors import InputError, suggest
from jaxowt._kernels import kernel
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors import _calibration as calibration
from jaxowt.sensors._domain import fit_domain
from jaxowt.sensors._encoding import Columns, is_constant
from jaxowt.sensors._ensemble import NetworkEnsemble, PredictiveMoments, assemble, in_chunks, pool
from jaxowt.sensors._objectives import DESIGNS, OBJECTIVES
from jaxowt.sensors._scores import Scores, score, target_column
from jaxowt.sensors._sensor import Kind, Prediction, Sensor, SensorResponse
from jaxowt.sensors._training_rows import TrainingRows, input_matrix, training_rows
from jaxowt.sensors._variational import TrainingSettings, WeightPosterior, fit, host_random

_CALIBRATION_ROWS = 16384
_CLEAR_GAIN = 0.2  # nats a row


class TrainedSensor(NamedTuple):
    """A sensor, and how its training went.

    Attributes:
        sensor: The trained sensor.
        rows: The number of complete rows that it learnt from.
        held_out: The scores of rows predicted by the members that did not learn from them. These
            rows also stopped the training and set the intervals, so `score_sensor` on new rows is
            the stricter test.
        held_out_rows: The positions in the inputs of those rows, at most 16,384.
        held_out_prediction: Their predictions.
        curves: For each design of network, the held-out score after each round. Lower is better.
        notes: What was left out or assumed.
    """

    sensor: Sensor
    rows: int
    held_out: Scores
    held_out_rows: Int[np.ndarray, " held_out"]
    held_out_prediction: Prediction
    curves: tuple[tuple[float, ...], ...]
    notes: tuple[str, ...]


class _TargetScale(NamedTuple):
    log: bool
    centre: float
    std: float
    z: Float[np.ndarray, " rows"]


def _scale(y: Float[np.ndarray, " rows"], log: bool) -> _TargetScale:
    values = np.log(y) if log else y
    centre, std = float(values.mean()), float(values.std())
    return _TargetScale(log, centre, std, (values - centre) / std)


def _scales(name: str, y: np.ndarray, log: bool | None, notes: list[str]) -> list[_TargetScale]:
    """The scales of the target that remain to be tried."""
    if is_constant(y):
        raise InputError(f"The target '{name}' is constant at {y[0]:g}. Give one that varies.")
    low, high = np.quantile(y, [0.05, 0.95])
    if high > low and (wild := y[np.abs(y - np.median(y)) > 10 * (high - low)]).size:
        notes.append(
            f"{wild.size:,} values of '{name}', such as {wild[0]:g}, lie very far from the rest. "
            "They are learnt as they are, so remove them if they are faults."
        )
    if (count := int((y <= 0).sum())) and log is not False:
        fact = f"The target '{name}' is zero or negative in {count:,} of {len(y):,} rows"
        if log:
            raise InputError(f"{fact}, so it has no logarithm. Use a linear target.")
        notes.append(f"{fact}, so it is modelled as it is, without a logarithm.")
        log = False
    return [_scale(y, each) for each in ((False, True) if log is None else (log,))]


def _own_outputs(
    ensemble: NetworkEnsemble, rows: TrainingRows, sample: np.ndarray, members: int
) -> Any:
    """For each design and row, the outputs of the member that held the row out."""
    outputs = np.float64(in_chunks(ensemble, list(rows.features[sample].T)))
    by_design = outputs.reshape(-1, members, *outputs.shape[1:])
    return np.take_along_axis(by_design, rows.folds[sample].reshape(1, 1, 1, 1, -1), 1)[:, 0]


def _log_is_better(
    scales: list[_TargetScale], moments: list[PredictiveMoments], sample: np.ndarray
) -> bool:
    """Judged by the held-out density and squared error together. A tie goes to the plain scale,
    on which an error far from the data is not raised to an exponent."""
    y = scales[0].centre + scales[0].std * scales[0].z[sample]
    losses, squares = [], []
    for scale, (location, aleatory, epistemic) in zip(scales, moments, strict=True):
        error = scale.z[sample] - location
        variance = calibration.noise_factor(error, aleatory, epistemic) * aleatory + epistemic
        u = error / np.sqrt(variance)
        loss = np.log(scale.std**2 * variance) / 2 - calibration.fit_error_law(u).log_density(u)
        mean = scale.centre + scale.std * location
        if scale.log:
            loss, mean = (
                loss + np.log(y),
                np.exp(np.minimum(mean + scale.std**2 * variance / 2, 70)),
            )
        losses.append(loss)
        squares.append((y - mean) ** 2)
    gain = losses[0] - losses[1] + (squares[0] - squares[1]) / (2 * np.mean(squares))
    # A few huge targets leave the squared errors too noisy to tell; the density then decides.
    clear = np.mean(losses[0] - losses[1]) > _CLEAR_GAIN
    return bool(clear or gain.mean() > gain.std() / np.sqrt(len(gain)))


def _response(
    kind: Kind,
    scale: _TargetScale,
    raw: PredictiveMoments,
    error: np.ndarray,
    blocks: np.ndarray,
    floor: float,
) -> SensorResponse:
    _, aleatory, epistemic = raw
    factor = calibration.noise_factor(error, aleatory, epistemic)
    common = calibration.common_variance(error, factor * aleatory + epistemic, blocks)
    if kind == "bayesian":
        law = calibration.fit_error_law(error / np.sqrt(factor * aleatory + epistemic + common))
    else:
        factor, law = 0.0, calibration.normal_law()
    numbers = (scale.centre, scale.std, floor, factor, common * (kind != "deterministic"))
    interval = jnp.asarray(np.array([law.quantile(0.05), law.quantile(0.95)], np.float32))
    return SensorResponse(
        kind, scale.log, *(jnp.asarray(np.float32(n)) for n in numbers), law, interval
    )


@kernel
def _described(
    response: SensorResponse, raw: PredictiveMoments
) -> tuple[tuple[Any, ...], PredictiveMoments]:
    moments = response.calibrate(raw)
    return response.describe(moments), moments


def train_sensor(
    key: PRNGKeyArray,
    inputs: Columns,
    target: Any,
    *,
    time: Any = None,
    kind: str = "bayesian",
    log: bool | None = None,
    directions: Collection[str] | None = None,
    name: str = "target",
    settings: TrainingSettings | None = None,
    progress: Progress | None = None,
) -> TrainedSensor:
    """Learn a load from SCADA with Bayesian neural networks (Hlaing, chapter 5).

    Each network is fitted by mean-field variational inference, with some blocks of rows held out.
    Those rows stop the training, weigh the networks and calibrate the intervals.

    Args:
        key: The source of randomness. The same key gives the same result.
        inputs: Each input by name: `rows` numbers in any unit, NaN in a gap.
        target: The measured load of each row, in any unit, NaN in a gap.
        time: Of each row, as datetime64 or numbers. Held-out blocks follow it, or else the order of
            the rows.
        kind: `bayesian` models noise and the uncertainty of the weights, `epistemic` the latter
            only (Hlaing, section 5.3.4), and `deterministic` is one plain network.
        log: Whether to model the logarithm of the target. By default held-out rows decide.
        directions: The inputs that are bearings in degrees. By default they are recognised by name
            and range.
        name: What the sensor and its messages call the target.
        settings: The size of the networks and the length of the training.
        progress: Called with the work done and the work in all.

    Returns:
        The sensor, with its held-out scores.

    Raises:
        InputError: If the lengths differ, fewer than 40 rows are complete, the target is constant
            or is among the inputs, or the training diverges.

    Example:
        >>> import jax
        >>> from jaxowt import sensors
        >>> key = jax.random.key(0)
        >>> fleet = sensors.synthetic_fleet(key, turbines=1, days=10)
        >>> brief = sensors.TrainingSettings(hidden=(24, 24), folds=4, rounds=3, batch_size=64)
        >>> trained = sensors.train_sensor(key, fleet.scada, fleet.stress, settings=brief)
        >>> trained.held_out.r2 > 0.7, trained.sensor.predict(fleet.scada).mean.shape
        (True, (1440,))
    """
    if kind not in ("bayesian", "epistemic", "deterministic"):
        raise InputError(f"There is no kind of sensor '{kind}'. {suggest(kind, OBJECTIVES)}")
    settings, objective = settings or TrainingSettings(), OBJECTIVES[kind]
    target = target_column(target, len(input_matrix(inputs)))
    rows = training_rows(inputs, ~np.isnan(target), time, directions, settings.folds)
    y, notes, random = target[rows.kept], rows.notes, host_random(key)
    scales = _scales(name, y, log, notes)
    for each in rows.encoding.inputs:
        if np.array_equal(np.asarray(inputs[each])[rows.kept], y):
            raise InputError(f"The input '{each}' is a duplicate of the target. Leave it out.")
    designs = DESIGNS if objective.bayesian else DESIGNS[-1:]
    held_out = rows.held_out() if objective.bayesian else rows.held_out()[:1]
    sample = np.sort(random.permutation(np.concatenate(held_out))[:_CALIBRATION_ROWS])
    widths = (rows.features.shape[1], *settings.hidden, objective.outputs)
    stages, runs = len(designs) + len(scales) - 1, []

    def run(scale: _TargetScale, index: int) -> WeightPosterior:
        def on_round(done: int) -> None:
            if progress is not None:
                progress(len(runs) * settings.rounds + done, stages * settings.rounds)

        own_key, design = jax.random.fold_in(key, index), designs[index]
        runs.append(
            fit(own_key, rows.features, scale.z, held_out, objective, design, settings, on_round)
        )
        return runs[-1]

    def pooled(outputs: np.ndarray, shares: np.ndarray) -> PredictiveMoments:
        raw = pool(outputs, shares, np)  # Only a Bayesian sensor has trained its noise output.
        flat = np.full_like(raw.location, 1e-4)
        return raw if kind == "bayesian" else raw._replace(aleatory_variance=flat)

    trials = [run(scale, 0) for scale in scales]
    chosen = 0
    if len(scales) == 2:
        both = assemble(random, widths, [(designs[0], trial) for trial in trials])
        outputs = _own_outputs(both, rows, sample, len(held_out))
        moments = [pooled(outputs, shares) for shares in np.eye(2)]
        chosen = int(_log_is_better(scales, moments, sample))
    scale = scales[chosen]
    posteriors = [trials[chosen], *(run(scale, index) for index in range(1, len(designs)))]

    ensemble = assemble(random, widths, list(zip(designs, posteriors, strict=True)))
    outputs = _own_outputs(ensemble, rows, sample, len(held_out))
    shares = calibration.stacking_shares(outputs[:, 0, 0] - scale.z[sample])
    by_member = jnp.asarray(np.float32(np.repeat(shares / len(held_out), len(held_out))))
    ensemble = eqx.tree_at(lambda e: e.shares, ensemble, by_member)
    raw, floor = pooled(outputs, shares), 0.0 if y.min() >= 0 else -np.inf
    response = _response(
        kind, scale, raw, scale.z[sample] - raw.location, rows.blocks[sample], floor
    )
    domain = fit_domain(random, rows.features, rows.folds)

    figures, moments = jax.device_get(
        _described(response, PredictiveMoments(*map(np.float32, raw)))
    )
    prediction = Prediction(*figures, np.zeros(len(sample), bool), np.zeros(len(sample)))
    scores = score(response, prediction, moments, y[sample])
    if not scores.r2 > 0.2:
        notes.append(f"The inputs explain little of '{name}': R² is {scores.r2:.2f} held out.")
    sensor = Sensor(rows.encoding, ensemble, response, domain, name)
    curves = tuple(tuple(posterior.scores) for posterior in posteriors)
    return TrainedSensor(
        sensor, len(y), scores, rows.kept[sample], prediction, curves, tuple(notes)
    )

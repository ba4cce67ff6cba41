"""The scale on which networks learn a target, and the way back from it, calibrated."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt.sensors import _calibration as calibration
from jaxowt.sensors._encoding import is_constant
from jaxowt.sensors._ensemble import PredictiveMoments
from jaxowt.sensors._sensor import Kind, SensorResponse

_CLEAR_GAIN = 0.2  # nats a row


class TargetScale(NamedTuple):
    log: bool
    centre: float
    std: float
    z: Float[np.ndarray, " rows"]


def target_scale(y: Float[np.ndarray, " rows"], log: bool) -> TargetScale:
    values = np.log(y) if log else y
    centre, std = float(values.mean()), float(values.std())
    return TargetScale(log, centre, std, (values - centre) / std)


def scales_to_try(
    name: str, y: np.ndarray, log: bool | None, notes: list[str]
) -> list[TargetScale]:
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
    return [target_scale(y, each) for each in ((False, True) if log is None else (log,))]


def carried_scale(
    response: SensorResponse, predicted: Float[np.ndarray, " rows"], y: Float[np.ndarray, " rows"]
) -> TargetScale:
    """An earlier sensor's scale, times the one factor that best fits it to a new gauge.

    That factor then holds in the conditions which the new gauge has not seen, too.
    """
    factor = np.abs(y).sum() / np.abs(predicted).sum()
    centre, std = float(response.centre), float(response.scale)
    if response.log:
        centre += float(np.log(factor))
    else:
        centre, std = float(factor * centre), float(factor * std)
    return TargetScale(
        response.log, centre, std, ((np.log(y) if response.log else y) - centre) / std
    )


def log_is_better(
    scales: list[TargetScale], moments: list[PredictiveMoments], sample: np.ndarray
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


def fit_response(
    kind: Kind,
    scale: TargetScale,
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

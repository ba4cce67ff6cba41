"""What a plan shows of a measured hotspot: the stress scale before and after, and each error."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt.fatigue._crack import STRESS_SCALE
from jaxowt.loads._stress_reading import StressReading
from jaxowt.probability._transforms import from_standard_normal
from jaxowt.study.build._joint import crack_model
from jaxowt.study.build._measured_stress import MeasurementErrors, duration, reading
from jaxowt.study.schema._hotspots import ChainHotspot
from jaxowt.study.schema.joint._joint import Joint

_SCORES = np.linspace(-6.0, 6.0, 241)
_ODD, _IMPOSSIBLE = 3.0, 6.0  # Standard deviations between a reading and what was expected.


class ScaleDistribution(NamedTuple):
    """A distribution of the Weibull scale of the stress ranges.

    Attributes:
        mean: In MPa.
        cov: The coefficient of variation.
        quantiles: In MPa, at 241 standard normal values from -6 to 6.
        density: The probability density at each of the `quantiles`, per MPa.
        q05, q95: The 5% and 95% quantiles, in MPa.
    """

    mean: float
    cov: float
    quantiles: Float[np.ndarray, " scores"]
    density: Float[np.ndarray, " scores"]
    q05: float
    q95: float


class ObservedScale(NamedTuple):
    """What one measurement shows.

    Attributes:
        source: Its files, or its number in the study.
        scale: The Weibull scale, in MPa.
        cov: The coefficient of variation of all its errors together.
        errors: Each of those errors.
        duration: The years that it covers, if known.
        cycles: The cycles counted, if it is a count.
    """

    source: str
    scale: float
    cov: float
    errors: MeasurementErrors
    duration: float | None
    cycles: float | None


@dataclasses.dataclass(frozen=True)
class StressUpdate:
    """A hotspot's stress scale before and after its measurements (Hlaing, Eq 4.11).

    Attributes:
        prior: As the study or its design gives it.
        updated: The one in use.
        measurements: In the study's order.
        warnings: Readings far from the prior, short records, and notes on the files.
    """

    prior: ScaleDistribution
    updated: ScaleDistribution
    measurements: tuple[ObservedScale, ...]
    warnings: tuple[str, ...]


def joint_arrays(joint: Joint) -> Joint:
    """A hotspot's crack tables alone, with arrays for numbers, so that one trace serves all."""
    tables = Joint.model_construct(stress=joint.stress, crack=joint.crack, design=joint.design)
    return jax.tree.map(np.asarray, tables)


@kernel
def _figures(joint: Joint, years: int) -> tuple[Any, ...]:
    updated: Any = crack_model(joint, years).variables[STRESS_SCALE]
    scores = jnp.linspace(_SCORES[0], _SCORES[-1], len(_SCORES), dtype=float)
    quantiles = [from_standard_normal(each, scores) for each in (updated.prior, updated)]
    return jnp.stack(quantiles), [reading(joint, each) for each in joint.stress.measurements]


def _scale(quantiles: np.ndarray) -> ScaleDistribution:
    weights = np.exp(-(_SCORES**2) / 2)
    mean = float(np.average(quantiles, weights=weights))
    deviation = float(np.average((quantiles - mean) ** 2, weights=weights)) ** 0.5
    spacing = np.gradient(quantiles.astype(float), _SCORES)
    density = weights / np.sqrt(2 * np.pi) / np.maximum(spacing, 1e-12)
    q05, q95 = np.interp([-1.644854, 1.644854], _SCORES, quantiles).tolist()
    return ScaleDistribution(mean, deviation / mean, quantiles, density, q05, q95)


def _distance(prior: ScaleDistribution, seen: StressReading) -> float:
    """The standard deviations between the prior and a reading, by way of the likeliest scale."""
    scales = np.clip(np.append(prior.quantiles, seen.scale), *prior.quantiles[[0, -1]])
    scores = np.interp(scales, prior.quantiles, _SCORES)
    return float(np.sqrt(np.min(scores**2 - 2 * seen.log_likelihood(jnp.asarray(scales)))))


def assess_stress(joint: Joint | ChainHotspot, years: int, place: str) -> StressUpdate | None:
    """Update a joint's stress, if it has measurements. Messages begin with `place`, the hotspot.

    Raises `InputError` for a measurement that the prior rules out, as a wrong unit would give.
    """
    if isinstance(joint, ChainHotspot) or not joint.stress.measurements:
        return None
    quantiles, readings = jax.device_get(_figures(joint_arrays(joint), years))
    (prior, updated), observed, warnings = map(_scale, quantiles), [], []
    for index, (spec, (seen, parts)) in enumerate(
        zip(joint.stress.measurements, readings, strict=True)
    ):
        record, span = spec.histogram, duration(spec)
        source = ", ".join(spec.file) if spec.file else f"Measurement {index + 1}"
        source += f" through {spec.sensor}" if spec.sensor else ""
        scale = float(seen.scale)
        cov = float(np.hypot(seen.cov, seen.std / scale))
        cycles = sum(record.cycles) if record and record.counted else None
        observed.append(
            ObservedScale(source, scale, cov, MeasurementErrors(*map(float, parts)), span, cycles)
        )

        distance = _distance(prior, seen)
        conflict = (
            f"{source} shows a stress scale of {scale:.4g} MPa, where stress.scale expects "
            f"{prior.mean:.4g} with a CoV of {prior.cov:.2g}"
        )
        if not distance < _IMPOSSIBLE:
            raise InputError(
                f"{place}.stress.measurements.{index}: {conflict}. The two cannot both be right. "
                "Check the unit (mpa_per_unit) and the duration, or widen stress.scale."
            )
        if distance > _ODD:
            warnings.append(f"{conflict}: {distance:.1f} standard deviations apart. Check both.")
        if span is not None and span < 0.95:
            warnings.append(
                f"{source} covers less than a year. Its error is widened for that, but a calm or "
                "a stormy season can still bias it."
            )
        warnings += record.notes if record else ()
    return StressUpdate(prior, updated, tuple(observed), tuple(warnings))

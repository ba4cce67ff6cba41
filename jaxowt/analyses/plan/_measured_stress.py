"""What a plan shows of a measured hotspot: the stress scale before and after, and each error."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt.fatigue._crack import STRESS_SCALE
from jaxowt.loads._stress_reading import StressReading
from jaxowt.probability._transforms import from_standard_normal
from jaxowt.study.build._joint import crack_model
from jaxowt.study.build._measured_stress import ErrorParts, duration, reading
from jaxowt.study.schema._hotspots import ChainHotspot
from jaxowt.study.schema._joint import Joint

SCORES = np.linspace(-6.0, 6.0, 241)
_ODD, _IMPOSSIBLE = 3.0, 6.0  # Standard deviations between a reading and what was expected.


class Scale(NamedTuple):
    """A distribution of the stress scale, in MPa."""

    mean: float
    cov: float
    quantiles: np.ndarray  # At the standard normal values `SCORES`.


class Observed(NamedTuple):
    source: str
    scale: float  # MPa
    cov: float  # Of all its errors.
    errors: ErrorParts
    duration: float | None  # years
    cycles: float | None


@dataclasses.dataclass(frozen=True)
class StressUpdate:
    prior: Scale
    updated: Scale
    measurements: tuple[Observed, ...]
    warnings: tuple[str, ...]


@kernel
def _figures(joint: Joint, years: int) -> tuple[Any, ...]:
    updated: Any = crack_model(joint, years).variables[STRESS_SCALE]
    scores = jnp.linspace(SCORES[0], SCORES[-1], len(SCORES), dtype=float)
    quantiles = [from_standard_normal(each, scores) for each in (updated.prior, updated)]
    return jnp.stack(quantiles), [reading(joint, each) for each in joint.stress.measurements]


def _scale(quantiles: np.ndarray) -> Scale:
    weights = np.exp(-(SCORES**2) / 2)
    mean = float(np.average(quantiles, weights=weights))
    deviation = float(np.average((quantiles - mean) ** 2, weights=weights)) ** 0.5
    return Scale(mean, deviation / mean, quantiles)


def _distance(prior: Scale, seen: StressReading) -> float:
    """The standard deviations between the prior and a reading, by way of the likeliest scale."""
    scales = np.clip(np.append(prior.quantiles, seen.scale), *prior.quantiles[[0, -1]])
    scores = np.interp(scales, prior.quantiles, SCORES)
    return float(np.sqrt(np.min(scores**2 - 2 * seen.log_likelihood(jnp.asarray(scales)))))


def assess_stress(joint: Joint | ChainHotspot, years: int, place: str) -> StressUpdate | None:
    """Update a joint's stress, if it has measurements. Messages begin with `place`, the hotspot.

    Raises `InputError` for a measurement that the prior rules out, as a wrong unit would give.
    """
    if isinstance(joint, ChainHotspot) or not joint.stress.measurements:
        return None
    tables = Joint.model_construct(stress=joint.stress, crack=joint.crack, design=joint.design)
    quantiles, readings = jax.device_get(_figures(jax.tree.map(np.asarray, tables), years))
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
        observed.append(Observed(source, scale, cov, ErrorParts(*map(float, parts)), span, cycles))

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

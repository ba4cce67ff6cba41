"""A study's inspections and repairs as models, and the one map from their names to numbers.

Number 0 is no action. The methods of a kind follow in the alphabetical order of their names, so
their order in the file changes nothing. Stored policies hold these numbers.
"""

from typing import Literal

import jax.numpy as jnp
from jaxtyping import Array

from jaxowt.belief._detection import (
    AbstractPoD,
    ExponentialPoD,
    FloodedMemberPoD,
    LengthPoD,
    LogLogisticPoD,
    SignalResponsePoD,
)
from jaxowt.belief._methods import Inspection, Methods, Repair, Sizing
from jaxowt.study.build._design import nominal
from jaxowt.study.build._joint import surface_geometry
from jaxowt.study.schema._actions import POD_KEYS, InspectionSpec, PoDSpec, RepairSpec
from jaxowt.study.schema._hotspots import ChainHotspot, CrackHotspot, Hotspot
from jaxowt.study.schema._study import Study
from jaxowt.study.schema.joint._defaults import ASPECT_RATIO

Kind = Literal["inspection", "repair"]

_POD_MODELS = {
    "signal_response": SignalResponsePoD,
    "log_logistic": LogLogisticPoD,
    "exponential": ExponentialPoD,
}


def action_names(study: Study, kind: Kind) -> list[str]:
    """The names of the methods with the numbers 1, 2, ..."""
    return sorted(study.repairs if kind == "repair" else study.inspections)


def action_number(study: Study, kind: Kind, name: str | None) -> int:
    """The number of the method `name`; 0 where no method of this kind has that name."""
    names = action_names(study, kind)
    return names.index(name) + 1 if name in names else 0


def action_name(study: Study, kind: Kind, number: int) -> str | None:
    """The name of the method `number`; `None` for 0."""
    return action_names(study, kind)[number - 1] if number else None


def wall_thickness(hotspot: Hotspot) -> Array:
    """In mm: the design's, or else the depth at failure."""
    if isinstance(hotspot, ChainHotspot):
        return jnp.asarray(hotspot.chain.depths[-1], float)
    stated = hotspot.design and hotspot.design.thickness
    return nominal(hotspot.crack.critical_depth if stated is None else stated)


def _outline(spec: PoDSpec, hotspot: Hotspot | None) -> tuple[Array, Array]:
    """Depths and their lengths in mm: of a surface crack from 0.1 mm, or at one aspect ratio."""
    crack = hotspot.crack if isinstance(hotspot, CrackHotspot) else None
    if spec.aspect_ratio is None and crack is not None and crack.surface is not None:
        from jaxowt.fatigue._paths import Paths  # Slow to import.

        paths, wall = (
            Paths(surface_geometry(crack), nominal(crack.m)),
            nominal(crack.critical_depth),
        )
        shape = paths.shape(0.1, 1 - jnp.append(jnp.geomspace(1, 1e-3, 15), 0.0))
        return wall * jnp.exp(shape.log_depth), 2 * wall * jnp.exp(shape.log_half_length)
    ratio = ASPECT_RATIO.value if spec.aspect_ratio is None else spec.aspect_ratio
    return jnp.ones(1), jnp.ones(1) * 2 / ratio


def detection_curve(spec: PoDSpec, hotspot: Hotspot | None = None) -> AbstractPoD:
    """By depth. Detection by length or by flooding takes what it lacks from the `hotspot`."""
    values = [getattr(spec, key) for key in POD_KEYS[spec.model]]
    if spec.model == "flooded_member":
        wall = wall_thickness(hotspot) if spec.wall is None and hotspot else spec.wall
        return FloodedMemberPoD(values[0], jnp.asarray(wall))
    curve = _POD_MODELS[spec.model](*values)
    return curve if spec.size == "depth" else LengthPoD(curve, *_outline(spec, hotspot))


def inspection_method(spec: InspectionSpec, hotspot: Hotspot | None = None) -> Inspection:
    pod = detection_curve(spec.pod, hotspot)
    if (sizing := spec.sizing) is None:
        return Inspection(pod)
    noise = jnp.asarray(sizing.cov if sizing.std is None else sizing.std)
    return Inspection(pod, Sizing(noise, jnp.asarray(sizing.edges), sizing.std is None))


def repair_method(spec: RepairSpec) -> Repair:
    return Repair(spec.success, spec.max_depth, spec.renews == "crack")


def methods(study: Study, hotspot: Hotspot | None = None) -> Methods:
    return Methods(
        tuple(
            inspection_method(study.inspections[name], hotspot)
            for name in action_names(study, "inspection")
        ),
        tuple(repair_method(study.repairs[name]) for name in action_names(study, "repair")),
    )

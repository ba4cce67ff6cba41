"""A study's inspections and repairs as models, and the one map from their names to numbers.

Number 0 is no action. The methods of a kind follow in the alphabetical order of their names, so
their order in the file changes nothing. Stored policies hold these numbers.
"""

from typing import Literal

import jax.numpy as jnp

from jaxowt.belief._detection import AbstractPoD, ExponentialPoD, LogLogisticPoD, SignalResponsePoD
from jaxowt.belief._methods import Inspection, Methods, Repair, Sizing
from jaxowt.study.schema._actions import POD_KEYS, InspectionSpec, PoDSpec, RepairSpec
from jaxowt.study.schema._study import Study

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


def detection_curve(spec: PoDSpec) -> AbstractPoD:
    return _POD_MODELS[spec.model](*(getattr(spec, key) for key in POD_KEYS[spec.model]))


def inspection_method(spec: InspectionSpec) -> Inspection:
    pod = detection_curve(spec.pod)
    if (sizing := spec.sizing) is None:
        return Inspection(pod)
    noise = jnp.asarray(sizing.cov if sizing.std is None else sizing.std)
    return Inspection(pod, Sizing(noise, jnp.asarray(sizing.edges), sizing.std is None))


def repair_method(spec: RepairSpec) -> Repair:
    return Repair(spec.success, spec.max_depth, spec.renews == "crack")


def methods(study: Study) -> Methods:
    return Methods(
        tuple(
            inspection_method(study.inspections[name]) for name in action_names(study, "inspection")
        ),
        tuple(repair_method(study.repairs[name]) for name in action_names(study, "repair")),
    )

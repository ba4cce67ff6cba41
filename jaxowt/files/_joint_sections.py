"""The `stress` and `crack` tables of a hotspot, and the crack model that they describe."""

from typing import Literal, Self

from pydantic import model_validator

from jaxowt.fatigue._crack import CrackModel
from jaxowt.fatigue._paris import paris_model
from jaxowt.files._quantity_spec import PositiveQuantitySpec, QuantitySpec, centre, to_quantity
from jaxowt.files._section import KeyProblem, Section


class Stress(Section):
    """Weibull stress ranges at the hotspot, in MPa."""

    cycles_per_year: PositiveQuantitySpec
    shape: PositiveQuantitySpec
    scale: PositiveQuantitySpec


class CrackGrowth(Section):
    """Paris growth, with depths in mm."""

    critical_depth: PositiveQuantitySpec
    initial_depth: PositiveQuantitySpec
    ln_c: QuantitySpec
    m: PositiveQuantitySpec
    geometry: PositiveQuantitySpec = 1.0
    stress_range: Literal["equivalent", "mean"] = "equivalent"

    @model_validator(mode="after")
    def _check(self) -> Self:
        initial, critical, ln_c = map(centre, (self.initial_depth, self.critical_depth, self.ln_c))
        if initial is not None and critical is not None and initial >= critical:
            raise KeyProblem(
                "initial_depth",
                f"{initial:g} is not below critical_depth = {critical:g}. Give both in mm.",
            )
        if ln_c is not None and ln_c >= 0:
            raise KeyProblem(
                "ln_c", f"{ln_c:g} is not negative. Give the natural logarithm of C, such as -28."
            )
        return self


class Joint(Section):
    """The tables that say how a hotspot cracks."""

    stress: Stress
    crack: CrackGrowth


def crack_model(joint: Joint) -> CrackModel:
    """The crack model of a joint whose floats may be tracers."""
    stress, crack = joint.stress, joint.crack
    return paris_model(
        initial_depth=to_quantity(crack.initial_depth),
        critical_depth=to_quantity(crack.critical_depth),
        ln_c=to_quantity(crack.ln_c),
        m=to_quantity(crack.m),
        stress_scale=to_quantity(stress.scale),
        stress_shape=to_quantity(stress.shape),
        cycles_per_year=to_quantity(stress.cycles_per_year),
        geometry=to_quantity(crack.geometry),
        stress_range=crack.stress_range,
    )

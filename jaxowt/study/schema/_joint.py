"""The `stress`, `crack` and `design` tables of a hotspot."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from jaxowt.study.schema._defaults import with_joint_defaults
from jaxowt.study.schema._design import Design
from jaxowt.study.schema._measurements import MOST_MEASUREMENTS, Measurement, check_measurements
from jaxowt.study.schema._quantities import (
    DistributionSpec,
    OpenQuantitySpec,
    PositiveQuantitySpec,
    _AnySpec,
    centre,
)
from jaxowt.study.schema._section import KeyProblem, Positive, Section
from jaxowt.study.schema._surface import Assessment, Surface


class Stress(Section):
    """Weibull stress ranges in MPa: at the hotspot, or nominal ones with their `scf`."""

    cycles_per_year: PositiveQuantitySpec
    shape: PositiveQuantitySpec
    scale: OpenQuantitySpec
    scf: Positive | None = None
    measurements: Annotated[tuple[Measurement, ...], Field(max_length=MOST_MEASUREMENTS)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (shape := centre(self.shape) or 1) < 0.2:
            raise KeyProblem("shape", f"{shape:g} is below 0.2. Offshore it lies from 0.5 to 1.5.")
        check_measurements(self.measurements, self.scale)
        return self


class CrackGrowth(Section):
    """Paris growth, with depths in mm. What is left out is calibrated to the design."""

    critical_depth: PositiveQuantitySpec
    initial_depth: OpenQuantitySpec | None = None
    ln_c: _AnySpec | None = None
    m: PositiveQuantitySpec
    geometry: PositiveQuantitySpec = 1.0
    stress_range: Literal["equivalent", "mean"] = "equivalent"
    surface: Surface | None = None
    fad: Assessment | None = None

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
        if self.surface is None:
            if self.fad is not None:
                raise KeyProblem(
                    "surface", "missing. `fad` needs the crack's length: add this table."
                )
            return self
        for key in ("critical_depth", "m"):
            if isinstance(getattr(self, key), DistributionSpec):
                raise KeyProblem(key, "two-dimensional growth needs a fixed number here.")
        if not 1 <= (m := centre(self.m) or 0) <= 6:
            raise KeyProblem("m", f"found {m:g}. Two-dimensional growth takes 1 to 6.")
        if self.fad is not None and self.surface.critical_length is not None:
            raise KeyProblem(
                ("surface", "critical_length"), "`fad` decides on failure too. Keep one of the two."
            )
        return self


class Joint(Section):
    """The tables that say how a hotspot cracks."""

    stress: Stress
    crack: CrackGrowth
    design: Design | None = None
    assumed: tuple[str, ...] = Field(default=(), exclude=True)
    """The keys below the hotspot that took a default of `JOINT_DEFAULTS`, or the thickness."""

    @model_validator(mode="wrap")
    @classmethod
    def _with_defaults(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        if not (isinstance(given, dict) and given.get("design") is not None):
            return validate(given)
        table, assumed = with_joint_defaults(given)
        joint = validate(table)
        vars(joint).update(assumed=assumed)
        return joint

    @model_validator(mode="after")
    def _check_joint(self) -> Self:
        if self.design is not None:
            self._check_design(self.design)
            return self
        for table, name in (("stress", "scale"), ("crack", "initial_depth"), ("crack", "ln_c")):
            spec = getattr(getattr(self, table), name)
            if centre(spec) is None:
                key = (table, name) if spec is None else (table, name, "mean")
                raise KeyProblem(key, "missing. Give it, or a `design` table to derive it from.")
        return self

    def _check_design(self, design: Design) -> None:
        for key in ("cycles_per_year", "shape"):
            if isinstance(getattr(self.stress, key), DistributionSpec):
                raise KeyProblem(
                    ("stress", key), "a design needs a fixed number here. Put the scatter in scale."
                )
        if design.fatigue_life is None and centre(self.stress.scale) is None:
            raise KeyProblem(
                ("design", "fatigue_life"), "missing. Give it, or a mean for stress.scale."
            )
        depth, ln_c = self.crack.initial_depth, self.crack.ln_c
        if centre(depth) is None and getattr(depth, "dist", "exponential") != "exponential":
            raise KeyProblem(
                ("crack", "initial_depth", "mean"),
                "missing. Only an exponential depth is calibrated: give the mean, "
                "or leave out initial_depth.",
            )
        normal = isinstance(ln_c, DistributionSpec) and ln_c.dist == "normal" and ln_c.std
        if ln_c is not None and not normal and None in (centre(depth), centre(ln_c)):
            raise KeyProblem(
                ("crack", "ln_c"),
                'calibration needs { dist = "normal", std = ... } here, with or without a mean. '
                "Give that, or leave out ln_c.",
            )

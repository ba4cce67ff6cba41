"""The `stress`, `crack` and `design` tables of a hotspot."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from jaxowt.study.schema._quantities import (
    DistributionSpec,
    OpenQuantitySpec,
    PositiveQuantitySpec,
    _AnySpec,
    centre,
)
from jaxowt.study.schema._section import KeyProblem, Positive, Section
from jaxowt.study.schema.joint._defaults import with_joint_defaults
from jaxowt.study.schema.joint._design import Design
from jaxowt.study.schema.joint._loads import LoadsSpec, WindSpec
from jaxowt.study.schema.joint._measurements import (
    MOST_MEASUREMENTS,
    Measurement,
    check_measurements,
)
from jaxowt.study.schema.joint._periods import MOST_PERIODS, Period
from jaxowt.study.schema.joint._surface import Assessment, Surface


class Stress(Section):
    """Weibull stress ranges in MPa: at the hotspot, or nominal ones with their `scf`."""

    cycles_per_year: PositiveQuantitySpec
    shape: PositiveQuantitySpec
    scale: OpenQuantitySpec
    scf: PositiveQuantitySpec | None = None
    loads: LoadsSpec | None = None
    wind: WindSpec | None = None
    measurements: Annotated[tuple[Measurement, ...], Field(max_length=MOST_MEASUREMENTS)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (shape := centre(self.shape) or 1) < 0.2:
            raise KeyProblem("shape", f"{shape:g} is below 0.2. Offshore it lies from 0.5 to 1.5.")
        if self.wind is not None and self.loads is not None:
            raise KeyProblem("wind", "loads is given too. Keep one source of the stress.")
        if self.wind is not None and self.measurements:
            raise KeyProblem(
                "measurements", "with a wind table, give a gauge's ranges as wind.strain."
            )
        check_measurements(self.measurements, self.scale)
        return self


class FirstStage(Section):
    """The steeper stage of a two-stage law, which holds for small ranges of stress intensity."""

    ln_c: _AnySpec
    m: Annotated[Positive, Field(le=12)]


class CrackGrowth(Section):
    """Paris growth, with depths in mm. What is left out is calibrated to the design."""

    critical_depth: PositiveQuantitySpec
    initial_depth: OpenQuantitySpec | None = None
    ln_c: _AnySpec | None = None
    m: PositiveQuantitySpec
    geometry: PositiveQuantitySpec = 1.0
    stress_range: Literal["equivalent", "mean"] = "equivalent"
    growth: Literal["jcss_air", "jcss_marine"] | None = None
    first_stage: FirstStage | None = None
    threshold: PositiveQuantitySpec | None = None
    surface: Surface | None = None
    fad: Assessment | None = None

    @property
    def two_stage(self) -> bool:
        return self.first_stage is not None or self.threshold is not None

    @model_validator(mode="after")
    def _check_stages(self) -> Self:
        for key in ("ln_c", "initial_depth") if self.two_stage else ():
            if centre(getattr(self, key)) is None:
                raise KeyProblem(
                    key,
                    "missing. Growth in two stages is not calibrated to a design. Give this key "
                    'with its mean, or name a law, such as growth = "jcss_air".',
                )
        if (first := self.first_stage) is None:
            return self
        if (ln_c := centre(first.ln_c)) is None or ln_c >= 0:
            problem = "give the natural logarithm of C with its mean, such as -40."
            raise KeyProblem(("first_stage", "ln_c"), problem)
        if first.m < (m := centre(self.m) or 0):
            problem = f"{first.m:g} is below m = {m:g}. The first stage is the steeper: swap them."
            raise KeyProblem(("first_stage", "m"), problem)
        return self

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
    periods: Annotated[tuple[Period, ...], Field(max_length=MOST_PERIODS)] = ()
    assumed: tuple[str, ...] = Field(default=(), exclude=True)
    """The keys below the hotspot that took one of its `joint_defaults`, or the thickness."""

    @model_validator(mode="wrap")
    @classmethod
    def _with_defaults(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        if not isinstance(given, dict):
            return validate(given)
        table, assumed = with_joint_defaults(given)
        joint = validate(table)
        vars(joint).update(assumed=assumed)
        if joint.stress.loads is not None:
            for key in ("cycles_per_year", "shape"):
                if f"stress.{key}" not in assumed:
                    raise KeyProblem(("stress", key), "the loads set this. Remove it.")
            if centre(joint.stress.scale) is not None:
                raise KeyProblem(
                    ("stress", "scale"),
                    "the loads set its mean. Give their uncertainty alone, such as "
                    '{ dist = "lognormal", cov = 0.15 }.',
                )
        return joint

    @model_validator(mode="after")
    def _check_joint(self) -> Self:
        for number, period in enumerate(self.periods):
            if period.environment and not (self.design and self.design.environment):
                raise KeyProblem(
                    ("periods", number, "environment"),
                    "needs a design with a named S-N class. Give growth_factor in its place.",
                )
        if self.design is not None:
            self._check_design(self.design)
            return self
        if self.stress.wind is not None:
            raise KeyProblem("design", "missing. A wind table needs an S-N curve to calibrate to.")
        for table, name in (("stress", "scale"), ("crack", "initial_depth"), ("crack", "ln_c")):
            spec = getattr(getattr(self, table), name)
            if centre(spec) is None and not (name == "scale" and self.stress.loads):
                key = (table, name) if spec is None else (table, name, "mean")
                raise KeyProblem(key, "missing. Give it, or a `design` table to derive it from.")
        return self

    def _check_design(self, design: Design) -> None:
        if self.crack.two_stage and design.crack_speed == "sn_damage":
            problem = "two stages set the crack's speed already. Remove this key."
            raise KeyProblem(("design", "crack_speed"), problem)
        for key in ("cycles_per_year", "shape"):
            if isinstance(getattr(self.stress, key), DistributionSpec):
                raise KeyProblem(
                    ("stress", key), "a design needs a fixed number here. Put the scatter in scale."
                )
        if self.stress.wind is not None and centre(self.crack.ln_c) is not None:
            raise KeyProblem(
                ("crack", "ln_c"), "the wind acts through its calibration. Leave out its mean."
            )
        from_files = self.stress.loads or self.stress.wind
        if design.fatigue_life is None and centre(self.stress.scale) is None and not from_files:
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

"""The `design` table of a hotspot: the S-N curve and the fatigue life that it was designed to."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, SerializeAsAny, model_validator

from jaxowt import fatigue
from jaxowt.study.schema._quantities import PositiveQuantitySpec
from jaxowt.study.schema._section import KeyProblem, Positive, Section

_Slope = Annotated[Positive, Field(ge=1, le=20)]
_Intercept = Annotated[Positive, Field(le=50)]


class CurveSpec(Section):
    """A design S-N curve by its slopes and intercepts, for stress ranges in MPa."""

    m1: _Slope
    log_a1: _Intercept
    m2: _Slope | None = None
    log_a2: _Intercept | None = None
    knee: Positive | None = None
    thickness_exponent: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None
    reference_thickness: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for pair in (("m2", "log_a2"), ("thickness_exponent", "reference_thickness")):
            for key, other in (pair, pair[::-1]):
                if getattr(self, key) is None and getattr(self, other) is not None:
                    raise KeyProblem(key, f"missing. {other} needs it: give both or neither.")
        if self.m2 is None or self.log_a2 is None:
            if self.knee is not None:
                raise KeyProblem("knee", "a knee needs a second slope. Add m2 and log_a2.")
            return self
        if self.m2 <= self.m1:
            raise KeyProblem(
                "m2",
                f"{self.m2:g} is not above m1 = {self.m1:g}. m1 is the slope at high stress; "
                "for one slope, leave out m2 and log_a2.",
            )
        meeting = (self.log_a2 - self.log_a1) / (self.m2 - self.m1)
        if (
            self.knee is not None
            and (self.m2 - self.m1) * abs(math.log10(self.knee) - meeting) > 0.1
        ):
            raise KeyProblem(
                "knee",
                f"the two lines meet at {10 ** min(meeting, 30):.4g} MPa, not at {self.knee:g}. "
                "Give the knee as a stress range, not in cycles, or leave it out.",
            )
        return self


class CurveClass(Section):
    """A class of DNV-RP-C203. As a section, its name stays out of the traced numbers."""

    name: str


def _parse_curve(value: Any) -> CurveClass | CurveSpec:
    if isinstance(value, CurveClass | CurveSpec):
        return value
    if isinstance(value, dict) and (
        key := next((k for k in ("class", "name") if k in value), None)
    ):
        fatigue.dnv_curve(str(value[key]))
        raise KeyProblem(key, f'write sn_curve = "{value[key]}", with `environment` beside it.')
    if isinstance(value, str):
        fatigue.dnv_curve(value)  # Refuses an unknown class, and lists the known ones.
        return CurveClass(name=value.strip().upper())
    if not isinstance(value, dict):
        raise ValueError(
            'give a class such as "D", or a table such as { m1 = 3, log_a1 = 12.164 }.'
        )
    return CurveSpec.model_validate(value)


class Design(Section):
    """How the joint was designed against fatigue."""

    sn_curve: SerializeAsAny[
        Annotated[CurveClass | CurveSpec, PlainValidator(_parse_curve, str | CurveSpec)]
    ]
    environment: Literal["air", "seawater_cp", "free_corrosion"] | None = None
    thickness: Positive | None = None
    fatigue_life: Positive | None = None
    miner_limit: PositiveQuantitySpec | None = None
    log_a_std: Annotated[Positive, Field(ge=0.05, le=1)] | None = None
    crack_speed: Literal["sn_damage", "paris"] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.sn_curve, CurveClass):
            if self.environment is None:
                raise KeyProblem(
                    "environment",
                    'missing. A class needs one: "air", "seawater_cp" or "free_corrosion".',
                )
        elif self.environment is not None:
            raise KeyProblem("environment", "only a named class takes one. Remove this key.")
        elif self.thickness is not None and self.sn_curve.thickness_exponent is None:
            raise KeyProblem(
                "thickness",
                "has no effect. Add thickness_exponent to sn_curve, or remove this key.",
            )
        return self

"""The `crack.surface` and `crack.fad` tables: growth in two dimensions, and fracture."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jaxowt.study.schema._quantities import PositiveQuantitySpec, QuantitySpec, centre
from jaxowt.study.schema._section import KeyProblem, Positive, Section

_Celsius = Annotated[float, Field(strict=True, ge=-200, le=150)]


class Surface(Section):
    """A semi-elliptical crack, in a wall as thick as the critical depth."""

    aspect_ratio: Annotated[Positive, Field(ge=0.05, le=1)]
    bending: Annotated[float, Field(strict=True, ge=0, le=1)]
    attachment_ratio: Annotated[Positive, Field(ge=0.5, le=2.75)] | None = None
    magnified_from: Positive | None = None
    magnification_below_one: Annotated[bool, Field(strict=True)] = False
    critical_length: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("magnified_from", "magnification_below_one"):
            if getattr(self, key) and self.attachment_ratio is None:
                raise KeyProblem(key, "has no effect without attachment_ratio. Add that.")
        return self


class Assessment(Section):
    """The failure assessment diagram. Stresses are in MPa, the toughness in MPa√m."""

    yield_strength: PositiveQuantitySpec
    residual_stress: QuantitySpec
    toughness: PositiveQuantitySpec | None = None
    temperature: _Celsius | None = None
    charpy_temperature: _Celsius | None = None
    resistance: PositiveQuantitySpec | None = None
    mean_stress: QuantitySpec | None = None
    width: Positive | None = None
    simplifications: tuple[
        Literal[
            "mean_amplitude",
            "deepest_point_only",
            "residual_as_applied",
            "quadratic_plasticity",
            "capped_surface_crack",
            "toughness_quantile_as_scale",
        ],
        ...,
    ] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("temperature", "charpy_temperature"):
            if self.toughness is None and getattr(self, key) is None:
                raise KeyProblem(
                    key, "missing. Give temperature and charpy_temperature in °C, or toughness."
                )
            if self.toughness is not None and getattr(self, key) is not None:
                raise KeyProblem(key, "toughness is given too. Keep that, or the temperatures.")
        if self.toughness is not None and "toughness_quantile_as_scale" in self.simplifications:
            raise KeyProblem(
                "simplifications", "toughness_quantile_as_scale needs the temperatures. Remove it."
            )
        if (toughness := centre(self.toughness) or 0) > 600:
            raise KeyProblem(
                "toughness",
                f"{toughness:g} is beyond any steel. Give it in MPa√m: 31.62 N/mm^1.5 make one.",
            )
        for key, lowest in (("yield_strength", 50), ("residual_stress", 0)):
            if not lowest <= (stress := centre(getattr(self, key)) or 0) <= 3000:
                raise KeyProblem(key, f"found {stress:g}. Give {lowest} to 3000, in MPa.")
        return self

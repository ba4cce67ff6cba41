"""The `periods` of a hotspot, in which its load or its environment is not that of the design."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from jaxowt.study.schema._section import KeyProblem, NonNegative, Positive, Section
from jaxowt.study.schema._time import YearOrDate

MOST_PERIODS = 12
_EFFECTS = ("stress_factor", "cycles_factor", "growth_factor", "environment")


class Period(Section):
    """From `start` to `end`, or for good. The factors of periods that overlap multiply."""

    start: YearOrDate
    end: YearOrDate = None
    stress_factor: Annotated[Positive, Field(ge=0.01, le=10)] | None = None
    cycles_factor: Annotated[NonNegative, Field(le=100)] | None = None
    growth_factor: Annotated[Positive, Field(le=1000)] | None = None
    environment: Literal["air", "seawater_cp", "free_corrosion"] | None = None
    span: Any = Field(default=None, exclude=True)
    """The start and the end as years of service. A study works them out."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if all(getattr(self, key) is None for key in _EFFECTS):
            raise KeyProblem(_EFFECTS[0], f"missing. Give one or more of {', '.join(_EFFECTS)}.")
        return self

    @property
    def years(self) -> tuple[float, float]:
        return self.span or (self.start, math.inf if self.end is None else self.end)


def changes(periods: Sequence[Period]) -> list[float]:
    """The years of service at which any of these periods starts or ends."""
    return sorted({year for each in periods for year in each.years if 0 < year < math.inf})

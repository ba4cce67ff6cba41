"""Safety targets: of a study, of a structure, or of one hotspot."""

import math
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from jaxowt.study.schema._section import KeyProblem, Positive, Section

_Probability = Annotated[Positive, Field(lt=1)]
_Index = Annotated[Positive, Field(ge=0.5, le=8)]
_KINDS = ("annual", "accumulated")
TARGET_KEYS = tuple(
    f"{k}_{form}" for k in _KINDS for form in ("failure_limit", "reliability_index")
)


class SafetyTarget(NamedTuple):
    """The highest failure probabilities that are allowed. `None` stands for no limit.

    Attributes:
        annual: Of failing within twelve months, given no failure before.
        accumulated: Of failing between today and the end of service.
    """

    annual: float | None = None
    accumulated: float | None = None


class Targets(Section):
    """The keys of a safety target. Each kind is a probability, or a reliability index."""

    annual_failure_limit: _Probability | None = None
    annual_reliability_index: _Index | None = None
    accumulated_failure_limit: _Probability | None = None
    accumulated_reliability_index: _Index | None = None

    @model_validator(mode="after")
    def _check_targets(self) -> Self:
        for limit, index in zip(TARGET_KEYS[::2], TARGET_KEYS[1::2], strict=True):
            if getattr(self, limit) is not None and getattr(self, index) is not None:
                raise KeyProblem(index, f"{limit} is given too. Keep one of the two.")
        return self


def safety_target(*tables: Targets | None) -> SafetyTarget:
    """The target of the first of these tables that gives one."""
    for table in filter(None, tables):
        limits = [
            getattr(table, f"{kind}_failure_limit")
            if (index := getattr(table, f"{kind}_reliability_index")) is None
            else math.erfc(index / math.sqrt(2)) / 2
            for kind in _KINDS
        ]
        if any(limit is not None for limit in limits):
            return SafetyTarget(*limits)
    return SafetyTarget()

"""The `[inspections]` and `[repairs]` tables of a study."""

import itertools
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from jaxowt._errors import suggest
from jaxowt.study.schema._quantities import QuantitySpec, centre
from jaxowt.study.schema._section import KeyProblem, Name, Number, Positive, Section
from jaxowt.study.schema.joint._defaults import DETECTION_CURVES

POD_KEYS = {
    "signal_response": ("intercept", "slope", "noise", "threshold"),
    "log_logistic": ("x0", "b"),
    "exponential": ("mean",),
    "flooded_member": ("probability",),
}
"""The keys of each detection model, in the order in which its class takes them."""

_BANDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)  # mm


class PoDSpec(Section):
    """A detection curve: the name of a bundled one, or a model with its own parameters alone."""

    model: Literal["signal_response", "log_logistic", "exponential", "flooded_member"]
    intercept: Number | None = None
    slope: Positive | None = None
    noise: Positive | None = None
    threshold: Number | None = None
    x0: Positive | None = None
    b: Positive | None = None
    mean: Positive | None = None
    size: Literal["depth", "length"] = "depth"
    aspect_ratio: Annotated[Positive, Field(le=2)] | None = None
    probability: Annotated[Positive, Field(le=1)] | None = None
    wall: Positive | None = None
    name: str | None = Field(default=None, exclude=True)
    """Of the bundled curve that the study named."""

    @model_validator(mode="wrap")
    @classmethod
    def _by_name(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        if not isinstance(given, str):
            return validate(given)
        if given not in DETECTION_CURVES:
            raise ValueError(f"there is no curve '{given}'. {suggest(given, DETECTION_CURVES)}")
        curve = validate(DETECTION_CURVES[given].value)
        vars(curve).update(name=given)
        return curve

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed = POD_KEYS[self.model]
        takes = f"The {self.model} model takes {', '.join(needed)}."
        optional = ("wall",) if self.model == "flooded_member" else ("size", "aspect_ratio")
        for key in sorted(self.model_fields_set - {"model", "size", *needed, *optional}):
            raise KeyProblem(key, f"belongs to another model. {takes}")
        if self.size == "length" and self.model == "flooded_member":
            raise KeyProblem("size", f"belongs to another model. {takes}")
        if self.aspect_ratio is not None and self.size != "length":
            raise KeyProblem("aspect_ratio", 'has no effect. Add size = "length", or remove it.')
        for key in needed:
            if getattr(self, key) is None:
                raise KeyProblem(key, f"missing. {takes}")
        return self


class SizingSpec(Section):
    """The error of a depth reading: `std` in mm, or `cov` as a share of the depth."""

    std: Positive | None = None
    cov: Positive | None = None
    bands: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=15)] | None = None

    @property
    def edges(self) -> tuple[float, ...]:
        return self.bands or _BANDS

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.std is None) == (self.cov is None):
            raise KeyProblem("std", "give the reading's error as one of std (in mm) and cov.")
        if any(low >= high for low, high in itertools.pairwise(self.edges)):
            raise KeyProblem("bands", "not in rising order. List the depths from small to large.")
        return self


class PricedSpec(Section):
    """Work that has a `cost`, or that the cost model prices from an `activity` and a `vessel`.

    `assess` needs neither.
    """

    cost: QuantitySpec | None = None
    activity: Name | None = None
    vessel: Name | None = None

    @model_validator(mode="after")
    def _check_price(self) -> Self:
        if self.cost is None and self.activity is None and self.vessel is not None:
            raise KeyProblem("activity", "missing. A vessel needs one; or give cost.")
        for key in ("activity", "vessel"):
            if self.cost is not None and getattr(self, key) is not None:
                raise KeyProblem(key, "cost is given too. Keep cost, or activity with vessel.")
        if self.activity is not None and self.vessel is None:
            raise KeyProblem("vessel", 'missing. An activity needs one, such as vessel = "ctv".')
        if (cost := centre(self.cost) or 0) < 0:
            raise KeyProblem("cost", f"{cost:g} is negative. Give a value of at least 0.")
        return self


class InspectionSpec(PricedSpec):
    pod: PoDSpec
    sizing: SizingSpec | None = None


class RepairSpec(PricedSpec):
    renews: Literal["joint", "crack"] = "joint"
    success: Annotated[Positive, Field(le=1)] | None = None
    max_depth: Positive | None = None
    downtime_days: Positive | None = None  # Without `net_income`.

    @property
    def sure(self) -> bool:
        return self.success in (None, 1) and self.max_depth is None

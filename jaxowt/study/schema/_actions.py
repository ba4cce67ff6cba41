"""The `[inspections]` and `[repairs]` tables of a study, and the methods that they describe."""

import itertools
from typing import Annotated, Literal, Self

import jax.numpy as jnp
from pydantic import Field, model_validator

from jaxowt.belief._detection import ExponentialPoD, LogLogisticPoD, SignalResponsePoD
from jaxowt.belief._methods import Inspection, Repair, Sizing
from jaxowt.study.schema._quantities import QuantitySpec, centre
from jaxowt.study.schema._section import KeyProblem, Name, Number, Positive, Section

_POD_MODELS = {
    "signal_response": (SignalResponsePoD, ("intercept", "slope", "noise", "threshold")),
    "log_logistic": (LogLogisticPoD, ("x0", "b")),
    "exponential": (ExponentialPoD, ("mean",)),
}
_BANDS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)  # mm


class PoDSpec(Section):
    """A detection curve: its model, and the parameters of that model alone."""

    model: Literal["signal_response", "log_logistic", "exponential"]
    intercept: Number | None = None
    slope: Positive | None = None
    noise: Positive | None = None
    threshold: Number | None = None
    x0: Positive | None = None
    b: Positive | None = None
    mean: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed = _POD_MODELS[self.model][1]
        takes = f"The {self.model} model takes {', '.join(needed)}."
        for key in sorted(self.model_fields_set - {"model", *needed}):
            raise KeyProblem(key, f"belongs to another model. {takes}")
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
    """Work that has a `cost`, or that the cost model prices from an `activity` and a `vessel`."""

    cost: QuantitySpec | None = None
    activity: Name | None = None
    vessel: Name | None = None

    @model_validator(mode="after")
    def _check_price(self) -> Self:
        if self.cost is None and self.activity is None:
            raise KeyProblem("cost", "missing. Give cost, or activity with vessel.")
        for key in ("activity", "vessel"):
            if self.cost is not None and getattr(self, key) is not None:
                raise KeyProblem(key, "cost is given too. Keep cost, or activity with vessel.")
        if self.cost is None and self.vessel is None:
            raise KeyProblem("vessel", 'missing. An activity needs one, such as vessel = "ctv".')
        if (cost := centre(self.cost) or 0) < 0:
            raise KeyProblem("cost", f"{cost:g} is negative. Give a value of at least 0.")
        return self


class InspectionSpec(PricedSpec):
    pod: PoDSpec
    sizing: SizingSpec | None = None

    def method(self) -> Inspection:
        model, keys = _POD_MODELS[self.pod.model]
        pod = model(*(getattr(self.pod, key) for key in keys))
        if (sizing := self.sizing) is None:
            return Inspection(pod)
        noise = jnp.asarray(sizing.cov if sizing.std is None else sizing.std)
        return Inspection(pod, Sizing(noise, jnp.asarray(sizing.edges), sizing.std is None))


class RepairSpec(PricedSpec):
    renews: Literal["joint", "crack"] = "joint"
    success: Annotated[Positive, Field(le=1)] | None = None
    max_depth: Positive | None = None

    @property
    def sure(self) -> bool:
        return self.success in (None, 1) and self.max_depth is None

    def method(self) -> Repair:
        return Repair(self.success, self.max_depth, self.renews == "crack")

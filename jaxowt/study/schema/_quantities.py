"""How a study writes a quantity: a number, a named distribution, or a low and a high bound."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, PlainValidator, SerializeAsAny, TypeAdapter, model_validator

from jaxowt.study.schema._section import KeyProblem, NonNegative, Number, Positive, Section


class DistributionSpec(Section):
    """An uncertain quantity. It has no centre only where the study lets one be solved for."""

    dist: Literal["normal", "lognormal", "exponential", "weibull", "gumbel", "uniform"] | None = (
        None
    )
    mean: Number | None = None
    median: Number | None = None
    cov: NonNegative | None = None
    std: NonNegative | None = None
    low: Positive | None = None
    high: Positive | None = None

    @property
    def centre(self) -> float | None:
        """The mean or the median, whichever is given; for a range, its lower bound."""
        return next((x for x in (self.mean, self.median, self.low) if x is not None), None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("mean", "median", "cov", "std", "low", "high"):
            if 0 < abs(value := getattr(self, key) or 0) < 1e-15:  # Its square is 0 in float32.
                raise KeyProblem(key, f"{value:g} is too near 0 to compute with. Check its unit.")
        if self.low is not None or self.high is not None:
            self._check_range()
        else:
            self._check_distribution()
        return self

    def _check_range(self) -> None:
        for key in ("mean", "median", "cov", "std"):
            if getattr(self, key) is not None:
                raise KeyProblem(key, "does not go with low and high. Remove one or the other.")
        if self.dist not in (None, "lognormal"):
            raise KeyProblem(
                "dist",
                "low and high are the 1% and 95% quantiles of a lognormal. "
                f"Remove dist, or describe the {self.dist} distribution by mean and std.",
            )
        if self.low is None or self.high is None:
            raise KeyProblem("low" if self.low is None else "high", "missing. Give both bounds.")
        if self.low > self.high:
            raise KeyProblem("low", f"{self.low:g} is above high = {self.high:g}. Swap them.")

    def _check_distribution(self) -> None:
        if self.dist is None:
            raise KeyProblem("dist", 'missing. Add one, such as dist = "lognormal".')
        for first, second in (("mean", "median"), ("cov", "std")):
            if getattr(self, first) is not None and getattr(self, second) is not None:
                raise KeyProblem(second, f"{first} is given too. Keep one of the two.")
        centre, key = self.centre, "mean" if self.median is None else "median"
        positive = self.dist in ("lognormal", "exponential", "weibull")
        if positive and centre is not None and centre <= 0:
            raise KeyProblem(key, f"a {self.dist} quantity is positive. Give a value above 0.")
        if self.dist == "exponential":
            if self.cov not in (None, 1) or self.std not in (None, self.mean):
                raise KeyProblem(
                    "cov" if self.std is None else "std",
                    "an exponential quantity always has a CoV of 1. Remove this key.",
                )
        elif self.cov is None and self.std is None:
            raise KeyProblem("cov", "missing. Give the spread as cov or std.")
        elif self.cov and centre == 0:
            raise KeyProblem("cov", f"a CoV has no meaning with a {key} of 0. Give std instead.")
        if self.cov is not None and self.cov > 5:
            raise KeyProblem("cov", f"{self.cov:g} is above 5. Give a fraction: 0.2 for 20%.")


_NUMBER = TypeAdapter(Number)


def _parse(value: Any) -> float | DistributionSpec:
    if not isinstance(value, dict | DistributionSpec):
        return _NUMBER.validate_python(value)
    spec = DistributionSpec.model_validate(value)
    certain = 0 in (spec.cov, spec.std) or spec.low == spec.high is not None
    return spec.centre if certain and spec.centre is not None else spec


def centre(spec: float | DistributionSpec | None) -> float | None:
    """A typical value of a quantity, for checks of its sign and size."""
    return spec.centre if isinstance(spec, DistributionSpec) else spec


def _require_centre(spec: float | DistributionSpec) -> float | DistributionSpec:
    if centre(spec) is None:
        raise KeyProblem("mean", "missing. Give the mean or the median.")
    return spec


def _require_positive(spec: float | DistributionSpec) -> float | DistributionSpec:
    if (typical := centre(spec)) is not None and typical <= 0:
        raise ValueError(f"{typical:g} is not positive. Give a value above 0.")
    return spec


_Either = float | DistributionSpec
_AnySpec = SerializeAsAny[Annotated[_Either, PlainValidator(_parse, _Either)]]
QuantitySpec = Annotated[_AnySpec, AfterValidator(_require_centre)]
PositiveQuantitySpec = Annotated[QuantitySpec, AfterValidator(_require_positive)]
OpenQuantitySpec = Annotated[_AnySpec, AfterValidator(_require_positive)]
"""A positive quantity whose centre may be left out, to be solved for."""

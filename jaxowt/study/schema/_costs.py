"""The `vessels`, `activities` and `campaigns` tables of a study."""

from collections import Counter
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, StrictBool, TypeAdapter, model_validator

from jaxowt.costs._campaign import Campaign
from jaxowt.study.schema._quantities import DistributionSpec, QuantitySpec, centre
from jaxowt.study.schema._section import KeyProblem, Name, Section

Location = Literal["above_water", "below_water"]
MOST_TURBINES = 10_000
MOST_COMPONENTS = 100_000  # On one turbine.

# How many standard deviations the 1% quantile lies below the mean, where it can be negative.
_LOWER_TAIL = {"normal": 2.33, "uniform": 1.70, "gumbel": 1.65}


def _check_cost_input(spec: float | DistributionSpec) -> float | DistributionSpec:
    typical = centre(spec) or 0.0
    if not 0 <= typical <= 1e12:
        raise ValueError(f"{typical:g} is no cost or duration. Give a value from 0 to 1e12.")
    if isinstance(spec, DistributionSpec):
        std = spec.std or (spec.cov or 0.0) * typical
        if std * _LOWER_TAIL.get(str(spec.dist), 0.0) > typical:
            raise ValueError(
                f"this {spec.dist} distribution is negative in more than 1% of cases. "
                "Narrow it, or give low and high."
            )
        if std > 5 * typical:
            raise KeyProblem("std", f"{std:g} is over 5 times the centre. Check the units.")
        if spec.low and spec.high and spec.high > 1e4 * spec.low:
            raise KeyProblem("high", f"{spec.high:g} is over 10,000 times low. Check the units.")
    return spec


def _check_fraction(spec: float | DistributionSpec) -> float | DistributionSpec:
    if (typical := centre(spec) or 0.0) >= 5:
        raise ValueError(f"{typical:g} is too large. Give a fraction: 0.35 for 35%.")
    return spec


CostInput = Annotated[QuantitySpec, AfterValidator(_check_cost_input)]


class VesselSpec(Section):
    """A key left out keeps its built-in value."""

    mobilisation_cost: CostInput | None = None
    shift_cost: CostInput | None = None
    shift_hours: Annotated[float, Field(strict=True, ge=1, le=24)] | None = None
    weather_downtime: Annotated[CostInput, AfterValidator(_check_fraction)] | None = None
    transit_hours: CostInput | None = None


class ActivityHoursSpec(Section):
    """The time for one component."""

    above_water: CostInput | None = None
    below_water: CostInput | None = None


class ActivitySpec(Section):
    """A method of inspection or repair. A key left out keeps its built-in value."""

    hours: ActivityHoursSpec | None = None
    engineering_cost: CostInput | None = None


_Count = Annotated[int, Field(strict=True, ge=0, le=MOST_COMPONENTS)]
_ONE, _EACH = TypeAdapter(_Count), TypeAdapter(tuple[_Count, ...])


def _parse_counts(value: Any) -> int | tuple[int, ...]:
    counts = (_EACH if isinstance(value, list | tuple) else _ONE).validate_python(value)
    if not (any(counts) if isinstance(counts, tuple) else counts):
        raise ValueError("there is nothing to work on. Give at least one component.")
    return counts


_Counts = Annotated[int | tuple[int, ...], PlainValidator(_parse_counts)]


class WorkSpec(Section):
    """One activity at one location. `components` is on each turbine, or one count a turbine."""

    activity: Name
    location: Location
    components: _Counts


class CampaignSpec(Section):
    """One mobilisation. It gives the keys of one `WorkSpec` itself, or a list of them in `work`."""

    name: Name
    vessel: Name
    turbines: Annotated[int, Field(strict=True, ge=1, le=MOST_TURBINES)]
    activity: Name | None = None
    location: Location | None = None
    components: _Counts | None = None
    work: Annotated[tuple[WorkSpec, ...], Field(max_length=40)] = ()
    engineering: StrictBool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in WorkSpec.model_fields:
            if self.work and getattr(self, key) is not None:
                raise KeyProblem(key, "does not go with work. Move it into a [[campaigns.work]].")
            if not self.work and getattr(self, key) is None:
                choices = ": above_water or below_water" if key == "location" else ""
                raise KeyProblem(key, f"missing. Add this key{choices}.")
        for place, task in self.tasks.items():
            if isinstance(task.components, tuple) and len(task.components) != self.turbines:
                raise KeyProblem(
                    (*place, "components"),
                    f"the list has {len(task.components)} counts, but turbines = {self.turbines}. "
                    "Give one count for each turbine, or one number for all.",
                )
        return self

    @property
    def tasks(self) -> dict[tuple[str | int, ...], WorkSpec]:
        """The work, by the path of the table that gives it."""
        if self.work:
            return {("work", index): task for index, task in enumerate(self.work)}
        return {
            (): WorkSpec.model_construct(
                **{key: getattr(self, key) for key in WorkSpec.model_fields}
            )
        }

    def to_campaign(self) -> Campaign:
        work: Counter[tuple[str, str]] = Counter()
        for task in self.tasks.values():
            each = task.components
            work[task.activity, task.location] += (
                sum(each) if isinstance(each, tuple) else each * self.turbines
            )
        return Campaign(self.vessel, self.turbines, dict(work), self.engineering)

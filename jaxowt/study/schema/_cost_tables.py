"""The part of a study that the cost model reads, and the checks that it can price some work."""

from typing import Annotated, Self, get_args

import jax
from pydantic import Field, model_validator

from jaxowt._errors import suggest
from jaxowt.costs._model import CURRENCY, DEFAULTS
from jaxowt.study.schema._costs import ActivitySpec, CampaignSpec, Location, VesselSpec
from jaxowt.study.schema._learned_costs import LearnedCosts, LearnedCostsFile
from jaxowt.study.schema._quantities import DistributionSpec
from jaxowt.study.schema._section import KeyProblem, Name, Section, numbers_by_key

Spec = float | DistributionSpec

_VESSELS = list(dict.fromkeys(k.split(".")[1] for k in DEFAULTS if k.startswith("vessels.")))
_ACTIVITIES = list(dict.fromkeys(k.split(".")[1] for k in DEFAULTS if k.startswith("activities.")))


class CostTables(Section):
    """The part of a study that the cost model reads."""

    currency: Name | None = None
    vessels: Annotated[dict[Name, VesselSpec], Field(max_length=100)] = Field(default_factory=dict)
    activities: Annotated[dict[Name, ActivitySpec], Field(max_length=100)] = Field(
        default_factory=dict
    )
    campaigns: Annotated[tuple[CampaignSpec, ...], Field(max_length=200)] = ()
    learned_costs: LearnedCostsFile | None = None

    @property
    def vessel_names(self) -> list[str]:
        """The built-in vessels, then the study's own."""
        return list(dict.fromkeys([*_VESSELS, *self.vessels]))

    @property
    def activity_names(self) -> list[str]:
        """The built-in activities, then the study's own."""
        return list(dict.fromkeys([*_ACTIVITIES, *self.activities]))

    @model_validator(mode="after")
    def _check_new_names(self) -> Self:
        for name, vessel in self.vessels.items():
            for key in ("mobilisation_cost", "shift_cost", "weather_downtime"):
                if name not in _VESSELS and getattr(vessel, key) is None:
                    raise KeyProblem(
                        ("vessels", name, key),
                        "missing. A new vessel needs mobilisation_cost, shift_cost and "
                        f"weather_downtime. Or change a built-in one. {suggest(name, _VESSELS)}",
                    )
        for name, activity in self.activities.items():
            if name not in _ACTIVITIES and not numbers_by_key(activity.hours):
                raise KeyProblem(
                    ("activities", name, "hours"),
                    "missing. A new activity needs hours.above_water or hours.below_water. "
                    f"Or change a built-in one. {suggest(name, _ACTIVITIES)}",
                )
        return self

    @model_validator(mode="after")
    def _check_campaigns(self) -> Self:
        for index, campaign in enumerate(self.campaigns):
            at = ("campaigns", index)
            if any(other.name == campaign.name for other in self.campaigns[:index]):
                raise KeyProblem((*at, "name"), f"'{campaign.name}' is used twice. Rename one.")
            _check_vessel(self, campaign.vessel, at)
            for place, task in campaign.tasks.items():
                check_pricing(self, task.activity, campaign.vessel, task.location, at=at + place)
        return self

    @model_validator(mode="after")
    def _check_learned(self) -> Self:
        if isinstance(self.learned_costs, LearnedCosts):
            check_learned(self, self.learned_costs)
        return self


def check_learned(study: CostTables, learned: LearnedCosts) -> None:
    """Raise a `KeyProblem` unless these costs were learned for the study's currency and ranges."""
    if currency_code(study.currency) != currency_code(learned.currency):
        raise KeyProblem(
            "learned_costs",
            f"learned in {learned.currency}, but the study is in {study.currency or CURRENCY}. "
            "Correct currency, or learn from invoices in the study's currency.",
        )
    given = given_specs(study)
    for each in learned.inputs:
        if each.key.endswith(".shift_hours"):
            raise KeyProblem("learned_costs", f"{each.key} is never learned. Remove it.")
        if each.key in given and spec_text(given[each.key]) != each.started_from:
            raise KeyProblem(
                each.key,
                f"learned_costs replaces this, and was learned from {each.started_from}. "
                "Remove one of the two; without learned_costs, you can learn again.",
            )


def currency_code(currency: str | None) -> str:
    code = (currency or CURRENCY).strip().upper()
    return {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP"}.get(code, code)


def spec_text(spec: Spec) -> str:
    """A quantity in words. Learned files store this text, so it must not change."""
    if not isinstance(spec, DistributionSpec):
        return f"{spec:,.10g}"
    if spec.low is not None:
        return f"{spec.low:,.10g} to {spec.high:,.10g}"
    figures = (f"{name} {value:,.10g}" for name, value in numbers_by_key(spec).items())
    return ", ".join([str(spec.dist), *figures])


def given_specs(study: CostTables) -> dict[str, Spec]:
    """The inputs that the study itself states, by key."""
    tables = {"vessels": study.vessels, "activities": study.activities}
    leaves = jax.tree.leaves_with_path(tables, lambda x: isinstance(x, DistributionSpec))
    return {jax.tree_util.keystr(path, simple=True, separator="."): leaf for path, leaf in leaves}


def _check_vessel(study: CostTables, vessel: str, at: tuple[str | int, ...]) -> None:
    if vessel not in (vessels := study.vessel_names):
        raise KeyProblem((*at, "vessel"), f"'{vessel}' is not known. {suggest(vessel, vessels)}")


def check_pricing(
    study: CostTables,
    activity: str,
    vessel: str,
    location: str | None = None,
    *,
    at: tuple[str | int, ...] = (),
) -> None:
    """Raise a `KeyProblem` below the table `at` unless the study can price this work."""
    _check_vessel(study, vessel, at)
    if activity not in (activities := study.activity_names):
        problem = f"'{activity}' is not known. {suggest(activity, activities)}"
        raise KeyProblem((*at, "activity"), problem)
    if location is None:
        return
    if location not in get_args(Location):
        problem = f"'{location}' is not known. {suggest(location, get_args(Location))}"
        raise KeyProblem((*at, "location"), problem)
    if activity not in _ACTIVITIES and getattr(study.activities[activity].hours, location) is None:
        problem = f"'{activity}' has no duration there. Add activities.{activity}.hours.{location}."
        raise KeyProblem((*at, "activity"), problem)

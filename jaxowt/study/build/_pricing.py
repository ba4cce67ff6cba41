"""From a study's cost tables to a cost model, and to the expected costs that plans use."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Annotated, Self, get_args

import jax
import jax.numpy as jnp
from jaxtyping import Array
from pydantic import Field, model_validator

from jaxowt._errors import suggest
from jaxowt.costs._campaign import Campaign
from jaxowt.costs._model import CURRENCY, DEFAULTS, CostModel
from jaxowt.costs._moments import UnitCosts, unit_costs
from jaxowt.study.schema._costs import ActivitySpec, CampaignSpec, Location, VesselSpec
from jaxowt.study.schema._learned_costs import LearnedCostsFile
from jaxowt.study.schema._quantities import DistributionSpec, to_quantity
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
        return list(dict.fromkeys([*_VESSELS, *self.vessels]))

    @property
    def activity_names(self) -> list[str]:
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
        if (learned := self.learned_costs) is None:
            return self
        if currency_code(self.currency) != currency_code(learned.currency):
            raise KeyProblem(
                "learned_costs",
                f"learned in {learned.currency}, but the study is in {self.currency or CURRENCY}. "
                "Correct currency, or learn from invoices in the study's currency.",
            )
        given = given_specs(self)
        for each in learned.inputs:
            if each.key.endswith(".shift_hours"):
                raise KeyProblem("learned_costs", f"{each.key} is never learned. Remove it.")
            if each.key in given and spec_text(given[each.key]) != each.started_from:
                raise KeyProblem(
                    each.key,
                    f"learned_costs replaces this, and was learned from {each.started_from}. "
                    "Remove one of the two; without learned_costs, you can learn again.",
                )
        return self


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


def input_specs(study: CostTables) -> dict[str, Spec]:
    """Every input by key: as learned, else as the study states it, else built in."""
    defaults = dict(DEFAULTS)
    for name in study.vessels:
        for key in ("shift_hours", "transit_hours"):
            defaults.setdefault(f"vessels.{name}.{key}", DEFAULTS[f"vessels.ctv.{key}"])
    for name in study.activities:
        defaults.setdefault(f"activities.{name}.engineering_cost", 0.0)
    build = DistributionSpec.model_construct  # Validation cannot look at tracers.
    specs = {
        key: build(low=value[0], high=value[1]) if isinstance(value, tuple) else value
        for key, value in defaults.items()
    } | given_specs(study)
    for each in study.learned_costs.inputs if study.learned_costs else ():
        if each.key in specs:
            specs[each.key] = build(dist="lognormal", mean=each.mean, cov=each.cov)
    return specs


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


def _correlation(study: CostTables) -> tuple[tuple[str, ...], Array | None]:
    if (learned := study.learned_costs) is None:
        return (), None
    return tuple(each.key for each in learned.inputs), jnp.asarray(learned.correlation, float)


def cost_model(study: CostTables) -> CostModel:
    """The study's cost model, learned ranges included. The study's floats may be tracers."""
    inputs = {key: to_quantity(spec) for key, spec in input_specs(study).items()}
    return CostModel(inputs, *_correlation(study))


@partial(jax.jit, static_argnums=(1, 3))
def _price(
    specs: dict[str, Spec],
    correlated: tuple[str, ...],
    correlation: Array | None,
    names: tuple[str, str, str],
) -> UnitCosts:
    inputs = {key: to_quantity(spec) for key, spec in specs.items()}
    return unit_costs(CostModel(inputs, correlated, correlation), *names)


def _keys(activity: str, vessel: str, location: str) -> Sequence[str]:
    return Campaign(vessel, 1, {(activity, location): 1}).keys


def price(study: CostTables, activity: str, vessel: str, location: str) -> UnitCosts:
    """Exact expected costs of an activity. The study's floats may be tracers."""
    check_pricing(study, activity, vessel, location)
    specs = input_specs(study)
    needed = {key: specs[key] for key in _keys(activity, vessel, location)}
    return _price(needed, *_correlation(study), (activity, vessel, location))


def currency_notes(study: CostTables, used: Iterable[tuple[str, str]]) -> list[str]:
    """A warning if these (activity, vessel) pairs mix built-in euros with another currency."""
    own = {*given_specs(study), *_correlation(study)[0]}
    keys = dict.fromkeys(key for pair in used for key in _keys(*pair, "below_water"))
    euros = [key for key in keys if key.endswith("_cost") and DEFAULTS.get(key) and key not in own]
    if not euros or currency_code(study.currency) == CURRENCY:
        return []
    return [
        f"The study is in {study.currency}, but the built-in costs are in euros ({CURRENCY}) and "
        f"are not converted. Give your own for: {', '.join(euros)}."
    ]

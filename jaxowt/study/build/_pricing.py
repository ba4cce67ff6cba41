"""From a study's cost tables to a cost model, and to the expected costs that plans use."""

from collections.abc import Iterable, Sequence
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxowt._errors import InputError
from jaxowt.costs._campaign import Campaign
from jaxowt.costs._model import CURRENCY, DEFAULTS, CostModel
from jaxowt.costs._moments import UnitCosts, unit_costs
from jaxowt.study.build._quantities import to_quantity
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._cost_tables import (
    CostTables,
    Spec,
    check_pricing,
    currency_code,
    given_specs,
)
from jaxowt.study.schema._learned_costs import LearnedCosts, UnreadCosts
from jaxowt.study.schema._quantities import DistributionSpec
from jaxowt.study.schema._study import Study


def _learned(study: CostTables) -> LearnedCosts | None:
    if isinstance(learned := study.learned_costs, UnreadCosts):
        raise InputError(
            f"The learned costs in {learned.file} have not been loaded. "
            "Read their study with read_study or parse_study."
        )
    return learned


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
    for each in learned.inputs if (learned := _learned(study)) else ():
        if each.key in specs:
            specs[each.key] = build(dist="lognormal", mean=each.mean, cov=each.cov)
    return specs


def _correlation(study: CostTables) -> tuple[tuple[str, ...], Array | None]:
    if (learned := _learned(study)) is None:
        return (), None
    return tuple(each.key for each in learned.inputs), jnp.asarray(learned.correlation, float)


def cost_model(study: Study) -> CostModel:
    """The cost model of a study: the built-in ranges, replaced by its own and by learned ones.

    Args:
        study: Its `vessels`, `activities` and `learned_costs` count. Its floats may be tracers.

    Returns:
        The model, in the study's currency. Built-in ranges are in euros, and are not converted.
    """
    study = load_files(study)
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

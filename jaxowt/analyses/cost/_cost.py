"""`jaxowt.cost`: what a study's campaigns cost, and why."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import jax
import numpy as np

from jaxowt._errors import InputError
from jaxowt.costs._campaign import Campaign
from jaxowt.costs._model import CURRENCY, CostModel
from jaxowt.costs._moments import (
    CostMoments,
    ExactSobolIndices,
    UnitCosts,
    exact_moments,
    exact_sobol_indices,
    input_moments,
)
from jaxowt.costs._sampling import CostDistribution, sample_cost
from jaxowt.probability import Estimate
from jaxowt.probability.monte_carlo._run import Run, part_of
from jaxowt.study.build._pricing import cost_model, currency_notes, input_specs, price
from jaxowt.study.records._named_files import load_files
from jaxowt.study.schema._cost_tables import given_specs, spec_text
from jaxowt.study.schema._study import Study

if TYPE_CHECKING:
    from jaxowt.analyses.cost._learning import CostLearning
    from jaxowt.tables import TableOptions

PERCENTILES = (5, 25, 50, 75, 95, 99)


class CampaignCost(NamedTuple):
    name: str
    campaign: Campaign
    mean: Estimate
    cov: Estimate
    quantiles: dict[int, Estimate]  # By percent.
    exact: CostMoments
    sobol: ExactSobolIndices  # By study key, with the largest first-order index first.
    distribution: CostDistribution


class CostInput(NamedTuple):
    key: str
    origin: str  # "built in", "study" or "invoices".
    stated: str
    mean: float
    cov: float


@dataclass(frozen=True)
class CostResult:
    name: str
    currency: str
    seed: int
    campaigns: list[CampaignCost]
    unit_costs: dict[tuple[str, str, str], UnitCosts]  # By activity, vessel and location.
    inputs: list[CostInput]
    learning: "CostLearning | None"
    notes: list[str]


def _campaigns(study: Study) -> dict[str, Campaign]:
    """The study's campaigns; without any, one for each inspection and repair that it prices."""
    if study.campaigns:
        return {spec.name: spec.to_campaign() for spec in study.campaigns}
    actions = [*study.inspections.items(), *study.repairs.items()]
    locations = dict.fromkeys(hotspot.location for hotspot in study.hotspots)
    return {
        f"{name}, {location.replace('_', ' ')}": Campaign(
            action.vessel, 1, {(action.activity, location): 1}
        )
        for name, action in actions
        for location in locations
        if action.activity and action.vessel and location
    }


def _analyse(
    key: jax.Array, model: CostModel, name: str, campaign: Campaign, samples: int, run: Run | None
) -> CampaignCost:
    sampled = sample_cost(key, model, campaign, samples=samples, run=run)
    values, errors = jax.device_get(sampled.quantile(np.array(PERCENTILES) / 100))
    quantiles = dict(zip(PERCENTILES, map(Estimate, values, errors), strict=True))
    first, total = jax.device_get(exact_sobol_indices(model, campaign))
    order = sorted(first, key=lambda each: -first[each])
    sobol = ExactSobolIndices(
        {each: first[each] for each in order}, {each: total[each] for each in order}
    )
    sampled, exact = jax.device_get((sampled, exact_moments(model, campaign)))
    return CampaignCost(name, campaign, sampled.mean, sampled.cov, quantiles, exact, sobol, sampled)


def _sampling_notes(each: CampaignCost) -> list[str]:
    mean, std = float(each.exact.mean), float(each.exact.std)
    mean_missed = abs(each.mean.value - mean) > 6 * each.mean.error + 1e-4 * mean
    cov_missed = abs(each.cov.value * mean - std) > 0.03 * std + 1e-4 * mean
    if not (mean_missed or cov_missed):
        return []
    return [
        f"{each.name}: the samples miss the exact mean ({mean:,.0f}) or CoV ({std / mean:.3f}), "
        "as happens with very wide ranges. Use the exact figures, or take more samples."
    ]


def _inputs(study: Study, model: CostModel, campaigns: list[Campaign]) -> list[CostInput]:
    specs, given = input_specs(study), given_specs(study)
    keys = [key for key in specs if any(key in campaign.keys for campaign in campaigns)]
    means, log_covariance = jax.device_get(jax.jit(input_moments)(model.select(keys)[0], None))
    covs = np.sqrt(np.expm1(np.diag(log_covariance)))
    origins = dict.fromkeys(given, "study") | dict.fromkeys(model.correlated, "invoices")
    return [
        CostInput(key, origins.get(key, "built in"), spec_text(specs[key]), mean, cov)
        for key, mean, cov in zip(keys, means, covs, strict=True)
    ]


def cost(
    study: Study,
    *,
    invoices: str | os.PathLike[str] | None = None,
    options: "TableOptions | None" = None,
    samples: int = 2**20,
    seed: int = 0,
    run: Run | None = None,
) -> CostResult:
    """The cost distribution, breakdown and drivers of each campaign in a study.

    With a table of `invoices`, the ranges are first learned from it, in place of any
    `learned_costs` that the study names. `options` say how to read that table, and `run`
    where to sample and what to resume.
    """
    study = load_files(study)
    campaigns = _campaigns(study)
    if not campaigns and invoices is None:
        raise InputError(
            f"{study.source}: campaigns: missing, and no hotspot has an activity to price. "
            "Add a [[campaigns]] table; `jaxowt example campaigns` prints some."
        )
    sampling_key, learning_key = jax.random.split(jax.random.key(seed))
    learning, notes = None, []
    if invoices is not None:
        from jaxowt.analyses.cost._learning import learn_from_invoices

        learning = learn_from_invoices(learning_key, study, invoices, options)
        study, notes = study.model_copy(update={"learned_costs": learning.costs}), [*learning.notes]
    model = cost_model(study)
    # One key for all: a campaign's figures then do not depend on which others the study has.
    results = []
    for index, (name, campaign) in enumerate(campaigns.items()):
        part = part_of(run, index, len(campaigns))
        results.append(_analyse(sampling_key, model, name, campaign, samples, part))
    tasks = dict.fromkeys(
        (activity, campaign.vessel, location)
        for campaign in campaigns.values()
        for activity, location in campaign.work
    )
    notes += currency_notes(study, [task[:2] for task in tasks])
    notes += [note for each in results for note in _sampling_notes(each)]
    return CostResult(
        name=study.name,
        currency=study.currency or CURRENCY,
        seed=seed,
        campaigns=results,
        unit_costs={task: jax.device_get(price(study, *task)) for task in tasks},
        inputs=_inputs(study, model, list(campaigns.values())),
        learning=learning,
        notes=notes,
    )

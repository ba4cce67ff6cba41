"""`jaxowt.cost`: what a study's campaigns cost, and why."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import jax
import numpy as np

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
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
    """What one campaign costs, in the study's currency.

    Attributes:
        name: The campaign's name.
        campaign: The vessel and its work.
        mean: The sampled mean.
        cov: The sampled coefficient of variation.
        quantiles: By percent: 5, 25, 50, 75, 95 and 99.
        exact: The exact mean, standard deviation and breakdown.
        sobol: The exact indices by study key, with the largest first-order index first.
        distribution: The sampled histogram.
    """

    name: str
    campaign: Campaign
    mean: Estimate
    cov: Estimate
    quantiles: dict[int, Estimate]
    exact: CostMoments
    sobol: ExactSobolIndices
    distribution: CostDistribution


class CostInput(NamedTuple):
    """One input of the cost model.

    Attributes:
        key: Its study key.
        origin: `"built in"`, `"study"` or `"invoices"`.
        stated: The number or range before any invoices, as text.
        mean: Its mean as it is used, in its own unit.
        cov: Its coefficient of variation.
    """

    key: str
    origin: str
    stated: str
    mean: float
    cov: float


@dataclass(frozen=True)
class CostResult:
    """What `jaxowt.cost` finds.

    Attributes:
        name: The study's name.
        currency: The study's unit of money, or `"EUR"`.
        seed: Of the random numbers.
        campaigns: Each campaign's cost.
        unit_costs: The expected costs by activity, vessel and location.
        inputs: The inputs that the campaigns use.
        learning: What the invoices changed, if there were any.
        notes: Sentences on what was assumed or skipped, and on figures not to rely on.
    """

    name: str
    currency: str
    seed: int
    campaigns: list[CampaignCost]
    unit_costs: dict[tuple[str, str, str], UnitCosts]
    inputs: list[CostInput]
    learning: "CostLearning | None"
    notes: list[str]

    def cost_per_component(self, priced: CampaignCost, sizes: np.ndarray) -> np.ndarray:
        """The mean cost of one component, were a campaign smaller or larger.

        The mix of work and the number of components on each turbine stay as they are.

        Args:
            priced: One of the `campaigns`.
            sizes: Numbers of components in all, (sizes,).

        Returns:
            The cost at each size, (sizes,).

        Raises:
            InputError: If `sizes` has not one axis.
        """
        check_shapes(sizes=(sizes, "sizes"))
        campaign, parts = priced.campaign, priced.exact.breakdown
        counts = {task: float(np.asarray(count)) for task, count in campaign.work.items()}
        units = {task: self.unit_costs[task[0], campaign.vessel, task[1]] for task in counts}
        total = sum(counts.values())
        component = sum(counts[task] * float(units[task].component) for task in counts) / total
        transits = np.maximum(sizes * np.asarray(campaign.turbines) / total - 1, 0)
        transit = float(next(iter(units.values())).transit)
        return (
            component + (float(parts.mobilisation + parts.engineering) + transits * transit) / sizes
        )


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
    indices = jax.device_get(exact_sobol_indices(model, campaign))
    first, total = indices.first, indices.total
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
    """The cost distribution, breakdown and drivers of each campaign, as `jaxowt cost` gives them.

    Args:
        study: A study with `[[campaigns]]`, or with inspections and repairs that name an activity.
        invoices: A table of past campaigns and their costs. The ranges are then first learned from
            it, in place of any `learned_costs` that the study names.
        options: How to read the table.
        samples: Of each campaign, rounded up to a multiple of 262,144.
        seed: The same seed gives the same result.
        run: Where to sample, what to resume, and whom to tell of progress.

    Returns:
        The figures of each campaign, by the model of Farhan et al.

    Raises:
        InputError: If there is nothing to price, or the invoices are unfit.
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

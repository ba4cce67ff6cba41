"""The result of `jaxowt cost` as text, JSON and a page."""

from typing import Any

from jaxowt.analyses.cost._cost import CampaignCost, CostResult
from jaxowt.report._text import TextTable, amount, table, with_error


def input_name(key: str) -> str:
    """A study key without what a campaign makes plain: `shift_cost`, `weld_repair.hours....`."""
    group, rest = key.split(".", 1)
    return rest.rsplit(".", 1)[1] if group == "vessels" else rest


def _driver(each: CampaignCost) -> str:
    drivers = (f"{input_name(key)} {share:.0%}" for key, share in each.sobol.first.items())
    return next(drivers) if each.exact.std else "none"


def _campaign_table(result: CostResult) -> TextTable:
    header = ["Campaign", "Mean", "5% quantile", "95% quantile", "CoV", "Most variance from"]
    return header, [
        [
            each.name,
            *(with_error(*figure) for figure in (each.mean, each.quantiles[5], each.quantiles[95])),
            f"{each.exact.cov:.2f}",
            _driver(each),
        ]
        for each in result.campaigns
    ]


def _unit_table(result: CostResult) -> TextTable:
    header = ["Activity", "Vessel", "Location", "Mobilisation", "Engineering", "Component"]
    rows = [
        [*task, *map(amount, (x.mobilisation, x.engineering, x.component, x.transit))]
        for task, x in result.unit_costs.items()
    ]
    return [*header, "Transit"], rows


def _learning_table(result: CostResult) -> TextTable:
    return ["Input", "Factor on its typical value", "90% interval"], [
        [
            each.key,
            f"{each.factor:.3f} ± {max(each.error, 0.001):.3f}",
            f"{each.low:.2f} to {each.high:.2f}",
        ]
        for each in (result.learning.changes if result.learning else ())
    ]


def summary(result: CostResult) -> str:
    parts = []
    if result.campaigns:
        parts += [
            f"{result.name}: costs in {result.currency}",
            table(*_campaign_table(result)),
            "Expected costs, which add up to any campaign's mean:",
            table(*_unit_table(result), left=3),
        ]
    if result.learning:
        parts += [
            f"Invoices learned from: {result.learning.costs.invoices}",
            table(*_learning_table(result)),
        ]
    elif any(each.origin == "invoices" for each in result.inputs):
        parts += ["The ranges are those of the study's learned_costs."]
    return "\n\n".join([*parts, *(f"Note: {note}" for note in result.notes)])


def _campaign_content(each: CampaignCost) -> dict[str, Any]:
    quantiles = {f"q{percent:02}": figure for percent, figure in each.quantiles.items()}
    return {
        "name": each.name,
        "mean": each.mean.value,
        "error": each.mean.error,
        "cov": each.cov.value,
        "cov_error": each.cov.error,
        "quantiles": {name: figure.value for name, figure in quantiles.items()},
        "quantile_errors": {name: figure.error for name, figure in quantiles.items()},
        "samples": each.distribution.samples,
        "exact": {"mean": each.exact.mean, "cov": each.exact.cov},
        "breakdown": each.exact.breakdown._asdict(),
        "sobol": {
            input_name(key): {"first": first, "total": each.sobol.total[key]}
            for key, first in each.sobol.first.items()
        },
    }


def content(result: CostResult) -> dict[str, Any]:
    learning = result.learning and {
        "invoices": result.learning.costs.invoices,
        "inputs": [change._asdict() for change in result.learning.changes],
        "r_hat": result.learning.r_hat,
        "effective_samples": result.learning.effective_samples,
        "divergences": result.learning.divergences,
    }
    return {
        "name": result.name,
        "currency": result.currency,
        "seed": result.seed,
        "campaigns": [_campaign_content(each) for each in result.campaigns],
        "unit_costs": [
            dict(zip(("activity", "vessel", "location"), task, strict=True)) | costs._asdict()
            for task, costs in result.unit_costs.items()
        ],
        "inputs": [each._asdict() for each in result.inputs],
        "learning": learning,
        "notes": result.notes,
    }


def page(result: CostResult) -> str:
    from jaxowt.report._html import render
    from jaxowt.report.cost import _figures as figures  # Matplotlib is slow to import.

    return render(
        "cost.html",
        title=result.name,
        seed=result.seed,
        result=result,
        figures=figures,
        input_name=input_name,
        campaign_table=_campaign_table(result),
        unit_table=_unit_table(result),
        learning_table=_learning_table(result),
    )

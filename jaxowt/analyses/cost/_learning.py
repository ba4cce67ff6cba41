"""From a table of invoices to learned cost ranges, with the checks a user needs to trust them."""

import os
from typing import NamedTuple

import jax
import numpy as np
from numpyro.diagnostics import effective_sample_size
from numpyro.distributions import Distribution

from jaxowt._errors import InputError
from jaxowt._io import write_atomically
from jaxowt.costs._learning import CostPosterior, learn, updated_model
from jaxowt.costs._model import CURRENCY, CostModel
from jaxowt.costs._moments import exact_moments, input_moments
from jaxowt.study.build._pricing import cost_model, currency_notes, input_specs
from jaxowt.study.records._invoices import Invoice, read_invoices
from jaxowt.study.schema._cost_tables import spec_text
from jaxowt.study.schema._learned_costs import FORMAT, LearnedCosts, LearnedInput
from jaxowt.study.schema._study import Study
from jaxowt.tables import TableOptions


class CostChange(NamedTuple):
    """What the invoices say of one input.

    Attributes:
        key: Its study key.
        factor: Its typical value over the one before the invoices: the posterior median.
        error: The standard error of `factor`, from sampling.
        low: The lower end of the factor's 90% credible interval.
        high: The upper end.
    """

    key: str
    factor: float
    error: float
    low: float
    high: float


class CostLearning(NamedTuple):
    """Cost ranges that were learned from invoices, with the sampler's diagnostics.

    Attributes:
        costs: The ranges, as a study's `learned_costs`.
        changes: Of each uncertain input, the largest first.
        r_hat: The worst split R-hat. From 1.05 on, the chains have not mixed.
        effective_samples: The smallest effective sample size.
        divergences: The number of divergent steps of NUTS.
        notes: Sentences on what was assumed or skipped, and on figures not to rely on.
    """

    costs: LearnedCosts
    changes: list[CostChange]
    r_hat: float
    effective_samples: float
    divergences: int
    notes: list[str]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file that a study names in `learned_costs`.

        Args:
            path: The TOML file to write. It is replaced whole or not at all.
        """
        write_atomically(path, self.costs.to_toml())


def _check_plausible(model: CostModel, invoices: list[Invoice], source: str) -> None:
    """A slip of units would be absorbed as scatter, and spoil every range."""
    for invoice in invoices:
        moments = exact_moments(model, invoice.campaign)
        mean, std = float(moments.mean), float(moments.std)
        reach = max(30.0, np.exp(6 * np.sqrt(np.log1p((std / mean) ** 2)))) if mean else 1.0
        if not mean / reach < invoice.cost < mean * reach:
            raise InputError(
                f"{invoice.place}: a cost of {invoice.cost:,.6g} is too far from the "
                f"{mean:,.0f} that the study expects. Give it in whole units of the study's "
                "currency, or correct the counts or the study's ranges."
            )
    keys = {key for invoice in invoices for key in invoice.campaign.keys}
    if not any(isinstance(model.inputs[key], Distribution) for key in keys):
        raise InputError(
            f"{source}: every input of these campaigns is a fixed number, so there is nothing to "
            "learn. Give a range in the study, such as shift_cost = { low = 5e3, high = 2e4 }."
        )


def _to_file(study: Study, learned: CostModel, count: int) -> LearnedCosts:
    quantities, _ = learned.select(learned.correlated)
    means, log_covariance = jax.device_get(jax.jit(input_moments)(quantities, None))
    covs, specs = np.sqrt(np.expm1(np.diag(log_covariance))), input_specs(study)
    inputs = [
        LearnedInput(
            key=key,
            started_from=spec_text(specs[key]),
            mean=float(f"{mean:.5g}"),
            cov=float(f"{cov:.4g}"),
        )
        for key, mean, cov in zip(learned.correlated, means, covs, strict=True)
    ]
    matrix = np.asarray(learned.correlation, float)
    return LearnedCosts(
        format=FORMAT,
        currency=study.currency or CURRENCY,
        invoices=count,
        correlation=((matrix + matrix.T) / 2).round(5).tolist(),
        inputs=tuple(inputs),
    )


def _changes(posterior: CostPosterior) -> list[CostChange]:
    logs = np.asarray(posterior.log_factors, float)
    low, median, high = np.exp(np.quantile(logs, [0.05, 0.5, 0.95], axis=(0, 1)))
    # The standard error of the median of a near-normal sample.
    error = median * logs.std(axis=(0, 1)) * np.sqrt(np.pi / 2 / effective_sample_size(logs))
    changes = map(CostChange, posterior.keys, median, error, low, high)
    return sorted(changes, key=lambda change: -abs(np.log(change.factor)))


def learn_from_invoices(
    key: jax.Array, study: Study, path: str | os.PathLike[str], options: TableOptions | None
) -> CostLearning:
    """Learn from the study's own ranges, so that no invoice can count twice."""
    invoices, notes = read_invoices(path, study, options)
    if study.learned_costs is not None:
        notes.append("The study's learned_costs are set aside: only these invoices count.")
    study = study.model_copy(update={"learned_costs": None})
    model, campaigns = cost_model(study), [invoice.campaign for invoice in invoices]
    _check_plausible(model, invoices, str(path))
    notes += currency_notes(study, [(a, c.vessel) for c in campaigns for a in c.activities])
    posterior = learn(key, model, campaigns, np.array([invoice.cost for invoice in invoices]))
    r_hat, effective_samples = posterior.diagnostics()
    diverged = np.asarray(posterior.diverged)
    if not r_hat < 1.05 or diverged.mean() > 0.02:
        notes.append(
            f"The sampler did not settle (R-hat {r_hat:.2f}, {diverged.sum()} divergent steps), so "
            "do not rely on these ranges. Look for invoices that contradict the study's ranges."
        )
    surprises = np.asarray(posterior.surprises)
    notes += [
        f"{invoices[i].place}: the cost is {abs(surprises[i]):.1f} standard deviations "
        f"{'above' if surprises[i] > 0 else 'below'} what the invoices suggest. Check it."
        for i in np.argsort(-np.abs(surprises))[:5]
        if abs(surprises[i]) > 3.5
    ]
    costs = _to_file(study, updated_model(model, posterior), len(invoices))
    return CostLearning(costs, _changes(posterior), r_hat, effective_samples, diverged.sum(), notes)

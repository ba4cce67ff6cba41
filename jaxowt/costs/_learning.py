"""Learning the cost ranges from invoices.

A range mixes two things: not knowing an input's typical value, which invoices cure, and its
scatter from one campaign to the next, which they only measure. On campaign j, input i is

    log x[i, j] = log median[i] + log_std[i] * (level[i] + scatter[i] * e[i, j])

with standard normal e. The priors give the level and the scatter half of the variance each, so
an input about which the invoices say nothing keeps its range. Given both, an invoice is taken
as lognormal with its exact mean and variance, which leaves no latent variable for each invoice.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PRNGKeyArray
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.infer import MCMC, NUTS, init_to_median

from jaxowt.costs._campaign import VESSEL_INPUTS, Campaign, Sizes
from jaxowt.costs._model import CostModel
from jaxowt.costs._moments import expand, input_moments

PRIOR_STD = 0.5**0.5
# What the model leaves out of any invoice, such as rounding to whole shifts. Without it,
# identical invoices would have an unbounded likelihood.
RESIDUAL_STD = 0.02


class Posterior(NamedTuple):
    """Draws for each uncertain input that the invoiced campaigns use."""

    keys: tuple[str, ...]
    log_factors: Float[Array, "chains draws inputs"]  # log(typical value / the prior median).
    log_scatters: Float[Array, "chains draws inputs"]  # Std of the log between campaigns.
    surprises: Float[Array, " invoices"]  # Standard deviations above the fitted cost.
    diverged: Bool[Array, "chains draws"]

    def diagnostics(self) -> tuple[float, float]:
        """The worst split R-hat and the smallest effective sample size."""
        draws = np.concatenate([self.log_factors, self.log_scatters], axis=-1, dtype=float)
        return float(split_gelman_rubin(draws).max()), float(effective_sample_size(draws).min())


class _Invoices(NamedTuple):
    slots: Int[Array, "invoices slots"]  # Where each campaign's inputs are among all inputs.
    sizes: Sizes  # With a leading axis of invoices.
    log_amounts: Float[Array, " invoices"]


class _Prior(NamedTuple):
    """The uncertain inputs come first, then the fixed ones."""

    log_medians: Float[Array, " uncertain"]
    log_stds: Float[Array, " uncertain"]
    fixed: Float[Array, " fixed"]


def _invoice_distribution(
    prior: _Prior,
    log_factors: Float[Array, " uncertain"],
    log_scatters: Float[Array, " uncertain"],
    invoices: _Invoices,
) -> dist.Normal:
    """The distribution of each invoice's logarithm."""
    means = jnp.append(jnp.exp(prior.log_medians + log_factors + log_scatters**2 / 2), prior.fixed)
    log_variances = jnp.append(log_scatters**2, jnp.zeros_like(prior.fixed))

    def log_moments(slots: Int[Array, " slots"], sizes: Sizes) -> tuple[Array, Array]:
        log_covariance = jnp.diag(log_variances[slots])
        products = expand(means[slots], log_covariance, sizes)
        variance = jnp.log1p(products.variance(log_covariance))
        return jnp.log(products.means.sum()) - variance / 2, variance

    mean, variance = jax.vmap(log_moments)(invoices.slots, invoices.sizes)
    return dist.Normal(mean, jnp.sqrt(variance + RESIDUAL_STD**2))


def _model(prior: _Prior, invoices: _Invoices) -> None:
    with numpyro.plate("inputs", len(prior.log_stds)):
        level = numpyro.sample("level", dist.Normal(0.0, PRIOR_STD))
        scatter = numpyro.sample("scatter", dist.HalfNormal(PRIOR_STD))
    fitted = _invoice_distribution(
        prior, prior.log_stds * level, prior.log_stds * scatter, invoices
    )
    numpyro.sample("invoices", fitted, obs=invoices.log_amounts)


@partial(jax.jit, static_argnames=("chains", "draws"))
def _sample(
    key: PRNGKeyArray, prior: _Prior, invoices: _Invoices, chains: int, draws: int
) -> tuple[Array, Array, Array, Array]:
    def chain(chain_key: PRNGKeyArray) -> tuple[Array, Array, Array]:
        kernel = NUTS(_model, dense_mass=True, target_accept_prob=0.9, init_strategy=init_to_median)
        mcmc = MCMC(kernel, num_warmup=min(draws, 500), num_samples=draws, progress_bar=False)
        mcmc.run(chain_key, prior, invoices)
        found = mcmc.get_samples()
        return found["level"], found["scatter"], mcmc.get_extra_fields()["diverging"]

    level, scatter, diverged = jax.lax.map(chain, jax.random.split(key, chains))
    log_factors, log_scatters = prior.log_stds * level, prior.log_stds * scatter
    fitted = _invoice_distribution(
        prior, log_factors.mean(axis=(0, 1)), log_scatters.mean(axis=(0, 1)), invoices
    )
    return log_factors, log_scatters, (invoices.log_amounts - fitted.loc) / fitted.scale, diverged


def _prior(model: CostModel, uncertain: Sequence[str], fixed: Sequence[str]) -> _Prior:
    """An input that is not lognormal enters as the lognormal with its mean and variance."""
    quantities, correlation = model.select(uncertain)
    if correlation is not None:
        raise ValueError("This model is already learned. Start again, with all the invoices.")
    means, log_covariance = input_moments(quantities, None)
    log_variances = jnp.diag(log_covariance)
    values = jnp.array([*model.select(fixed)[0], 0.0], dtype=float)  # The zero fills spare slots.
    return _Prior(jnp.log(means) - log_variances / 2, jnp.sqrt(log_variances), values)


def _stack(campaigns: Sequence[Campaign], keys: Sequence[str]) -> tuple[Array, Sizes]:
    """Pad the campaigns to one shape."""
    position = {key: index for index, key in enumerate(keys)}
    tasks = max(len(campaign.work) for campaign in campaigns)
    activities = max(len(campaign.activities) for campaign in campaigns)
    slots, sizes = [], []
    for campaign in campaigns:
        own = [position[key] for key in campaign.keys]
        split = len(VESSEL_INPUTS) + len(campaign.work)
        spare = [0] * (tasks - len(campaign.work)), [0] * (activities - len(campaign.activities))
        zero = [len(keys)]
        slots.append(own[:split] + zero * len(spare[0]) + own[split:] + zero * len(spare[1]))
        components, engineered, transits = campaign.sizes
        sizes.append((np.append(components, spare[0]), np.append(engineered, spare[1]), transits))
    columns = (jnp.asarray(np.array(column), dtype=float) for column in zip(*sizes, strict=True))
    return jnp.asarray(np.array(slots)), Sizes(*columns)


def learn(
    key: PRNGKeyArray,
    model: CostModel,
    campaigns: Sequence[Campaign],
    amounts: Float[ArrayLike, " invoices"],
    *,
    chains: int = 4,
    draws: int = 1000,
) -> Posterior:
    """Sample the posterior, by NUTS, given what each past campaign cost in all."""
    if not campaigns or jnp.shape(amounts) != (len(campaigns),):
        raise ValueError("Give at least one campaign, and one amount for each.")
    used = sorted({name for campaign in campaigns for name in campaign.keys})
    random = [isinstance(q, dist.Distribution) for q in model.select(used)[0]]
    uncertain = [name for name, is_random in zip(used, random, strict=True) if is_random]
    fixed = [name for name in used if name not in uncertain]
    if not uncertain:
        raise ValueError("Every input of these campaigns is a fixed number: nothing to learn.")
    invoices = _Invoices(*_stack(campaigns, uncertain + fixed), jnp.log(jnp.asarray(amounts)))
    prior = _prior(model, uncertain, fixed)
    return Posterior(tuple(uncertain), *_sample(key, prior, invoices, chains, draws))


def updated_model(model: CostModel, posterior: Posterior) -> CostModel:
    """The inputs of the next campaign, as the joint lognormal with the posterior's log moments.

    Invoices fix a product such as shift cost times hours better than either factor, so the
    inputs come out correlated. Dropping that would overstate the spread of a campaign's cost.
    """
    prior = _prior(model, posterior.keys, [])
    log_factors = posterior.log_factors.reshape(-1, len(posterior.keys))
    centred = log_factors - log_factors.mean(axis=0)
    covariance = jnp.matmul(centred.T, centred, precision="highest") / (len(centred) - 1)
    covariance += jnp.diag(jnp.mean(posterior.log_scatters**2, axis=(0, 1)))
    log_stds = jnp.sqrt(jnp.diag(covariance))
    log_medians = prior.log_medians + log_factors.mean(axis=0)
    learned = {
        name: dist.LogNormal(log_medians[i], log_stds[i]) for i, name in enumerate(posterior.keys)
    }
    correlation = covariance / jnp.outer(log_stds, log_stds)
    return CostModel(model.inputs | learned, posterior.keys, correlation)

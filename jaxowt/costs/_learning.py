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
from jaxtyping import Array, ArrayLike, Bool, Float, PRNGKeyArray
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.infer import MCMC, NUTS

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.costs._campaign import Campaign, CampaignSizes
from jaxowt.costs._model import CostModel
from jaxowt.costs._moments import expand, input_moments
from jaxowt.probability._quantities import LogNormal, Quantity

PRIOR_STD = 0.5**0.5
# What the model leaves out of any invoice, such as rounding to whole shifts. Without it,
# identical invoices would have an unbounded likelihood.
RESIDUAL_STD = 0.02


class CostPosterior(NamedTuple):
    """Posterior draws for each uncertain input that the invoiced campaigns use.

    Attributes:
        keys: The study keys of those inputs.
        log_factors: ln(typical value / the prior median), (chains, draws, inputs).
        log_scatters: The standard deviation of an input's logarithm between campaigns, likewise.
        surprises: Each invoice's standardised residual: the standard deviations by which its
            logarithm lies above the fitted one, (invoices,).
        diverged: Whether each step of NUTS diverged, (chains, draws).
    """

    keys: tuple[str, ...]
    log_factors: Float[Array, "chains draws inputs"]
    log_scatters: Float[Array, "chains draws inputs"]
    surprises: Float[Array, " invoices"]
    diverged: Bool[Array, "chains draws"]

    def diagnostics(self) -> tuple[float, float]:
        """Whether the chains have mixed.

        Returns:
            The worst split R-hat, and the smallest effective sample size.
        """
        draws = np.concatenate([self.log_factors, self.log_scatters], axis=-1, dtype=float)
        return float(split_gelman_rubin(draws).max()), float(effective_sample_size(draws).min())


class _Invoices(NamedTuple):
    """Each invoiced campaign's cost as a sum of products of the uncertain inputs."""

    products: Float[ArrayLike, "invoices products"]  # At the prior medians, over the amount paid.
    exponents: Float[ArrayLike, "invoices products inputs"]


def _log_ratio(
    log_factors: Float[Array, " inputs"], log_scatters: Float[Array, " inputs"], invoices: _Invoices
) -> dist.Normal:
    """The distribution of log(cost / amount paid) for each invoice, as in `_moments`."""
    exponents, variances = jnp.asarray(invoices.exponents), log_scatters**2
    means = invoices.products * jnp.exp((exponents * (log_factors + variances / 2)).sum(axis=-1))
    shares = means / means.sum(axis=1, keepdims=True)
    overlap = (exponents[:, :, None] * exponents[:, None] * variances).sum(axis=-1)
    variance = jnp.log1p((shares[:, :, None] * shares[:, None] * jnp.expm1(overlap)).sum((1, 2)))
    mean = jnp.log(means.sum(axis=1)) - variance / 2
    return dist.Normal(mean, jnp.sqrt(variance + RESIDUAL_STD**2), validate_args=False)


def _model(log_stds: Float[Array, " inputs"], invoices: _Invoices) -> None:
    with numpyro.plate("inputs", len(log_stds)):
        level = numpyro.sample("level", dist.Normal(0.0, PRIOR_STD))
        # Only its square matters. Leaving the sign free spares NUTS a boundary at zero.
        scatter = numpyro.sample("scatter", dist.Normal(0.0, PRIOR_STD))
    fitted = _log_ratio(log_stds * level, log_stds * scatter, invoices)
    numpyro.sample("invoices", fitted, obs=jnp.zeros(fitted.batch_shape))


@partial(jax.jit, static_argnames=("chains", "draws"))
def _sample(
    key: PRNGKeyArray, log_stds: Array, invoices: _Invoices, chains: int, draws: int
) -> tuple[Array, Array, Array, Array]:
    def chain(chain_key: PRNGKeyArray) -> tuple[Array, Array, Array]:
        kernel = NUTS(_model, dense_mass=[("level",)], target_accept_prob=0.9)
        mcmc = MCMC(kernel, num_warmup=min(draws, 500), num_samples=draws, progress_bar=False)
        mcmc.run(chain_key, log_stds, invoices)
        found = mcmc.get_samples()
        return found["level"], jnp.abs(found["scatter"]), mcmc.get_extra_fields()["diverging"]

    level, scatter, diverged = jax.lax.map(chain, jax.random.split(key, chains))
    log_factors, log_scatters = log_stds * level, log_stds * scatter
    fitted = _log_ratio(log_factors.mean(axis=(0, 1)), log_scatters.mean(axis=(0, 1)), invoices)
    return log_factors, log_scatters, -fitted.loc / fitted.scale, diverged


@jax.jit
def _as_lognormal(quantities: list[Quantity]) -> tuple[Array, Array]:
    """Medians and log stds of the lognormals that have these inputs' means and variances."""
    means, log_covariance = input_moments(quantities, None)
    return means * jnp.exp(-jnp.diag(log_covariance) / 2), jnp.sqrt(jnp.diag(log_covariance))


@jax.jit
def _products(values: Float[Array, " inputs"], sizes: CampaignSizes) -> tuple[ArrayLike, ArrayLike]:
    products = expand(values, jnp.zeros((len(values), len(values))), sizes)
    return products.means, products.exponents


def _expand_invoices(
    campaigns: Sequence[Campaign],
    amounts: ArrayLike,
    medians: dict[str, ArrayLike],
    keys: list[str],
) -> _Invoices:
    expanded = []
    for campaign in campaigns:
        values = np.array([medians[name] for name in campaign.keys])
        means, exponents = jax.device_get(_products(values, campaign.sizes))
        to_keys = np.array(campaign.keys)[:, None] == np.array(keys)
        expanded.append((means, exponents @ to_keys))
    most = max(len(means) for means, _ in expanded)  # Smaller campaigns get products of zero.
    return _Invoices(
        np.array([np.pad(m, (0, most - len(m))) for m, _ in expanded]) / np.c_[amounts],
        np.array([np.pad(e, ((0, most - len(e)), (0, 0))) for _, e in expanded]),
    )


def learn(
    key: PRNGKeyArray,
    model: CostModel,
    campaigns: Sequence[Campaign],
    amounts: Float[ArrayLike, " invoices"],
    *,
    chains: int = 4,
    draws: int = 500,
) -> CostPosterior:
    """Sample the posterior, by NUTS, given what each past campaign cost in all.

    An input that is not lognormal enters as the lognormal with its mean and variance.

    Args:
        key: A JAX random key.
        model: The prior ranges, with no correlation among the inputs that the campaigns use.
        campaigns: The past campaigns.
        amounts: What each cost, in the model's currency, (invoices,).
        chains: The number of Markov chains.
        draws: Kept from each chain, after as many of warm-up, up to 500.

    Returns:
        The draws, for `updated_model`.

    Raises:
        InputError: If there is not one positive amount for each campaign, the model is already
            learned, or every input is fixed.
    """
    check_shapes(amounts=(amounts, f"{len(campaigns)}"))
    if not campaigns or not np.all(np.greater(amounts, 0)):
        raise InputError("Give at least one campaign, and one positive amount for each.")
    used = sorted({name for campaign in campaigns for name in campaign.keys})
    quantities, correlation = model.select(used)
    if correlation is not None:
        raise InputError("This model is already learned. Start again, with all the invoices.")
    medians, log_stds = jax.device_get(_as_lognormal(quantities))
    keys = [name for name, log_std in zip(used, log_stds, strict=True) if log_std > 0]
    if not keys:
        raise InputError("Every input of these campaigns is a fixed number: nothing to learn.")
    invoices = _expand_invoices(campaigns, amounts, dict(zip(used, medians, strict=True)), keys)
    return CostPosterior(
        tuple(keys), *_sample(key, log_stds[log_stds > 0], invoices, chains, draws)
    )


def updated_model(model: CostModel, posterior: CostPosterior) -> CostModel:
    """The inputs of the next campaign, as the joint lognormal with the posterior's log moments.

    Invoices fix a product such as shift cost times hours better than either factor, so the
    inputs come out correlated. Dropping that would overstate the spread of a campaign's cost.

    Args:
        model: The one that was given to `learn`.
        posterior: What `learn` returned.

    Returns:
        The model with the learned inputs replaced.

    Raises:
        InputError: If the draws do not fit the posterior's keys.
    """
    axes = f"chains draws {len(posterior.keys)}"
    check_shapes(
        log_factors=(posterior.log_factors, axes), log_scatters=(posterior.log_scatters, axes)
    )
    medians, _ = _as_lognormal(model.select(posterior.keys)[0])
    log_factors = posterior.log_factors.reshape(-1, len(posterior.keys))
    centred = log_factors - log_factors.mean(axis=0)
    covariance = jnp.matmul(centred.T, centred, precision="highest") / (len(centred) - 1)
    covariance += jnp.diag(jnp.mean(posterior.log_scatters**2, axis=(0, 1)))
    log_stds = jnp.sqrt(jnp.diag(covariance))
    log_medians = jnp.log(medians) + log_factors.mean(axis=0)
    learned = {
        name: LogNormal(log_medians[i], log_stds[i]) for i, name in enumerate(posterior.keys)
    }
    correlation = covariance / jnp.outer(log_stds, log_stds)
    return CostModel(model.inputs | learned, posterior.keys, correlation)

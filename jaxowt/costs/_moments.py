"""Exact means, variances and Sobol indices of a campaign's cost.

The cost is a sum of products in which no input appears twice. With R[i, j] defined by
E[x_i x_j] = E[x_i] E[x_j] exp(R[i, j]), two products with 0/1 exponents a and b have the
covariance E[a] E[b] expm1(a R b). That is exact for independent inputs of any distribution
with a variance, and for jointly lognormal ones, where R is the covariance of the logarithms.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float
from numpyro.distributions import Distribution, LogNormal

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.costs._campaign import VESSEL_INPUTS, Campaign, CampaignSizes, CostBreakdown
from jaxowt.costs._model import CostModel
from jaxowt.probability import Quantity

_einsum = partial(jnp.einsum, precision="highest")


class CostMoments(NamedTuple):
    """The exact moments of a campaign's cost, in the model's currency.

    Attributes:
        mean: The expected cost.
        std: Its standard deviation.
        breakdown: The mean, by cause.
    """

    mean: Float[Array, ""]
    std: Float[Array, ""]
    breakdown: CostBreakdown

    @property
    def cov(self) -> Float[ArrayLike, ""]:
        """The coefficient of variation; 0 for a campaign that costs nothing."""
        return self.std / (self.mean + (self.mean == 0))


class UnitCosts(NamedTuple):
    """Expected costs from which any campaign of one activity adds up (Eqs 19, 20, 39, 41).

    Attributes:
        mobilisation: Once a campaign.
        engineering: Once a campaign, or once a life if the design is reused.
        component: For each component, weather included.
        transit: For each turbine after the first, weather included.
    """

    mobilisation: Float[Array, ""]
    engineering: Float[Array, ""]
    component: Float[Array, ""]
    transit: Float[Array, ""]

    @property
    def campaign(self) -> Float[Array, ""]:
        """The part that does not depend on the campaign's size."""
        return self.mobilisation + self.engineering


class ExactSobolIndices(NamedTuple):
    """Shares of the cost's variance, by the name of an input or of a group.

    Attributes:
        first: The share that knowing it would remove (Farhan et al., Eq 14).
        total: The share left when all others are known.
    """

    first: dict[str, Float[Array, ""]]
    total: dict[str, Float[Array, ""]]


class Products(NamedTuple):
    """The expanded cost: one row for each product of inputs."""

    means: Float[Array, " products"]
    exponents: Float[np.ndarray, "products inputs"]
    causes: tuple[str, ...]  # The field of `CostBreakdown` to which each product belongs.

    def variance(
        self,
        log_covariance: Float[Array, "inputs inputs"],
        beyond: Float[Array, "inputs inputs"] | None = None,
    ) -> Float[Array, ""]:
        """The variance over the squared mean, which stays in range in float32.

        With `beyond`, it is what `log_covariance` adds to the variance that `beyond` gives.
        """

        def overlap(matrix: Array) -> Array:
            return _einsum("ti,ij,uj->tu", self.exponents, matrix, self.exponents)

        total = self.means.sum()
        shares = self.means / jnp.where(total == 0, 1.0, total)
        growth = 1.0 if beyond is None else jnp.exp(overlap(beyond))
        return (shares[:, None] * shares * growth * jnp.expm1(overlap(log_covariance))).sum()


def _safe_sqrt(value: Float[Array, "..."]) -> Float[Array, "..."]:
    positive = value > 0
    return jnp.where(positive, jnp.sqrt(jnp.where(positive, value, 1.0)), 0.0)


def _log_variance(quantity: Quantity) -> ArrayLike:
    if isinstance(quantity, LogNormal):
        return quantity.scale**2
    if isinstance(quantity, Distribution):
        return jnp.log1p(quantity.variance / quantity.mean**2)
    return 0.0


def input_moments(
    quantities: Sequence[Quantity], correlation: Float[Array, "inputs inputs"] | None
) -> tuple[Float[Array, " inputs"], Float[Array, "inputs inputs"]]:
    """The inputs' means, and the matrix R of the module's docstring."""
    means = jnp.array([q.mean if isinstance(q, Distribution) else q for q in quantities], float)
    log_variances = jnp.array([_log_variance(q) for q in quantities], float)
    if correlation is None:
        return means, jnp.diag(log_variances)
    log_stds = _safe_sqrt(log_variances)
    return means, log_stds[:, None] * correlation * log_stds


def expand(
    means: Float[Array, " inputs"],
    log_covariance: Float[Array, "inputs inputs"],
    sizes: CampaignSizes,
) -> Products:
    """Multiply out `breakdown`. Inputs are in the order of `Campaign.keys`."""
    check_shapes(work=(sizes.components, "tasks"), turbines=(sizes.transits, ""))
    mobilisation, shift_cost, shift_hours, downtime, transit = range(len(VESSEL_INPUTS))
    hours = range(transit + 1, transit + 1 + len(sizes.components))
    engineering = range(hours.stop, len(means))
    timed = [("transit", transit), *(("work", i) for i in hours)]
    rows = [
        ("mobilisation", [mobilisation]),
        *(("engineering", [i]) for i in engineering),
        *((cause, [shift_cost, i]) for cause, i in timed),
        *(("weather", [shift_cost, i, downtime]) for _, i in timed),
    ]
    exponents = np.array([np.isin(np.arange(len(means)), row) for _, row in rows], dtype=float)
    shifts = jnp.append(sizes.transits, sizes.components) / means[shift_hours]
    factors = jnp.concatenate([jnp.ones(1), sizes.engineered, shifts, shifts])
    between = log_covariance * (1 - np.eye(len(means)))
    dependence = jnp.exp(_einsum("ti,ij,tj->t", exponents, between, exponents) / 2)
    independent = jnp.prod(jnp.where(exponents > 0, means, 1.0), axis=1)
    return Products(factors * independent * dependence, exponents, tuple(c for c, _ in rows))


@jax.jit
def _moments(
    quantities: list[Quantity],
    correlation: Float[Array, "inputs inputs"] | None,
    sizes: CampaignSizes,
) -> CostMoments:
    means, log_covariance = input_moments(quantities, correlation)
    products = expand(means, log_covariance, sizes)
    causes = np.array(products.causes)
    parts = CostBreakdown(*(products.means.sum(where=causes == c) for c in CostBreakdown._fields))
    return CostMoments(
        parts.total, parts.total * _safe_sqrt(products.variance(log_covariance)), parts
    )


def exact_moments(model: CostModel, campaign: Campaign) -> CostMoments:
    """The mean and standard deviation of a campaign's cost, with no sampling.

    Args:
        model: The inputs, from `default_model` or `jaxowt.files.cost_model`.
        campaign: The vessel and its work.

    Returns:
        The moments, which are differentiable.

    Raises:
        InputError: If the model lacks an input of the campaign, or a count is not one number.

    Example:
        >>> from jaxowt.costs import Campaign, default_model, exact_moments
        >>> model = default_model({"vessels.ctv.mobilisation_cost": 5000.0})
        >>> campaign = Campaign("ctv", 1, {("em_inspection", "above_water"): 2})
        >>> float(exact_moments(model, campaign).breakdown.mobilisation)
        5000.0
    """
    return _moments(*model.select(campaign.keys), campaign.sizes)


def unit_costs(model: CostModel, activity: str, vessel: str, location: str) -> UnitCosts:
    """The expected costs that a decision analysis needs (Farhan et al., Tables 7 and 8).

    Args:
        model: The inputs, from `default_model` or `jaxowt.files.cost_model`.
        activity: Its name in the model, such as `"em_inspection"`.
        vessel: Such as `"ctv"`.
        location: `"above_water"` or `"below_water"`.

    Returns:
        The costs of a campaign, of a component and of a transit.

    Raises:
        InputError: If the model lacks an input for these.
    """
    campaign = Campaign(vessel, 2, {(activity, location): 1})
    products = expand(*input_moments(*model.select(campaign.keys)), campaign.sizes)
    mobilisation, engineering, transit, work, transit_delay, work_delay = products.means
    return UnitCosts(mobilisation, engineering, work + work_delay, transit + transit_delay)


@jax.jit
def _indices(
    quantities: list[Quantity],
    correlation: Float[Array, "inputs inputs"] | None,
    sizes: CampaignSizes,
    masks: Float[ArrayLike, "groups inputs"],
) -> Float[Array, "groups 2"]:
    """The first-order and total index for each 0/1 row of `masks`."""
    means, log_covariance = input_moments(quantities, correlation)
    products = expand(means, log_covariance, sizes)
    log_stds = _safe_sqrt(jnp.diag(log_covariance))

    def explained(known: Float[Array, " inputs"]) -> Float[Array, "inputs inputs"]:
        """The covariance of the logarithms' means, given the known inputs."""
        if correlation is None:
            return log_covariance * known
        among_known = known[:, None] * correlation * known + jnp.diag(1 - known)
        with_known = known[:, None] * correlation * log_stds
        return _einsum("ki,kj->ij", with_known, jnp.linalg.solve(among_known, with_known))

    def both(mask: Float[Array, " inputs"]) -> Float[Array, " 2"]:
        by_others = explained(1 - mask)
        total = products.variance(log_covariance - by_others, beyond=by_others)
        return jnp.stack([products.variance(explained(mask)), total])

    variance = products.variance(log_covariance)
    return jax.vmap(both)(jnp.asarray(masks)) / jnp.where(variance > 0, variance, 1.0)


def exact_sobol_indices(
    model: CostModel, campaign: Campaign, groups: Mapping[str, Sequence[str]] | None = None
) -> ExactSobolIndices:
    """First-order and total Sobol indices of each uncertain input, or of named groups of them.

    The first is the share of the variance that knowing the input would remove; the total is
    the share left when all others are known. With correlated inputs the first can be the larger.

    Args:
        model: The inputs, from `default_model` or `jaxowt.files.cost_model`.
        campaign: The vessel and its work.
        groups: By name, the study keys in each group. By default each uncertain input is one.

    Returns:
        Both indices, by key or by group.

    Raises:
        InputError: If a key is not an input of the campaign, or the model lacks one that is.
    """
    keys = campaign.keys
    quantities, correlation = model.select(keys)
    if groups is None:
        groups = {key: [key] for key in keys if isinstance(model.inputs[key], Distribution)}
    if unknown := [key for group in groups.values() for key in group if key not in keys]:
        raise InputError(f"{unknown[0]} is not an input of this campaign. It has: {keys}")
    masks = np.array([np.isin(keys, group) for group in groups.values()], dtype=float)
    found = list(_indices(quantities, correlation, campaign.sizes, masks.reshape(-1, len(keys))))
    return ExactSobolIndices(
        *({n: x[i] for n, x in zip(groups, found, strict=True)} for i in (0, 1))
    )

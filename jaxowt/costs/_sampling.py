"""The distribution of a campaign's cost, from any number of samples in constant memory."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.costs._campaign import Campaign, CampaignSizes, breakdown
from jaxowt.costs._model import CostModel
from jaxowt.probability import Estimate, Quantity, from_standard_normal, sobol_points
from jaxowt.probability._estimate import from_replicates
from jaxowt.probability.monte_carlo._driver import AbstractSummary, accumulate
from jaxowt.probability.monte_carlo._run import Run
from jaxowt.probability.monte_carlo._running import (
    RunningMoments,
    merge_moments,
    moments_of,
    no_moments,
)

_BLOCK = 2**14  # Samples of one batch in a chunk.
_BATCHES = 16  # Independent batches, whose spread gives the errors.
_BINS = 2048
_REACH = 4.5  # The bins span the costs with all inputs this many standard deviations out.


class CostDistribution(NamedTuple):
    """Sampled figures, and a fine histogram for each independent batch.

    Attributes:
        mean: Of the cost, in the model's currency.
        cov: Its coefficient of variation.
        edges: Of the bins, evenly spaced in the logarithm, (bins + 1,).
        counts: The samples in each bin, (batches, bins). The end bins take the overflow.
    """

    mean: Estimate
    cov: Estimate
    edges: Float[Array, " edges"]
    counts: Int[Array, "batches bins"]

    @property
    def samples(self) -> int:
        """The number of samples in all batches."""
        return int(self.counts[0].sum()) * len(self.counts)

    def quantile(self, probability: Float[ArrayLike, "..."]) -> Estimate:
        """The cost that is not exceeded with a given probability.

        Args:
            probability: From 1e-4 to 1 - 1e-4, of any shape.

        Returns:
            The costs and their standard errors, in that shape.
        """
        return _quantile(self.edges, self.counts, jnp.asarray(probability))


@jax.jit
def _quantile(edges: Array, counts: Array, probability: Array) -> Estimate:
    below = jnp.pad(jnp.cumsum(counts, axis=1), ((0, 0), (1, 0)))
    return from_replicates(
        jax.vmap(lambda row: jnp.interp(probability, row / row[-1], edges))(below)
    )


_Total = tuple[RunningMoments, Array]  # For each batch: the moments, and the counts in the bins.


class _CostSamples(AbstractSummary):
    """A chunk is one block of Sobol' points for each batch."""

    round: ClassVar[int] = 64

    quantities: list[Quantity]
    correlation: Float[Array, "inputs inputs"] | None
    sizes: CampaignSizes

    def scales(self) -> tuple[Array, Array, Array, Array]:
        """The lowest edge, the central cost, a bin's log width, and whether all costs are 0."""
        # The cost rises with every positive input, so these bracket nearly all samples.
        reach = jnp.array([-_REACH, 0, _REACH])
        corners = [jnp.maximum(from_standard_normal(q, reach), 0) for q in self.quantities]
        low, centre, high = breakdown(corners, self.sizes).total
        free = high == 0
        centre = jnp.where(free, 1.0, centre)
        low, high = jnp.maximum(low, 1e-9 * centre), jnp.maximum(high, centre)
        return low, centre, jnp.log(high / low) / _BINS, free

    def sampler(self) -> Callable[[PRNGKeyArray], _Total]:
        quantities, (low, centre, width, _) = self.quantities, self.scales()
        factor = None if self.correlation is None else jnp.linalg.cholesky(self.correlation)

        @jax.jit
        def block(key: PRNGKeyArray) -> _Total:
            # One input at a time: transforming the whole matrix does not vectorise on a CPU.
            points = sobol_points(key, _BLOCK, len(quantities))
            normal = [2**0.5 * jax.lax.erf_inv(2 * column - 1) for column in points.T]
            if factor is not None:
                normal = list(jnp.matmul(factor, jnp.stack(normal), precision="highest"))
            values = [from_standard_normal(q, u) for q, u in zip(quantities, normal, strict=True)]
            costs = breakdown(values, self.sizes).total
            bins = jnp.log(jnp.maximum(costs, low) / low) / jnp.where(width > 0, width, 1.0)
            bins = jnp.minimum(bins, _BINS - 1).astype(jnp.int32)
            offset = (costs - centre) / centre  # Its square cannot overflow in float32.
            return moments_of(offset), jnp.zeros(_BINS, jnp.int32).at[bins].add(1)

        def chunk(key: PRNGKeyArray) -> _Total:
            # A CPU is quickest on a block that fits its cache; an accelerator needs more at once.
            moments, counts = jax.lax.platform_dependent(
                jax.random.split(key, _BATCHES),
                cpu=lambda keys: jax.lax.map(block, keys),
                default=jax.vmap(block),
            )
            return moments._replace(chunks=moments.chunks[0]), counts

        return chunk

    def empty(self) -> _Total:
        return no_moments((_BATCHES,)), jnp.zeros((_BATCHES, _BINS), jnp.int32)

    def merge(self, first: _Total, second: _Total) -> _Total:
        return merge_moments(first[0], second[0]), first[1] + second[1]


@jax.jit
def _distribution(job: _CostSamples, moments: RunningMoments, counts: Array) -> CostDistribution:
    low, centre, width, free = job.scales()
    cov = jnp.sqrt(moments.variance) / jnp.where(moments.mean > -1, 1 + moments.mean, 1)
    edges = jnp.where(free, 0, low) * jnp.exp(width * jnp.arange(_BINS + 1))
    offset, error = from_replicates(moments.mean)
    mean = Estimate(centre + centre * offset, centre * error)
    return CostDistribution(mean, from_replicates(cov), edges, counts)


def sample_cost(
    key: PRNGKeyArray,
    model: CostModel,
    campaign: Campaign,
    *,
    samples: int = 2**20,
    run: Run | None = None,
) -> CostDistribution:
    """Sample a campaign's cost by randomised quasi-Monte Carlo.

    For gradients, use `exact_moments` or `campaign_cost`.

    Args:
        key: A JAX random key.
        model: The inputs, from `default_model` or `jaxowt.files.cost_model`.
        campaign: The vessel and its work.
        samples: Up to 1e10, rounded up to a multiple of 262,144. A new count compiles nothing.
        run: Where to sample, what to resume, and whom to tell of progress.

    Returns:
        The mean, the coefficient of variation and a histogram, all with standard errors.

    Raises:
        InputError: If `samples` is out of range, the model lacks an input, or a count is not one
            number.
    """
    if not 1 <= samples <= 10**10:
        raise InputError(f"samples is {samples}; give a number from 1 to 1e10.")
    # As arrays, the campaign's sizes and the fixed inputs can change without a new compilation.
    inputs = (*model.select(campaign.keys), campaign.sizes)
    check_shapes(work=(campaign.sizes.components, "tasks"), turbines=(campaign.turbines, ""))
    job = _CostSamples(*jax.tree.map(jnp.asarray, inputs))
    return _distribution(job, *accumulate(key, job, -(-samples // (_BLOCK * _BATCHES)), run))

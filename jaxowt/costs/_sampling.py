"""The distribution of a campaign's cost, from any number of samples in constant memory."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int, PRNGKeyArray

from jaxowt.costs._campaign import Campaign, Sizes, breakdown
from jaxowt.costs._model import CostModel
from jaxowt.probability import Estimate, Quantity, from_standard_normal, sobol_points
from jaxowt.probability._estimate import from_replicates

_BLOCK = 2**14  # Samples in memory at a time.
_BATCHES = 16  # Independent batches, whose spread gives the errors.
_BINS = 2048
_REACH = 4.5  # The bins span the costs with all inputs this many standard deviations out.


class CostDistribution(NamedTuple):
    """Sampled figures, and a fine histogram for each independent batch."""

    mean: Estimate
    cov: Estimate
    edges: Float[Array, " edges"]  # Evenly spaced in the logarithm; end bins take the overflow.
    counts: Int[Array, "batches bins"]

    @property
    def samples(self) -> int:
        return int(self.counts[0].sum()) * len(self.counts)

    def quantile(self, probability: Float[ArrayLike, "..."]) -> Estimate:
        """The cost that is not exceeded with this probability, from 1e-4 to 1 - 1e-4."""
        return _quantile(self.edges, self.counts, jnp.asarray(probability))


@jax.jit
def _quantile(edges: Array, counts: Array, probability: Array) -> Estimate:
    below = jnp.pad(jnp.cumsum(counts, axis=1), ((0, 0), (1, 0)))
    return from_replicates(
        jax.vmap(lambda row: jnp.interp(probability, row / row[-1], edges))(below)
    )


@jax.jit
def _sample(
    key: PRNGKeyArray,
    quantities: list[Quantity],
    correlation: Float[Array, "inputs inputs"] | None,
    sizes: Sizes,
    blocks: Int[ArrayLike, ""],
) -> CostDistribution:
    # The cost rises with every positive input, so these bracket nearly all samples.
    reach = jnp.array([-_REACH, 0, _REACH])
    corners = [jnp.maximum(from_standard_normal(q, reach), 0) for q in quantities]
    low, centre, high = breakdown(corners, sizes).total
    free = high == 0
    centre = jnp.where(free, 1.0, centre)
    low, high = jnp.maximum(low, 1e-9 * centre), jnp.maximum(high, centre)
    width = jnp.log(high / low) / _BINS

    def add_block(totals: tuple[Array, Array], block_key: PRNGKeyArray) -> tuple[Array, Array]:
        # One input at a time: transforming the whole matrix does not vectorise on a CPU.
        points = sobol_points(block_key, _BLOCK, len(quantities))
        normal = [2**0.5 * jax.lax.erf_inv(2 * column - 1) for column in points.T]
        if correlation is not None:
            factor = jnp.linalg.cholesky(correlation)
            normal = list(jnp.matmul(factor, jnp.stack(normal), precision="highest"))
        values = [from_standard_normal(q, u) for q, u in zip(quantities, normal, strict=True)]
        costs = breakdown(values, sizes).total
        offset = (costs - centre) / centre  # Sums about the centre keep their digits in float32.
        bins = jnp.log(jnp.maximum(costs, low) / low) / jnp.where(width > 0, width, 1.0)
        sums, counts = totals
        return (
            sums + jnp.stack([offset.mean(), (offset**2).mean()]),
            counts.at[jnp.minimum(bins, _BINS - 1).astype(jnp.int32)].add(1),
        )

    def batch(batch_key: PRNGKeyArray) -> tuple[Array, Array]:
        return jax.lax.fori_loop(
            0,
            blocks,
            lambda i, totals: add_block(totals, jax.random.fold_in(batch_key, i)),
            (jnp.zeros(2), jnp.zeros(_BINS, jnp.int32)),
        )

    sums, counts = jax.lax.map(batch, jax.random.split(key, _BATCHES))
    offset, square = sums.T / blocks
    cov = jnp.sqrt(jnp.maximum(square - offset**2, 0)) / jnp.where(offset > -1, 1 + offset, 1)
    edges = jnp.where(free, 0, low) * jnp.exp(width * jnp.arange(_BINS + 1))
    mean = Estimate(*(centre * figure for figure in from_replicates(1 + offset)))
    return CostDistribution(mean, from_replicates(cov), edges, counts)


def sample_cost(
    key: PRNGKeyArray, model: CostModel, campaign: Campaign, *, samples: int = 2**20
) -> CostDistribution:
    """Sample a campaign's cost by randomised quasi-Monte Carlo.

    `samples` is rounded up to a multiple of 262,144; a new count compiles nothing.
    For gradients, use `exact_moments` or `campaign_cost`.
    """
    if not 1 <= samples <= 10**10:
        raise ValueError(f"samples is {samples}; give a number from 1 to 1e10.")
    blocks = -(-samples // (_BLOCK * _BATCHES))
    return _sample(key, *model.select(campaign.keys), campaign.sizes, blocks)

"""The long-term wind, learnt from measured years, and the stress ranges in each wind bin.

After Long et al. (2020), section 3. A year's mean wind speeds are Weibull with a known shape. Its
scale varies from year to year as a normal variable, whose mean and deviation are both uncertain.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray, Real

from jaxowt.loads._ranges import equivalent_load, fit_weibull


def wind_scale(
    speeds: Real[ArrayLike, "*years records"], shape: ArrayLike
) -> Float[Array, "*years"]:
    """The Weibull scale of greatest likelihood at a fixed `shape`. NaN marks a missing record."""
    speeds = jnp.asarray(speeds, float)
    present = ~jnp.isnan(speeds)
    shares = present / present.sum(-1, keepdims=True)
    return equivalent_load(jnp.where(present, speeds, 0.0), shares, shape)


class WindBelief(NamedTuple):
    """What is known of the yearly wind scale: a normal-gamma distribution (Eq 6 and 7).

    After n years with no other knowledge, `count` is n and `freedom` is n - 1.
    """

    mean: ArrayLike  # m/s
    std: ArrayLike  # m/s, from year to year.
    count: ArrayLike  # The years that the mean rests on; above 0.
    freedom: ArrayLike  # The degrees of freedom of the deviation.

    def update(self, scales: Real[ArrayLike, " years"]) -> "WindBelief":
        """The belief after years with these fitted scales."""
        scales = jnp.asarray(scales, float)
        count, freedom = self.count + len(scales), self.freedom + len(scales)
        mean = (self.count * self.mean + scales.sum()) / count
        # About the new mean: the paper's sum of raw squares cancels in float32.
        squares = jnp.sum((scales - mean) ** 2) + self.count * (self.mean - mean) ** 2
        return WindBelief(
            mean, jnp.sqrt((self.freedom * self.std**2 + squares) / freedom), count, freedom
        )

    def predictive(self) -> dist.StudentT:
        """One more year's scale. Eq 7 lacks the factor √(1 + 1/n) for the uncertain mean."""
        return dist.StudentT(self.freedom, self.mean, self.std * jnp.sqrt(1 + 1 / self.count))

    def sample(self, key: PRNGKeyArray, lives: int, years: int) -> Float[Array, "lives years"]:
        """The scales of coming years. Those of one life share its mean and its deviation."""
        first, second = jax.random.split(key)
        ratio = self.freedom / jax.random.chisquare(first, self.freedom, (lives, 1))
        z = jax.random.normal(second, (lives, years + 1))
        return jnp.sqrt(ratio) * (z[:, :1] / jnp.sqrt(self.count) + z[:, 1:]) * self.std + self.mean


class WindBins(NamedTuple):
    """Weibull stress ranges by mean wind speed. The first and the last bin are open-ended."""

    edges: Float[ArrayLike, "..."]  # m/s, between the bins: one fewer than there are bins.
    scale: Float[ArrayLike, "..."]  # MPa
    shape: Float[ArrayLike, "..."]
    cycles: Float[ArrayLike, "..."]  # In a year whose wind never left the bin.

    def probabilities(self, scale: ArrayLike, shape: ArrayLike) -> Float[Array, "... bins"]:
        """The share of a year in each bin, for Weibull wind of this scale and shape (Eq 10)."""
        ratio = jnp.asarray(self.edges) / jnp.maximum(jnp.asarray(scale, float), 1e-3)[..., None]
        return -jnp.diff(jnp.exp(-(ratio**shape)), prepend=1.0, append=0.0)


def fit_wind_bins(
    edges: Real[ArrayLike, " edges"],
    speeds: Real[ArrayLike, " records"],
    ranges: Real[ArrayLike, "records cycles"],
    counts: Real[ArrayLike, "records cycles"],
    *,
    records_a_year: ArrayLike = 52_596,
) -> WindBins:
    """Fit each bin to the cycles counted in its records, by default of ten minutes each.

    Pad records with counts of zero. One whose speed is NaN is left out. A bin with no record is
    NaN, and so is any damage that rests on it: join it with its neighbour.
    """
    edges, speeds, ranges, counts = (jnp.asarray(x, float) for x in (edges, speeds, ranges, counts))
    labels = jnp.where(jnp.isnan(speeds), -1, jnp.searchsorted(edges, speeds, side="right"))

    def fit(label: Array) -> tuple[Array, Array, Array]:
        own = jnp.where((labels == label)[:, None] & (ranges > 0), counts, 0.0)
        shape, scale = fit_weibull(ranges.ravel(), own.ravel())
        return scale, shape, own.sum() / jnp.sum(labels == label) * records_a_year

    return WindBins(edges, *jax.lax.map(fit, jnp.arange(len(edges) + 1)))

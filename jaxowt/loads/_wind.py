"""The long-term wind, learnt from measured years, and the stress ranges in each wind bin.

After Long et al. (2020), section 3. A year's mean wind speeds are Weibull with a known shape. Its
scale varies from year to year as a normal variable, whose mean and deviation are both uncertain.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray, Real

from jaxowt._shapes import check_broadcast, check_shapes
from jaxowt.loads._ranges import equivalent_load, fit_weibull


def wind_scale(
    speeds: Real[ArrayLike, "*years records"], shape: ArrayLike
) -> Float[Array, "*years"]:
    """The Weibull scale of greatest likelihood for a year's wind, at a fixed shape.

    Args:
        speeds: Mean wind speeds in m/s, along the last axis. NaN marks a missing record.
        shape: The Weibull shape.

    Returns:
        One scale for each year, in m/s.
    """
    speeds = jnp.asarray(speeds, float)
    present = ~jnp.isnan(speeds)
    shares = present / present.sum(-1, keepdims=True)
    return equivalent_load(jnp.where(present, speeds, 0.0), shares, shape)


class WindBelief(NamedTuple):
    """What is known of the yearly wind scale: a normal-gamma law (Long et al., Eq 6 and 7).

    Attributes:
        mean: In m/s.
        std: From year to year, in m/s.
        count: The years that the mean rests on; above 0. After n years with no other knowledge, n.
        freedom: The degrees of freedom of the deviation. After those years, n - 1.
    """

    mean: ArrayLike
    std: ArrayLike
    count: ArrayLike
    freedom: ArrayLike

    def update(self, scales: Real[ArrayLike, " years"]) -> "WindBelief":
        """Learn from measured years.

        Args:
            scales: The fitted wind scale of each, in m/s.

        Returns:
            The belief after them.
        """
        check_shapes(scales=(scales, "years"))
        scales = jnp.asarray(scales, float)
        count, freedom = self.count + len(scales), self.freedom + len(scales)
        mean = (self.count * self.mean + scales.sum()) / count
        # About the new mean: the paper's sum of raw squares cancels in float32.
        squares = jnp.sum((scales - mean) ** 2) + self.count * (self.mean - mean) ** 2
        return WindBelief(
            mean, jnp.sqrt((self.freedom * self.std**2 + squares) / freedom), count, freedom
        )

    def predictive(self) -> dist.StudentT:
        """One more year's scale. Eq 7 lacks the factor √(1 + 1/n) for the uncertain mean.

        Returns:
            Its distribution, in m/s.
        """
        return dist.StudentT(self.freedom, self.mean, self.std * jnp.sqrt(1 + 1 / self.count))

    def sample(self, key: PRNGKeyArray, lives: int, years: int) -> Float[Array, "lives years"]:
        """The scales of coming years. Those of one life share its mean and its deviation.

        Args:
            key: For the draws.
            lives: The number of independent lives.
            years: The number of years in each.

        Returns:
            Wind scales in m/s.
        """
        first, second = jax.random.split(key)
        ratio = self.freedom / jax.random.chisquare(first, self.freedom, (lives, 1))
        z = jax.random.normal(second, (lives, years + 1))
        return jnp.sqrt(ratio) * (z[:, :1] / jnp.sqrt(self.count) + z[:, 1:]) * self.std + self.mean


class WindBins(NamedTuple):
    """Weibull stress ranges by mean wind speed. The first and the last bin are open-ended.

    Attributes:
        edges: Between the bins, in m/s: one fewer than there are bins.
        scale: Of each bin's stress ranges, in MPa.
        shape: Their Weibull shape.
        cycles: In a year whose wind never left the bin.
    """

    edges: Float[ArrayLike, "..."]
    scale: Float[ArrayLike, "..."]
    shape: Float[ArrayLike, "..."]
    cycles: Float[ArrayLike, "..."]

    def probabilities(self, scale: ArrayLike, shape: ArrayLike) -> Float[Array, "... bins"]:
        """The share of a year in each bin, for Weibull wind (Long et al., Eq 10).

        Args:
            scale: Of the wind, in m/s. Of any shape.
            shape: Its Weibull shape.

        Returns:
            Shares that sum to 1 over a further, last axis.
        """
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
    """Fit each wind bin's Weibull law to the cycles counted in its records.

    Args:
        edges: Between the bins, in m/s.
        speeds: Each record's mean wind speed, in m/s. A record with NaN is left out.
        ranges: Each record's stress ranges, in MPa.
        counts: The cycles at each range. Pad records with counts of zero.
        records_a_year: By default, of ten minutes each.

    Returns:
        The bins. One with no record is NaN, and so is any damage that rests on it: join it with
        its neighbour.
    """
    check_shapes(
        edges=(edges, "edges"), speeds=(speeds, "records"), ranges=(ranges, "records cycles")
    )
    check_broadcast(ranges=ranges, counts=counts)
    edges, speeds, ranges, counts = (jnp.asarray(x, float) for x in (edges, speeds, ranges, counts))
    labels = jnp.where(jnp.isnan(speeds), -1, jnp.searchsorted(edges, speeds, side="right"))

    def fit(label: Array) -> tuple[Array, Array, Array]:
        own = jnp.where((labels == label)[:, None] & (ranges > 0), counts, 0.0)
        shape, scale = fit_weibull(ranges.ravel(), own.ravel())
        return scale, shape, own.sum() / jnp.sum(labels == label) * records_a_year

    return WindBins(edges, *jax.lax.map(fit, jnp.arange(len(edges) + 1)))

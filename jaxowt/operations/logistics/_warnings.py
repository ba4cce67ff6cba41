"""When a wearing part is found and when it would fail: what a strategy hands to the farm."""

import abc

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt.belief._detection import as_float

Times = tuple[Float[Array, " count"], Float[Array, " count"]]


class AbstractWarnings(eqx.Module):
    """The joint distribution of a new part's time of detection and its time of failure."""

    @abc.abstractmethod
    def draw(self, key: PRNGKeyArray, count: int) -> Times:
        """Both times in running years. A part that is never found has the time infinity."""


class FixedWarning(AbstractWarnings):
    """The loose integration: a constant failure `rate`, and one length of `warning` in years."""

    rate: Array = eqx.field(converter=as_float)
    detection_probability: Array = eqx.field(converter=as_float)
    warning: Array = eqx.field(converter=as_float)

    def draw(self, key: PRNGKeyArray, count: int) -> Times:
        life, detecting = jax.random.uniform(key, (2, count))
        failure = jnp.where(self.rate > 0, -jnp.log1p(-life) / self.rate, jnp.inf)
        found = detecting < self.detection_probability
        return jnp.where(found, jnp.maximum(failure - self.warning, 0.0), jnp.inf), failure


class WarningTable(AbstractWarnings):
    """P(t_F) and P(t_R | t_F) by month (Nielsen et al., section 3.1). Index k is month k + 1.

    A row of `detection` sums to the chance that a part failing in that month is found in time.
    """

    failure: Float[Array, " months"]
    detection: Float[Array, "months months"]  # By month of failure, then of detection.

    @property
    def detection_probability(self) -> Float[Array, ""]:
        return jnp.sum(self.failure * self.detection.sum(1))

    def loose(self) -> FixedWarning:
        """The same mean life, chance of detection and mean warning, and nothing more."""
        months = jnp.arange(len(self.failure))
        joint = self.failure[:, None] * self.detection
        warning = jnp.sum(joint * (months[:, None] - months - 0.5)) / jnp.maximum(
            joint.sum(), 1e-30
        )
        life = jnp.sum(self.failure * (months + 0.5))
        return FixedWarning(12 / life, self.detection_probability, warning / 12)

    def draw(self, key: PRNGKeyArray, count: int) -> Times:
        """An inspection closes its month, and a failure falls anywhere within its own."""
        first, second, within = jax.random.uniform(key, (3, count))
        months = len(self.failure)
        failure = jnp.minimum(jnp.searchsorted(jnp.cumsum(self.failure), first), months - 1)
        below = jnp.cumsum(self.detection, 1)

        # Bisect each life's own row without copying it.
        detection = jnp.zeros(count, int)
        for bit in reversed(range(months.bit_length())):
            further = jnp.minimum(detection + 2**bit, months)
            detection = jnp.where(below[failure, further - 1] <= second, further, detection)
        found = jnp.where(detection < months, (detection + 1) / 12, jnp.inf)
        return found, (failure + within) / 12

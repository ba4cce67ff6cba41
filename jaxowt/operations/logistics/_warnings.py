"""When a wearing part is found and when it would fail: what a strategy hands to the farm."""

import abc

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from jaxowt._shapes import check_shapes
from jaxowt.belief._detection import as_float

Times = tuple[Float[Array, " count"], Float[Array, " count"]]


class AbstractWarnings(eqx.Module):
    """The joint distribution of a new part's time of detection and its time of failure."""

    @abc.abstractmethod
    def draw(self, key: PRNGKeyArray, count: int) -> Times:
        """Draw the lives of new parts.

        Args:
            key: A JAX random key.
            count: The number of parts.

        Returns:
            The times of detection and of failure, in running years, each (count,). A part that is
            never found has the time infinity.
        """


class FixedWarning(AbstractWarnings):
    """The loose integration of Nielsen et al.: a constant failure rate, and one length of warning.

    Attributes:
        rate: Failures for each running year of a part.
        detection_probability: That a failure is foreseen.
        warning: Years from the detection to the failure, or less if the life is shorter.
    """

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

    Attributes:
        failure: The probability that a new part fails in each month if left alone, (months,).
        detection: By month of failure and then of detection, (months, months). A row sums to the
            probability that a part which fails in that month is found in time.

    Raises:
        InputError: If the shapes do not agree.
    """

    failure: Float[Array, " months"]
    detection: Float[Array, "months months"]

    def __check_init__(self) -> None:
        check_shapes(
            failure=(self.failure, "... months"), detection=(self.detection, "... months months")
        )

    @property
    def detection_probability(self) -> Float[Array, ""]:
        """The probability that a part is found before it fails."""
        return jnp.sum(self.failure * self.detection.sum(1))

    def loose(self) -> FixedWarning:
        """The loose integration of this table.

        Returns:
            A model with the same mean life, probability of detection and mean warning.
        """
        months = jnp.arange(len(self.failure))
        joint = self.failure[:, None] * self.detection
        warning = jnp.sum(joint * (months[:, None] - months - 0.5)) / jnp.maximum(
            joint.sum(), 1e-30
        )
        life = jnp.sum(self.failure * (months + 0.5))
        return FixedWarning(12 / life, self.detection_probability, warning / 12)

    def draw(self, key: PRNGKeyArray, count: int) -> Times:
        """Draw lives. An inspection closes its month, and a failure falls anywhere within its own.

        Args:
            key: A JAX random key.
            count: The number of parts.

        Returns:
            The times of detection (infinity for none) and of failure, in years, each (count,).
        """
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

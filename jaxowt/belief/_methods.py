"""What can be done to a joint, and the chance of each result for a crack of a given depth."""

import equinox as eqx
import jax.numpy as jnp
from jax.scipy.special import ndtr
from jaxtyping import Array, ArrayLike, Float

from jaxowt.belief._detection import AbstractPoD, as_float, log_depth
from jaxowt.belief._numerics import at_most_zero


class Sizing(eqx.Module):
    """A noisy reading of a detected crack's depth.

    The error is normal with `noise` in mm or, if `relative`, lognormal with median 1 and that CoV.
    A record uses the reading itself; a policy tells apart the bands between the `edges`.
    """

    noise: Array = eqx.field(converter=as_float)
    edges: Array = eqx.field(converter=as_float)  # mm, rising
    relative: bool = eqx.field(static=True, default=False)

    def _score(self, reading: Array, depth: Array) -> Array:
        if self.relative:
            return (log_depth(reading) - log_depth(depth)) / jnp.sqrt(jnp.log1p(self.noise**2))
        return (reading - depth) / self.noise

    def log_likelihood(self, depth: Array, reading: Array) -> Array:
        """Log density of a reading, relative to its peak."""
        return -(self._score(reading, depth) ** 2) / 2

    def bands(self, depth: Float[Array, "..."]) -> Float[Array, "... bands"]:
        """The probability that the reading falls in each band."""
        below = ndtr(self._score(self.edges, depth[..., None]))
        return jnp.maximum(jnp.diff(below, prepend=0.0, append=1.0), 0.0)


class Inspection(eqx.Module):
    """Outcome 0 is no detection. Outcome 1 is a detection; with sizing, 1 and up are its bands."""

    pod: AbstractPoD
    sizing: Sizing | None = None

    @property
    def outcomes(self) -> int:
        return 2 if self.sizing is None else len(self.sizing.edges) + 2

    def probabilities(self, depth: Float[Array, "..."]) -> Float[Array, "... outcomes"]:
        """The probability of each outcome."""
        missed, found = (p[..., None] for p in self.pod.probabilities(depth))
        found = found if self.sizing is None else found * self.sizing.bands(depth)
        return jnp.concatenate([missed, found], -1)

    def log_likelihood(
        self, depth: Array, detected: ArrayLike, reading: ArrayLike = jnp.nan
    ) -> Array:
        """Log likelihood of a record. `reading` is the measured depth, or NaN for none."""
        value = self.pod.log_likelihood(depth, detected)
        if self.sizing is None:
            return value
        measured = ~jnp.isnan(reading)
        density = self.sizing.log_likelihood(depth, jnp.where(measured, reading, 1.0))
        return value + jnp.where(measured, density, 0.0)


def _optional(value: ArrayLike | None) -> Array | None:
    return None if value is None else as_float(value)


class Repair(eqx.Module):
    """A repair that makes the crack new. Whether it did is known once it is done.

    By default it always does, as welding. Grinding clears a crack with probability `success`, and
    only up to `max_depth` mm. With `keeps_load` the stress scale stays; otherwise it is redrawn.
    """

    success: Array | None = eqx.field(converter=_optional, default=None)
    max_depth: Array | None = eqx.field(converter=_optional, default=None)
    keeps_load: bool = eqx.field(static=True, default=False)

    @property
    def sure(self) -> bool:
        return self.success is None and self.max_depth is None

    def clears(self, depth: Float[Array, "..."]) -> Float[Array, "..."]:
        """The probability that the crack is gone."""
        chance = jnp.ones_like(depth) * (1.0 if self.success is None else self.success)
        if self.max_depth is None:
            return chance
        return chance * at_most_zero(log_depth(depth) - jnp.log(self.max_depth), 0.02)


class Methods(eqx.Module):
    """The inspections and repairs that compete in a plan. Policies number each kind from 1."""

    inspections: tuple[Inspection, ...]
    repairs: tuple[Repair, ...] = (Repair(),)

    def likelihood(self, depth: Float[Array, "..."]) -> Float[Array, "... inspections outcomes"]:
        """The probability of every outcome of every inspection, padded with zeros."""
        most = max(inspection.outcomes for inspection in self.inspections)
        padding = [(0, 0)] * depth.ndim
        tables = [
            jnp.pad(inspection.probabilities(depth), [*padding, (0, most - inspection.outcomes)])
            for inspection in self.inspections
        ]
        return jnp.stack(tables, -2)

    def success(self, depth: Float[Array, "..."]) -> Float[Array, "... repairs"] | None:
        """The probability that each repair clears the crack; `None` where all are sure to."""
        if all(repair.sure for repair in self.repairs):
            return None
        return jnp.stack([repair.clears(depth) for repair in self.repairs], -1)

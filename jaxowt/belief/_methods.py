"""What can be done to a joint, and the chance of each result for a crack of a given depth."""

import math

import equinox as eqx
import jax.numpy as jnp
from jax.scipy.special import ndtr
from jaxtyping import Array, ArrayLike, Float

from jaxowt._shapes import check_shapes
from jaxowt.belief._detection import AbstractPoD, as_float, log_depth
from jaxowt.belief._numerics import at_most_zero


class Sizing(eqx.Module):
    """A noisy reading of a detected crack's depth.

    A record uses the reading itself; a policy tells apart the bands between the `edges`.

    Attributes:
        noise: The standard deviation of a normal error, in mm; or, if `relative`, its CoV.
        edges: The rising borders of the bands in mm, (bands - 1,).
        relative: The error is a lognormal factor of median 1.
    """

    noise: Array = eqx.field(converter=as_float)
    edges: Array = eqx.field(converter=as_float)
    relative: bool = eqx.field(static=True, default=False)

    def __check_init__(self) -> None:
        check_shapes(edges=(self.edges, "... edges"))

    @property
    def _log_std(self) -> Array:
        return jnp.sqrt(jnp.log1p(self.noise**2))

    def _score(self, reading: Array, depth: Array) -> Array:
        if self.relative:
            return (log_depth(reading) - log_depth(depth)) / self._log_std
        return (reading - depth) / self.noise

    def log_likelihood(self, depth: Array, reading: Array) -> Array:
        """The log density of a reading, per mm. It is normalised, so `noise` can be learned.

        Args:
            depth: The true depth in mm, of any shape.
            reading: The measured depth in mm. It broadcasts with `depth`.

        Returns:
            ln p(reading | depth).
        """
        # The score's derivative to the reading turns the normal density into one per mm.
        spread = reading * self._log_std if self.relative else self.noise
        return -(self._score(reading, depth) ** 2) / 2 - jnp.log(spread) - math.log(math.tau) / 2

    def bands(self, depth: Float[Array, "..."]) -> Float[Array, "... bands"]:
        """The probability that the reading falls in each band.

        Args:
            depth: The true depth in mm, of any shape.

        Returns:
            Probabilities, with the bands along a new last axis.
        """
        below = ndtr(self._score(self.edges, depth[..., None]))
        return jnp.maximum(jnp.diff(below, prepend=0.0, append=1.0), 0.0)


class Inspection(eqx.Module):
    """An inspection method: the observation model of the POMDP.

    Outcome 0 is no detection. Outcome 1 is a detection; with sizing, 1 and up are its bands.

    Attributes:
        pod: The curve of the probability of detection.
        sizing: The error of a depth reading, if the method gives one.
    """

    pod: AbstractPoD
    sizing: Sizing | None = None

    @property
    def outcomes(self) -> int:
        """The number of outcomes."""
        return 2 if self.sizing is None else len(self.sizing.edges) + 2

    def probabilities(self, depth: Float[Array, "..."]) -> Float[Array, "... outcomes"]:
        """The probability of each outcome.

        Args:
            depth: The crack's depth in mm, of any shape.

        Returns:
            Probabilities, with the outcomes along a new last axis.
        """
        missed, found = (p[..., None] for p in self.pod.probabilities(depth))
        found = found if self.sizing is None else found * self.sizing.bands(depth)
        return jnp.concatenate([missed, found], -1)

    def log_likelihood(
        self, depth: Array, detected: ArrayLike, reading: ArrayLike = jnp.nan
    ) -> Array:
        """The log likelihood of a record, normalised over all results.

        Args:
            depth: The true depth in mm, of any shape.
            detected: Whether a crack was found. It broadcasts with `depth`.
            reading: The measured depth in mm, or NaN for none. It broadcasts too.

        Returns:
            The log probability of the outcome, plus the log density per mm of any reading.
        """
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

    By default it always does, as welding. Grinding has a `success` or a `max_depth`.

    Attributes:
        success: The probability that it clears a crack within its reach.
        max_depth: The deepest crack that it can clear, in mm.
        keeps_load: The stress scale stays. Otherwise it is drawn anew with the crack.
    """

    success: Array | None = eqx.field(converter=_optional, default=None)
    max_depth: Array | None = eqx.field(converter=_optional, default=None)
    keeps_load: bool = eqx.field(static=True, default=False)

    @property
    def sure(self) -> bool:
        """Whether it clears every crack."""
        return self.success is None and self.max_depth is None

    def clears(self, depth: Float[Array, "..."]) -> Float[Array, "..."]:
        """The probability that the crack is gone.

        Args:
            depth: The crack's depth in mm, of any shape.

        Returns:
            Probabilities, in the shape of `depth`.
        """
        chance = jnp.ones_like(depth) * (1.0 if self.success is None else self.success)
        if self.max_depth is None:
            return chance
        return chance * at_most_zero(log_depth(depth) - jnp.log(self.max_depth), 0.02)


class Methods(eqx.Module):
    """The inspections and repairs that compete in a plan. Policies number each kind from 1.

    Attributes:
        inspections: The inspection methods, at least one.
        repairs: The repairs; by default one that is sure.
    """

    inspections: tuple[Inspection, ...]
    repairs: tuple[Repair, ...] = (Repair(),)

    def likelihood(self, depth: Float[Array, "..."]) -> Float[Array, "... inspections outcomes"]:
        """The probability of every outcome of every inspection.

        Args:
            depth: The crack's depth in mm, of any shape.

        Returns:
            Probabilities, (..., inspections, outcomes), padded with zeros to the most outcomes.
        """
        most = max(inspection.outcomes for inspection in self.inspections)
        padding = [(0, 0)] * depth.ndim
        tables = [
            jnp.pad(inspection.probabilities(depth), [*padding, (0, most - inspection.outcomes)])
            for inspection in self.inspections
        ]
        return jnp.stack(tables, -2)

    def success(self, depth: Float[Array, "..."]) -> Float[Array, "... repairs"] | None:
        """The probability that each repair clears the crack.

        Args:
            depth: The crack's depth in mm, of any shape.

        Returns:
            Probabilities, (..., repairs); `None` where all repairs are sure.
        """
        if all(repair.sure for repair in self.repairs):
            return None
        return jnp.stack([repair.clears(depth) for repair in self.repairs], -1)

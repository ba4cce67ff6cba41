"""The probability of detection (PoD) of a crack, by its depth in mm."""

import abc
from collections.abc import Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.scipy.special import erfc, log_ndtr
from jaxtyping import Array, ArrayLike, Bool, Float


def as_float(value: ArrayLike | Sequence) -> Array:
    """An array, so that a new value does not recompile."""
    return jnp.asarray(value, float)


def log_depth(depth: ArrayLike) -> Array:
    """ln(depth), finite and with a finite gradient where there is no crack."""
    return jnp.log(jnp.maximum(depth, 1e-30))


class AbstractPoD(eqx.Module):
    """A curve of the probability of detection (PoD). A new one defines `log_likelihood`.

    Neither outcome is taken from 1 minus the other, which would round.
    """

    @abc.abstractmethod
    def log_likelihood(
        self, depth: Float[ArrayLike, "..."], detected: Bool[ArrayLike, "..."]
    ) -> Float[Array, "..."]:
        """The log probability of an outcome.

        Args:
            depth: The crack's depth in mm, of any shape.
            detected: Whether it was found. It broadcasts with `depth`.

        Returns:
            ln PoD where it was, and ln(1 - PoD) where it was not.
        """

    def probabilities(self, depth: Float[Array, "..."]) -> tuple[Array, Array]:
        """The probabilities of both outcomes.

        Args:
            depth: The crack's depth in mm, of any shape.

        Returns:
            That of a miss and that of a detection, each in the shape of `depth`.
        """
        missed, found = (jnp.exp(self.log_likelihood(depth, seen)) for seen in (False, True))
        return missed, found

    def __call__(self, depth: Float[ArrayLike, "..."]) -> Float[Array, "..."]:
        """The probability of detection.

        Args:
            depth: The crack's depth in mm, of any shape.

        Returns:
            PoD(depth), in the shape of `depth`.
        """
        return self.probabilities(as_float(depth))[1]


class SignalResponsePoD(AbstractPoD):
    """PoD(a) = Φ((intercept + slope ln a - threshold) / noise), with a in mm (Hlaing, Eq 2.17).

    Attributes:
        intercept: The mean signal of a crack 1 mm deep.
        slope: The signal's rise for each unit of ln a.
        noise: The signal's standard deviation.
        threshold: The signal above which a crack is reported.
    """

    intercept: Array = eqx.field(converter=as_float)
    slope: Array = eqx.field(converter=as_float)
    noise: Array = eqx.field(converter=as_float)
    threshold: Array = eqx.field(converter=as_float)

    def _score(self, depth: ArrayLike) -> Array:
        return (self.intercept + self.slope * log_depth(depth) - self.threshold) / self.noise

    def log_likelihood(
        self, depth: Float[ArrayLike, "..."], detected: Bool[ArrayLike, "..."]
    ) -> Float[Array, "..."]:
        score = self._score(depth)
        return log_ndtr(jnp.where(detected, score, -score))

    def probabilities(self, depth: Float[Array, "..."]) -> tuple[Array, Array]:
        score = self._score(depth)
        tail = erfc(jnp.where(score > 0, score, -score) / 2**0.5) / 2
        return jnp.where(score > 0, tail, 1 - tail), jnp.where(score > 0, 1 - tail, tail)


class LogLogisticPoD(AbstractPoD):
    """PoD(a) = 1 - 1 / (1 + (a / x0)^b), the form of DNV-RP-C210.

    Attributes:
        x0: The depth in mm at which half of the cracks are found.
        b: The steepness, with no unit.

    Example:
        >>> from jaxowt import belief
        >>> round(float(belief.LogLogisticPoD(x0=1.0, b=2.0)(3.0)), 3)
        0.9
    """

    x0: Array = eqx.field(converter=as_float)
    b: Array = eqx.field(converter=as_float)

    def _logit(self, depth: ArrayLike) -> Array:
        return self.b * (log_depth(depth) - jnp.log(self.x0))

    def log_likelihood(
        self, depth: Float[ArrayLike, "..."], detected: Bool[ArrayLike, "..."]
    ) -> Float[Array, "..."]:
        logit = self._logit(depth)
        return jax.nn.log_sigmoid(jnp.where(detected, logit, -logit))

    def probabilities(self, depth: Float[Array, "..."]) -> tuple[Array, Array]:
        logit = self._logit(depth)
        return jax.nn.sigmoid(-logit), jax.nn.sigmoid(logit)


class ExponentialPoD(AbstractPoD):
    """PoD(a) = 1 - exp(-a / mean).

    Attributes:
        mean: The mean detectable depth in mm.
    """

    mean: Array = eqx.field(converter=as_float)

    def log_likelihood(
        self, depth: Float[ArrayLike, "..."], detected: Bool[ArrayLike, "..."]
    ) -> Float[Array, "..."]:
        ratio = jnp.maximum(depth / self.mean, 1e-18)
        return jnp.where(detected, jnp.log(-jnp.expm1(-ratio)), -ratio)


class LengthPoD(AbstractPoD):
    """A curve of the crack's length from tip to tip, such as that of a visual inspection.

    Attributes:
        curve: Its argument is the length in mm.
        depths: In mm, rising, (points,).
        lengths: The crack's length in mm at each, (points,). Between them the ratio of the two is
            interpolated, and beyond them it stays.
    """

    curve: AbstractPoD
    depths: Array = eqx.field(converter=as_float)
    lengths: Array = eqx.field(converter=as_float)

    def log_likelihood(
        self, depth: Float[ArrayLike, "..."], detected: Bool[ArrayLike, "..."]
    ) -> Float[Array, "..."]:
        ratio = self.lengths[0] / self.depths[0]
        if len(self.depths) > 1:
            ratio = jnp.interp(log_depth(depth), jnp.log(self.depths), self.lengths / self.depths)
        return self.curve.log_likelihood(depth * ratio, detected)


class FloodedMemberPoD(AbstractPoD):
    """Flooded member detection, which finds a crack only once it is through the wall.

    Attributes:
        probability: Of finding such a crack.
        wall: The thickness in mm. A crack within 1% of it counts as through.
    """

    probability: Array = eqx.field(converter=as_float)
    wall: Array = eqx.field(converter=as_float)

    def log_likelihood(
        self, depth: Float[ArrayLike, "..."], detected: Bool[ArrayLike, "..."]
    ) -> Float[Array, "..."]:
        found = (depth >= 0.99 * self.wall) * self.probability
        return jnp.log(jnp.maximum(jnp.where(detected, found, 1 - found), 1e-30))

"""What held-out rows say about a sensor's errors: their size, their shape and their common part."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from scipy import optimize, special

from jaxowt._shapes import check_shapes

_SURPRISE = (0.002, 5.0)  # Weight and width of a component for errors larger than any yet seen.
_WILD = 6.0  # Standard deviations at which one error stops widening the noise of all rows.


def _log_normal(u: np.ndarray, mean: np.ndarray, std: np.ndarray) -> np.ndarray:
    return -0.5 * ((u[:, None] - mean) / std) ** 2 - np.log(std) - 0.5 * np.log(2 * np.pi)


class ErrorDistribution(eqx.Module):
    """A mixture of normals for the error of a row, divided by its predicted standard deviation.

    Attributes:
        weight: The probability of each component. They sum to 1.
        mean: The mean of each component.
        std: The standard deviation of each component.
    """

    weight: Float[Array, " components"]
    mean: Float[Array, " components"]
    std: Float[Array, " components"]

    def _parts(self) -> list[np.ndarray]:
        return [np.asarray(part, dtype=float) for part in (self.weight, self.mean, self.std)]

    def log_density(self, u: Float[np.ndarray, " rows"]) -> Float[np.ndarray, " rows"]:
        """The logarithm of the probability density.

        Args:
            u: Standardised errors, one a row.

        Returns:
            One value a row.
        """
        check_shapes(u=(u, "rows"))
        weight, mean, std = self._parts()
        return special.logsumexp(_log_normal(u, mean, std), b=weight, axis=1)

    def cdf(self, u: Float[np.ndarray, " rows"]) -> Float[np.ndarray, " rows"]:
        """The cumulative distribution function.

        Args:
            u: Standardised errors, one a row.

        Returns:
            For each, the probability of a smaller error.
        """
        check_shapes(u=(u, "rows"))
        weight, mean, std = self._parts()
        return special.ndtr((u[:, None] - mean) / std) @ weight

    def quantile(self, level: float) -> float:
        """The inverse of `cdf`.

        Args:
            level: A probability between 0 and 1.

        Returns:
            The standardised error that this share of the rows stays below.
        """
        return float(optimize.brentq(lambda u: self.cdf(np.array([u]))[0] - level, -1e6, 1e6))


def _law(weight: np.ndarray, mean: np.ndarray, std: np.ndarray) -> ErrorDistribution:
    """Always five components, so that all sensors share compiled code."""
    parts = (
        np.pad(each, (0, 5 - len(each)), constant_values=fill)
        for each, fill in ((weight, 0), (mean, 0), (std, 1))
    )
    return ErrorDistribution(*(jnp.asarray(np.float32(part)) for part in parts))


def normal_law() -> ErrorDistribution:
    return _law(np.ones(1), np.zeros(1), np.ones(1))


def fit_error_law(u: Float[np.ndarray, " rows"]) -> ErrorDistribution:
    """Expectation-maximisation, with as many of four components as BIC supports."""
    u, fits = np.clip(u, -50, 50), []
    for count in range(1, 5):
        weight, mean = np.full(count, 1 / count), np.zeros(count)
        std = np.geomspace(1 / count, count, count)
        for _ in range(60):
            belongs = special.softmax(_log_normal(u, mean, std) + np.log(weight), axis=1)
            mass = belongs.sum(0) + 1  # One imagined row keeps a component from collapsing.
            weight, mean = mass / mass.sum(), u @ belongs / mass
            std = np.sqrt(((belongs * (u[:, None] - mean) ** 2).sum(0) + 1) / mass)
        fit = special.logsumexp(_log_normal(u, mean, std), b=weight, axis=1).sum()
        fits.append((1.5 * count * np.log(len(u)) - fit, weight, mean, std))
    _, weight, mean, std = min(fits, key=lambda each: each[0])
    rare, wide = _SURPRISE
    return _law(np.append((1 - rare) * weight, rare), np.append(mean, 0), np.append(std, wide))


def noise_factor(
    error: Float[np.ndarray, " rows"],
    aleatory_variance: Float[np.ndarray, " rows"],
    epistemic_variance: Float[np.ndarray, " rows"],
) -> float:
    """The factor on the aleatory variance with which held-out errors have unit variance."""

    def excess(log_factor: float) -> float:
        variance = np.exp(log_factor) * aleatory_variance + epistemic_variance
        return float(np.minimum(error**2 / variance, _WILD**2).mean() - 1)

    low, high = np.log(0.1), np.log(1e6)
    if excess(low) <= 0 or excess(high) >= 0:
        return float(np.exp(low if excess(low) <= 0 else high))
    return float(np.exp(optimize.brentq(excess, low, high)))


def common_variance(
    error: Float[np.ndarray, " rows"],
    variance: Float[np.ndarray, " rows"],
    blocks: Int[np.ndarray, " rows"],
) -> float:
    """The squared standard error of the sensor's overall level, from block to block.

    The members saw nearly the same rows, so their disagreement misses this part of the error.
    """
    precision = 1 / variance
    clipped = np.clip(error, -_WILD * np.sqrt(variance), _WILD * np.sqrt(variance))
    return float((np.bincount(blocks, precision * clipped) ** 2).sum() / precision.sum() ** 2)


def stacking_shares(errors: Float[np.ndarray, "designs rows"]) -> Float[np.ndarray, " designs"]:
    """The convex weights with the least held-out squared error, drawn a little towards equal."""
    count = len(errors)
    # The non-negative solution of this system is proportional to the constrained one.
    system = np.vstack([errors.T / (np.linalg.norm(errors) + 1e-30), np.ones(count)])
    best = optimize.nnls(system, np.append(np.zeros(errors.shape[1]), 1))[0]
    return 0.85 * best / best.sum() + 0.15 / count

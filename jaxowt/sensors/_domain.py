"""Where the training data were: the range of each feature, and a sample to measure distance to."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxowt._shapes import check_shapes

_REFERENCES = 1024
_CANDIDATES = 8192
_ORDINARY = 0.99  # The share of held-out rows that count as near.


class TrainingDomain(eqx.Module):
    """Where a sensor's training rows lie, in the standardised features of its `SensorEncoding`.

    Attributes:
        low: The least ordinary value of each feature.
        high: The greatest ordinary value of each feature.
        references: A sample of the training rows: half at random, half the most remote.
        reach: The distance to the nearest of them within which 99% of held-out rows lie.
    """

    low: Float[Array, " features"]
    high: Float[Array, " features"]
    references: Float[Array, "references features"]
    reach: Float[Array, ""]

    def __call__(
        self, x: Float[Array, "rows features"]
    ) -> tuple[Float[Array, " rows"], Bool[Array, " rows"]]:
        """How far each row is from the training rows (Hlaing, Eq 5.20).

        Args:
            x: `(rows, features)`, standardised.

        Returns:
            The Euclidean distance to the nearest reference row, and whether the row is out of
            domain:
            beyond `reach`, or with a feature outside `low` to `high`.

        Raises:
            InputError: If `x` has another shape.
        """
        check_shapes(x=(x, f"rows {len(self.low)}"))
        products = jnp.matmul(x, self.references.T, precision="highest")
        nearest = jnp.min((self.references**2).sum(1) - 2 * products, axis=1) + (x**2).sum(1)
        distance = jnp.sqrt(jnp.maximum(nearest, 1e-12))
        return distance, (distance > self.reach) | ((x < self.low) | (x > self.high)).any(1)


def _references(random: np.random.Generator, x: np.ndarray) -> np.ndarray:
    """Half at random, for the common states; half the farthest from the rest, for the rare ones."""
    order = random.permutation(len(x))[: 4 * _CANDIDATES]
    if len(x) <= _REFERENCES:
        return np.resize(order, _REFERENCES)
    pool, gaps, chosen = x[order], np.full(len(order), np.inf), []
    squares = np.einsum("ij,ij->i", pool, pool)
    for count in range(_REFERENCES):
        chosen.append(count if count < _REFERENCES // 2 else int(np.argmax(gaps)))
        products = np.einsum("ij,j->i", pool, pool[chosen[-1]])  # BLAS would wake its threads.
        gaps = np.minimum(gaps, squares - 2 * products + squares[chosen[-1]])
    return order[chosen]


def fit_domain(
    random: np.random.Generator,
    x: Float[np.ndarray, "rows features"],
    folds: Int[np.ndarray, " rows"],
) -> TrainingDomain:
    """Limits that a fresh row from the same source seldom passes."""
    chosen = _references(random, x)
    rows = random.permutation(len(x))[:_CANDIDATES]
    near, here = x[chosen].astype(float), x[rows].astype(float)
    squares = (here**2).sum(1)[:, None] - 2 * here @ near.T + (near**2).sum(1)
    squares[folds[rows, None] == folds[chosen]] = np.inf  # A row's neighbours in time are too near.
    reach = np.sqrt(max(np.quantile(squares.min(1), _ORDINARY, method="higher"), 1e-3))
    # The spacing of the last few values tells a sharp edge from a tail that fresh rows will pass.
    # The very last is no guide: it may be a fault.
    ordered = np.sort(x, axis=0)
    low = ordered[0] - (ordered[4] - ordered[1]) - 1e-3
    high = ordered[-1] + (ordered[-2] - ordered[-5]) + 1e-3
    return TrainingDomain(*(jnp.asarray(np.float32(each)) for each in (low, high, near, reach)))

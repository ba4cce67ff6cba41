"""Where the training data were: the range of each feature, and a sample to measure distance to."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxowt._shapes import check_shapes

_REFERENCES = 1024
_CANDIDATES = 8192
_ORDINARY = 0.99  # The share of held-out rows that count as near.
_FENCE = 3.0  # Times the distance of nine rows in ten, so that no remote event sets the reach.


class TrainingDomain(eqx.Module):
    """Where a sensor's training rows lie, in the standardised features of its `SensorEncoding`.

    Attributes:
        low: The least ordinary value of each feature.
        high: The greatest ordinary value of each feature.
        references: A sample of the training rows: half at random, half the most remote.
        reach: The distance to the nearest of them within which 99% of held-out rows lie, but at
            most three times that of 90%.
        thin: For each reference, whether only one stretch of the record was ever near it, so that
            nothing confirms what was learnt there. None in a sensor of format 1.
    """

    low: Float[Array, " features"]
    high: Float[Array, " features"]
    references: Float[Array, "references features"]
    reach: Float[Array, ""]
    thin: Bool[Array, " references"] | None = None

    def __call__(
        self, x: Float[Array, "rows features"]
    ) -> tuple[Float[Array, " rows"], Bool[Array, " rows"]]:
        """How far each row is from the training rows (Hlaing, Eq 5.20).

        Args:
            x: `(rows, features)`, standardised.

        Returns:
            The Euclidean distance to the nearest reference row, and whether the row is out of
            domain: beyond `reach`, nearest to a `thin` reference, or with a feature outside `low`
            to `high`.

        Raises:
            InputError: If `x` has another shape.
        """
        check_shapes(x=(x, f"rows {len(self.low)}"))
        products = jnp.matmul(x, self.references.T, precision="highest")
        squares = (self.references**2).sum(1) - 2 * products
        nearest = jnp.min(squares, axis=1)
        distance = jnp.sqrt(jnp.maximum(nearest + (x**2).sum(1), 1e-12))
        outside = (distance > self.reach) | ((x < self.low) | (x > self.high)).any(1)
        if self.thin is not None:
            outside |= jnp.min(jnp.where(self.thin, squares, jnp.inf), axis=1) <= nearest
        return distance, outside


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


def squared_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    a, b = a.astype(float), b.astype(float)
    return (a**2).sum(1)[:, None] - 2 * a @ b.T + (b**2).sum(1)


def fit_domain(
    random: np.random.Generator,
    x: Float[np.ndarray, "rows features"],
    folds: Int[np.ndarray, " rows"],
    blocks: Int[np.ndarray, " rows"],
    aside: Int[np.ndarray, " aside"],
) -> TrainingDomain:
    """Limits that a fresh row from the same source seldom passes.

    The rows set `aside` contradict the sensor, so it is not to be trusted around them.
    """
    chosen = _references(random, x)
    absent = np.setdiff1d(aside, chosen)[: _REFERENCES // 8]
    chosen[np.flatnonzero(~np.isin(chosen, aside))[: len(absent)]] = absent
    rows = random.permutation(len(x))[:_CANDIDATES]
    near, squares = x[chosen], squared_distances(x[rows], x[chosen])
    # A row's neighbours in time are too near, and one event may run over into the next block.
    apart = np.abs(blocks[rows, None] - blocks[chosen]) > 1
    confirmed = np.where(apart, squares, np.inf).min(0)
    squares[folds[rows, None] == folds[chosen]] = np.inf
    usual, rare = np.quantile(squares.min(1), [0.9, _ORDINARY], method="higher")
    reach = np.sqrt(max(min(rare, _FENCE**2 * usual), 1e-3))
    thin = (confirmed > reach**2) | np.isin(chosen, aside)
    # The spacing of the last few values tells a sharp edge from a tail that fresh rows will pass.
    # The very last is no guide: it may be a fault.
    ordered = np.sort(x, axis=0)
    low = ordered[0] - (ordered[4] - ordered[1]) - 1e-3
    high = ordered[-1] + (ordered[-2] - ordered[-5]) + 1e-3
    numbers = (jnp.asarray(np.float32(each)) for each in (low, high, near, reach))
    return TrainingDomain(*numbers, thin=jnp.asarray(thin))


def widen_domain(
    random: np.random.Generator, old: TrainingDomain, new: TrainingDomain
) -> TrainingDomain:
    """Where either has been, at the `reach` of the `old`, which rests on the longer record."""
    old, new = jax.device_get((old, new))
    x = np.concatenate([old.references, new.references])
    thin = np.append(
        np.zeros(len(old.references), bool) if old.thin is None else old.thin, new.thin
    )
    gaps = squared_distances(x[: len(old.references)], x[len(old.references) :])
    thin &= np.append(gaps.min(1), gaps.min(0)) > old.reach**2  # Each confirms the other.
    chosen = _references(random, x)
    parts = (np.minimum(old.low, new.low), np.maximum(old.high, new.high), x[chosen], old.reach)
    return TrainingDomain(*map(jnp.asarray, parts), thin=jnp.asarray(thin[chosen]))

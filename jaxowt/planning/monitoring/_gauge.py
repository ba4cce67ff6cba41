"""A reading of the stress scale that has yet to be taken: its bands, and the chance of each."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr
from jaxtyping import Array, ArrayLike, Float

from jaxowt._kernels import kernel
from jaxowt._shapes import check_shapes
from jaxowt.belief._numerics import dot
from jaxowt.probability._quantities import Quantity
from jaxowt.probability._transforms import from_standard_normal


def _log_scale(scale: Quantity, load: ArrayLike) -> Array:
    floor = 1e-3 * from_standard_normal(scale, 0.0)  # A normal scale is clipped at zero.
    return jnp.log(jnp.maximum(from_standard_normal(scale, load), floor))


class Gauge(eqx.Module):
    """A reading to come: the stress scale times a lognormal error of median 1, told apart in bands.

    Attributes:
        scale: The distribution of the stress scale, in MPa.
        noise: The standard deviation of ln(reading), a scalar.
        edges: The borders of the bands, in ln(MPa), (bands - 1,).
        by_class: The probability of each band in each class of load, (bands, classes).
    """

    scale: Quantity
    noise: Float[Array, ""]
    edges: Float[Array, " edges"]
    by_class: Float[Array, "bands classes"]

    @kernel
    def bands(self, load: Float[Array, " lives"]) -> Float[Array, "bands lives"]:
        """The probability of each band for given lives.

        Args:
            load: Each life's stress scale in standard normal space, as `Lives.load`, (lives,).

        Returns:
            Probabilities, (bands, lives).
        """
        check_shapes(load=(load, "lives"))
        return _bands(self.scale, self.noise, self.edges, load)


def _bands(scale: Quantity, noise: Array, edges: Array, load: Array) -> Array:
    below = ndtr((edges[:, None] - _log_scale(scale, load)) / noise)
    return jnp.maximum(jnp.diff(below, axis=0, prepend=0.0, append=1.0), 0.0)


@kernel
def make_gauge(
    scale: Quantity, noise_cov: Float[ArrayLike, ""], load_edges: Float[Array, " borders"]
) -> Gauge:
    """A gauge for a problem whose cells were merged in classes of load.

    Each band is about as likely as a class of load, and with no noise it shows the class. The
    lowest class has three bands: it is wide, and only a very low noisy reading rules out the rest.

    Args:
        scale: The distribution of the stress scale, in MPa.
        noise_cov: The CoV of the reading's error, a scalar.
        load_edges: The borders of the classes, as `merge_lives` took them, (classes - 1,).

    Returns:
        The gauge.

    Raises:
        InputError: If a shape is wrong.
    """
    check_shapes(noise_cov=(noise_cov, ""), load_edges=(load_edges, "borders"))
    noise = jnp.maximum(jnp.sqrt(jnp.log1p(jnp.square(noise_cov))), 1e-6)
    centre = _log_scale(scale, 0.0)
    widening = jnp.hypot(1.0, noise / jnp.maximum(_log_scale(scale, 1.0) - centre, 1e-6))
    scores = jnp.concatenate([load_edges[0] - jnp.array([1.0, 0.45]), load_edges])
    edges = centre + widening * (_log_scale(scale, scores) - centre)

    load = jnp.linspace(-8.0, 12.0, 4001)
    inside = jax.nn.one_hot(jnp.sum(load > load_edges[:, None], 0), len(load_edges) + 1, dtype=bool)
    weights = jax.nn.softmax(jnp.where(inside, -(load[:, None] ** 2) / 2, -1e4), axis=0)
    return Gauge(scale, noise, edges, dot(_bands(scale, noise, edges, load), weights))

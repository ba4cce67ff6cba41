"""The posterior over networks: a weighted mixture of variational members."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxowt._kernels import kernel
from jaxowt._shapes import check_shapes
from jaxowt.probability.monte_carlo._run import Progress
from jaxowt.sensors._frames import stack
from jaxowt.sensors._network import Form, forward

CHUNK = 2048


class NetworkEnsemble(eqx.Module):
    """The posterior over a sensor's networks: a weighted mixture of variational members.

    Attributes:
        widths: The number of features, the width of each hidden layer, and the number of outputs.
        local: For each member, whether its first layer has bumps, which fade far from the data.
        selective: For each member, whether it has a learnt gain on each feature.
        weights: Each member's posterior mean and one draw, so that predictions need no key.
        shares: The probability of each member. They sum to 1.
        network: What makes the user's own Flax module, as in `TrainingSettings`, if there is one.
    """

    widths: tuple[int, ...] = eqx.field(static=True)
    local: Bool[Array, " members"]
    selective: Bool[Array, " members"]
    weights: Float[Array, "members 2 weights"]
    shares: Float[Array, " members"]
    network: Callable[..., Any] | None = eqx.field(static=True, default=None)

    def __call__(self, x: Float[Array, "rows features"]) -> Float[Array, "members 2 outputs rows"]:
        """Run every network.

        Args:
            x: `(rows, features)`, standardised.

        Returns:
            `(members, 2, outputs, rows)`: the raw outputs at the mean weights, and at the drawn
            ones.

        Raises:
            InputError: If `x` has another shape.
        """
        check_shapes(x=(x, f"rows {self.widths[0]}"))
        forms = Form(jnp.repeat(self.local, 2), jnp.repeat(self.selective, 2))
        networks = (forms, self.weights.reshape(-1, self.weights.shape[-1]))
        outputs = jax.lax.map(lambda each: forward(self.widths, *each, x, self.network).T, networks)
        return outputs.reshape(-1, 2, *outputs.shape[1:])


class PredictiveMoments(NamedTuple):
    """The two terms of the total variance (Hlaing, Eq 5.11) with their mean, each one value a row.

    Attributes:
        location: The mean over the networks.
        aleatory_variance: The mean of the networks' noise variances.
        epistemic_variance: The variance of the networks' means.
    """

    location: Any
    aleatory_variance: Any
    epistemic_variance: Any


def noise_of(output: Any, xp: Any = jnp) -> Any:
    """The standard deviation that a network's second output stands for."""
    return 0.003 + xp.logaddexp(output - 0.5, 0)


def pool(outputs: Any, shares: Any, xp: Any = jnp) -> PredictiveMoments:
    """The law of total variance (Hlaing, Eq 5.11), over members and over each one's weights."""
    means, draws, shares = outputs[:, 0, 0], outputs[:, 1, 0], shares[:, None]
    location = (shares * means).sum(0)
    epistemic = (shares * ((means - location) ** 2 + (draws - means) ** 2)).sum(0)
    return PredictiveMoments(
        location, (shares * noise_of(outputs[:, 0, 1], xp) ** 2).sum(0), epistemic
    )


@kernel
def _call(function: Callable[[Array], Any], x: Any) -> Any:
    return function(x)


def in_chunks(
    function: Callable[[Array], Any],
    columns: Sequence[np.ndarray],
    progress: Progress | None = None,
    *,
    axis: int = -1,
) -> Any:
    """Apply a module to any number of rows in bounded memory, with one compilation.

    The results are NumPy arrays with the rows along `axis`. A row with a gap gives NaN, or False.
    """
    total, results, structure = len(columns[0]), [], None
    for start in range(0, max(total, 1), CHUNK):
        part = stack(columns, slice(start, start + CHUNK))
        whole = np.isnan(part).sum(1) == 0
        padded = np.zeros((CHUNK, len(columns)), np.float32)
        padded[: len(part)] = np.where(whole[:, None], part, 0)
        leaves, structure = jax.tree.flatten(jax.device_get(_call(function, padded)))
        leaves = [np.moveaxis(leaf, axis, -1) for leaf in leaves]
        results = results or [np.empty((*a.shape[:-1], total), a.dtype) for a in leaves]
        for result, leaf in zip(results, leaves, strict=True):
            gap = False if leaf.dtype == bool else np.nan
            result[..., start : start + CHUNK] = np.where(whole, leaf[..., : len(part)], gap)
        if progress is not None:
            progress(start + len(part), total)
    return jax.tree.unflatten(structure, [np.moveaxis(each, -1, axis) for each in results])

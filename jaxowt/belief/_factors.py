"""Common factors: what correlated hotspots share, on a grid. Given them, hotspots are independent.

Each correlated input has one standard normal factor. A crack feels only few combinations of them:
under Paris' law, lognormal loads and a normal ln C add up to one growth rate. So the grid spans the
one or two combinations that matter, and the rest counts as each hotspot's own scatter.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt.belief._detection import log_depth
from jaxowt.belief._lives import Sampler
from jaxowt.probability._transforms import random_names

# Lowest node, highest node and count along each combination. The first points towards failure.
_GRIDS = {False: ((-3.0, 4.5, 16), (-2.4, 2.4, 5)), True: ((-4.0, 5.2, 24), (-3.3, 3.3, 7))}
_NEGLIGIBLE = 0.06  # A combination this much weaker than the first adds 0.4% to the covariance.


class CommonFactors(NamedTuple):
    """The common factors of one structure, on a grid. Structures may share those of a farm.

    Attributes:
        nodes: (nodes, directions). The grid, in standard normal space.
        loadings: By the name of an input, (directions,): its mean in standard normal space for a
            unit step in each direction.
        joint: (farm nodes, nodes). The probability of a farm's node together with a structure's.
    """

    nodes: Float[Array, "nodes directions"]
    loadings: dict[str, Float[Array, " directions"]]
    joint: Float[Array, "farm nodes"]

    @property
    def weights(self) -> Float[Array, " nodes"]:
        """(nodes,). The prior probability of each node."""
        return self.joint.sum(0)


@kernel
def fit_margins(table: Array, rows: Array, columns: Array) -> Array:
    """`table` rescaled to these sums, so that a coarse grid distorts neither margin."""

    def rescale(_: Array | int, table: Array) -> Array:
        table *= columns / jnp.maximum(table.sum(0), 1e-30)
        return table * (rows / jnp.maximum(table.sum(1), 1e-30))[:, None]

    return jax.lax.fori_loop(0, 50, rescale, table)


@kernel
def _input_gradients(sampler: Sampler) -> Array:
    """How the life and the early depth change with each input, at typical and at failing lives."""

    def features(u: Array) -> Array:
        crack = sampler.model(u, sampler.years)
        return jnp.stack([-crack.margin[-1], log_depth(crack.depth[sampler.years // 4])])

    return jax.vmap(jax.jacfwd(features))(sampler.centres).reshape(-1, sampler.centres.shape[1])


def _directions(samplers: Sequence[Sampler], roots: dict[str, float]) -> np.ndarray:
    """(inputs, directions): the combinations of factors that these cracks feel most."""
    if len(roots) < 2:
        return np.eye(len(roots), 1)
    rows = []
    for sampler in samplers:
        names, gradients = (
            random_names(sampler.model.variables),
            np.asarray(_input_gradients(sampler)),
        )
        gradients = gradients / np.maximum(np.linalg.norm(gradients, axis=1, keepdims=True), 1e-20)
        own = dict(zip(names, gradients.T, strict=False))
        rows.append(
            np.column_stack([r * own.get(n, 0 * gradients[:, 0]) for n, r in roots.items()])
        )
    left, sizes, right = np.linalg.svd(np.nan_to_num(np.vstack(rows)), full_matrices=False)
    right[0] *= 1 if left[:, 0].sum() >= 0 else -1
    return right[: 1 + int(sizes[1] > _NEGLIGIBLE * sizes[0])].T


def common_factors(
    samplers: Sequence[Sampler],
    correlations: Mapping[str, float],
    *,
    between_structures: float = 0.0,
    fine: bool = False,
) -> CommonFactors:
    """Lay a grid over the one or two combinations of common factors that cracks feel.

    It runs on the host, not under `jit`.

    Args:
        samplers: Of new cracks, for typical hotspots.
        correlations: By the name of an input of the crack model, its correlation in standard normal
            space between two hotspots of one structure.
        between_structures: The share of those correlations that holds between structures.
        fine: Whether to take 24 × 7 nodes in place of 16 × 5; with one combination, 24 for 16.

    Returns:
        The grid, with one node where nothing is correlated.

    Raises:
        InputError: If a correlation or the share is not from 0 to 1.
    """
    for name, value in {**correlations, "between_structures": between_structures}.items():
        if not 0 <= value <= 1:
            raise InputError(f"{name} is {value:g}. Common factors give correlations from 0 to 1.")
    roots = {name: value**0.5 for name, value in sorted(correlations.items()) if value > 0}
    directions = _directions(samplers, roots)
    axes = [np.linspace(*axis) for axis in _GRIDS[fine][: directions.shape[1]]] if roots else [[0]]
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))
    weights = np.exp(-np.sum(nodes**2, 1) / 2)
    weights = jnp.asarray(weights / weights.sum())
    joint = weights[None]
    if between_structures:
        distances = np.sum((nodes - between_structures**0.5 * nodes[:, None]) ** 2, 2)
        closeness = np.exp(-distances / (2 * max(1 - between_structures, 1e-3)))
        joint = fit_margins(closeness, weights, weights)
    loadings = {n: jnp.asarray(roots[n] * row) for n, row in zip(roots, directions, strict=True)}
    return CommonFactors(jnp.asarray(nodes, float), loadings, joint)

"""One kind of component: a depth × age chain for each class of load."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._detection import AbstractPoD
from jaxowt.fatigue._crack import STRESS_SCALE, CrackModel
from jaxowt.probability._sobol import sobol_normal
from jaxowt.probability._transforms import from_standard_normal, random_names, realise

_CHUNK = 1 << 15
_LARGEST_LOAD = 5.2  # In standard deviations: about the largest of the thesis' 1e7 samples.


class Component(NamedTuple):
    """NumPy tables. The last depth is failure. Cracks never shrink, and loads never change."""

    start: Float[np.ndarray, "depths loads"]
    transition: Float[np.ndarray, "years loads depths depths"]  # By age; from, to.
    detection: Float[np.ndarray, " depths"]
    load_edges: Float[np.ndarray, " edges"]  # Evenly spaced, one more than there are classes.

    def failure_probability(self) -> Float[np.ndarray, " ages"]:
        """By the ages 0, 1, 2, ... with no action."""
        beliefs = [self.start]
        for transition in self.transition:
            beliefs.append(np.einsum("dq,qde->eq", beliefs[-1], transition))
        return np.array(beliefs)[:, -1].sum(1)

    @classmethod
    def from_chain(cls, chain: MarkovChain) -> "Component":
        """A component with one load, inspected by the chain's first method."""
        transition = np.asarray(chain.transition, float)
        if np.tril(transition, -1).any():
            raise InputError(
                "The chain can move to an earlier state. Order its states from intact to failed."
            )
        detection = np.asarray(chain.likelihood, float)[0, 0, 1:].sum(0)
        start = np.asarray(chain.start, float)[:, None]
        return cls(start, transition[:, None], detection, np.array([0.0, 1.0]))

    @classmethod
    def from_crack_model(
        cls,
        key: PRNGKeyArray,
        model: CrackModel,
        edges: ArrayLike,
        pod: AbstractPoD | None,
        *,
        years: int,
        loads: int = 1,
        lives: int = 1 << 20,
    ) -> "Component":
        """Tables counted from quasi-random `lives`, as in Hlaing's Table 6.2.

        The depths are the bins below each of the rising `edges`, in mm, and then failure. An
        inspection sees a bin's midpoint, or 1 mm more than the last edge. The stress scale falls
        into `loads` even classes from zero up. A state that no life visits stays as it is.
        """
        edges = np.asarray(edges, float)
        top = float(from_standard_normal(model.variables.get(STRESS_SCALE, 1.0), _LARGEST_LOAD))
        load_edges = np.arange(loads + 1) * (top + 0.1) / max(loads - 1, 1)
        bounds = jnp.asarray(edges[:-1]), jnp.asarray(load_edges[1:-1])
        counts = np.asarray(_count(key, model, *bounds, years, -(-lives // _CHUNK)), float)
        totals = counts.sum(3, keepdims=True)
        transition = np.where(totals > 0, counts / np.maximum(totals, 1), np.eye(len(edges) + 1))
        depth = np.append((np.append(0.0, edges[:-1]) + edges) / 2, edges[-1] + 1)
        detection = np.zeros_like(depth) if pod is None else np.asarray(pod(depth), float)
        return cls(totals[0, :, :, 0].T / totals[0].sum(), transition, detection, load_edges)


@kernel
def _count(
    key: PRNGKeyArray, model: CrackModel, edges: Array, loads: Array, years: int, chunks: int
) -> Array:
    depths = len(edges) + 2

    def life(u: Array) -> Array:
        inputs = realise(model.variables, u)
        crack = model.grow(inputs, years)
        state = jnp.searchsorted(edges, crack.depth, side="right", method="scan_unrolled")
        state = jnp.where(crack.margin <= 0, depths - 1, state)
        load = jnp.sum(inputs.get(STRESS_SCALE, 0.0) >= loads)
        rows = (jnp.arange(years) * (len(loads) + 1) + load) * depths + state[:-1]
        return rows * depths + jnp.maximum(state[1:], state[:-1])

    def add(counts: Array, chunk_key: PRNGKeyArray) -> tuple[Array, None]:
        points = sobol_normal(chunk_key, _CHUNK, max(len(random_names(model.variables)), 1))
        return counts.at[jax.vmap(life)(points)].add(1), None

    zero = jnp.zeros(years * (len(loads) + 1) * depths**2, jnp.int32)
    counts = jax.lax.scan(add, zero, jax.random.split(key, chunks))[0]
    return counts.reshape(years, -1, depths, depths)

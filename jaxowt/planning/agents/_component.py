"""One kind of component: a depth × age chain for each class of load."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxowt._errors import InputError
from jaxowt._kernels import kernel
from jaxowt._shapes import check_shapes
from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._detection import AbstractPoD
from jaxowt.fatigue._crack import STRESS_SCALE, CrackModel
from jaxowt.probability._sobol import sobol_normal
from jaxowt.probability._transforms import from_standard_normal, random_names, realise

_CHUNK = 1 << 15
_LARGEST_LOAD = 5.2  # In standard deviations: about the largest of the thesis' 1e7 samples.


class Component(NamedTuple):
    """One kind of component, as NumPy tables. Cracks never shrink, and loads never change.

    Attributes:
        start: The joint probability of a new one's depth and class of load, (depths, loads). The
            last depth is failure.
        transition: From each depth to each over a year, by age, (years, loads, depths, depths).
        detection: The probability that an inspection finds each depth, (depths,).
        load_edges: Of the classes of the stress scale, in MPa, evenly spaced from 0, (loads + 1,).
    """

    start: Float[np.ndarray, "depths loads"]
    transition: Float[np.ndarray, "years loads depths depths"]
    detection: Float[np.ndarray, " depths"]
    load_edges: Float[np.ndarray, " edges"]

    def failure_probability(self) -> Float[np.ndarray, " ages"]:
        """The probability of having failed, with no action.

        Returns:
            By the ages 0, 1, 2, ..., (years + 1,).
        """
        beliefs = [self.start]
        for transition in self.transition:
            beliefs.append(np.einsum("dq,qde->eq", beliefs[-1], transition))
        return np.array(beliefs)[:, -1].sum(1)

    @classmethod
    def from_chain(cls, chain: MarkovChain) -> "Component":
        """A component with one load, inspected by the chain's first method.

        Args:
            chain: A yearly chain whose states run from intact to failed.

        Returns:
            The component. Any outcome but 0 counts as a detection.

        Raises:
            InputError: If the chain can move to an earlier state.
        """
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
        """Tables counted from quasi-random lives, as in Hlaing's Table 6.2.

        An inspection sees a bin's midpoint, or for failure 1 mm more than the last edge. A state
        that no life visits stays as it is.

        Args:
            key: A JAX random key.
            model: The crack's growth law and its uncertain inputs.
            edges: Rising depths in mm, (edges,). The states are the bins below each, and then
                failure.
            pod: The inspection's probability of detection; `None` finds nothing.
            years: The service life.
            loads: The number of even classes of the stress scale, from zero up.
            lives: The cracks to simulate, rounded up to a multiple of 32,768.

        Returns:
            The component, with one more depth than there are edges.

        Raises:
            InputError: If `edges` has not one axis.
        """
        check_shapes(edges=(edges, "edges"))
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

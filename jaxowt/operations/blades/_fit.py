"""The mean stays of a blade's chain from inspection records, by maximum likelihood."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxowt._kernels import kernel
from jaxowt._shapes import check_shapes, unless_single
from jaxowt.belief._numerics import dot
from jaxowt.operations.blades._chain import INSPECTION, blade_chain
from jaxowt.operations.blades._minimum import minimise

_STRIDE = 32
MOST_GAP = _STRIDE**2


class BladeRecords(NamedTuple):
    """Each row follows a blade from new. Pad its end with gaps of 0.

    Attributes:
        gaps: Whole months since the record before, at most 1,024, (blades, visits).
        outcomes: 0 for nothing found, or else the state, (blades, visits). One past the last state
            is a failure in that month.
    """

    gaps: Int[Array, "blades visits"]
    outcomes: Int[Array, "blades visits"]


class BladeChainFit(NamedTuple):
    """The maximum-likelihood stays of a blade's chain.

    Attributes:
        stays: The mean stay in each state, in months, (states,).
        errors: Their standard errors, from the curvature of the likelihood; 0 where not fitted.
        log_likelihood: Of all records, at those stays.
        converged: Whether the gradient vanished there.
    """

    stays: Float[Array, " states"]
    errors: Float[Array, " states"]
    log_likelihood: Float[Array, ""]
    converged: Bool[Array, ""]


def log_likelihood(stays: Array, detection: Array, records: BladeRecords) -> Float[Array, ""]:
    """Damage may have been missed, so the states are hidden. A failure's month is its own."""
    chain = blade_chain(stays, detection, jnp.zeros_like(stays), jnp.zeros_like(stays))
    month, likelihood = chain.transition[0], chain.likelihood[0, INSPECTION]
    identity = jnp.eye(len(month))

    def powers(matrix: Array) -> tuple[Array, Array]:
        return jax.lax.scan(lambda x, _: (dot(x, matrix), x), identity, length=_STRIDE)

    # Any power of the matrix is the product of one from each of two short tables.
    stride, fine = powers(month)
    coarse = powers(stride)[1]

    def visit(belief: Array, record: tuple[Array, Array]) -> tuple[Array, Array]:
        gaps, outcomes = record
        earlier = jnp.maximum(gaps - 1, 0)
        grown = jnp.sum(belief[..., None] * coarse[earlier // _STRIDE], 1)
        grown = jnp.sum(grown[..., None] * fine[earlier % _STRIDE], 1).at[:, -1].set(0.0)
        joint = jnp.where(gaps[:, None] > 0, dot(grown, month) * likelihood[outcomes], belief)
        evidence = jnp.maximum(joint.sum(1), 1e-12)
        return joint / evidence[:, None], jnp.log(evidence).sum()

    start = jnp.tile(chain.start, (len(records.gaps), 1))
    return jax.lax.scan(visit, start, (records.gaps.T, records.outcomes.T))[1].sum()


@kernel
def fit_blade_stays(
    records: BladeRecords,
    detection: Float[Array, " states"],
    start: Float[Array, " states"],
    free: Bool[Array, " states"],
) -> BladeChainFit:
    """Fit the mean stays by maximum likelihood, as a hidden Markov model: damage may be missed.

    Args:
        records: Inspections and failures of blades, each from new.
        detection: The probability that an inspection names each state, (states,).
        start: The stays from which the search starts, in months, (states,).
        free: Which stays to fit, (states,). The others keep `start`.

    Returns:
        The stays with their errors. Check `converged`.

    Raises:
        InputError: If the shapes do not agree.
    """
    check_shapes(
        gaps=(records.gaps, "blades visits"),
        outcomes=(records.outcomes, "blades visits"),
        detection=(detection, "states"),
        start=(start, "states"),
        free=(unless_single(free), "states"),
    )
    blades = jnp.sum(records.gaps[:, 0] > 0)

    def stays(logs: Array) -> Array:
        return jnp.where(free, 1 + jnp.exp(logs), start)

    def loss(logs: Array) -> Array:
        return -log_likelihood(stays(logs), detection, records) / blades

    best = minimise(loss, jnp.log(jnp.maximum(start - 1, 0.1)))
    curvature = blades * jax.hessian(loss)(best.point) + jnp.diag(~free * 1.0)
    errors = free * jnp.exp(best.point) * jnp.sqrt(jnp.diag(jnp.linalg.inv(curvature)))
    return BladeChainFit(stays(best.point), errors, -blades * best.value, best.converged)

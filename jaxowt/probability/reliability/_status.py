"""How a reliability calculation ended. Codes survive `jit` and `vmap`; exceptions do not."""

from enum import IntEnum

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Int


class Status(IntEnum):
    """The `status` of a result. Its `message` gives the cause and the fix in words."""

    CONVERGED = 0
    NOT_A_NUMBER = 1
    NO_FAILURE = 2
    NO_DESIGN_POINT = 3
    IMPRECISE = 4
    NOT_PARABOLIC = 5
    REPEATED = 6


_MESSAGES = {
    Status.CONVERGED: "Converged.",
    Status.NOT_A_NUMBER: (
        "The limit state is NaN where it matters. Look for a logarithm, root or power of a "
        "variable that can be negative, and check the distributions' parameters and correlations."
    ),
    Status.NO_FAILURE: (
        "No failure was found: the limit state was positive wherever it was tried. Either failure "
        "is impossible or the sign is wrong; a limit state is at most zero on failure."
    ),
    Status.NO_DESIGN_POINT: (
        "The search found no nearest point on g = 0. The limit state may jump, be flat or be "
        "negative everywhere. Use failure_probability, which needs no gradient."
    ),
    Status.IMPRECISE: (
        "The evaluations ran out before the error reached its target, and the error itself may be "
        "too low. Raise max_evaluations."
    ),
    Status.NOT_PARABOLIC: (
        "The limit state has a corner or bends too sharply at a design point for a second-order "
        "approximation. Use failure_probability."
    ),
    Status.REPEATED: "This search ended at a design point that is already listed.",
}


def first_status(*cases: tuple[Bool[Array, "..."], Status], otherwise: Status) -> Int[Array, "..."]:
    """The status of the first case that holds."""
    status = jnp.int32(otherwise.value)
    for holds, code in reversed(cases):
        status = jnp.where(holds, code.value, status)
    return status


def describe(status: Int[Array, "..."]) -> str:
    """The message of a status, or the distinct messages of a batch. Not for use under `jit`."""
    return " ".join(_MESSAGES[Status(code)] for code in np.unique(status))

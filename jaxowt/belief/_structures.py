"""How failed hotspots fail a structure: series, k-out-of-n, or a redundant frame under a load.

All three are one model. A member fails with any of its hotspots and adds whole steps of damage;
the structure's failure probability is a function of the steps.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.scipy.special import ndtr
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.probability._quantities import Quantity
from jaxowt.probability._transforms import to_standard_normal


class Structure(NamedTuple):
    """How one structure fails or, with an axis in front of every field, how several do.

    `series`, `k_out_of_n` and `frame` make one.

    Attributes:
        members: (members, width). The numbers of each member's hotspots; -1 pads.
        damage: (members,). The steps of damage that each member's loss adds.
        hazard: (steps,). The probability of failure at each number of steps, from 0.
        yearly: Whether the hazard is met anew each year, as a load is. Otherwise it is a state:
            failed or not.
    """

    members: Int[Array | np.ndarray, "*structures members width"]
    damage: Int[Array | np.ndarray, "*structures members"]
    hazard: Float[Array | np.ndarray, "*structures steps"]
    yearly: Bool[Array | np.ndarray, "*structures"]


def can_fail(structures: Structure) -> Bool[Array | np.ndarray, "*structures"]:
    """Whether each structure has a failure of its own, beside those of its hotspots."""
    return (structures.hazard[..., -1] > 0) | structures.yearly


def _table(groups: Sequence[Sequence[int]]) -> np.ndarray:
    width = max(map(len, groups))
    return np.array([[*group, *[-1] * (width - len(group))] for group in groups])


def k_out_of_n(k: int, n: int) -> Structure:
    """A structure that stands while at least `k` of its `n` hotspots do.

    Args:
        k: From 0, where it always stands, to `n`.
        n: The number of its hotspots.

    Returns:
        The structure, for `stack_structures`.

    Raises:
        InputError: If `k` is out of that range.

    Example:
        >>> from jaxowt.belief import k_out_of_n
        >>> k_out_of_n(2, 3).hazard.tolist()  # With 0, 1, and 2 or more failed hotspots.
        [0.0, 0.0, 1.0]
    """
    if not 0 <= k <= n:
        raise InputError(f"k = {k} is not from 0 to n = {n}.")
    hazard = np.arange(n - k + 2 if k else 1) > n - k
    members = np.arange(n if k else 1)[:, None]
    return Structure(members, np.ones(len(members), int), 1.0 * hazard, np.array(False))


def series(n: int) -> Structure:
    """A structure that fails with any one of its hotspots.

    Args:
        n: The number of its hotspots.

    Returns:
        The structure, for `stack_structures`.
    """
    return k_out_of_n(n, n)


def frame(
    members: Sequence[Sequence[int]], losses: Sequence[float], capacity: ArrayLike, load: Quantity
) -> Structure:
    """A frame that fails when a year's largest `load` passes what is left of its `capacity`.

    Args:
        members: The numbers of each member's hotspots, from 0. A member fails with any of them.
        losses: (members,). The share of the intact capacity that goes with each member, in whole
            percent, such as 0.25. The shares of several add up.
        capacity: Of the intact frame: one number, in the unit of `load`.
        load: The largest of a year: a distribution or a number.

    Returns:
        The structure, for `stack_structures`.

    Raises:
        InputError: Unless there is one such loss for each member, and one capacity.
    """
    check_shapes(losses=(losses, str(len(members))), capacity=(capacity, ""))
    percent = [round(100 * loss) for loss in losses]
    if any(
        abs(p - 100 * x) > 1e-4 or not 0 <= p <= 100 for p, x in zip(percent, losses, strict=True)
    ):
        raise InputError("Give each loss in whole percent from 0 to 1, such as 0.25.")
    step = math.gcd(100, *percent)
    left = 1 - np.arange(0, min(sum(percent), 100) + 1, step) / 100
    strength = jnp.asarray(capacity, float) * np.where(left > 0, left, 1.0)
    if isinstance(load, dist.Distribution):
        hazard = ndtr(-to_standard_normal(load, strength))
    else:
        hazard = 1.0 * (load > strength)
    hazard = jnp.where(left > 0, hazard, 1.0)
    return Structure(_table(members), np.array(percent) // step, hazard, np.array(True))


def stack_structures(structures: Sequence[Structure]) -> Structure:
    """Pad several structures to one shape, as `System` takes them.

    Args:
        structures: Of any kinds and sizes.

    Returns:
        One `Structure` with an axis of structures in front.
    """

    def stacked(field: str, library: object = np, **fill: object) -> Array:
        tables = [getattr(each, field) for each in structures]
        shape = np.max([table.shape for table in tables], 0)
        pad = getattr(library, "pad")  # noqa: B009
        return jnp.stack([pad(t, [(0, n) for n in shape - t.shape], **fill) for t in tables])

    return Structure(
        stacked("members", constant_values=-1),
        stacked("damage"),
        stacked("hazard", jnp, mode="edge"),
        jnp.asarray([bool(each.yearly) for each in structures]),
    )


def added_hazard(
    structure: Structure,
    failed: Float[Array, "hotspots cases"],
    hazard: Float[Array, "steps cases"] | None = None,
) -> Float[Array, " cases"]:
    """The mean hazard above the intact one, if hotspots have failed independently.

    `hazard` replaces the structure's own, case by case. Every term is a product of probabilities,
    so the result keeps its digits however small it is.
    """
    members, steps = jnp.asarray(structure.members), len(structure.hazard)
    lost = jnp.zeros((len(members), failed.shape[1]))
    for hotspots in members.T:
        lost += (1 - lost) * jnp.where(hotspots[:, None] >= 0, failed[hotspots], 0.0)

    def take_in(hazard: Array, member: tuple[Array, Array]) -> tuple[Array, None]:
        chance, damage = member
        worse = hazard[jnp.minimum(jnp.arange(steps) + damage, steps - 1)]
        return hazard + chance * (worse - hazard), None

    table = jnp.asarray(structure.hazard)[:, None] if hazard is None else hazard
    start = jnp.broadcast_to(table - table[0], (steps, failed.shape[1]))
    return jax.lax.scan(take_in, start, (lost, jnp.asarray(structure.damage)))[0][0]


def importance(
    structure: Structure, failed: Float[Array, " hotspots"]
) -> Float[Array, " hotspots"]:
    """What each hotspot's failure adds to the hazard, given the others' chances of failure."""
    return jax.grad(lambda chances: added_hazard(structure, chances[:, None])[0])(failed)

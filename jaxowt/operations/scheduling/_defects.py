"""How a defect worsens and is found from day to day (Haensch et al., Eq 7 and 8).

The levels are 0 (sound), 1 (minor repair), 2 (major repair) and 3 (replacement).
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxowt._shapes import check_shapes, unless_single
from jaxowt.belief._chain import MarkovChain
from jaxowt.belief._numerics import dot

_YEAR = 365


class DefectFit(NamedTuple):
    """A daily chain that is fitted to annual rates.

    Attributes:
        transition: From each level to each over one day, (4, 4).
        converged: False where no chain has these rates, as when their probabilities sum to over 1.
    """

    transition: Float[Array, "4 4"]
    converged: Bool[Array, ""]


def _transition(onset: Array, major: Array, replacement: Array) -> Array:
    return jnp.array(
        [
            [1 - onset, onset - major, major, 0],
            [0, 1 - major - replacement, major, replacement],
            [0, 0, 1 - replacement, replacement],
            [0, 0, 0, 1],
        ]
    )


def _after(transition: Array, start: Array, days: ArrayLike) -> Array:
    """start · transition^days by repeated squaring, for up to 4,095 days."""

    def square(state: tuple[Array, Array], bit: Array) -> tuple[tuple[Array, Array], None]:
        belief, change = state
        belief = jnp.where((days >> bit) & 1, belief + dot(belief, change), belief)
        return (belief, 2 * change + dot(change, change)), None

    # Carrying the power minus the identity keeps small daily chances exact in float32.
    moves = transition * (1 - jnp.eye(len(transition)))
    return jax.lax.scan(square, (start, moves - jnp.diag(moves.sum(1))), jnp.arange(12))[0][0]


def _root(rising: Callable[[Array], Array], most: Array) -> Array:
    """Where a rising function crosses zero below `most`, with implicit derivatives."""

    def bisect(function: Callable[[Array], Array], high: Array) -> Array:
        def halve(_: Array, ends: Array) -> Array:
            middle = jnp.sqrt(ends[0]) * jnp.sqrt(ends[1])
            return jnp.where(function(middle) < 0, ends.at[0].set(middle), ends.at[1].set(middle))

        return jax.lax.fori_loop(0, 60, halve, jnp.stack([1e-15 * high, high]))[1]

    return jax.lax.custom_root(
        rising, most, bisect, lambda gradient, y: y / gradient(jnp.ones_like(y))
    )


@jax.jit
def fit_defects(annual_rates: Float[ArrayLike, " 3"]) -> DefectFit:
    """The daily chain that leaves a sound turbine at level k after a year with 1 − exp(−rate_k).

    As in Haensch et al., p02 = p12, p13 = p23 and p03 = 0. The three conditions then separate, and
    are met exactly. The fit is differentiable.

    Args:
        annual_rates: Of minor repairs, major repairs and replacements, for one turbine, (3,).

    Returns:
        The matrix for `defect_chain`. Check `converged`.

    Raises:
        InputError: If there are not three rates.
    """
    check_shapes(annual_rates=(annual_rates, "3"))
    target = -jnp.expm1(-jnp.asarray(annual_rates, float))
    possible = (target.sum() < 1) & jnp.all(target > 0)
    goal = jnp.where(possible, target, 0.1)
    onset = -jnp.expm1(jnp.log1p(-goal.sum()) / _YEAR)

    def year(major: Array, replacement: Array) -> Array:
        return _after(_transition(onset, major, replacement), jnp.eye(4)[0], _YEAR)[1:]

    replacement = _root(lambda p: year(0 * p, p)[2] - goal[2], 1 - onset)
    major = _root(lambda p: year(p, replacement)[1] - goal[1], onset)
    met = jnp.all(jnp.abs(year(major, replacement) - goal) < 1e-3 * goal + 1e-6 * goal.sum())
    return DefectFit(_transition(onset, major, replacement), possible & met)


def defect_chain(transition: ArrayLike, detection_days: ArrayLike = 1.0) -> MarkovChain:
    """A defect's daily chain, from a sound turbine on (Haensch et al., section 3.1).

    The levels are 0 (sound), 1 (minor repair), 2 (major repair) and 3 (replacement). The paper's
    detection chain is this chain's one inspection, made every day.

    Args:
        transition: From each level to each over one day, (4, 4).
        detection_days: The mean wait until a defect is found, at least 1: one number, or (4,).

    Returns:
        The chain.

    Raises:
        InputError: If a shape is wrong, or a row does not sum to one.
    """
    check_shapes(
        transition=(transition, "... 4 4"), detection_days=(unless_single(detection_days), "4")
    )
    found = (jnp.arange(4) > 0) / jnp.asarray(detection_days, float)
    likelihood = jnp.stack([1 - found, found], 1)[None]
    return MarkovChain.from_matrices(jnp.eye(4)[0], transition, likelihood, years=1)


def level_probabilities(
    chain: MarkovChain, level: ArrayLike, days: ArrayLike
) -> Float[Array, " 4"]:
    """The chance of each level, a whole number of `days` after `level` was seen (Eq 8)."""
    return _after(chain.transition[0], jax.nn.one_hot(level, 4), jnp.asarray(days))

"""Cumulative prospect theory with Prelec's probability weights (Haensch et al., Eq 1 to 6)."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxowt._shapes import check_shapes, unless_single


def _weigh(chance: Array, rest: Array, gamma: ArrayLike) -> Array:
    """Prelec's w(chance), where `rest` is 1 − chance, known more exactly than by subtraction."""
    inside = (chance > 0) & (rest > 0)
    small = chance < rest
    # The curve is vertical at 1: at γ = 0.01, rounding 1 down by one float32 step would give 0.43.
    surprise = jnp.where(
        small,
        -jnp.log(jnp.where(inside & small, chance, 0.5)),
        -jnp.log1p(-jnp.where(inside & ~small, rest, 0.5)),
    )
    curve = jnp.exp(-jnp.exp(gamma * jnp.log(surprise)))
    return jnp.where(inside, curve, jnp.where(small, chance, 1 - rest))


def prelec(probability: ArrayLike, gamma: ArrayLike) -> Array:
    """Prelec's probability weight, w(p) = exp(−(−ln p)^γ) (Haensch et al., Eq 4).

    At exactly 0 and 1, where the true derivative is infinite for γ < 1, it is that of the neutral
    curve: 1.

    Args:
        probability: From 0 to 1, of any shape.
        gamma: Prelec's γ, a number above 0. 1 is neutral; below 1, rare outcomes weigh more.

    Returns:
        The weights, in the shape of `probability`.

    Example:
        >>> from jaxowt.operations import prelec
        >>> round(float(prelec(0.01, 0.5)), 3)
        0.117
    """
    probability = jnp.asarray(probability, float)
    return _weigh(probability, 1 - probability, gamma)


def decision_weights(
    probabilities: Float[ArrayLike, " outcomes"], gamma: ArrayLike
) -> Float[Array, " outcomes"]:
    """The weights of ranked outcomes in cumulative prospect theory (Haensch et al., Eq 2 and 3).

    Args:
        probabilities: Of the outcomes, from the most extreme on, (outcomes,). They sum to one.
        gamma: Prelec's γ, a number above 0. 1 is neutral; below 1, rare outcomes weigh more.

    Returns:
        The weights, (outcomes,). They sum to one.

    Raises:
        InputError: If `probabilities` has not one axis, or `gamma` is not one number.
    """
    check_shapes(probabilities=(probabilities, "outcomes"), gamma=(unless_single(gamma), ""))
    probabilities = jnp.asarray(probabilities, float)
    reached = jnp.append(0.0, jnp.cumsum(probabilities))
    rest = jnp.append(jnp.cumsum(probabilities[::-1])[::-1], 0.0)
    return jnp.diff(_weigh(reached, rest, gamma))


def prospect_cost(
    costs: Float[ArrayLike, " outcomes"],
    probabilities: Float[ArrayLike, " outcomes"],
    gamma: ArrayLike,
) -> Float[Array, ""]:
    """Costs weighted from the worst down (Haensch et al., Eq 6).

    Args:
        costs: Of the outcomes, in any order, (outcomes,).
        probabilities: Of the same outcomes, (outcomes,).
        gamma: Prelec's γ, a number above 0. 1 is neutral; below 1, rare outcomes weigh more.

    Returns:
        The weighted cost. At γ = 1 it is the expected cost.

    Raises:
        InputError: If the shapes differ.
    """
    check_shapes(costs=(costs, "outcomes"), probabilities=(probabilities, "outcomes"))
    costs = jnp.asarray(costs, float)
    order = jnp.argsort(-costs)
    return jnp.sum(decision_weights(jnp.asarray(probabilities)[order], gamma) * costs[order])


def prospect_value(
    outcomes: Float[ArrayLike, " outcomes"],
    probabilities: Float[ArrayLike, " outcomes"],
    gamma: ArrayLike,
    *,
    reference: ArrayLike = 0.0,
    gain_power: ArrayLike = 1.0,
    loss_power: ArrayLike = 1.0,
    loss_aversion: ArrayLike = 1.0,
) -> Float[Array, ""]:
    """The value of gains and losses in cumulative prospect theory (Haensch et al., Eq 5).

    The paper prints the two branches the other way round. Gains are ranked from the best and losses
    from the worst, so the weights of a prospect that has both need not sum to one.

    Args:
        outcomes: Amounts in any order, higher being better, (outcomes,).
        probabilities: Of the same outcomes, (outcomes,).
        gamma: Prelec's γ, a number above 0. 1 is neutral; below 1, rare outcomes weigh more.
        reference: The amount that is neither a gain nor a loss.
        gain_power: A gain x is worth x^gain_power.
        loss_power: A loss x is worth −loss_aversion·x^loss_power.
        loss_aversion: The factor on losses.

    Returns:
        The value; higher is better.

    Raises:
        InputError: If the shapes differ.
    """
    check_shapes(outcomes=(outcomes, "outcomes"), probabilities=(probabilities, "outcomes"))
    change = jnp.asarray(outcomes, float) - reference

    def side(size: Array, power: ArrayLike) -> Array:
        worth = jnp.where(size > 0, size, 1.0) ** power
        return prospect_cost(jnp.where(size > 0, worth, 0.0), probabilities, gamma)

    return side(change, gain_power) - loss_aversion * side(-change, loss_power)

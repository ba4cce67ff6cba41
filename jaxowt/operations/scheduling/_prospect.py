"""Cumulative prospect theory with Prelec's probability weights (Haensch et al., Eq 1 to 6)."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float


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
    """w(p) = exp(−(−ln p)^γ). γ = 1 is neutral; below 1, rare outcomes weigh more.

    At exactly 0 and 1, where the true slope is infinite for γ < 1, the derivative is that of the
    neutral curve: 1.
    """
    probability = jnp.asarray(probability, float)
    return _weigh(probability, 1 - probability, gamma)


def decision_weights(
    probabilities: Float[ArrayLike, " outcomes"], gamma: ArrayLike
) -> Float[Array, " outcomes"]:
    """The weights of outcomes ranked from the most extreme on (Eq 2 and 3). They sum to one."""
    probabilities = jnp.asarray(probabilities, float)
    reached = jnp.append(0.0, jnp.cumsum(probabilities))
    rest = jnp.append(jnp.cumsum(probabilities[::-1])[::-1], 0.0)
    return jnp.diff(_weigh(reached, rest, gamma))


def prospect_cost(
    costs: Float[ArrayLike, " outcomes"],
    probabilities: Float[ArrayLike, " outcomes"],
    gamma: ArrayLike,
) -> Float[Array, ""]:
    """Costs in any order, weighted from the worst down (Eq 6). At γ = 1, the expected cost."""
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
    """The value of gains and losses around `reference`; higher is better (Eq 5).

    A gain x is worth x^gain_power and a loss −loss_aversion·x^loss_power. The paper prints these
    two branches the other way round. Gains are ranked from the best and losses from the worst, so
    the weights of a prospect that has both need not sum to one.
    """
    change = jnp.asarray(outcomes, float) - reference

    def side(size: Array, power: ArrayLike) -> Array:
        worth = jnp.where(size > 0, size, 1.0) ** power
        return prospect_cost(jnp.where(size > 0, worth, 0.0), probabilities, gamma)

    return side(change, gain_power) - loss_aversion * side(-change, loss_power)

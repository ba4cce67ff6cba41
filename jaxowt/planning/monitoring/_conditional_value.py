"""The value of information under a threshold rule, outcome by outcome (Long et al., section 2)."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import ArrayLike, Float, PRNGKeyArray

from jaxowt._shapes import check_shapes
from jaxowt.belief._cells import merge_lives
from jaxowt.belief._lives import Sampler
from jaxowt.belief._numerics import dot
from jaxowt.planning.pomdp._check import checked_costs
from jaxowt.planning.pomdp._policy import Policy
from jaxowt.planning.pomdp._problem import Costs, Problem
from jaxowt.planning.pomdp._rules import threshold_policy
from jaxowt.probability._estimate import Estimate, from_replicates


class ConditionalValues(NamedTuple):
    """Costs on fresh lives, discounted to today and without the information's price.

    Attributes:
        problems: The POMDP under the prior, then under each outcome.
        policies: The threshold rule of each, in the same order.
        cost: What each rule costs under its own model, (1 + outcomes,).
        saving: The prior's cost less each outcome's (Long et al., Eq 1), (outcomes,). Good news
            alone makes it positive.
        gain: Given each outcome, what its own rule saves against keeping the prior's, (outcomes,).
        expected_saving: The mean of `saving`, where the outcomes have probabilities.
        expected_gain: That of `gain`. The two agree if the outcomes average to the prior.
    """

    problems: tuple[Problem, ...]
    policies: tuple[Policy, ...]
    cost: Estimate
    saving: Estimate
    gain: Estimate
    expected_saving: Estimate | None
    expected_gain: Estimate | None


def conditional_values(
    key: PRNGKeyArray,
    prior: Sampler,
    outcomes: Sequence[Sampler],
    costs: Costs,
    *,
    threshold: float,
    probabilities: Float[ArrayLike, " outcomes"] | None = None,
    chunks: int = 16,
) -> ConditionalValues:
    """The conditional value of information of a new joint, under a threshold rule.

    A rule is not optimal, so under it information can have a negative value.

    Args:
        key: A JAX random key.
        prior: The sampler of the crack model with no monitoring.
        outcomes: That of the model which each outcome of monitoring leads to.
        costs: The prices and the discount factor.
        threshold: The annual failure probability that calls for an inspection.
        probabilities: Of the outcomes, (outcomes,).
        chunks: The number of sets of 8,192 lives for each model, at least 2.

    Returns:
        The costs and their differences, each with its standard error.

    Raises:
        InputError: If there is not one probability for each outcome.
    """
    check_shapes(probabilities=(probabilities, str(len(outcomes))))
    first, second = jax.random.split(key)
    problems, policies, simulated = [], [], []
    for sampler in (prior, *outcomes):
        cells = merge_lives(first, sampler, chunks=chunks).cells
        problems.append(Problem(cells, cells, costs))
        policies.append(threshold_policy(problems[-1], threshold))
        pair = policies[-1], policies[0]
        simulated.append(checked_costs(second, problems[-1], pair, sampler, None, chunks))
    own, kept = jnp.stack(simulated).T
    values = own[:, :1] - own[:, 1:], kept[:, 1:] - own[:, 1:]
    saving, gain = (
        None if probabilities is None else from_replicates(dot(x, probabilities)) for x in values
    )
    return ConditionalValues(
        tuple(problems), tuple(policies), *map(from_replicates, (own, *values)), saving, gain
    )

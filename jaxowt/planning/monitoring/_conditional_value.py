"""The value of information under a threshold rule, outcome by outcome (Long et al., section 2)."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import ArrayLike, Float, PRNGKeyArray

from jaxowt.belief._cells import merge_lives
from jaxowt.belief._lives import Sampler
from jaxowt.belief._numerics import dot
from jaxowt.planning.pomdp._check import checked_costs
from jaxowt.planning.pomdp._policy import Policy
from jaxowt.planning.pomdp._problem import Costs, Problem
from jaxowt.planning.pomdp._rules import threshold_policy
from jaxowt.probability._estimate import Estimate, from_replicates


class ConditionalValues(NamedTuple):
    """Costs on fresh lives, without the information's price. The prior leads the first three."""

    problems: tuple[Problem, ...]
    policies: tuple[Policy, ...]
    cost: Estimate
    saving: Estimate
    """The prior's cost less each outcome's (Eq 1). Good news alone makes it positive."""
    gain: Estimate
    """Given each outcome, what its own policy saves against keeping the prior's."""
    expected_saving: Estimate | None
    expected_gain: Estimate | None  # The same, if the outcomes average to the prior.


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
    """A new joint, inspected when its annual failure probability would pass `threshold`.

    Each sampler holds the crack model that one outcome of monitoring leads to. A rule is not
    optimal, so under it information can have a negative value.
    """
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

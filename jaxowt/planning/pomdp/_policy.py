"""A policy as a graph: each node names its actions, and the node that follows each result."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer
from jaxtyping import Array, Int

from jaxowt.planning.pomdp._problem import Problem

Table = Int[Array | np.ndarray, "..."]


class Policy(NamedTuple):
    """Tables of shape (years, nodes). The policy starts at node 0 of step 0.

    At a node, `repair` is done first. If it clears the crack, the policy moves to node `cleared`:
    of the same step, whose own repair is then skipped, or with one action a year of the next.
    Otherwise the year passes, `inspection` is done, and `following` gives the next step's node for
    each outcome. Method 0 is to do nothing, and has the outcome 0.
    """

    stage: Table  # Which crack, at which age; see `Tables`. -1 marks an unused node.
    repair: Table
    cleared: Table
    inspection: Table
    following: Table  # (years, nodes, outcomes)


def padded_size(years: int, needed: int) -> int:
    """A node count from a short ladder, so that a changed policy seldom recompiles anything."""
    size = 8 * years + 96
    while size < needed:
        size *= 2
    return size


def blank(years: int, nodes: int, outcomes: int) -> Policy:
    """NumPy tables of unused nodes, to be filled in."""
    stage, repair, cleared, inspection = np.zeros((4, years, nodes), np.int32)
    following = np.zeros((years, nodes, outcomes), np.int32)
    return Policy(stage - 1, repair, cleared, inspection, following)


def distinct_policies(
    policies: Sequence[Policy], *, multiple: int
) -> tuple[tuple[Policy, ...], np.ndarray]:
    """The unlike policies, and each one's place among them.

    Blank ones fill them up to a `multiple`, so that a changed number seldom changes their count.
    """
    found: dict[bytes, tuple[int, Policy]] = {}
    places = [
        found.setdefault(b"".join(np.asarray(x).tobytes() for x in each), (len(found), each))[0]
        for each in policies
    ]
    spare = [blank(*policies[0].following.shape)] * (-len(found) % multiple)
    return (*(policy for _, policy in found.values()), *spare), np.array(places)


def stack_policies(policies: Sequence[Policy]) -> Policy:
    """The policies along a first axis, with unused nodes added to the smaller ones."""
    nodes = max(policy.stage.shape[1] for policy in policies)
    on_host = not any(isinstance(x, Tracer) for x in jax.tree.leaves(policies))
    numbers = np if on_host else jnp

    def stack(fill: int, *tables: Table) -> Array:
        widths = [((0, 0), (0, nodes - t.shape[1]), (0, 0))[: t.ndim] for t in tables]
        pairs = zip(tables, widths, strict=True)
        return jnp.asarray(numbers.stack([numbers.pad(*p, constant_values=fill) for p in pairs]))

    return Policy(*map(stack, (-1, 0, 0, 0, 0), *policies))


def compact(problem: Problem, policy: Policy) -> Policy:
    """The same policy with its reachable nodes first and few others. Runs on the host."""
    policy = jax.tree.map(np.asarray, policy)
    years, one_action_a_year = problem.years, problem.one_action_a_year
    kept, reached = [], np.zeros(1, int)
    for step in range(years):
        repairing = policy.repair[step, reached] > 0
        cleared = policy.cleared[step, reached[repairing]]
        passing = reached[~repairing] if problem.current.success is None else reached
        if one_action_a_year:
            kept.append(reached)
            reached = np.union1d(policy.following[step, passing], cleared)
        else:
            kept.append(np.union1d(reached, cleared))
            reached = np.unique(policy.following[step, np.union1d(passing, cleared)])

    numbers = np.zeros((years + 1, policy.stage.shape[1]), np.int32)
    for step, nodes in enumerate(kept):
        numbers[step, nodes] = np.arange(len(nodes))
    new = blank(years, padded_size(years, max(map(len, kept))), policy.following.shape[2])
    for step, nodes in enumerate(kept):
        row = Policy(*(table[step, nodes] for table in policy))
        row = row._replace(
            cleared=numbers[step + one_action_a_year, row.cleared],
            following=numbers[step + 1, row.following],
        )
        for table, values in zip(new, row, strict=True):
            table[step, : len(nodes)] = values
    return new

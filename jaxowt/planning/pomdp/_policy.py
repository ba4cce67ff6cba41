"""A policy as a graph: each node names its actions, and the node that follows each result."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer
from jaxtyping import Array, Int

from jaxowt._shapes import check_shapes
from jaxowt.planning.pomdp._problem import Problem

Table = Int[Array | np.ndarray, "..."]


UNUSED = -1
"""The stage of a node that nothing leads to."""
TODAY = -2
"""The stage of a policy's first node, where that inspects today."""


class Policy(NamedTuple):
    """A policy graph of a POMDP, as tables of whole numbers. It starts at node 0 of step 0.

    At a node, `repair` is done first. If it clears the crack, the policy moves to node `cleared`:
    of the same step, whose own repair is then skipped, or with one action a year of the next.
    Otherwise the year passes, `inspection` is done, and `following` gives the next step's node for
    each outcome. Method 0 is to do nothing, and has the outcome 0.

    A policy that inspects today has the stage -2 at its first node. No time passes there, and
    `following` gives nodes of step 0.

    Attributes:
        stage: Which crack a node is for, (years, nodes): k for step k of today's crack, and
            years + k for a renewed crack at age k. -1 marks an unused node.
        repair: The number of the node's repair, (years, nodes).
        cleared: The node after a repair that cleared the crack, (years, nodes).
        inspection: The number of the node's inspection, (years, nodes).
        following: The node after each outcome, (years, nodes, outcomes).
    """

    stage: Table
    repair: Table
    cleared: Table
    inspection: Table
    following: Table


def check_policy(problem: Problem, policy: Policy) -> None:
    """Raise `InputError` unless the policy has the problem's years and outcomes."""
    years, outcomes = problem.years, problem.current.likelihood.shape[2]
    axes = dict.fromkeys(Policy._fields, f"{years} nodes")
    axes["following"] += f" {outcomes}"
    check_shapes(**{f"policy.{name}": (getattr(policy, name), axes[name]) for name in axes})


def first_nodes(policy: Policy) -> tuple[Any, Table]:
    """Today's inspection, or 0 for none, and the node of step 0 after each of its outcomes."""
    inspects = policy.stage[0, 0] == TODAY
    return policy.inspection[0, 0] * inspects, policy.following[0, 0] * inspects


def starting_with(policy: Policy, inspection: int | np.integer, following: np.ndarray) -> Policy:
    """`policy` with these `first_nodes`. It must have none of its own yet. Runs on the host."""
    policy = Policy(*map(np.array, policy))
    if not inspection:
        for table in policy:
            table[0, 0] = table[0, following[0]]
        return policy
    if not np.any(policy.stage[0] == UNUSED):
        spare = blank(len(policy.stage), 1, len(following))
        policy = Policy(*(np.concatenate(pair, 1) for pair in zip(policy, spare, strict=True)))
    moved = np.argmax(policy.stage[0] == UNUSED)
    first = TODAY, 0, 0, inspection, np.where(following == 0, moved, following)
    for table, entry in zip(policy, first, strict=True):
        table[0, moved] = table[0, 0]
        table[0, 0] = entry
    return policy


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
    return Policy(stage + UNUSED, repair, cleared, inspection, following)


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

    return Policy(*map(stack, (UNUSED, 0, 0, 0, 0), *policies))


def compact(problem: Problem, policy: Policy) -> Policy:
    """The same policy with its reachable nodes first and no others. Runs on the host."""
    policy = jax.tree.map(np.asarray, policy)
    years, one_action_a_year = problem.years, problem.one_action_a_year
    today, first = first_nodes(policy)
    kept, reached = [], np.unique(first)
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
    kept[0] = np.union1d(kept[0], 0)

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
    if today:
        new.following[0, 0] = numbers[0, first]
    return new

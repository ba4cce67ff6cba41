"""Asking a policy for its next action after a history of results. Needs no model."""

from collections.abc import Iterable
from typing import NamedTuple

from jaxowt.planning.pomdp._policy import Policy, first_nodes
from jaxowt.planning.pomdp._walk import Action


class PolicyAdvice(NamedTuple):
    """What a policy says after a history.

    Attributes:
        action: The next action, or the first that was not followed; `None` if none is left.
        followed: The history is one that the policy prescribes.
    """

    action: Action | None
    followed: bool


def follow(
    policy: Policy,
    results: Iterable[tuple[Action, int]],
    *,
    years_passed: int,
    one_action_a_year: bool,
) -> PolicyAdvice:
    """Ask a policy for its next action after some results. It needs no model.

    Args:
        policy: The policy graph.
        results: Each action done since the policy began, with its outcome: for an inspection 0 is
            no detection, and for a repair 1 is a cleared crack.
        years_passed: The years since the policy began.
        one_action_a_year: The timing of the policy's problem.

    Returns:
        The next action, with its year counted from the policy's beginning.
    """
    left = list(results)

    def take(action: Action) -> int | None:
        """The outcome on record for `action`, if there is one."""
        for index, (done, outcome) in enumerate(left):
            if done == action and 0 <= outcome < policy.following.shape[2]:
                return left.pop(index)[1]
        return None

    def due(action: Action) -> PolicyAdvice:
        """An action that is not on record is still on policy if it can still be done in time."""
        return PolicyAdvice(action, not left and action.year >= years_passed + one_action_a_year)

    node = 0
    today, first = first_nodes(policy)
    if today:
        action = Action(0, "inspection", int(today))
        if (outcome := take(action)) is None:
            return due(action)
        node = int(first[outcome])
    for step in range(len(policy.stage)):
        if repair := int(policy.repair[step, node]):
            action = Action(step + one_action_a_year, "repair", repair)
            if (cleared := take(action)) is None:
                return due(action)
            if cleared:
                node = int(policy.cleared[step, node])
                if one_action_a_year:
                    continue
        outcome = 0
        if inspection := int(policy.inspection[step, node]):
            action = Action(step + 1, "inspection", inspection)
            if (outcome := take(action)) is None:
                return due(action)
        node = int(policy.following[step, node, outcome])
    return PolicyAdvice(None, not left)

"""Asking a policy for its next action after a history of results. Needs no model."""

from collections.abc import Iterable
from typing import NamedTuple

from jaxowt.planning.pomdp._policy import Policy, first_nodes
from jaxowt.planning.pomdp._walk import Action


class Advice(NamedTuple):
    action: Action | None  # The next one, if any is left; or the first that was not followed.
    followed: bool  # The history is one that the policy prescribes.


def follow(
    policy: Policy,
    results: Iterable[tuple[Action, int]],
    *,
    years_passed: int,
    one_action_a_year: bool,
) -> Advice:
    """The next action, `years_passed` years into `policy`, after these (action, outcome) pairs."""
    left = list(results)

    def take(action: Action) -> int | None:
        """The outcome on record for `action`, if there is one."""
        for index, (done, outcome) in enumerate(left):
            if done == action and 0 <= outcome < policy.following.shape[2]:
                return left.pop(index)[1]
        return None

    def due(action: Action) -> Advice:
        """An action that is not on record is still on policy if it can still be done in time."""
        return Advice(action, not left and action.year >= years_passed + one_action_a_year)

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
    return Advice(None, not left)

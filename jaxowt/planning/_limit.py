"""Making a policy keep a limit on the annual failure probability, in every history.

A node of a policy graph serves many histories, and could keep the limit on average while one of
them passes it. So the graph is unfolded until each node has one belief, and a node whose belief
would pass the limit repairs instead.
"""

from dataclasses import dataclass

import numpy as np

from jaxowt.planning._policy import Policy, blank, padded_size
from jaxowt.planning._problem import Problem
from jaxowt.planning._walk import Position, Walker

_RARE = 1e-7  # Rarer histories are not followed further: they end in a repair, which is safe.


@dataclass
class _Node:
    number: int
    position: Position
    probability: float = 0.0


class _Layer:
    """The unfolded nodes of one step."""

    def __init__(self) -> None:
        self.nodes: list[_Node] = []
        self.newborn: dict[tuple[int, int], _Node] = {}

    def add(self, position: Position, probability: float) -> int:
        self.nodes.append(_Node(len(self.nodes), position, probability))
        return len(self.nodes) - 1

    def add_newborn(self, position: Position, probability: float, loads: np.ndarray) -> int:
        """Renewed cracks share a node. Of slightly different loads, the highest counts."""
        load = float(position.belief @ loads)
        key = position.node, round(2 * load)
        if key not in self.newborn:
            self.newborn[key] = self.nodes[self.add(position, 0.0)]
        node = self.newborn[key]
        node.probability += probability
        if load > node.position.belief @ loads:
            node.position = position
        return node.number


def _sure_repairs(walker: Walker) -> np.ndarray:
    """For each repair, whether it clears every crack that can occur."""
    tables, problem = walker.tables, walker.problem
    if tables.success is None:
        return np.arange(len(tables.carry)) > 0
    starts = np.repeat([problem.current.start, problem.renewed.start], problem.years, 0)
    empty = (starts == 0) & (tables.transition is None)
    return np.all((np.asarray(tables.success) > 1 - 1e-4) | empty[:, None], (0, 2))


def unfold(problem: Problem, plan: Policy, limit: float) -> tuple[Policy, float]:
    """`plan`, with a repair wherever it would pass `limit`, and the highest risk that remains.

    `plan` must not be compacted: that drops the nodes that an added repair leads to.
    """
    walker, years = Walker(problem, plan), problem.years
    tables, budget = walker.tables, padded_size(years, 0)
    loads = np.arange(len(tables.births)) @ np.asarray(tables.load_classes[1])
    layers = [_Layer() for _ in range(years + 1)]
    layers[0].add(walker.start, 1.0)
    rows, peak, sure = {}, 0.0, _sure_repairs(walker)

    def visit(node: _Node, abandon: bool) -> float:
        at, repair, cleared = node.position, 0, 0
        action = walker.action(at)
        planned = action.method * (action.kind == "repair")
        left = at.belief * (1 - walker.clears(at, planned))
        unsafe = walker.risk(at._replace(belief=left)) > limit * left.sum()
        if (unsafe or abandon) and not at.mended:
            options = np.flatnonzero(tables.allowed.repairs[at.step] & sure).tolist()
            prices = tables.repair_price[at.step].mean(1)
            planned = min(options, key=lambda r: float(prices[r]), default=planned)
        passing, probability = at, node.probability
        if planned:
            repair, passing = planned, None
            for branch in walker.branches(at, action._replace(kind="repair", method=planned)):
                chance = node.probability * branch.probability
                if branch.outcome:
                    layer = layers[branch.position.step]
                    cleared = layer.add_newborn(branch.position, chance, loads)
                elif not sure[planned]:
                    passing, probability = branch.position, chance
        inspection, following = 0, {}
        if passing is not None:
            action = walker.action(passing._replace(mended=True))
            inspection = action.method
            for branch in walker.branches(passing, action):
                chance = probability * branch.probability
                following[branch.outcome] = layers[at.step + 1].add(branch.position, chance)
        rows[at.step, node.number] = walker.stage(at), repair, cleared, inspection, following
        return 0.0 if passing is None else walker.risk(passing)

    for layer in layers[:-1]:
        waiting = sorted(layer.nodes, key=lambda node: -node.probability)
        for rank, node in enumerate(waiting):
            peak = max(peak, visit(node, rank >= budget or node.probability < _RARE))
        for node in layer.nodes[len(waiting) :]:  # Cracks renewed within this step.
            peak = max(peak, visit(node, False))

    size = padded_size(years, max(len(layer.nodes) for layer in layers[:-1]))
    policy = blank(years, size, plan.following.shape[2])
    for place, (*entries, following) in rows.items():
        for table, entry in zip(policy, entries, strict=False):
            table[place] = entry
        if following and place[0] + 1 < years:
            usual = next(iter(following.values()))  # For outcomes that cannot happen here.
            policy.following[place] = [
                following.get(o, usual) for o in range(plan.following.shape[2])
            ]
    if problem.one_action_a_year:
        policy.cleared[-1] = 0
    return policy, peak

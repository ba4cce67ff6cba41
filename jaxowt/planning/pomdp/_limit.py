"""Making a policy keep a limit on the annual failure probability, in every history.

A node of a policy graph serves many histories, and could keep the limit on average while one of
them passes it. So the graph is unfolded into histories, each with its exact belief. One that would
pass the limit inspects in time, or else repairs. Nodes that then behave alike are folded again.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from jaxowt.planning.pomdp._policy import Policy, blank, first_nodes, padded_size, starting_with
from jaxowt.planning.pomdp._problem import Problem
from jaxowt.planning.pomdp._walk import Position, Walker

# Rarer histories, and those beyond this many a year, end in a repair. That is always safe.
_RARE, _MOST_HISTORIES = 1e-7, 2000


@dataclass(eq=False)
class _Node:
    position: Position
    probability: float
    repair: int = 0
    inspection: int = 0
    cleared: "_Node | None" = None
    following: dict[int, "_Node"] = field(default_factory=dict)
    stand_in: "_Node | None" = None  # The node that takes this one's place.

    def final(self) -> "_Node":
        return self if self.stand_in is None or self.stand_in is self else self.stand_in.final()


class _Unfolding:
    def __init__(self, problem: Problem, plan: Policy, limit: float) -> None:
        self.walker, self.limit, self.peak = Walker(problem, plan), limit, 0.0
        self.tables = tables = self.walker.tables
        self.waiting: list[list[_Node]] = [[] for _ in range(problem.years + 1)]
        self.sure = np.arange(len(tables.carry)) > 0
        if tables.success is not None:
            starts = np.repeat([problem.current.start, problem.renewed.start], problem.years, 0)
            empty = (starts == 0) & (tables.transition is None)
            self.sure = np.all((np.asarray(tables.success) > 1 - 1e-4) | empty[:, None], (0, 2))

    def risk(self, at: Position) -> float:
        return self.walker.risk(at) / (float(at.belief.sum()) or 1.0)

    def children(self, node: _Node, ends: list[Position]) -> dict[int, _Node]:
        masses = [float(end.belief.sum()) for end in ends]
        return {
            outcome: _Node(end._replace(belief=end.belief / mass), node.probability * mass)
            for outcome, (end, mass) in enumerate(zip(ends, masses, strict=True))
            if mass > 1e-30
        }

    def join_newborn(self, nodes: list[_Node]) -> list[_Node]:
        """Renewed cracks share a node. Of loads that differ a little, the highest counts."""
        levels = np.arange(len(self.tables.births)) @ np.asarray(self.tables.load_classes[1])
        groups, others = defaultdict(list), []
        for node in nodes:
            at = node.position
            if self.walker.stage(at) != self.tables.years:
                others.append(node)
                continue
            mean = float(at.belief @ levels)
            spread = float(at.belief @ (levels - mean) ** 2) ** 0.5
            groups[at.node, round(mean), round(2 * spread)].append((mean + 2 * spread, node))
        for group in groups.values():
            leader = max(group, key=lambda pair: pair[0])[1]
            leader.probability = sum(node.probability for _, node in group)
            for _, node in group:
                node.stand_in = leader
            others.append(leader)
        return others

    def pool_rare(self, nodes: list[_Node], step: int) -> list[_Node]:
        """With no sure repair to end them, the rare histories at one node are joined."""
        if (self.tables.allowed.repairs[step] & self.sure).any():
            return nodes
        kept, pools = [], {}
        for rank, node in enumerate(nodes):
            rare, at = rank >= _MOST_HISTORIES or node.probability < _RARE, node.position
            pool = pools.setdefault((at.node, at.mended), node) if rare else node
            if pool is node:
                kept.append(node)
                continue
            total = pool.probability + node.probability
            share = node.probability / total if total else 0.5
            belief = (1 - share) * pool.position.belief + share * at.belief
            pool.position, pool.probability = at._replace(belief=belief), total
            node.stand_in, node.position = pool, at._replace(belief=np.empty(0))
        return kept

    def mend(self, node: _Node, abandon: bool) -> _Node | None:
        """Settle the node's repair. Returns what of the node is left to pass the year."""
        walker, at = self.walker, node.position
        repair = int(walker.policy.repair[at.step, at.node])
        if abandon or self.risk(walker.after_repair(at, repair)[0]) > self.limit:
            options = np.flatnonzero(self.tables.allowed.repairs[at.step] & self.sure).tolist()
            prices = self.tables.repair_price[at.step].mean(1).tolist()
            repair = (
                repair
                if self.sure[repair]
                else min(options, key=prices.__getitem__, default=repair)
            )
        if not repair:
            return node
        results = self.children(node, walker.after_repair(at, repair))
        node.repair, node.cleared = repair, results.get(1)
        if node.cleared is not None:
            self.waiting[node.cleared.position.step].append(node.cleared)
        return None if self.sure[repair] else results.get(0)

    def timely_inspection(self, at: Position) -> int:
        """The plan's inspection; or, where waiting would force a repair, one that can avoid it."""
        walker = self.walker
        if planned := int(walker.policy.inspection[at.step, at.node]):
            return planned
        later = walker.after_inspection(at, 0)[0]
        if later.step == self.tables.years or walker.policy.repair[later.step, later.node]:
            return 0
        allowed = np.flatnonzero(self.tables.allowed.inspections[at.step]).tolist()
        prices = self.tables.inspection_price[at.step].tolist()
        cheapest_first = sorted(allowed, key=prices.__getitem__)
        safe = (
            i for i in cheapest_first if self.risk(walker.after_inspection(at, i)[0]) <= self.limit
        )
        return next(safe, 0)

    def visit(self, node: _Node, abandon: bool) -> None:
        left = node if node.position.mended else self.mend(node, abandon)
        if left is not None:
            at = left.position
            self.peak = max(self.peak, self.risk(at))
            node.inspection = self.timely_inspection(at)
            node.following = self.children(left, self.walker.after_inspection(at, node.inspection))
            self.waiting[at.step + 1] += node.following.values()


def _fold(today: _Node, layers: list[list[_Node]], walker: Walker) -> Policy:
    """The smallest graph that acts as these histories do, which all begin with `today`."""
    outcomes, numbers = walker.policy.following.shape[2], {}

    def following(node: _Node) -> list[_Node]:
        """An outcome that cannot happen here goes the way of one that can."""
        usual = next(iter(node.following.values()), node)
        return [node.following.get(outcome, usual).final() for outcome in range(outcomes)]

    def cleared(node: _Node) -> _Node | None:
        return node.cleared and node.cleared.final()

    for layer in reversed(layers):
        alike: dict[tuple, _Node] = {}
        for node in reversed(layer):  # A crack renewed within the step comes after its repair.
            later = following(node) if node.following and layer is not layers[-1] else ()
            acts = walker.stage(node.position), node.repair, node.inspection, cleared(node), *later
            node.stand_in = alike.setdefault(acts, node)
        layer[:] = reversed(alike.values())
        numbers |= {node: number for number, node in enumerate(layer)}

    policy = blank(len(layers), padded_size(len(layers), max(map(len, layers))), outcomes)
    for step, layer in enumerate(layers):
        for place, node in (((step, number), node) for number, node in enumerate(layer)):
            policy.stage[place] = walker.stage(node.position)
            policy.repair[place], policy.inspection[place] = node.repair, node.inspection
            policy.cleared[place] = numbers.get(cleared(node), 0)
            if node.following:
                policy.following[place] = [numbers.get(each, 0) for each in following(node)]
    first = np.array([numbers[each] for each in following(today)])
    return starting_with(policy, today.inspection, first)


def unfold(problem: Problem, plan: Policy, limit: float) -> tuple[Policy, float]:
    """`plan`, changed wherever it would pass `limit`, and the highest risk that remains.

    `plan` must not be compacted: that drops the nodes that an added repair leads to.
    """
    unfolding, layers = _Unfolding(problem, plan, limit), []
    start = unfolding.walker.start
    today = _Node(start, 1.0, inspection=int(first_nodes(plan)[0]))
    ends = (
        unfolding.walker.after_inspection(start, today.inspection) if today.inspection else [start]
    )
    today.following = unfolding.children(today, ends)
    unfolding.waiting[0] += today.following.values()
    for step in range(problem.years):
        layers.append([])
        while nodes := unfolding.waiting[step]:  # Twice, where a crack is renewed within the step.
            unfolding.waiting[step] = []
            nodes = sorted(unfolding.join_newborn(nodes), key=lambda node: -node.probability)
            nodes = unfolding.pool_rare(nodes, step)
            for rank, node in enumerate(nodes):
                new = unfolding.walker.stage(node.position) == problem.years
                unfolding.visit(
                    node, not new and (rank >= _MOST_HISTORIES or node.probability < _RARE)
                )
                node.position = node.position._replace(belief=np.empty(0))  # Frees the memory.
            layers[-1] += nodes
    return _fold(today, layers, unfolding.walker), unfolding.peak


def peak_risk(problem: Problem, policy: Policy) -> float:
    """The highest yearly failure probability in any history of an uncompacted policy."""
    return unfold(problem, policy, 1.0)[1]

"""What a joint plan is measured against: each hotspot's own optimal plan, and a lower bound."""

import dataclasses

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt.analyses.plan._hotspot_problem import hotspot_problem
from jaxowt.analyses.plan.coupled._model import CoupledModel, distinct
from jaxowt.planning.pomdp._optimal import optimal_policy
from jaxowt.planning.system._problem import SystemProblem
from jaxowt.planning.system._strategies import SeparatePlans


def separate_plans(key: PRNGKeyArray, model: CoupledModel, most: int) -> SeparatePlans | None:
    """The optimal policy of each hotspot on its own, where it pays for whole campaigns.

    `None` where a structure fails as a whole, so that no hotspot has a plan of its own, and where
    there are more than `most` different hotspots, each of which takes a few seconds.
    """
    study, costs = model.study, jax.device_get(model.shared.costs)
    hotspots = study.hotspots
    firsts, index = distinct(
        range(len(hotspots)),
        lambda i: (model.kind_of[i], hotspots[i].location, hotspots[i].history),
    )
    if len(firsts) > most or any(map(study.structure_rule, model.layout)):
        return None
    policies = []
    for first in firsts:
        problem, at = hotspot_problem(study, first, key).problem, model.places[first]
        allowed, prices = problem.choices(), []
        for table, name, choices, price in (
            (study.inspections, model.inspection, allowed.inspections, costs.inspection),
            (study.repairs, model.repair, allowed.repairs, costs.repair),
        ):
            choices[:, 1:] &= np.array(sorted(table)) == name
            prices.append(np.full(len(table), price.campaign + price.hotspot[at]))
        own = dataclasses.replace(
            problem.costs, inspections=prices[0], repairs=prices[1] + costs.engineering
        )
        problem = dataclasses.replace(problem, costs=own, allowed=allowed)
        policies.append(optimal_policy(problem).policy)
    return SeparatePlans(policies, index[model.grid])


def foresight_bound(problem: SystemProblem, hotspots: np.ndarray, structures: np.ndarray) -> float:
    """A cost that not even one who knew every crack could beat, with no campaign to pay for.

    The arguments are the probabilities of failure by each year's end, with no action. A hotspot
    that would fail costs its failure or a repair. A structure that would fail costs the same, or
    at least one repair; and a frame can fail though intact.
    """
    costs, system = jax.device_get((problem.costs, problem.system))
    discount = costs.discount ** np.arange(1, problem.years + 1)
    has_rule = (system.structures.hazard[:, -1] > 0) | system.structures.yearly
    least = np.minimum(costs.hotspot_failure, costs.repair.hotspot) * ~has_rule[:, None]
    alone = np.sum(least * (np.diff(hotspots, prepend=0.0) @ discount))

    hazard = system.structures.hazard[:, :1].astype(float)
    intact = 1 - (1 - hazard) ** np.arange(1, problem.years + 1)
    unavoidable = costs.structure_failure * (np.diff(intact, prepend=0.0) @ discount)
    repair = np.min(costs.repair.hotspot, 1, where=system.present, initial=np.inf)
    avoidable = np.maximum(structures[:, -1] - intact[:, -1], 0) * discount[-1]
    together = unavoidable + avoidable * np.minimum(costs.structure_failure, repair)
    return float(alone + np.sum(together * has_rule))

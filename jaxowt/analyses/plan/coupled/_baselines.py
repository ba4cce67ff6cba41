"""What a joint plan is measured against: each hotspot's own optimal plan, and a lower bound."""

import dataclasses

import jax
import numpy as np
from jaxtyping import PRNGKeyArray

from jaxowt.analyses.plan._hotspot_problem import hotspot_problem
from jaxowt.analyses.plan.coupled._model import CoupledModel, distinct
from jaxowt.belief._structures import can_fail
from jaxowt.planning.pomdp._optimal import optimal_policy
from jaxowt.planning.system._problem import SystemProblem
from jaxowt.planning.system._strategies import SeparatePlans
from jaxowt.study.build._actions import action_number


def most_separate_plans(model: CoupledModel, effort: str) -> int:
    """For how many different hotspots their own plans are worth the time.

    Where sailing is cheap beside the work itself, there is little to gain from planning together,
    and those plans are hard to beat.
    """
    costs = jax.device_get(model.shared.costs)
    cheap = all(
        prices.campaign <= 0.1 * prices.hotspot[model.present].mean()
        for prices in (costs.inspection, costs.repair)
    )
    return 40 if cheap or effort == "high" else 4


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
    unlike_ages = any(study.age(name) != study.years_in_service for name in model.layout)
    if len(firsts) > most or unlike_ages or any(map(study.structure_rule, model.layout)):
        return None
    # Method 0 is to do nothing.
    inspection = 0, action_number(study, "inspection", model.inspection)
    repair = 0, action_number(study, "repair", model.repair)
    inspections = np.isin(np.arange(1 + len(study.inspections)), inspection)
    repairs = np.isin(np.arange(1 + len(study.repairs)), repair)
    policies = []
    for first in firsts:
        problem, at = hotspot_problem(study, first, key).problem, model.places[first]
        allowed, today = problem.choices(), problem.inspections_today
        to_inspect, to_repair = (
            p.campaign + p.hotspot[at] for p in (costs.inspection, costs.repair)
        )
        problem = dataclasses.replace(
            problem,
            costs=dataclasses.replace(
                problem.costs,
                inspections=np.full(len(study.inspections), to_inspect),
                repairs=np.full(len(study.repairs), to_repair + costs.engineering),
            ),
            allowed=allowed._replace(
                repairs=allowed.repairs & repairs, inspections=allowed.inspections & inspections
            ),
            inspections_today=None if today is None else today & inspections,
        )
        policies.append(optimal_policy(problem).policy)
    return SeparatePlans(policies, index[model.grid])


def foresight_bound(problem: SystemProblem, hotspots: np.ndarray, structures: np.ndarray) -> float:
    """A cost that not even one who knew every crack could beat, with no campaign to pay for.

    The arguments are the probabilities of failure by each year's end, with no action. A hotspot
    that would fail costs its failure or a repair. A structure that would fail costs the same, or
    at least one repair; and a frame can fail though intact. A repair is priced at the time of the
    failure, so the bound holds for any earlier one, today's too.
    """
    costs, system = jax.device_get((problem.costs, problem.system))
    discount = costs.discount ** np.arange(1, problem.years + 1)
    has_rule = can_fail(system.structures)
    least = np.minimum(costs.hotspot_failure, costs.repair.hotspot) * ~has_rule[:, None]
    alone = np.sum(least * (np.diff(hotspots, prepend=0.0) @ discount))

    hazard = system.structures.hazard[:, :1].astype(float)
    intact = 1 - (1 - hazard) ** np.arange(1, problem.years + 1)
    unavoidable = costs.structure_failure * (np.diff(intact, prepend=0.0) @ discount)
    repair = np.min(costs.repair.hotspot, 1, where=system.present, initial=np.inf)
    avoidable = np.maximum(structures[:, -1] - intact[:, -1], 0) * discount[-1]
    together = unavoidable + avoidable * np.minimum(costs.structure_failure, repair)
    return float(alone + np.sum(together * has_rule))

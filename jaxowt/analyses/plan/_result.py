"""What `plan` returns. Years count from the start of service; costs are discounted to today."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from jaxowt.analyses.plan._measured_stress import StressUpdate
from jaxowt.planning.pomdp._explain import Decision, Event
from jaxowt.planning.pomdp._policy import Policy
from jaxowt.probability._estimate import Estimate
from jaxowt.stored._policies import StoredPolicy
from jaxowt.study.build._planned_inputs import planned_inputs
from jaxowt.study.schema._study import Study

if TYPE_CHECKING:
    from jaxowt.analyses.plan._design import DesignResult


class NextAction(NamedTuple):
    year: int | None  # `None` where nothing is to be done for the rest of the life.
    action: str  # The name of an inspection or a repair, or `do_nothing`.
    kind: Literal["inspection", "repair"] | None


@dataclass(frozen=True)
class Strategy:
    expected_cost: float  # The planner's; the sum of the next three.
    inspection_cost: float
    repair_cost: float
    failure_cost: float
    simulated_cost: float  # On fresh lives.
    simulated_error: float
    annual_failures: np.ndarray  # The probability of a failure in each remaining year.
    peak_risk: float  # The highest yearly failure probability, given what is known at the time.
    interval: int | None = None
    threshold: float | None = None
    inspection: str | None = None  # The methods that a rule uses.
    repair: str | None = None
    lower_bound: float | None = None


class Alternative(NamedTuple):
    """One action prescribed, with the best plan around it."""

    year: int
    action: str
    expected_cost: float
    regret: Estimate


@dataclass(frozen=True)
class HotspotPlan:
    name: str
    next_action: NextAction
    failure_probability: Estimate  # By each remaining year's end, with no further action.
    strategies: dict[str, Strategy]  # `do_nothing`, `periodic`, `threshold` and `optimal`.
    saving: Estimate  # Of the optimal policy over the best interval.
    alternatives: tuple[Alternative, ...]
    limit_price: Estimate | None  # What the annual failure limit adds to the cost.
    regret: Estimate | None  # What the forced actions add to it.
    prices: dict[str, float]  # Of each action on this hotspot, not discounted.
    policy: Policy
    tree: Decision
    sampled_life: list[Event]
    design: "DesignResult | None"
    stress: StressUpdate | None  # Where the hotspot has measurements.


class Elasticity(NamedTuple):
    """The change of the cost in percent, for a rise of one percent in a number of the study."""

    do_nothing: float
    optimal: float
    do_nothing_error: float
    optimal_error: float


@dataclass(frozen=True)
class Plan:
    study: Study
    seed: int
    effort: str
    forced: tuple[tuple[int, str], ...]
    hotspots: tuple[HotspotPlan, ...]
    strategies: dict[str, Strategy]  # Summed over the hotspots.
    sensitivities: dict[str, Elasticity]
    notes: tuple[str, ...]

    def total(self, field: Literal["saving", "limit_price", "regret"]) -> Estimate | None:
        """A difference of costs, summed over the hotspots."""
        parts = [getattr(hotspot, field) for hotspot in self.hotspots]
        return None if parts[0] is None else Estimate(*map(sum, zip(*parts, strict=True)))

    def stored_policy(self) -> StoredPolicy:
        """The hotspots' policies, for `files.save_policy` and `next_actions`."""
        policies = tuple(hotspot.policy for hotspot in self.hotspots)
        return StoredPolicy(policies, planned_inputs(self.study), self.seed)

    def keeps_limit(self, strategy: Strategy) -> bool:
        """Whether every history under `strategy` stays within the annual failure limit."""
        return strategy.peak_risk <= (self.study.annual_failure_limit or 1.0) * (1 + 1e-6)

"""What `plan` returns. Years count from the start of service; costs are discounted to today."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from jaxowt.analyses._assumptions import Assumption, assumptions
from jaxowt.analyses.plan._calendar import CalendarEntry
from jaxowt.analyses.plan._elasticities import Elasticity, ranked_elasticities
from jaxowt.analyses.plan._measured_stress import StressUpdate
from jaxowt.planning.pomdp._explain import Decision, LifeEvent
from jaxowt.planning.pomdp._policy import Policy
from jaxowt.probability._estimate import Estimate
from jaxowt.stored._policies import StoredPolicy
from jaxowt.study.build._planned_inputs import planned_inputs
from jaxowt.study.schema._study import Study

if TYPE_CHECKING:
    from jaxowt.analyses.plan._design import DesignResult


class NextAction(NamedTuple):
    """The next thing to do on a hotspot.

    Attributes:
        year: The year of its structure's service at whose end it is due; its age means today,
            and `Study.date` gives the date. `None` where nothing is left to do.
        action: The study's name of an inspection or a repair, or `do_nothing`.
        kind: Which of the two it is; `None` for `do_nothing`.
    """

    year: float | None
    action: str
    kind: Literal["inspection", "repair"] | None


@dataclass(frozen=True)
class StrategyCosts:
    """What one strategy leads to. Costs are in the study's currency, discounted to today.

    Attributes:
        expected_cost: The planner's figure, the sum of the next three.
        inspection_cost: Of all inspections.
        repair_cost: Of all repairs.
        failure_cost: Of failures.
        simulated_cost: The check of `expected_cost`, on fresh lives.
        simulated_error: The standard error of that.
        annual_failures: The probability of a failure in each remaining year, (years,).
        peak_risk: The highest annual failure probability, given what is known at the time.
        interval: Of the periodic rule, in years.
        threshold: Of the threshold rule, an annual failure probability.
        inspection: The method that a rule inspects with.
        repair: The repair that a rule makes after a detection.
        lower_bound: Of the optimal policy: a cost that no policy can beat.
        today: The inspection or the repair that a rule begins with today, if any.
        keeps_limit: `peak_risk` is within the annual failure limit; `None` where there is none.
    """

    expected_cost: float
    inspection_cost: float
    repair_cost: float
    failure_cost: float
    simulated_cost: float
    simulated_error: float
    annual_failures: np.ndarray
    peak_risk: float
    interval: int | None = None
    threshold: float | None = None
    inspection: str | None = None
    repair: str | None = None
    lower_bound: float | None = None
    today: str | None = None
    keeps_limit: bool | None = None


class ServiceLife(NamedTuple):
    """One end of life, with the best plan up to it. Amounts are discounted to today.

    Attributes:
        years: The years of service of each structure.
        income: The net income of all structures from today.
        cost: Of inspections, repairs and failures, simulated.
        gain: Income less cost, beyond that of the study's own `years`.
        meets_targets: Whether that plan keeps every safety target.
        best: It gains most among the ends that meet the targets, or among all if none does.
    """

    years: float
    income: float
    cost: Estimate
    gain: Estimate
    meets_targets: bool
    best: bool


class Alternative(NamedTuple):
    """One action prescribed, with the best plan around it.

    Attributes:
        year: The year of service of the action.
        action: Its name in the study, or `do_nothing`.
        expected_cost: Of that plan, discounted to today.
        regret: What it costs more than the optimal policy.
    """

    year: float
    action: str
    expected_cost: float
    regret: Estimate


@dataclass(frozen=True)
class HotspotPlan:
    """The plan of one hotspot. Costs are in the study's currency, discounted to today.

    Attributes:
        name: The hotspot's name.
        next_action: What the optimal policy does first.
        failure_probability: By the end of each remaining year with no further action, (years,).
        strategies: `do_nothing`, `periodic`, `threshold` and `optimal`.
        saving: Of the optimal policy over the best interval.
        alternatives: The other choices of today and the coming year; none under `force`.
        limit_price: What the annual failure limit adds to the cost, if the hotspot has one.
        regret: What the forced actions add to the cost, if there are any.
        prices: Of each action that reaches it, not discounted and with no lost production.
        policy: The optimal policy, with its years counted from today.
        tree: Its likeliest decisions.
        sampled_life: One crack, and what the policy does about it.
        design: The S-N design and the calibration to it, if the hotspot has a design.
        stress: The stress scale before and after its measurements, if it has any.
        calendar: The policy's work, as long as nothing is found and repairs succeed.
        planned_annual_failure_probability: In each remaining year on that calendar, (years,).
        planned_accumulated_failure_probability: Their largest sum between two pieces of work.
    """

    name: str
    next_action: NextAction
    failure_probability: Estimate
    strategies: dict[str, StrategyCosts]
    saving: Estimate
    alternatives: tuple[Alternative, ...]
    limit_price: Estimate | None
    regret: Estimate | None
    prices: dict[str, float]
    policy: Policy
    tree: Decision
    sampled_life: list[LifeEvent]
    design: "DesignResult | None"
    stress: StressUpdate | None
    calendar: tuple[CalendarEntry, ...] = ()
    planned_annual_failure_probability: np.ndarray = field(default_factory=lambda: np.zeros(0))
    planned_accumulated_failure_probability: float = 0.0


@dataclass(frozen=True)
class Plan:
    """What `plan` finds for hotspots that are planned one by one.

    Attributes:
        study: The study that was planned.
        seed: The seed of all random numbers.
        effort: `normal` or `high`.
        forced: The prescribed actions, as (the study's year of service, name).
        hotspots: Each hotspot's own plan, in the study's order.
        strategies: Their strategies, summed. `annual_failures` runs until the last one's end.
        sensitivities: The elasticity of the cost to each real number of the study, by its key.
        notes: What reading and pricing the study gave cause to say.
        warnings: All that must be known before the plan is relied on, the `notes` included.
        ends_of_life: Those that were compared, if `plan` was given `until`.
    """

    study: Study
    seed: int
    effort: str
    forced: tuple[tuple[float, str], ...]
    hotspots: tuple[HotspotPlan, ...]
    strategies: dict[str, StrategyCosts]
    sensitivities: dict[str, Elasticity]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    ends_of_life: tuple[ServiceLife, ...] = ()

    @property
    def calendar(self) -> tuple[CalendarEntry, ...]:
        """The work on all hotspots in the order of time, as long as nothing is found."""
        entries = (entry for hotspot in self.hotspots for entry in hotspot.calendar)
        age = self.study.age
        return tuple(sorted(entries, key=lambda x: (round(x.year - age(x.structure)), *x[1:3])))

    @property
    def meets_targets(self) -> bool:
        """Whether the plan keeps every hotspot's annual and accumulated target."""
        return self.keeps_limit(self.strategies["optimal"]) and all(
            each.planned_accumulated_failure_probability
            <= (self.study.target(index).accumulated or math.inf)
            for index, each in enumerate(self.hotspots)
        )

    def total(self, field: Literal["saving", "limit_price", "regret"]) -> Estimate | None:
        """A difference of costs, summed over the hotspots.

        Args:
            field: Which of a `HotspotPlan`'s differences.

        Returns:
            The sum, or `None` where the study has no limit or nothing is forced.
        """
        parts = [x for hotspot in self.hotspots if (x := getattr(hotspot, field)) is not None]
        return Estimate(*map(sum, zip(*parts, strict=True))) if parts else None

    @property
    def saving_share(self) -> float:
        """What the plan saves, as a share of the cost of the best interval."""
        periodic = self.strategies["periodic"].expected_cost
        return sum(each.saving.value for each in self.hotspots) / periodic if periodic else 0.0

    @property
    def gap(self) -> float:
        """How far the lower bound lies below the planner's cost, as a share of that cost."""
        best = self.strategies["optimal"]
        return 1 - (best.lower_bound or 0.0) / best.expected_cost if best.expected_cost else 0.0

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        """Every default that the study leans on, with its source."""
        return assumptions(self.study)

    @property
    def drivers(self) -> dict[str, Elasticity]:
        """The elasticities that are not 0, largest first; for ln C and log a, to C and a."""
        return ranked_elasticities(self.study, self.sensitivities)

    def stored_policy(self) -> StoredPolicy:
        """The hotspots' policies, with what they were planned for.

        Returns:
            What `files.save_policy` and `next_actions` take.
        """
        policies = tuple(hotspot.policy for hotspot in self.hotspots)
        return StoredPolicy(policies, planned_inputs(self.study), self.seed)

    def keeps_limit(self, strategy: StrategyCosts) -> bool:
        """Whether a strategy stays within the annual failure limit.

        Args:
            strategy: One of the plan's or of a hotspot's `strategies`.

        Returns:
            True if every history under it does, or if the study has no limit.
        """
        return strategy.keeps_limit is not False

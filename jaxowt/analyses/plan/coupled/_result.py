"""What `plan` returns for coupled hotspots. Costs are discounted to today."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxowt.analyses._assumptions import Assumption, assumptions
from jaxowt.analyses.plan._calendar import CalendarEntry
from jaxowt.analyses.plan._elasticities import Elasticity, ranked_elasticities
from jaxowt.analyses.plan._measured_stress import StressUpdate
from jaxowt.analyses.plan._result import NextAction, ServiceLife
from jaxowt.planning.system._problem import AbstractStrategy
from jaxowt.probability._estimate import Estimate
from jaxowt.study.schema._study import DO_NOTHING, Study

if TYPE_CHECKING:
    from jaxowt.analyses.plan._design import DesignResult

# A difference of costs earns a warning where it passes both.
_NOTABLE_SHARE = 0.02
_NOTABLE_ERRORS = 4


@dataclass(frozen=True)
class CoupledStrategy:
    """The best rule found in one family, with its costs in the study's currency.

    Attributes:
        rule: For `planning.simulate_system`.
        parameters: Those of a `FiveParameterRule` that describe it to a reader.
        expected_cost: The planner's, on the cells that the rule was tuned on.
        expected_error: Its standard error.
        simulated_cost: The check's, on finer cells from fresh lives.
        simulated_error: Its standard error.
        breakdown: Of the simulated cost, by cause.
        value: What it saves against doing nothing, on the same lives.
        campaigns: For `inspection` and `repair`, (years,): the probability of such a campaign
            today, a year from now, and so on.
        annual_failures: (years,). The expected number in each coming year, over all structures.
    """

    rule: AbstractStrategy
    parameters: dict[str, Any]
    expected_cost: float
    expected_error: float
    simulated_cost: float
    simulated_error: float
    breakdown: dict[str, Estimate]
    value: Estimate
    campaigns: dict[str, Estimate]
    annual_failures: Estimate


class CoupledHotspot(NamedTuple):
    """One hotspot of a `CoupledPlan`.

    Attributes:
        name: As in the study.
        structure: The name of the structure that it is on.
        next_action: Its first entry in the calendar.
        failure_probability: (years,). By each coming year's end, with no action, given the records
            of all hotspots.
        design: Its solved S-N design, where it has one.
        stress: Its updated stress, where it has measurements.
    """

    name: str
    structure: str
    next_action: NextAction
    failure_probability: Estimate
    design: "DesignResult | None"
    stress: StressUpdate | None


class CoupledStructure(NamedTuple):
    """One structure of a `CoupledPlan`.

    Attributes:
        name: As in the study.
        failure: `series`, `k_out_of_n` or `frame`.
        failure_probability: (years,). By each coming year's end, with no action.
        planned_failure_probability: (years,). The same under the plan.
    """

    name: str
    failure: str
    failure_probability: Estimate
    planned_failure_probability: Estimate


@dataclass(frozen=True)
class CoupledPlan:
    """The plan for hotspots that share campaigns, uncertainties or a structure's failure.

    Costs are in the study's currency, and discounted to today.

    Attributes:
        study: What was planned.
        seed: Of all random numbers.
        effort: `normal` or `high`.
        hotspots: In the study's order.
        structures: Those that have a failure of their own.
        strategies: The best of each family, by name. `optimal` repeats the one named by `best`.
        best: The name of the strategy with the lowest planner's cost.
        lower_bound: A cost that no strategy could beat, even with perfect foresight.
        savings: Of the best strategy against each, on the same fresh lives. One may be negative.
        calendar: The best strategy's work, as long as no inspection finds a crack.
        sensitivities: By study key. `hotspots.*.KEY` moves that number at all hotspots at once.
        notes: Remarks on the study's tables and currencies.
        ends_of_life: Those that were compared, if `plan` was given `until`.
    """

    study: Study
    seed: int
    effort: str
    hotspots: tuple[CoupledHotspot, ...]
    structures: tuple[CoupledStructure, ...]
    strategies: dict[str, CoupledStrategy]
    best: str
    lower_bound: float
    savings: dict[str, Estimate]
    calendar: tuple[CalendarEntry, ...]
    sensitivities: dict[str, Elasticity]
    notes: tuple[str, ...]
    ends_of_life: tuple[ServiceLife, ...] = ()

    @property
    def saving_shares(self) -> dict[str, Estimate]:
        """Each of `savings`, as a share of the simulated cost of that strategy."""
        best, shares = self.strategies["optimal"], {}
        for name, saving in self.savings.items():
            other = self.strategies[name]
            scale = other.simulated_cost or 1.0
            ratio, own, theirs = (
                best.simulated_cost / scale,
                best.simulated_error,
                other.simulated_error,
            )
            # Both costs are of the same lives: their covariance follows from the saving's error.
            covariance = (theirs**2 + own**2 - saving.error**2) / 2
            variance = own**2 - 2 * ratio * covariance + (ratio * theirs) ** 2
            shares[name] = Estimate(saving.value / scale, math.sqrt(max(variance, 0.0)) / scale)
        return shares

    @property
    def decision_values(self) -> dict[str, Estimate]:
        """What deciding is worth, after Farhan et al.

        `information_and_actions` is the plan's saving on doing nothing (Eq 5), and `relative` its
        share of that cost (Eq 18). `actions` is the saving of repairs with no inspection on doing
        nothing (Eq 6), and `information` the plan's saving on those repairs (Eq 4).
        """
        return {
            "information_and_actions": self.savings[DO_NOTHING],
            "actions": self.strategies["repairs_only"].value,
            "information": self.savings["repairs_only"],
            "relative": self.saving_shares[DO_NOTHING],
        }

    @property
    def assumptions(self) -> tuple[Assumption, ...]:
        """Every default that the study leans on, with its source."""
        return assumptions(self.study)

    @property
    def drivers(self) -> dict[str, Elasticity]:
        """The elasticities that are not 0, largest first, with all hotspots moved together."""
        shared = {
            key: each
            for key, each in self.sensitivities.items()
            if key.startswith("hotspots.*.") or not key.startswith("hotspots.")
        }
        return ranked_elasticities(self.study, shared)

    @property
    def warnings(self) -> tuple[str, ...]:
        """All that a reader must know before relying on the plan, the `notes` included."""
        told: dict[str, str] = {}  # Alike hotspots have the same warnings: name the first.
        for each in self.hotspots:
            for part in filter(None, (each.design, each.stress)):
                told |= {text: f"{each.name}: {text}" for text in part.warnings if text not in told}
        return (*self._disagreements(), *told.values(), *self.notes)

    def _disagreements(self) -> list[str]:
        """Where the check shows the planner wrong."""
        best, lines = self.strategies["optimal"], []
        cost = best.simulated_cost

        def notable(difference: float, error: float) -> bool:
            return difference > max(_NOTABLE_SHARE * best.expected_cost, _NOTABLE_ERRORS * error)

        gap = abs(cost - best.expected_cost)
        if notable(gap, math.hypot(best.simulated_error, best.expected_error)):
            lines.append(
                "The planner's and the simulated cost differ by "
                f"{gap / (cost or best.expected_cost):.1%}. Rely on the simulated one."
            )
        rival, saving = min(self.savings.items(), key=lambda item: item[1].value)
        if notable(-saving.value, saving.error):
            lines.append(
                f"In the check the strategy '{rival}' costs {-saving.value / cost:.1%} less than "
                f"the planner's choice, '{self.best}'. Plan again with high effort."
            )
        if notable(self.lower_bound - cost, best.simulated_error):
            lines.append("The simulated cost is below the lower bound. Do not rely on the bound.")
        return lines

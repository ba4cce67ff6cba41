"""What `jaxowt blades` finds, and its distributions as CSV for other simulators."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Array

from jaxowt._errors import InputError
from jaxowt._shapes import check_shapes
from jaxowt.analyses.blades._logistics import BladeLogistics, SpecificCost
from jaxowt.operations.blades._chain import BladeRule
from jaxowt.operations.blades._costs import BladeCosts, BladeRates
from jaxowt.operations.blades._fit import BladeChainFit
from jaxowt.operations.blades._optimal import follow_blade_policy
from jaxowt.operations.blades._strategies import BladeAssessment
from jaxowt.operations.blades._times import BetaWarningFit
from jaxowt.operations.logistics._warnings import WarningTable
from jaxowt.planning.pomdp._policy import Policy
from jaxowt.probability._estimate import Estimate

EXPORT_FORMAT = 1
_ROUNDING = 1e-4  # Exact costs that differ by less than this share are equal in float32.
_FAILURE = 3  # The outcome of monitoring after none, a low and a high alarm.


class BladeStrategy(NamedTuple):
    """One of the strategies a to d at its best. Costs are for one blade over the service life.

    Attributes:
        rule: Its cheapest rule.
        assessment: That rule's cost and rates.
        simulated: The same cost by plain simulation.
        table: P(t_F) and P(t_R | t_F) under it.
        beta: The beta fit to that table; `None` if next to nothing is found, or the fit fails.
    """

    rule: BladeRule
    assessment: BladeAssessment
    simulated: Estimate
    table: WarningTable
    beta: BetaWarningFit | None


class BladePolicy(NamedTuple):
    """The best policy found for one blade's POMDP.

    Attributes:
        parts: Its exact discounted cost of inspections, of repairs and of failures, (3,).
        rates: The monthly probabilities of those events.
        policy: Its graph, with two steps a month. `follow` reads it.
        monitored: Whether it uses the alarms.
        states: The number of the blade's states before failure.
    """

    parts: Array
    rates: BladeRates
    policy: Policy
    monitored: bool
    states: int

    @property
    def calendar(self) -> list[int]:
        """The months, counted from 1, in which it inspects while no alarm or damage is met."""
        return [month for month, (inspects, _) in enumerate(self._quiet(), 1) if inspects]

    @property
    def repair_calendar(self) -> list[int]:
        """The months in which it repairs even so, with no damage found."""
        return [month for month, (_, repairs) in enumerate(self._quiet(), 1) if repairs]

    @property
    def on_first_alarm(self) -> dict[str, tuple[bool, bool]]:
        """Whether it inspects and whether it repairs on a `low` or a `high` alarm at mid-life.

        That is for the blade's first alarm, with no damage found then or before.
        """
        quiet = [0] * (len(self.rates.inspections) // 2)
        levels = {"low": 1, "high": 2}
        return {name: self.follow([*quiet, x], [*quiet, 0])[-1] for name, x in levels.items()}

    def _quiet(self) -> list[tuple[bool, bool]]:
        return follow_blade_policy(self.policy, [(0, 0)] * len(self.rates.inspections))

    def follow(self, alarms: Sequence[int], findings: Sequence[int]) -> list[tuple[bool, bool]]:
        """What the policy does with one blade, month by month from the start of service.

        A month's inspection is decided on its alarm, and its repair on its finding too. So to
        decide this month, give its finding as 0; if that asks for an inspection, give the result
        and ask again.

        Args:
            alarms: For each month so far, 0 for none, 1 for low, 2 for high, or 3 if the blade
                failed and was replaced, (months,).
            findings: The state that each month's inspection named, or 0, (months,). It counts only
                in a month in which the policy inspects.

        Returns:
            For each month, whether to inspect and whether to repair.

        Raises:
            InputError: If the lengths differ or exceed the service life, or a value is out of
                range.
        """
        months = check_shapes(alarms=(alarms, "months"), findings=(findings, "months"))["months"]
        if months > len(self.rates.inspections):
            raise InputError(f"Give at most the {len(self.rates.inspections)} months of service.")
        for name, values, last in (
            ("alarms", alarms, _FAILURE),
            ("findings", findings, self.states - 1),
        ):
            if not set(np.asarray(values).tolist()) <= set(range(last + 1)):
                raise InputError(f"Give {name} as whole numbers from 0 to {last}.")
        used = [int(alarm) if self.monitored or alarm == _FAILURE else 0 for alarm in alarms]
        return follow_blade_policy(self.policy, zip(used, map(int, findings), strict=True))


class FittedStays(NamedTuple):
    """The chain's stays, as fitted to a table of records.

    Attributes:
        fit: The stays and their errors.
        free: Whether the records bear on each stay.
        rows: The number of records.
        blades: The number of blades that they follow.
    """

    fit: BladeChainFit
    free: tuple[bool, ...]
    rows: int
    blades: int


def _saving(old: Estimate, new: Estimate) -> Estimate:
    return Estimate(float(old.value) - float(new.value), math.hypot(old.error, new.error))


def _clearly_cheaper(new: Estimate, old: Estimate) -> bool:
    saving = _saving(old, new)
    return saving.value > 2 * saving.error + _ROUNDING * abs(float(old.value))


@dataclass(frozen=True)
class BladesResult:
    """What `jaxowt.blades` finds. `recommended` names the options to follow.

    Costs are discounted, for one blade over the service life, unless said otherwise.

    Attributes:
        name: The study's name.
        currency: The study's unit of money, if it names one.
        years: The service life.
        seed: Of the random numbers.
        stays: The mean stay in each state that was used, in months, (states,).
        costs: The specific costs that were used.
        strategies: By the names `a` to `d`.
        optimal: The planner's policies, `without_monitoring` and `with_monitoring`.
        value_of_monitoring: The cost of the best of a and b less that of the best of all four.
            `monitoring_saving` counts the planner's policies too.
        fitted: The fit to the records, if there were any.
        weather: Where the weather came from, in words, if any was used.
        specific_costs: What the weather makes one inspection, repair and replacement cost.
        farm_blades: The blades of the study's farm, if it has one.
        replications: The runs of the farm for each strategy.
        logistics: Each strategy on the whole farm, if that was asked for.
        notes: Sentences on what was assumed or skipped, and on figures not to rely on.
    """

    name: str
    currency: str | None
    years: int
    seed: int
    stays: Array
    costs: BladeCosts
    strategies: dict[str, BladeStrategy]
    optimal: dict[str, BladePolicy]
    value_of_monitoring: Estimate
    fitted: FittedStays | None
    weather: str | None
    specific_costs: dict[str, SpecificCost]
    farm_blades: int | None
    replications: int
    logistics: dict[str, BladeLogistics]
    notes: tuple[str, ...]

    def cheapest(self, names: str = "abcd") -> str:
        """The cheapest of the simple strategies. `recommended` counts the planner's policies too.

        Args:
            names: The letters of those to compare.

        Returns:
            Its letter.
        """
        return min(names, key=lambda name: float(self.strategies[name].assessment.cost.value))

    def cost_of(self, name: str) -> Estimate:
        """The lifetime cost of one blade.

        Args:
            name: A key of `strategies` or of `optimal`.

        Returns:
            The cost and its standard error, which is 0 where it is exact.
        """
        if name in self.optimal:
            return Estimate(float(self.optimal[name].parts.sum()), 0.0)
        return Estimate(*map(float, self.strategies[name].assessment.cost))

    @property
    def recommended(self) -> dict[str, str]:
        """The option to follow `without_monitoring`, and the one `with_monitoring`.

        It is the planner's policy, under that same name, where this saves more than two standard
        errors against the cheapest of the strategies a and b, or c and d. Otherwise it is that
        strategy, which is simpler to follow.
        """
        rules = {"without_monitoring": self.cheapest("ab"), "with_monitoring": self.cheapest("cd")}
        return {
            name: name if _clearly_cheaper(self.cost_of(name), self.cost_of(rule)) else rule
            for name, rule in rules.items()
        }

    @property
    def monitoring_saving(self) -> Estimate:
        """What the `recommended` option with monitoring saves a blade against the one without.

        The system's own cost is not taken off. It is negative if that option is the dearer.
        """
        names = self.recommended
        return _saving(*(self.cost_of(names[f"{x}_monitoring"]) for x in ("without", "with")))

    @property
    def monitoring_saves(self) -> bool:
        """Whether `monitoring_saving` is more than two standard errors."""
        names = self.recommended
        return _clearly_cheaper(
            *(self.cost_of(names[f"{x}_monitoring"]) for x in ("with", "without"))
        )

    @property
    def cheaper_with_logistics(self) -> str | None:
        """The strategy that clearly beats `cheapest()` on the farm, if one does."""
        costs = {name: each.integrated.cost for name, each in self.logistics.items()}
        better = [name for name in costs if _clearly_cheaper(costs[name], costs[self.cheapest()])]
        return min(better, key=lambda name: float(costs[name].value), default=None)

    def farm_cost(self, name: str) -> Estimate:
        """The lifetime cost of all the farm's blades, without logistics.

        Args:
            name: A key of `strategies` or of `optimal`.

        Returns:
            `cost_of(name)` times `farm_blades`; 0 without a farm.
        """
        return Estimate(*((self.farm_blades or 0) * each for each in self.cost_of(name)))

    def farm_counts(self, name: str) -> dict[str, float]:
        """The work on all the farm's blades over the service life, without logistics.

        Args:
            name: A key of `strategies`.

        Returns:
            The expected `inspections`, `repairs` and `failures`; 0 without a farm.
        """
        counts = self.strategies[name].assessment.rates.counts
        return {event: (self.farm_blades or 0) * float(x) for event, x in counts.items()}

    def export(self, path: str | Path) -> None:
        """One row for each pair of months that can occur, with P(t_F) and each P(t_R | t_F).

        Detection month 0 stands for no detection, so a column sums to 1 over a failure month.

        Args:
            path: The CSV file to write.
        """
        from jaxowt.tables import write_csv

        failure = self.strategies["a"].table.failure
        tables = {name: each.table for name, each in self.strategies.items()}
        for name, each in self.strategies.items():
            tables |= {f"{name}_beta": each.beta.table(failure)} if each.beta else {}
        rows, found = np.tril_indices(len(failure))
        columns = {
            "failure_month": rows + 1,
            "failure_probability": np.asarray(failure)[rows],
            "detection_month": found,
        }
        for name, table in tables.items():
            detection = np.asarray(table.detection)
            missed = np.maximum(1 - detection.sum(1, dtype=float), 0).astype(detection.dtype)
            columns[name] = np.column_stack([missed, detection])[rows, found]
        comments = (
            f"jaxowt blade times format {EXPORT_FORMAT}",
            "Each strategy's column is P(detection_month | failure_month); 0 is no detection.",
            "The last failure month also holds all later failures.",
        )
        write_csv(path, columns, comments=comments)

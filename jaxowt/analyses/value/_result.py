"""What `value` returns. Years count from the start of service; costs are discounted to today."""

from dataclasses import dataclass
from typing import NamedTuple

from jaxowt.analyses.plan._measured_stress import StressUpdate
from jaxowt.analyses.plan._result import NextAction
from jaxowt.analyses.value._conditional import DataInHand
from jaxowt.study.schema._study import Study


@dataclass(frozen=True)
class InformationValue:
    """The best policy with some information, simulated on fresh lives.

    Costs are in the study's currency, discounted to today.

    Attributes:
        expected_cost: Of inspections, repairs and failures.
        error: The standard error of that.
        value: What the information saves against no monitoring (Long et al., section 2).
        value_error: The standard error of that, on common random numbers.
        planner_cost: `expected_cost` on the planner's cells, as a cross-check.
    """

    expected_cost: float
    error: float
    value: float
    value_error: float
    planner_cost: float


class ReadingBand(NamedTuple):
    """A range of readings that all lead to one schedule.

    Attributes:
        low: The lowest stress scale read, in MPa; `None` for the first band.
        high: The highest, in MPa; `None` for the last band.
        probability: Of a reading in the band.
        probability_error: The standard error of that.
        actions: From the reading on, as long as nothing is found.
    """

    low: float | None
    high: float | None
    probability: float
    probability_error: float
    actions: tuple[NextAction, ...]


class MonitoringResponse(NamedTuple):
    """What one hotspot gains from a system, and what to do about its reading.

    Attributes:
        name: The hotspot's name.
        worth: Its cost with the system, and what that saves.
        before: The actions up to the reading, as long as nothing is found.
        bands: What to do after each reading, from low to high.
    """

    name: str
    worth: InformationValue
    before: tuple[NextAction, ...]
    bands: tuple[ReadingBand, ...]


@dataclass(frozen=True)
class MonitoringSystem(InformationValue):
    """One `[monitoring.NAME]` table of a study, valued. Costs are discounted to today.

    Attributes:
        expected_cost: Of all hotspots' inspections, repairs and failures, with the system.
        error: The standard error of that.
        value: What the system saves against no monitoring.
        value_error: The standard error of that.
        planner_cost: `expected_cost` on the planner's cells.
        name: The table's name.
        year: The year of service of its reading.
        noise_cov: The CoV of the reading's error.
        system_cost: Its own expected price.
        hotspots: The hotspots that it reads.
    """

    name: str
    year: float
    noise_cov: float
    system_cost: float
    hotspots: tuple[MonitoringResponse, ...]

    @property
    def net_value(self) -> float:
        """The value less the system's own cost. Its error is `value_error`."""
        return self.value - self.system_cost

    @property
    def too_close_to_call(self) -> bool:
        """The net value lies within two errors of 0."""
        return abs(self.net_value) < 2 * self.value_error


@dataclass(frozen=True)
class MonitoringSetting(InformationValue):
    """A reading of every hotspot, in one year and with one accuracy.

    Attributes:
        expected_cost: Of inspections, repairs and failures, discounted to today.
        error: The standard error of that.
        value: What the reading saves against no monitoring.
        value_error: The standard error of that.
        planner_cost: `expected_cost` on the planner's cells.
        year: The year of service of the reading.
        noise_cov: The CoV of its error.
    """

    year: float
    noise_cov: float


@dataclass(frozen=True)
class Value:
    """What `value` finds: whether monitoring pays, and what to do about its readings.

    Attributes:
        study: The study that was valued.
        seed: The seed of all random numbers.
        effort: `normal` or `high`.
        without_monitoring: The optimal policy with no reading.
        perfect_information: The same with the stress scale known from today.
        monitoring: Each system of the study.
        sweep: A grid of years and accuracies; empty if it was not asked for.
        stress: The updated stress scale of each hotspot that has measurements already.
        notes: What must be known before the result is relied on.
        data_in_hand: The conditional value at each hotspot that has measured wind or strain.
    """

    study: Study
    seed: int
    effort: str
    without_monitoring: InformationValue
    perfect_information: InformationValue
    monitoring: tuple[MonitoringSystem, ...]
    sweep: tuple[MonitoringSetting, ...]
    stress: dict[str, StressUpdate]
    notes: tuple[str, ...]
    data_in_hand: tuple[DataInHand, ...] = ()

    @property
    def best(self) -> MonitoringSystem | None:
        """The system of the highest net value, whether or not that is positive."""
        return max(self.monitoring, key=lambda system: system.net_value, default=None)

    @property
    def buy(self) -> str | None:
        """The name of the best system, if it saves more than it costs."""
        return self.best.name if self.best is not None and self.best.net_value > 0 else None

    @property
    def warnings(self) -> tuple[str, ...]:
        """The `notes`, under the name that they have in every result."""
        return self.notes

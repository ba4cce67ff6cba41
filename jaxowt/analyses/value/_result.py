"""What `value` returns. Years count from the start of service; costs are discounted to today."""

from dataclasses import dataclass
from typing import NamedTuple

from jaxowt.analyses.plan._measured_stress import StressUpdate
from jaxowt.analyses.plan._result import NextAction
from jaxowt.study.schema._study import Study


@dataclass(frozen=True)
class Worth:
    """The best policy with some information, simulated on fresh lives. Errors are standard ones."""

    expected_cost: float  # Of inspections, repairs and failures.
    error: float
    value: float  # What that saves against no monitoring.
    value_error: float
    planner_cost: float  # On the planner's cells, as a cross-check.


class Band(NamedTuple):
    """A range of readings that all lead to one schedule."""

    low: float | None  # MPa
    high: float | None
    probability: float
    probability_error: float
    actions: tuple[NextAction, ...]  # From the reading on, as long as nothing is found.


class Response(NamedTuple):
    """What one hotspot gains from a system, and what to do about its reading."""

    name: str
    worth: Worth
    before: tuple[NextAction, ...]  # Up to the reading, as long as nothing is found.
    bands: tuple[Band, ...]


@dataclass(frozen=True)
class System(Worth):
    name: str
    year: int
    noise_cov: float
    system_cost: float
    hotspots: tuple[Response, ...]

    @property
    def net_value(self) -> float:
        """The value less the system's own cost. Its error is `value_error`."""
        return self.value - self.system_cost


@dataclass(frozen=True)
class Setting(Worth):
    """A reading of every hotspot, in one year and with one accuracy."""

    year: int
    noise_cov: float


@dataclass(frozen=True)
class Value:
    study: Study
    seed: int
    effort: str
    without_monitoring: Worth
    perfect_information: Worth  # The stress scale is known from today.
    monitoring: tuple[System, ...]
    sweep: tuple[Setting, ...]
    stress: dict[str, StressUpdate]  # Of the hotspots that have measurements already.
    notes: tuple[str, ...]

    @property
    def best(self) -> System | None:
        """The system of the highest net value, whether or not that is positive."""
        return max(self.monitoring, key=lambda system: system.net_value, default=None)

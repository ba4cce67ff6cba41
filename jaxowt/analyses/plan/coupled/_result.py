"""What `plan` returns for coupled hotspots. Costs are discounted to today."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from jaxowt.analyses.plan._elasticities import Elasticity
from jaxowt.analyses.plan._measured_stress import StressUpdate
from jaxowt.analyses.plan._result import NextAction
from jaxowt.planning.system._problem import AbstractStrategy
from jaxowt.probability._estimate import Estimate
from jaxowt.study.schema._study import Study

if TYPE_CHECKING:
    from jaxowt.analyses.plan._design import DesignResult


@dataclass(frozen=True)
class CoupledStrategy:
    rule: AbstractStrategy
    parameters: dict[str, Any]  # Those that describe it to a reader.
    expected_cost: float  # On the cells that it was tuned on.
    expected_error: float
    simulated_cost: float  # On finer cells from fresh lives.
    simulated_error: float
    breakdown: dict[str, Estimate]  # Of the simulated cost, by cause.
    value: Estimate  # What it saves against doing nothing, on the same lives.
    campaigns: dict[str, Estimate]  # The probability of one in each year from today, by kind.
    annual_failures: Estimate  # The expected number, over all structures.


class Task(NamedTuple):
    """One row of the calendar, which holds as long as no inspection finds a crack."""

    year: int
    kind: Literal["inspection", "repair"]
    action: str
    structure: str
    hotspot: str
    failure_probability: float  # By `horizon`, with no action and given the results until `year`.
    horizon: int
    stake: float
    price: float  # Of the work on this hotspot, without the campaign's.


class CoupledHotspot(NamedTuple):
    name: str
    structure: str
    next_action: NextAction
    failure_probability: (
        Estimate  # By each year's end, with no action, given all hotspots' records.
    )
    design: "DesignResult | None"
    stress: StressUpdate | None


class CoupledStructure(NamedTuple):
    name: str
    failure: str
    failure_probability: Estimate  # By each year's end, with no action.
    planned_failure_probability: Estimate  # The same under the plan.


@dataclass(frozen=True)
class CoupledPlan:
    study: Study
    seed: int
    effort: str
    hotspots: tuple[CoupledHotspot, ...]
    structures: tuple[CoupledStructure, ...]  # Those that have a failure of their own.
    strategies: dict[str, CoupledStrategy]  # `optimal` repeats the one named by `best`.
    best: str
    lower_bound: float
    savings: dict[str, Estimate]  # Of the best strategy against each, on the same lives.
    calendar: tuple[Task, ...]
    sensitivities: dict[str, Elasticity]
    notes: tuple[str, ...]

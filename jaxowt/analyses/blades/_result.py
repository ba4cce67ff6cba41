"""What `jaxowt blades` finds, and its distributions as CSV for other simulators."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Array

from jaxowt.analyses.blades._logistics import BladeLogistics, SpecificCost
from jaxowt.operations.blades._chain import BladeRule
from jaxowt.operations.blades._costs import BladeCosts, BladeRates
from jaxowt.operations.blades._fit import BladeChainFit
from jaxowt.operations.blades._strategies import BladeAssessment
from jaxowt.operations.blades._times import BetaWarningFit
from jaxowt.operations.logistics._warnings import WarningTable
from jaxowt.probability._estimate import Estimate

EXPORT_FORMAT = 1


class BladeStrategy(NamedTuple):
    """Costs are for one blade over the service life."""

    rule: BladeRule
    assessment: BladeAssessment
    simulated: Estimate  # The same cost by plain simulation.
    table: WarningTable
    beta: BetaWarningFit | None  # None where next to nothing is ever found.


class BladePolicy(NamedTuple):
    """The planner's best policy: its exact cost of inspections, repairs and failures."""

    parts: Array
    rates: BladeRates


class FittedStays(NamedTuple):
    fit: BladeChainFit
    free: tuple[bool, ...]  # Whether the records bear on each stay.
    rows: int
    blades: int


@dataclass(frozen=True)
class BladesResult:
    name: str
    currency: str | None
    years: int
    seed: int
    stays: Array
    costs: BladeCosts
    strategies: dict[str, BladeStrategy]
    optimal: dict[str, BladePolicy]  # without_monitoring and with_monitoring
    value_of_monitoring: Estimate  # The best of a and b less the best of all four.
    fitted: FittedStays | None
    weather: str | None
    specific_costs: dict[str, SpecificCost]
    farm_blades: int | None
    replications: int
    logistics: dict[str, BladeLogistics]
    notes: tuple[str, ...]

    def cheapest(self, names: str = "abcd") -> str:
        return min(names, key=lambda name: float(self.strategies[name].assessment.cost.value))

    def export(self, path: str | Path) -> None:
        """One row for each pair of months that can occur, with P(t_F) and each P(t_R | t_F).

        Detection month 0 stands for no detection, so a column sums to 1 over a failure month.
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

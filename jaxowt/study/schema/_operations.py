"""The `blades` table of a study, and the part of a study that holds it with `farm`."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from jaxowt.study.schema._farm import FarmSpec, Fraction, Hours, People, TaskSpec
from jaxowt.study.schema._section import KeyProblem, Name, NonNegative, Positive, Section, Whole

BLADE_WORK = ("inspection", "repair", "replacement")


class BladeWorkSpec(Section):
    """`cost` is the specific cost. Without it, the farm's weather prices the other keys."""

    cost: NonNegative | None = None
    vessel: Name | None = None
    hours: Hours | None = None
    technicians: People = 0
    parts_cost: NonNegative = 0.0
    split: StrictBool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.vessel is None) != (self.hours is None):
            key = "vessel" if self.vessel is None else "hours"
            raise KeyProblem(key, "missing. Give vessel and hours together.")
        if self.cost is None and self.vessel is None:
            raise KeyProblem("cost", "missing. Give it, or vessel and hours to work it out.")
        return self

    def task(self, kind: str, share: float = 1.0) -> TaskSpec:
        """As a farm's task, with `share` of the hours and parts."""
        return TaskSpec.model_construct(
            kind=kind,
            vessel=self.vessel,
            hours=share * (self.hours or 0.0),
            technicians=self.technicians,
            parts_cost=share * self.parts_cost,
            split=self.split,
        )


class BladesSpec(Section):
    """The lists have one entry for each state before failure; state 0 is sound."""

    mean_stay_months: Annotated[
        tuple[Annotated[Positive, Field(ge=1, le=1e6)], ...], Field(min_length=2, max_length=10)
    ]
    detection: tuple[Fraction, ...]
    alarm: tuple[Fraction, ...]
    high_alarm: tuple[Fraction, ...]
    inspection: BladeWorkSpec
    repair: BladeWorkSpec
    replacement: BladeWorkSpec
    per_turbine: Annotated[Whole, Field(ge=1, le=3)] = 3
    visit_shares: tuple[Annotated[Positive, Field(le=1)], ...] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        states = len(self.mean_stay_months)
        for key in ("detection", "alarm", "high_alarm"):
            if len(getattr(self, key)) != states:
                raise KeyProblem(key, f"give {states} values, one for each of mean_stay_months.")
        if self.detection[0]:
            raise KeyProblem("detection", "state 0 has no damage to find. Begin the list with 0.")
        if len(self.shares) != self.per_turbine or self.shares[-1] != 1:
            raise KeyProblem(
                "visit_shares",
                f"give {self.per_turbine} values, for 1 to per_turbine blades; the last is 1.",
            )
        return self

    @property
    def shares(self) -> tuple[float, ...]:
        """Of a full inspection, for 1, 2, ... blades. By default, getting there counts as one."""
        blades = self.per_turbine
        if self.visit_shares is None:
            return tuple((count + 1) / (blades + 1) for count in range(1, blades + 1))
        return self.visit_shares


class OperationsTables(Section):
    """The part of a study that `blades` and `farm` read."""

    farm: FarmSpec | None = None
    blades: BladesSpec | None = None

    @model_validator(mode="after")
    def _check_blade_work(self) -> Self:
        for key in BLADE_WORK if self.blades else ():
            work = getattr(self.blades, key)
            if work.vessel is not None and self.farm is not None:
                self.farm.check_task(work.task("corrective"), ("blades", key))
            elif work.cost is None:
                raise KeyProblem(("blades", key, "cost"), "missing. Give it, or add a [farm].")
        return self

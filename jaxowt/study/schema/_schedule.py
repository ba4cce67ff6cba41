"""The `[schedule]` tables of a study: defects, the forecast, limits and the parties."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from jaxowt.study.schema._section import KeyProblem, Name, NonNegative, Positive, Section, Whole

LEVELS = ("minor", "major", "replacement")
MOST_DAYS = 366
MOST_MEMBERS = 1000
MOST_WIND = 100.0  # m/s
MOST_WAVES = 30.0  # m

_Share = Annotated[NonNegative, Field(le=1)]
_Weight = Annotated[NonNegative, Field(le=1e6)]
_Wind = Annotated[NonNegative, Field(le=MOST_WIND)]
_Waves = Annotated[NonNegative, Field(le=MOST_WAVES)]
_Days = Annotated[Whole, Field(ge=1, le=MOST_DAYS)]
_Crews = Annotated[Whole, Field(le=10_000)]
_Row = Annotated[tuple[_Share, ...], Field(min_length=4, max_length=4)]


class ForecastSpec(Section):
    """A table beside the study, or the worst values of each day in the study itself."""

    file: Annotated[str, Field(strict=True, min_length=1, max_length=4096)] | None = None
    wind_column: Name | None = None
    wave_column: Name | None = None
    member_column: Name | None = None
    wind_unit: Name | None = None
    wave_unit: Name | None = None
    start: Annotated[datetime.date, Field(strict=True)] | None = None
    days: _Days | None = None
    wind: Annotated[tuple[tuple[_Wind, ...], ...], Field(max_length=MOST_MEMBERS)] = ()
    waves: Annotated[tuple[tuple[_Waves, ...], ...], Field(max_length=MOST_MEMBERS)] = ()

    @field_validator("wind", "waves", mode="before")
    @classmethod
    def _one_member_or_many(cls, value: Any) -> Any:
        single = isinstance(value, list) and value and not isinstance(value[0], list)
        return [value] if single else value

    @field_validator("start", mode="before")
    @classmethod
    def _check_start(cls, value: Any) -> Any:
        if value is not None and type(value) is not datetime.date:
            raise ValueError("give a date with no quotes and no time, as in 2026-09-24.")
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.wind or self.waves):
            return self
        if self.file is not None:
            raise KeyProblem("file", "wind or waves is given too. Keep the file or the values.")
        if len(self.wind) != len(self.waves):
            raise KeyProblem(
                "waves",
                f"has {len(self.waves)} members, and wind has {len(self.wind)}. "
                "Give both for each member.",
            )
        days = len(self.wind[0])
        if not 1 <= days <= MOST_DAYS:
            raise KeyProblem("wind", f"has {days} days. Give 1 to {MOST_DAYS}.")
        for key in ("wind", "waves"):
            for index, member in enumerate(getattr(self, key)):
                if len(member) != days:
                    problem = f"has {len(member)} days, and wind.0 has {days}. Give every day."
                    raise KeyProblem((key, index), problem)
        return self


class LimitsSpec(Section):
    wind: Annotated[_Wind, Field(gt=0)]
    waves: Annotated[_Waves, Field(gt=0)]
    confidence: Annotated[_Share, Field(ge=0.5)] = 1.0


class HazardSpec(Section):
    """One activity in the risk matrix: its two edges, and the cell of each of its three classes."""

    medium: _Wind
    high: _Wind
    ratings: tuple[Name, ...] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.high < self.medium:
            raise KeyProblem("high", f"{self.high:g} is below medium. Give at least that.")
        cells = [letter + digit for letter in "ABCDE" for digit in "12345"]
        if self.ratings is not None and (len(self.ratings) != 3 or set(self.ratings) - set(cells)):
            raise KeyProblem(
                "ratings",
                'give the cells of low, medium and high risk, such as ["C3", "C4", "D5"]: '
                "a likelihood from A to E and a severity from 1 to 5.",
            )
        return self


class MatrixSpec(Section):
    """By default, the edges of Tables 6 and 7 of Haensch et al."""

    transfer: HazardSpec = Field(default_factory=lambda: HazardSpec(medium=1.5, high=3.0))
    height: HazardSpec = Field(default_factory=lambda: HazardSpec(medium=4.0, high=9.0))


class PerceptionSpec(Section):
    threshold: _Wind
    scale: _Weight = 1.0
    exponent: Annotated[Positive, Field(le=5)] = 1.0
    floor: _Weight = 0.0


class PartySpec(Section):
    insurance: NonNegative
    reputation: NonNegative = 0.0
    transfer: PerceptionSpec | None = None
    height: PerceptionSpec | None = None
    gamma: Annotated[Positive, Field(le=1)] = 1.0
    cost_weight: _Weight = 1.0
    safety_weight: _Weight = 1.0
    say: Annotated[Positive, Field(ge=1e-3, le=1e3)] = 1.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cost_weight == self.safety_weight == 0:
            raise KeyProblem("cost_weight", "safety_weight is 0 too. Raise one of the two.")
        return self


class DefectLevelSpec(Section):
    hours: Annotated[Positive, Field(le=8760)]
    technicians: _Weight
    vessel_day_rate: NonNegative
    materials: NonNegative
    annual_rate: Annotated[Positive, Field(ge=1e-8)] | None = None
    lost_output: _Share = 1.0


class DefectLevelsSpec(Section):
    minor: DefectLevelSpec
    major: DefectLevelSpec
    replacement: DefectLevelSpec


class DefectSpec(Section):
    name: Name
    level: Literal["minor", "major", "replacement"]
    days_ago: Annotated[Whole, Field(le=3650)] = 0
    repair_days: _Days | None = None
    earliest_day: Annotated[Whole, Field(le=100_000)] = 0
    downtime_day_rate: NonNegative | None = None


class ScheduleSpec(Section):
    """A study's `[schedule]` table. The manual's page on `schedule` lists its keys."""

    downtime_day_rate: NonNegative
    technician_hour_rate: NonNegative
    crews: Annotated[tuple[_Crews, ...], Field(min_length=1)] | None = None
    shift: tuple[Annotated[Whole, Field(le=24)], ...] = (7, 19)
    transition: Annotated[tuple[_Row, ...], Field(min_length=4, max_length=4)] | None = None
    forecast: ForecastSpec = Field(default_factory=ForecastSpec)
    limits: LimitsSpec
    matrix: MatrixSpec = Field(default_factory=MatrixSpec)
    levels: DefectLevelsSpec
    parties: Annotated[dict[Name, PartySpec], Field(min_length=1, max_length=8)]
    turbines: Annotated[tuple[DefectSpec, ...], Field(min_length=1, max_length=1000)]

    @field_validator("crews", mode="before")
    @classmethod
    def _one_or_daily(cls, value: Any) -> Any:
        return value if value is None or isinstance(value, list | tuple) else (value,)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.shift) != 2 or self.shift[0] >= self.shift[1]:
            raise KeyProblem("shift", "give its first and last hour in one day, as in [7, 19].")
        names = [turbine.name for turbine in self.turbines]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise KeyProblem(
                    ("turbines", index, "name"), f"'{name}' is used twice. Rename one."
                )
        for level in LEVELS:
            if (getattr(self.levels, level).annual_rate is None) == (self.transition is None):
                raise KeyProblem(
                    ("levels", level, "annual_rate"),
                    "give this key for every level, or else schedule.transition, but not both.",
                )
        for index, row in enumerate(self.transition or ()):
            if abs(sum(row) - 1) > 1e-6:
                problem = f"the row sums to {sum(row):.7g}. Give probabilities that sum to 1."
                raise KeyProblem(("transition", index), problem)
            if any(row[:index]):
                problem = "a defect does not heal. Give 0 to the left of the diagonal."
                raise KeyProblem(("transition", index), problem)
        return self


class ScheduleTables(Section):
    """The part of a study that `schedule` reads."""

    schedule: ScheduleSpec | None = None

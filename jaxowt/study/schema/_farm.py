"""The `farm` table of a study: turbines, weather, vessels, tasks, and fleets to compare."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from jaxowt._errors import suggest
from jaxowt.study.schema._section import KeyProblem, Name, NonNegative, Positive, Section, Whole

Fraction = Annotated[NonNegative, Field(le=1)]
Hours = Annotated[Positive, Field(le=10_000)]
FileName = Annotated[str, Field(strict=True, min_length=1, max_length=1000)]
People = Annotated[Whole, Field(le=10_000)]
_Count = Annotated[Whole, Field(le=50)]
_Month = Annotated[Whole, Field(ge=1, le=12)]


class SeasonalSpec(Section):
    mean: Annotated[Positive, Field(le=30)]
    shape: Annotated[Positive, Field(ge=0.5, le=20)]
    season: Annotated[NonNegative, Field(lt=1)]
    persistence_hours: Annotated[Positive, Field(ge=1, le=500)]


class WeatherSpec(Section):
    """Either a file, or the generator's `wind`, `waves` and `correlation`."""

    file: FileName | None = None
    wind_column: Name | None = None
    wave_column: Name | None = None
    in_order: StrictBool = False
    wind: SeasonalSpec | None = None
    waves: SeasonalSpec | None = None
    correlation: Fraction = 0.6

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("wind", "waves"):
            if self.file is None and getattr(self, key) is None:
                raise KeyProblem(key, "missing. Give wind and waves for the generator, or a file.")
            if self.file is not None and getattr(self, key) is not None:
                raise KeyProblem(key, "does not go with file. Remove one of the two.")
        return self


class PowerCurveSpec(Section):
    """Either the lists `wind` and `kw`, or a file and what it does not say about itself."""

    file: FileName | None = None
    wind_column: Name | None = None
    power_column: Name | None = None
    rated_kw: Annotated[Positive, Field(le=100_000)] | None = None
    sheet: Name | None = None
    decimal: Name | None = None
    wind: tuple[NonNegative, ...] = ()
    kw: tuple[Annotated[NonNegative, Field(le=100_000)], ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.file is not None:
            if self.wind or self.kw:
                raise KeyProblem("file", "does not go with wind and kw. Remove one or the other.")
        elif given := [key for key, value in self if value and key not in ("wind", "kw")]:
            raise KeyProblem(given[0], "describes a file. Give file, or remove this key.")
        elif len(self.wind) < 2 or len(self.wind) != len(self.kw):
            raise KeyProblem("kw", "give wind and kw as equally long lists of two or more.")
        elif any(low >= high for low, high in pairwise(self.wind)):
            raise KeyProblem("wind", "the speeds do not rise. Sort them, each once.")
        return self


class CharterSpec(Section):
    days: Annotated[Whole, Field(ge=1, le=3650)]
    mobilisation_days: Annotated[Whole, Field(le=3650)] = 0
    mobilisation_cost: NonNegative = 0.0
    call_at: Annotated[Whole, Field(ge=1)] = 1
    extend: StrictBool = False


class FarmVesselSpec(Section):
    day_rate: NonNegative
    count: _Count = 1
    speed_kmh: Annotated[Positive, Field(ge=0.1)] | None = None
    stays_offshore: StrictBool = False
    transfer_minutes: Annotated[NonNegative, Field(le=1440)] = 0.0
    wave_limit: Positive | None = None
    wind_limit: Positive | None = None
    shift: tuple[Whole, Whole] = (7, 19)
    seats: People = 12
    teams: Annotated[Whole, Field(ge=1, le=1000)] | None = None
    charter: CharterSpec | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.shift[0] < self.shift[1] <= 24:
            raise KeyProblem("shift", "give two rising hours of one day, as [7, 19] or [0, 24].")
        if self.stays_offshore == (self.speed_kmh is not None):
            raise KeyProblem("speed_kmh", "give either speed_kmh or stays_offshore = true.")
        return self

    def travel_hours(self, distance_km: float) -> float:
        return distance_km / self.speed_kmh if self.speed_kmh else 0.0


class TaskSpec(Section):
    vessel: Name
    hours: Hours
    kind: Literal["corrective", "scheduled", "condition_based"] = "corrective"
    technicians: People = 0
    parts_cost: NonNegative = 0.0
    split: StrictBool = True
    priority: Annotated[Whole, Field(ge=1)] | None = None
    per_year: Annotated[NonNegative, Field(le=365)] | None = None
    months: Annotated[tuple[_Month, ...], Field(min_length=1)] | None = None
    stops_turbine: StrictBool | None = None
    prevents: Name | None = None
    detection_probability: Fraction | None = None
    warning_days: NonNegative | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        warned = ("prevents", "detection_probability", "warning_days")
        needed = warned if self.kind == "condition_based" else ("per_year",)
        optional = ("months", "stops_turbine") if self.kind == "scheduled" else ()
        for key in ("per_year", "months", "stops_turbine", *warned):
            if getattr(self, key) is None and key in needed:
                raise KeyProblem(key, f"missing. A {self.kind} task needs it.")
            if getattr(self, key) is not None and key not in needed + optional:
                raise KeyProblem(key, f"a {self.kind} task has none. Remove it, or change kind.")
        return self


class FleetSpec(Section):
    """The farm with other numbers of technicians or vessels."""

    name: Name
    technicians: People | None = None
    vessels: dict[Name, _Count] = Field(default_factory=dict)


class FarmSpec(Section):
    turbines: Annotated[Whole, Field(ge=1, le=1024)]
    distance_km: Annotated[NonNegative, Field(le=2000)]
    technicians: People
    price: NonNegative
    power_curve: PowerCurveSpec
    vessels: Annotated[dict[Name, FarmVesselSpec], Field(min_length=1, max_length=12)]
    technician_cost: NonNegative = 0.0
    least_work_hours: Annotated[NonNegative, Field(le=24)] = 1.0
    first_month: _Month = 1
    weather: WeatherSpec | None = None
    tasks: Annotated[dict[Name, TaskSpec], Field(max_length=22)] = Field(default_factory=dict)
    fleets: Annotated[tuple[FleetSpec, ...], Field(max_length=20)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, vessel in self.vessels.items():
            if vessel.charter and vessel.charter.call_at > self.turbines:
                raise KeyProblem(
                    ("vessels", name, "charter", "call_at"),
                    f"over the {self.turbines} turbines, so it might never be called. Lower it.",
                )
        if sum(task.kind != "corrective" for task in self.tasks.values()) > 9:
            raise KeyProblem("tasks", "over 9 are scheduled or condition based. Merge some.")
        failures = [name for name, task in self.tasks.items() if task.kind == "corrective"]
        for name, task in self.tasks.items():
            self.check_task(task, ("tasks", name))
            if task.prevents in failures:
                failures.remove(task.prevents)
            elif task.prevents is not None:
                raise KeyProblem(
                    ("tasks", name, "prevents"),
                    "name a corrective task that no other task prevents. "
                    + suggest(task.prevents, failures),
                )
        for index, fleet in enumerate(self.fleets):
            if fleet.name in (BASE_FLEET, *(other.name for other in self.fleets[:index])):
                raise KeyProblem(("fleets", index, "name"), f"'{fleet.name}' is taken. Rename it.")
            for name in fleet.vessels:
                self._check_vessel(name, ("fleets", index, "vessels", name))
            for name, task in self.tasks.items():
                if obstacle := self.with_fleet(fleet).obstacle(task):
                    raise KeyProblem(("fleets", index), f"{name} can never be done: {obstacle}")
        return self

    def _check_vessel(self, name: str, at: tuple[str | int, ...]) -> None:
        if name not in self.vessels:
            raise KeyProblem(
                at, f"there is no [farm.vessels.{name}]. {suggest(name, self.vessels)}"
            )

    def check_task(self, task: TaskSpec, at: tuple[str | int, ...]) -> None:
        """Raise a `KeyProblem` at `at` unless the task can be done in fair weather."""
        self._check_vessel(task.vessel, (*at, "vessel"))
        if obstacle := self.obstacle(task):
            raise KeyProblem(at, f"this can never be done: {obstacle}")

    def obstacle(self, task: TaskSpec) -> str | None:
        vessel, team = self.vessels[task.vessel], task.technicians
        margin = round(60 * vessel.travel_hours(self.distance_km)) + round(vessel.transfer_minutes)
        stay = vessel.shift[1] - vessel.shift[0] - margin / 30
        least = min(task.hours, max(self.least_work_hours, 1 / 60)) if task.split else task.hours
        if not vessel.count:
            return f"there are 0 of {task.vessel}. Raise the count, or remove the task."
        if team > self.technicians:
            return f"it needs {team} technicians, and the farm has {self.technicians}. Add some."
        if team > vessel.seats:
            return (
                f"it needs {team} technicians, and {task.vessel} seats {vessel.seats}. Add seats."
            )
        if round(60 * least) > round(60 * stay):
            return (
                f"a visit needs {least:g} h, and after travel and transfer {task.vessel} leaves "
                f"{max(stay, 0):.3g} h. Give it a longer shift or more speed"
                + ("." if task.split else ", or let the task split.")
            )
        return None

    def with_fleet(self, fleet: FleetSpec) -> Self:
        vessels = {
            name: vessel.model_copy(update={"count": fleet.vessels.get(name, vessel.count)})
            for name, vessel in self.vessels.items()
        }
        technicians = self.technicians if fleet.technicians is None else fleet.technicians
        return self.model_copy(update={"vessels": vessels, "technicians": technicians})


BASE_FLEET = "As stated"

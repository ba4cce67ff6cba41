"""The top level of a study, and the checks that span its tables."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_serializer, model_validator

from jaxowt._errors import suggest
from jaxowt.study.schema._actions import InspectionSpec, RepairSpec
from jaxowt.study.schema._agents import AgentsSpec
from jaxowt.study.schema._cost_tables import CostTables, check_pricing
from jaxowt.study.schema._coupling import check_structures, hotspots_by_structure
from jaxowt.study.schema._dates import TimeTables, dated, own_start
from jaxowt.study.schema._hotspots import HotspotSpec, RecordSpec
from jaxowt.study.schema._monitoring import MOST_SYSTEMS, MonitoringSpec, checked_monitoring
from jaxowt.study.schema._operations import OperationsTables
from jaxowt.study.schema._quantities import QuantitySpec, centre
from jaxowt.study.schema._schedule import ScheduleTables
from jaxowt.study.schema._section import KeyProblem, Name, NonNegative, Positive
from jaxowt.study.schema._targets import TARGET_KEYS, SafetyTarget, Targets, safety_target
from jaxowt.study.schema._time import CALENDAR_YEARS, Years, plain_years

FORMAT = 1
DO_NOTHING = "do_nothing"
"""The action that needs no table."""

MOST_YEARS = 100
MOST_HOTSPOTS = 5000
MOST_METHODS = 8


class Study(CostTables, TimeTables, Targets, OperationsTables, ScheduleTables):
    """A validated study. Its fields are the keys of the study reference.

    `read_study` and `parse_study` make one. It is immutable, and a pytree of its real numbers, so
    `jax.grad` of a function of a study gives a study of derivatives. `Study.model_validate` checks
    a table of keys and reads no file: the analysis that takes such a study loads those it names.
    """

    format: int
    name: Name = "Study"
    net_income: QuantitySpec | None = None
    """What one structure earns in a year, less its running costs."""
    discount_rate: Annotated[NonNegative, Field(lt=1)] | None = None
    discount_factor: Annotated[Positive, Field(ge=0.5, le=1)] | None = None
    timing: Literal["standard", "one_action_a_year"] = "standard"
    inspections: Annotated[dict[Name, InspectionSpec], Field(max_length=MOST_METHODS)] = Field(
        default_factory=dict
    )
    repairs: Annotated[dict[Name, RepairSpec], Field(max_length=MOST_METHODS)] = Field(
        default_factory=dict
    )
    hotspots: Annotated[tuple[HotspotSpec, ...], Field(max_length=MOST_HOTSPOTS)] = ()
    monitoring: Annotated[dict[Name, MonitoringSpec], Field(max_length=MOST_SYSTEMS)] = Field(
        default_factory=dict
    )
    agents: AgentsSpec | None = None
    stated_years: Years | None = Field(default=None, exclude=True)
    """The `years` as written, in a copy with another end of life. A design is fitted to it."""
    years_left: Years | None = Field(default=None, exclude=True)
    """In a copy whose structures all end on one day, whatever their ages."""
    source: str = Field(default="study", exclude=True)
    """Where the study came from, for messages and for the files that it names."""

    @property
    def layout(self) -> dict[str, list[int]]:
        """The numbers of each structure's hotspots."""
        return hotspots_by_structure(self.hotspots)

    @property
    def coupled(self) -> bool:
        """Whether the hotspots share anything, and so cannot be planned one by one."""
        if any(
            each and each.failure for each in (self.structure_defaults, *self.structures.values())
        ):
            return True
        if (coupling := self.coupling) is None:
            return False
        priced = any(m.activity for m in (*self.inspections.values(), *self.repairs.values()))
        shared = coupling.shared_campaigns and (priced or centre(coupling.campaign_cost))
        return bool(shared or coupling.correlation.given or coupling.inspection or coupling.repair)

    def target(self, hotspot: int) -> SafetyTarget:
        """The safety target of a hotspot.

        Args:
            hotspot: Its number, from 0.

        Returns:
            Its own target if it has one, or else the study's, as probabilities.
        """
        return safety_target(self.hotspots[hotspot], self)

    def for_hotspot(self, hotspot: int) -> Self:
        """The study as one hotspot sees it.

        Args:
            hotspot: Its number, from 0.

        Returns:
            A copy with the dates and the age of that hotspot's structure, and with that hotspot's
            target as probabilities. It keeps all the hotspots.
        """
        structure, target = self.hotspots[hotspot].structure, self.target(hotspot)
        own: dict[str, Any] = {
            "commissioned": own_start(self, structure) or self.commissioned,
            "years_in_service": self.age(structure),
            **dict.fromkeys(TARGET_KEYS),
            "annual_failure_limit": target.annual,
            "accumulated_failure_limit": target.accumulated,
        }
        if self.years_left is not None:
            own["years"] = plain_years(own["years_in_service"] + self.years_left)
        if self.structure_defaults is not None:  # Or its date would stand for the copy's own.
            date = {"commissioned": own["commissioned"]}
            own["structure_defaults"] = self.structure_defaults.model_copy(update=date)
        return self.model_copy(update=own)

    @model_serializer(mode="wrap")
    def _as_written(self, dump: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        table = dump(self)
        if self.today is not None:
            table.pop("years_in_service", None)
        return table

    @model_validator(mode="after")
    def _check_coupling(self) -> Self:
        check_structures(self, self.hotspots)
        for key in ("inspection", "repair"):
            name, known = getattr(self.coupling, key, None), getattr(self, f"{key}s")
            if name is not None and name not in known:
                problem = f"there is no [{key}s.{name}] table. {suggest(name, known)}"
                raise KeyProblem(("coupling", key), problem)
        return self

    @model_validator(mode="after")
    def _check_time(self) -> Self:
        if self.discount_rate is not None and self.discount_factor is not None:
            raise KeyProblem("discount_factor", "discount_rate is given too. Keep one of the two.")
        if self.years is not None and not 1 <= self.years <= MOST_YEARS:
            fix = "at least 1" if self.years < 1 else f"at most {MOST_YEARS}"
            fix += ": the length of the service life" * (self.years >= CALENDAR_YEARS[0])
            raise KeyProblem("years", f"found {self.years}. Give a value of {fix}.")
        vars(self).update(dated(self, self.hotspots))
        ages: dict[Any, float] = {
            "years_in_service" if self.today is None else "today": self.years_in_service
        }
        ages |= {("structures", name, "commissioned"): self.age(name) for name in self.structures}
        for key, age in ages.items():
            if self.years is not None and age >= self.years:
                calendar = "For a calendar year, give commissioned and today in its place."
                fix = calendar if age >= CALENDAR_YEARS[0] else "Raise years to plan a longer life."
                problem = f"{age:.4g} years in service leave nothing of years = {self.years}."
                raise KeyProblem(key, f"{problem} {fix}")
        return self

    @model_validator(mode="after")
    def _check_methods(self) -> Self:
        taken = {DO_NOTHING}
        for kind in ("inspections", "repairs"):
            for name, spec in getattr(self, kind).items():
                if name in taken:
                    raise KeyProblem((kind, name), "another action has this name. Rename it.")
                taken.add(name)
                if spec.activity is not None:
                    self._check_priced(spec.activity, spec.vessel, (kind, name))
        return self

    @model_validator(mode="after")
    def _check_income(self) -> Self:
        losing = (*self.hotspots, *self.structures.values(), self.structure_defaults)
        given = ["failure_downtime" for each in losing if each and each.failure_downtime]
        given += ["downtime_days" for each in self.repairs.values() if each.downtime_days]
        if given and self.net_income is None:
            problem = f"missing. {given[0]} needs what one structure earns in a year."
            raise KeyProblem("net_income", problem)
        return self

    def _check_priced(self, activity: str, vessel: str, at: tuple[str, str]) -> None:
        locations = [hotspot.location for hotspot in self.hotspots]
        for location in dict.fromkeys([None, *locations]):
            check_pricing(self, activity, vessel, location, at=at)
        if None in locations:
            raise KeyProblem(
                ("hotspots", locations.index(None), "location"),
                f"missing. The price of {'.'.join(at)} depends on it. "
                'Give "above_water" or "below_water".',
            )

    @model_validator(mode="after")
    def _check_hotspots(self) -> Self:
        names = set()
        for index, hotspot in enumerate(self.hotspots):
            if hotspot.name in names:
                key = ("hotspots", index, "name")
                raise KeyProblem(key, f"'{hotspot.name}' is used twice. Rename one.")
            names.add(hotspot.name)
            for kind in ("inspections", "repairs"):
                for name in set(getattr(hotspot, kind) or ()) - getattr(self, kind).keys():
                    problem = (
                        f"there is no [{kind}.{name}] table. {suggest(name, getattr(self, kind))}"
                    )
                    raise KeyProblem(("hotspots", index, kind), problem)
            for number, record in enumerate(hotspot.history):
                self.check_record(record, ("hotspots", index, "history", number))
        systems = checked_monitoring(self, self.monitoring, [each.name for each in self.hotspots])
        vars(self).update(monitoring=systems)
        return self

    def check_record(self, record: RecordSpec, at: tuple[str | int, ...]) -> None:
        """Refuse a record that does not fit this study.

        Args:
            record: An inspection or a repair.
            at: The record's key, in parts, such as `("hotspots", 0, "history", 2)`.

        Raises:
            ValueError: If it lies after today, names an unknown method, or has a depth that its
                method cannot measure. The error's `key` is the path of the wrong key.
        """
        structure = self.hotspots[int(at[1])].structure if at[:1] == ("hotspots",) else None
        if record.date is None and record.year >= CALENDAR_YEARS[0]:
            dated = "" if self.today else "commissioned and today at the top, and "
            raise KeyProblem(
                (*at, "year"),
                f"{record.year} is a calendar year. Give {dated}the day in its place, such as "
                f"date = {int(record.year)}-07-01; or count years from the start of service.",
            )
        if record.date is None and record.year > (age := self.age(structure)):
            raise KeyProblem(
                (*at, "year"),
                f"{record.year} is after today (years_in_service = {age:.4g}). Count years from "
                f"the start of service, or raise {'today' if self.today else 'years_in_service'}.",
            )
        for key, known in (("inspection", self.inspections), ("repair", self.repairs)):
            if (name := getattr(record, key)) is not None and name not in known:
                raise KeyProblem(
                    (*at, key), f"there is no [{key}s.{name}] table. {suggest(name, known)}"
                )
        if record.depth is not None and self.inspections[str(record.inspection)].sizing is None:
            raise KeyProblem(
                (*at, "depth"),
                f"inspections.{record.inspection} measures no depth. "
                "Give it a reading error, such as sizing = { std = 0.5 }.",
            )

"""The `[[hotspots]]` of a study: what fails, what that costs, and what has happened so far."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    PlainValidator,
    SerializeAsAny,
    TypeAdapter,
    model_serializer,
    model_validator,
)

from jaxowt._errors import InputError
from jaxowt.belief._chain import check_probabilities
from jaxowt.study.schema._costs import Location
from jaxowt.study.schema._quantities import QuantitySpec, centre
from jaxowt.study.schema._section import KeyProblem, Name, NonNegative, Positive, Section
from jaxowt.study.schema._targets import Targets
from jaxowt.study.schema._time import Date, Years
from jaxowt.study.schema.joint._joint import Joint

MOST_RECORDS = 200
MOST_STATES = 200

_Names = Annotated[tuple[Name, ...], Field(min_length=1)]


class RecordSpec(Section):
    """An inspection with its outcome, or a repair: on a `date`, or after a `year` of service."""

    year: Years = -1
    """A study works it out from the date, where that is given."""
    date: Date | None = None
    inspection: Name | None = None
    repair: Name | None = None
    outcome: Literal["no_detection", "detection", "cleared", "crack_remains"] | None = None
    depth: Positive | None = None

    @property
    def positive(self) -> bool:
        """The inspection detected a crack, or the repair cleared it."""
        return self.outcome not in ("no_detection", "crack_remains")

    @property
    def order(self) -> tuple[float, bool, bool]:
        """Sorts by time. At one time: inspections, failed repairs, then repairs that cleared."""
        return self.year, self.repair is not None, self.positive

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "year" in self.model_fields_set and self.date is not None:
            raise KeyProblem("date", "year is given too. Keep one of the two.")
        if self.year < 0 and self.date is None:
            raise KeyProblem("year", "missing. Give the year of service, or a date.")
        if self.inspection is None and self.repair is None:
            raise KeyProblem("inspection", "missing. Name an inspection or a repair.")
        if self.inspection is not None and self.repair is not None:
            raise KeyProblem("repair", "inspection is given too. Write a record for each.")
        choices = ("cleared", "crack_remains") if self.repair else ("no_detection", "detection")
        implied = self.outcome is None and (self.repair is not None or self.depth is not None)
        if self.outcome not in choices and not implied:
            found = "missing" if self.outcome is None else f"'{self.outcome}' does not fit here"
            raise KeyProblem("outcome", f"{found}. Choose from: {', '.join(choices)}.")
        if self.depth is not None and (self.repair is not None or not self.positive):
            raise KeyProblem("depth", "only a detection has a measured depth. Remove it.")
        return self

    @model_serializer(mode="wrap")
    def _as_written(self, dump: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        return {key: x for key, x in dump(self).items() if key != "year" or self.date is None}


class _Common(Targets):
    name: Name
    failure_cost: QuantitySpec | None = None
    failure_downtime: Positive | None = None  # Years without `net_income` after a failure.
    location: Location | None = None
    structure: Name | None = None
    member: Name | None = None  # Of a frame.
    inspections: _Names | None = None  # The methods that can reach it; by default all.
    repairs: _Names | None = None
    history: Annotated[tuple[RecordSpec, ...], Field(max_length=MOST_RECORDS)] = ()

    @model_validator(mode="after")
    def _check_cost(self) -> Self:
        if (cost := centre(self.failure_cost) or 0) < 0:
            raise KeyProblem("failure_cost", f"{cost:g} is negative. Give a value of at least 0.")
        return self


class CrackHotspot(Joint, _Common):
    """A hotspot whose crack follows a growth law."""


_Row = Annotated[tuple[NonNegative, ...], Field(min_length=2, max_length=MOST_STATES)]
_ROW, _MATRIX = TypeAdapter(_Row), TypeAdapter(tuple[_Row, ...])
# Typed as `Any`, these numbers stay out of the pytree: none can change without its whole row.
_FixedRow = Annotated[Any, PlainValidator(lambda row: _ROW.validate_python(row))]
_FixedMatrix = Annotated[Any, PlainValidator(lambda rows: _MATRIX.validate_python(rows))]


class ChainSpec(Section):
    """A Markov chain with a step of one year. Its last state is failure."""

    depths: _FixedRow  # mm: what an inspection sees in each state.
    start: _FixedRow
    transition: _FixedMatrix

    @model_validator(mode="after")
    def _check(self) -> Self:
        states = len(self.depths)
        rows: dict[tuple, Any] = {("start",): self.start, ("transition",): self.transition}
        rows |= {("transition", index): row for index, row in enumerate(self.transition)}
        for key, row in rows.items():
            if len(row) != states:
                raise KeyProblem(key, f"has {len(row)} entries. Give {states}, one for each depth.")
        for name in ("start", "transition"):
            try:
                check_probabilities(name, np.array(getattr(self, name)))
            except InputError as error:
                key, message = str(error).split(": ", 1)
                raise KeyProblem(key, message) from None
        if any(self.transition[-1][:-1]):
            key = ("transition", states - 1)
            raise KeyProblem(key, "the last state is failure, and lasts. Give 0, ..., 0, 1.")
        if self.start[-1]:
            raise KeyProblem("start", "the last state is failure. Give it a probability of 0.")
        return self


class ChainHotspot(_Common):
    """A hotspot that deteriorates by given transition probabilities."""

    chain: ChainSpec


def _parse(table: Any) -> CrackHotspot | ChainHotspot:
    chain = isinstance(table, ChainHotspot) or (isinstance(table, dict) and "chain" in table)
    return (ChainHotspot if chain else CrackHotspot).model_validate(table)


Hotspot = CrackHotspot | ChainHotspot
HotspotSpec = SerializeAsAny[Annotated[Hotspot, PlainValidator(_parse, Hotspot)]]

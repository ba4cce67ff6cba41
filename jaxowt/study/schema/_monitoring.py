"""The `[monitoring.NAME]` tables of a study: systems that could be bought."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jaxowt._errors import suggest
from jaxowt.study.schema._quantities import QuantitySpec, centre
from jaxowt.study.schema._section import KeyProblem, Name, NonNegative, Section
from jaxowt.study.schema._time import Years

MOST_SYSTEMS = 32


class MonitoringSpec(Section):
    """One reading of each hotspot's stress scale at the end of `year`, with independent errors.

    `cost` is paid at the end of the year `installed`, by default today, and `yearly_cost` at the
    end of each year from then to the reading. Both are for the whole system.
    """

    observes: Literal["stress.scale"] = "stress.scale"
    year: Years
    noise_cov: NonNegative
    cost: QuantitySpec | None = None
    yearly_cost: QuantitySpec | None = None
    installed: Years | None = None
    hotspots: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None  # By default all.

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("cost", "yearly_cost"):
            if (price := centre(getattr(self, key)) or 0) < 0:
                raise KeyProblem(key, f"{price:g} is negative. Give a value of at least 0.")
        if self.installed is not None and self.installed > self.year:
            raise KeyProblem(
                "installed", f"{self.installed} is after the reading in year {self.year}. Lower it."
            )
        return self


def check_monitoring(
    systems: Mapping[str, MonitoringSpec], names: Sequence[str], today: float, years: float | None
) -> None:
    """Raise a `KeyProblem` unless every system fits the hotspots' `names` and the years."""
    for name, system in systems.items():
        for key in ("year", "installed"):
            if (year := getattr(system, key)) is not None and year < today:
                raise KeyProblem(
                    ("monitoring", name, key),
                    f"{year} is before today (year {today:.4g} of service). Count years from the "
                    "start of service. A record that you have goes in stress.measurements.",
                )
        if years is not None and system.year > years:
            raise KeyProblem(
                ("monitoring", name, "year"),
                f"{system.year} is after the service life (years = {years}). "
                "Count years from the start of service.",
            )
        for index, hotspot in enumerate(system.hotspots or ()):
            if hotspot not in names:
                raise KeyProblem(
                    ("monitoring", name, "hotspots", index),
                    f"there is no hotspot '{hotspot}'. {suggest(hotspot, names)}",
                )

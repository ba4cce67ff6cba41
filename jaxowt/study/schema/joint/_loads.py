"""Stress from files, in place of a Weibull law: load cases, a histogram, or years of wind."""

from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from jaxowt.study.schema._section import KeyProblem, Name, NonNegative, Positive, Section

_File = Annotated[str, Field(strict=True, min_length=1, max_length=4096)]
_Cov = Annotated[NonNegative, Field(le=1)]
_OF_CASES = (
    "section",
    "weibull",
    "wind_record",
    "wind_column",
    "wind_bin",
    "start",
    "m",
    "del_rate",
)


class SectionSpec(Section):
    """A tube in mm, and the columns of its loads, as the flags of `jaxowt loads` give them."""

    diameter: Positive
    thickness: Positive
    moment_x: Name | None = None
    moment_y: Name | None = None
    axial_force: Name | None = None
    moment_unit: Name | None = None
    force_unit: Name | None = None
    misalignment: NonNegative = 0.0
    angle: Annotated[float, Field(strict=True, ge=-360, le=360)] | None = None


class LoadsSpec(Section):
    """A year's stress ranges, from a table of load cases or from a histogram."""

    cases: _File | None = None
    histogram: _File | None = None
    column: Name | None = None
    section: SectionSpec | None = None
    mpa_per_unit: Positive | None = None
    weibull: tuple[Positive, Positive] | None = None
    wind_record: _File | None = None
    wind_column: Name | None = None
    wind_bin: Positive | None = None
    start: NonNegative | None = None
    m: Annotated[Positive, Field(ge=1, le=20)] | None = None
    del_rate: Positive | None = None
    duration: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.cases is None) == (self.histogram is None):
            raise KeyProblem("cases", "give one of cases (a table of load cases) and histogram.")
        for key in _OF_CASES if self.cases is None else ("duration",):
            if getattr(self, key) is not None:
                raise KeyProblem(
                    key, f"has no effect on {'cases' if self.cases else 'a histogram'}. Remove it."
                )
        if self.cases is not None and (self.column is None) == (self.section is None):
            raise KeyProblem("column", "give one of column (a stress) and section (for moments).")
        return self


class WindPrior(Section):
    """What was known of the yearly Weibull scale of the wind, in m/s (Long et al., Eq 6)."""

    mean: Annotated[Positive, Field(ge=2, le=30)]
    std: Annotated[Positive, Field(le=5)]
    years: Annotated[Positive, Field(ge=4)]


class WindData(NamedTuple):
    """What a wind table's files hold. Tuples, so that a study stays hashable."""

    bins: tuple[tuple[float, ...], ...]  # As the fields of `WindBins`.
    strain: tuple[tuple[float, ...], ...] | None
    before: tuple[float, ...]  # The scales of the years before the service, in m/s.
    measured: tuple[float, ...]  # Those of the years in it.
    years: int  # The service life.


class WindSpec(Section):
    """Stress ranges by wind speed, and what has been measured (Long et al., section 3)."""

    prior: WindPrior
    shape: Annotated[Positive, Field(ge=1, le=5)] = 2.0
    bins: _File
    record: Annotated[tuple[_File, ...], Field(max_length=200)] = ()
    column: Name | None = None
    strain: _File | None = None
    level_cov: _Cov
    gauge_cov: _Cov = 0.05
    scf_cov: _Cov = 0.15
    bin_cov: _Cov = 0.1
    loaded: Any = Field(default=None, exclude=True, repr=False)
    """The `WindData`, from `load_files`."""

    @field_validator("record", mode="before")
    @classmethod
    def _as_tuple(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value

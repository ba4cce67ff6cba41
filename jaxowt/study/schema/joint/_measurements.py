"""The `[[hotspots.stress.measurements]]` of a study: records that update the stress scale."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from jaxowt._errors import InputError
from jaxowt.study.schema._quantities import DistributionSpec
from jaxowt.study.schema._section import KeyProblem, Name, Positive, Section, Whole

MOST_MEASUREMENTS = 16
YEARLY_COV = 0.05
"""How much one year's equivalent stress differs from the long-term one, unless a study says."""

Cov = Annotated[Positive, Field(ge=1e-4, le=5)]
_FileName = Annotated[str, Field(strict=True, min_length=1, max_length=4096)]
LAYOUT_KEYS = ("separator", "decimal", "encoding", "sheet", "header_line")
_OF_ROWS = ("sensor", "m", "neq", "where", "date_order")
_OF_FILES = ("channel", "mpa_per_unit", "fit", *LAYOUT_KEYS, *_OF_ROWS)


class MeasuredFiles(NamedTuple):
    histogram: Any  # A `Histogram`, whose module imports the table reader.
    paths: tuple[Path, ...]


class Measurement(Section):
    """One source of evidence: the histograms of a gauge or a model, or a scale fitted elsewhere.

    Measurements have independent errors. The files of one share theirs.
    """

    file: Annotated[tuple[_FileName, ...], Field(min_length=1, max_length=1000)] | None = None
    scale: Positive | None = None  # MPa
    noise_cov: Cov | None = None
    noise_std: Positive | None = None  # MPa
    duration: Positive | None = None  # years
    yearly_cov: Annotated[float, Field(strict=True, ge=0, le=5)] | None = None
    fit: Literal["damage", "likelihood"] | None = None
    channel: Name | None = None
    mpa_per_unit: Positive | None = None
    sensor: _FileName | None = None  # With it, `file` is SCADA.
    m: Annotated[Positive, Field(ge=1, le=20)] | None = None  # Of a sensor's equivalent ranges.
    neq: Positive | None = None  # Their cycles in one row.
    where: tuple[Name, ...] | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    separator: Name | None = None
    decimal: Name | None = None
    encoding: Name | None = None
    sheet: Name | None = None
    header_line: Whole | None = None
    loaded: Any = Field(default=None, exclude=True, repr=False)
    """The `MeasuredFiles`, from `load_files`. It is static: no elasticity is taken to a count."""

    @property
    def unread(self) -> bool:
        """Whether it names files that `load_files` has yet to read."""
        return self.file is not None and self.loaded is None

    @property
    def histogram(self) -> Any:
        """What the files hold. None for a `scale`."""
        return self._files().histogram

    @property
    def paths(self) -> tuple[Path, ...]:
        """The files, and then the sensor if there is one."""
        return self._files().paths

    def _files(self) -> MeasuredFiles:
        if self.unread:
            raise InputError(
                f"The measurement in {', '.join(self.file or ())} has not been loaded. "
                "Read its study with read_study or parse_study."
            )
        return self.loaded or MeasuredFiles(None, ())

    @field_validator("file", "where", mode="before")
    @classmethod
    def _as_tuple(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.file is None) == (self.scale is None):
            raise KeyProblem("file", "give one of file (a histogram) and scale (in MPa).")
        if (self.noise_cov is None) == (self.noise_std is None):
            raise KeyProblem(
                "noise_cov",
                "give the error that all cycles share, of the gauge and of the way from it to the "
                "hotspot, as one of noise_cov (such as 0.1) and noise_std (in MPa).",
            )
        if self.file is None:
            for key in (key for key in _OF_FILES if getattr(self, key) is not None):
                raise KeyProblem(key, "belongs to a file. Remove it, or give file for scale.")
            if self.yearly_cov is not None and self.duration is None:
                raise KeyProblem("duration", "missing. yearly_cov needs the years measured.")
        elif self.sensor is None and any(getattr(self, key) is not None for key in _OF_ROWS):
            for key in (key for key in ("m", "neq") if getattr(self, key) is None):
                raise KeyProblem(
                    key,
                    "missing. A sensor's rows are equivalent stress ranges: give their slope m, "
                    "and as neq their cycles in one row.",
                )
            if self.channel is not None:
                raise KeyProblem(
                    "channel", "belongs to a histogram. Choose a sensor's rows with where."
                )
        return self


def check_measurements(measurements: tuple[Measurement, ...], scale: Any) -> None:
    """Raise a `KeyProblem` below `stress` unless the measurements can update this `scale`."""
    if measurements and not isinstance(scale, DistributionSpec):
        raise KeyProblem(
            "scale",
            "a measurement cannot change a fixed number. Give what was known before it, such as "
            f'{{ dist = "lognormal", mean = {scale:g}, cov = 0.2 }}.',
        )


def measured_files(hotspots: Iterable[Any]) -> list[str]:
    """The files that these hotspots' measurements were read from, which no output may replace."""
    stresses = (hotspot.stress for hotspot in hotspots if hasattr(hotspot, "stress"))
    return [str(path) for stress in stresses for each in stress.measurements for path in each.paths]

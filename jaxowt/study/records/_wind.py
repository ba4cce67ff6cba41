"""The files of a hotspot's wind table: stress ranges by wind speed, and measured years."""

import contextlib
import math
from collections.abc import Generator
from pathlib import Path

import numpy as np

from jaxowt._errors import InputError
from jaxowt.loads._wind import WindBelief, WindBins, wind_scale
from jaxowt.study.schema._hotspots import CrackHotspot
from jaxowt.study.schema._section import KeyProblem
from jaxowt.study.schema._study import Study
from jaxowt.study.schema.joint._loads import WindData, WindSpec
from jaxowt.tables import read_table
from jaxowt.tables._advice import with_study_keys
from jaxowt.tables.cases._wind import wind_speeds
from jaxowt.tables.quantities._quantity import read_quantity
from jaxowt.tables.quantities._units import SECONDS_A_YEAR, STRESS, WIND_SPEED
from jaxowt.tables.quantities._weather_columns import weather_column

_WHOLE = 0.9  # The share of a year that must have been measured.


@contextlib.contextmanager
def _reading(key: str) -> Generator[None]:
    try:
        yield
    except InputError as error:
        raise KeyProblem(
            ("wind", key), with_study_keys(str(error), (), "").replace("--column", "column")
        ) from None


def _bins(path: Path) -> tuple[tuple[float, ...], ...]:
    table, notes = read_table(path), []
    columns = np.array(
        [
            wind_speeds(table, "wind_speed", notes),
            read_quantity(table, "scale", STRESS, notes, default="MPa"),
            *(table.numbers(name) for name in ("shape", "cycles_per_year")),
        ]
    )
    for row in np.flatnonzero(~(columns[1:] > 0).all(0) | ~(columns[0] >= 0)):
        raise InputError(f"{table.place(int(row))}: give a wind speed, and three numbers above 0.")
    for row in np.flatnonzero(np.diff(columns[0]) <= 0):
        raise InputError(
            f"{table.place(int(row) + 1)}: list each wind speed once, in rising order."
        )
    return tuple(
        map(tuple, [((columns[0, 1:] + columns[0, :-1]) / 2).tolist(), *columns[1:].tolist()])
    )


def _yearly_scales(spec: WindSpec, folder: Path, warnings: list[str]) -> dict[int, float]:
    """By calendar year."""
    parts = []
    for name in spec.record:
        table = read_table(folder / name)
        if table.time is None or not table.time.is_calendar:
            raise InputError(f"{table.source} has no dates, by which its years are told apart.")
        column = table.column(spec.column or weather_column(table, WIND_SPEED, "--column")).name
        parts.append((table.time.values, wind_speeds(table, column, warnings)))
    times, speeds = map(np.concatenate, zip(*parts, strict=True))
    known = ~np.isnat(times) & ~np.isnan(speeds)
    times, first = np.unique(times[known], return_index=True)
    if len(times) < 0.98 * known.sum():
        raise InputError("many times occur twice. Name each file once, and of one mast only.")
    step = np.median(np.diff(times) / np.timedelta64(1, "s")) if len(times) > 1 else 0.0
    years, scales = times.astype("datetime64[Y]").astype(int) + 1970, {}
    speeds = speeds[known][first]
    for year in np.unique(years).tolist():
        own = speeds[years == year]
        if (share := len(own) * step / SECONDS_A_YEAR) >= _WHOLE:
            scales[year] = float(wind_scale(own, spec.shape))
        else:
            warnings.append(f"The wind record has {share:.0%} of {year}, so that year is left out.")
    if not scales:
        raise InputError(f"no calendar year has {_WHOLE:.0%} of its wind. Give a longer record.")
    return scales


def read_wind(
    study: Study, hotspot: CrackHotspot, spec: WindSpec, folder: Path
) -> tuple[WindData, list[str], list[str]]:
    """What the files hold, their names, and warnings. Raises a `KeyProblem` below `stress`."""
    if study.years is None:
        raise KeyProblem("wind", "it needs the service life. Give years at the top.")
    warnings, life = [], math.ceil(study.years)
    with _reading("bins"):
        bins = _bins(folder / spec.bins)
    with _reading("strain"):
        strain = None if spec.strain is None else _bins(folder / spec.strain)
    with _reading("record"):
        scales = _yearly_scales(spec, folder, warnings) if spec.record else {}
    start = study.date(0.5, hotspot.structure)
    before = tuple(x for year, x in scales.items() if start is not None and year < start.year)
    measured = tuple(scales.values())[len(before) :]
    if len(measured) > life:
        problem = f"it has {len(measured)} years, and the life {life}. Give commissioned and today."
        raise KeyProblem(("wind", "record"), problem)
    files = [str(folder / name) for name in (spec.bins, spec.strain, *spec.record) if name]
    return WindData(bins, strain, before, measured, life), files, warnings


def typical_ranges(spec: WindSpec, data: WindData) -> tuple[np.ndarray, np.ndarray]:
    """Stress ranges in MPa and their cycles, in a year of the wind that is now expected."""
    prior = WindBelief(spec.prior.mean, spec.prior.std, spec.prior.years, spec.prior.years - 1)
    bins = WindBins(*map(np.array, data.strain or data.bins))
    mean = prior.update(np.array(data.before + data.measured, float)).mean
    cycles = np.asarray(bins.probabilities(mean, spec.shape), float) * bins.cycles
    x = np.linspace(-8, 4.2, 245)  # ln((range / scale)^shape)
    ranges = np.asarray(bins.scale)[:, None] * np.exp(x / np.asarray(bins.shape)[:, None])
    return ranges.ravel(), np.outer(cycles, np.exp(x - np.exp(x)) * (x[1] - x[0])).ravel()

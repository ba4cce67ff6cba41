"""A virtual sensor's rows as one measurement of a hotspot's stress."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxowt._errors import InputError
from jaxowt.sensors._comparisons import OUT_OF_DOMAIN_LIMIT
from jaxowt.sensors._histogram import AnySensor, HistogramSensor, predict_rows
from jaxowt.sensors._spectrum import from_histograms, from_loads
from jaxowt.stored._sensors import chosen_sensor
from jaxowt.tables import TableOptions, read_table
from jaxowt.tables._table import epoch_seconds
from jaxowt.tables.quantities._histogram import Histogram
from jaxowt.tables.quantities._sensor_columns import sensor_columns
from jaxowt.tables.quantities._synthetic_fleet import TARGET
from jaxowt.tables.quantities._units import SECONDS_A_YEAR, STRESS

_COLUMNS = ("mean", "aleatory_std", "epistemic_std", "out_of_domain")
_UNUSABLE = 0.5  # The share of the damage from out-of-domain rows at which a record is refused.


class _PredictedRows(NamedTuple):
    values: np.ndarray  # A row for each of `_COLUMNS`.
    times: np.ndarray | None
    notes: list[str]
    counts: np.ndarray | None = None  # Of a histogram sensor.


def _predicted(path: Path, options: TableOptions, sensor: AnySensor | None) -> _PredictedRows:
    table, counts = read_table(path, options), None
    if sensor is None:
        if not all(name in table.names for name in _COLUMNS):
            raise InputError(
                f"{table.source}: these are not the predictions of `jaxowt sensor predict`. If it "
                "is SCADA, name the trained sensor with the key sensor."
            )
        values, notes = np.stack([table.numbers(name) for name in _COLUMNS]), []
        for row in np.flatnonzero((values[1:] < 0).any(0))[:1]:
            raise InputError(f"{table.place(row)}: an uncertainty is negative. Predict again.")
    else:
        columns, notes = sensor_columns(sensor, table)
        prediction, counts = predict_rows(sensor, columns)
        values = np.stack([getattr(prediction, name) for name in _COLUMNS], dtype=float)
        if counts is not None:
            values[1] = 0.0  # The scatter is within each histogram.
    if any(name.startswith(TARGET) for name in (*table.names, sensor.target if sensor else "")):
        notes.append(f"{table.source}: the predicted stress is synthetic, not a real turbine's.")
    if not np.any(values[0] > 0):
        raise InputError(f"{table.source}: no row has every input and a load above zero.")
    if counts is None and not np.any(values[1] > 0):
        raise InputError(
            f"{table.source}: the sensor gives no scatter, without which its damage is too low. "
            "Train it with --kind bayesian."
        )
    return _PredictedRows(values, epoch_seconds(table), notes, counts)


def _row_seconds(parts: Sequence[_PredictedRows], source: str) -> float | None:
    """The usual time step. Rows of several turbines would pass for a longer record."""
    if any(part.times is None for part in parts):
        return None
    times = np.concatenate([part.times for part in parts if part.times is not None])
    steps = np.diff(np.sort(times[~np.isnan(times)]))
    if (repeats := int((steps == 0).sum())) > 0.02 * len(steps):  # Clocks go back once a year.
        raise InputError(
            f"{source}: {repeats:,} times occur more than once, as with several turbines. "
            'Keep one turbine\'s rows with, for example, where = "turbine=T02".'
        )
    return float(np.median(steps)) if len(steps) else None


def _load(path: Path, target: str | None, mpa_per_unit: float | None) -> AnySensor:
    sensor = chosen_sensor(path, target, "channel")
    unit = dict(sensor.units).get(sensor.target, "MPa")
    if mpa_per_unit is None and STRESS.factor(unit) != 1:
        raise InputError(
            f"{path}: it predicts {unit}, not MPa. Give the stress for one as mpa_per_unit."
        )
    return sensor


def read_predictions(
    paths: Sequence[Path],
    options: TableOptions,
    sensor_path: Path | None,
    target: str | None,
    m: float | None,
    neq: float | None,
    mpa_per_unit: float | None,
    years: float | None,
) -> Histogram:
    """The whole record's equivalent range or histogram, from SCADA and a sensor, or predictions.

    `years` is what all rows cover; without it the time step says. Gaps count as ordinary rows.
    """
    sensor = None if sensor_path is None else _load(sensor_path, target, mpa_per_unit)
    for key, given in (("m", m), ("neq", neq)):
        own = getattr(sensor, key, None)
        if given is None and own is None:
            raise InputError(
                f"{sensor_path} does not say what its rows are: give the slope of its equivalent "
                "ranges as m, and their cycles in one row as neq."
            )
        if given is not None and own is not None and not np.isclose(given, own):
            raise InputError(f"{sensor_path} was trained for {key} = {own:g}. Remove {key}.")
    m, neq = m or getattr(sensor, "m", 0.0), neq or getattr(sensor, "neq", 0.0)
    parts, source = [_predicted(p, options, sensor) for p in paths], ", ".join(map(str, paths))
    step = _row_seconds(parts, source)
    values = np.concatenate([part.values for part in parts], axis=1)
    total, notes = values.shape[1], [note for part in parts for note in part.notes]
    whole = np.isfinite(values).all(0)
    mean, outside, complete = values[0, whole], values[3, whole], int(whole.sum())
    if isinstance(sensor, HistogramSensor):
        counts = np.concatenate([part.counts for part in parts if part.counts is not None])
        ranges = from_histograms(values[:3, whole], counts[whole], np.asarray(sensor.edges), m)
    else:
        ranges = from_loads(values[:3, whole], m, neq)

    damage = (np.maximum(mean, 0) / mean.max()) ** m
    share = float(damage[outside > 0].sum() / damage.sum())
    foreign = (
        f"{source}: {share:.0%} of the damage comes from rows unlike the sensor's training data"
    )
    if share > _UNUSABLE:
        raise InputError(f"{foreign}. Check the units, or train a sensor in these conditions.")
    if share > OUT_OF_DOMAIN_LIMIT:
        notes.append(f"{foreign}, where its error may be larger than it says.")
    if complete < total:
        notes.append(
            f"{source}: {total - complete:,} of {total:,} rows lack an input, and are taken to be "
            "like the others."
        )
    if mpa_per_unit is None and (sensor is None or sensor.target not in dict(sensor.units)):
        what = source if sensor is None else f"The sensor of '{sensor.target}'"
        notes.append(f"{what} names no unit for the load, so it is taken as MPa.")

    rows = complete if years is None else total
    if years is None and step is not None:
        years = rows * step / SECONDS_A_YEAR
    low, high = (tuple((x * (mpa_per_unit or 1.0)).tolist()) for x in (ranges.low, ranges.high))
    cycles, slope = tuple((rows * ranges.cycles).tolist()), m if low == high else None
    return Histogram(low, high, cycles, True, years, ranges.cov, slope, tuple(notes))

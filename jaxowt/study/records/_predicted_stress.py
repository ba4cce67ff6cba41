"""A virtual sensor's rows as one measurement of a hotspot's stress."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxowt._errors import InputError
from jaxowt.sensors._comparisons import OUT_OF_DOMAIN_LIMIT
from jaxowt.sensors._long_term import long_term_load
from jaxowt.sensors._sensor import Sensor
from jaxowt.stored._sensors import load_sensor
from jaxowt.tables import Table, TableOptions, read_table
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


def _predicted(path: Path, options: TableOptions, sensor: Sensor | None) -> _PredictedRows:
    table = read_table(path, options)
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
        prediction = sensor.predict(columns)
        values = np.stack([getattr(prediction, name) for name in _COLUMNS], dtype=float)
    if any(name.startswith(TARGET) for name in (*table.names, sensor.target if sensor else "")):
        notes.append(f"{table.source}: the predicted stress is synthetic, not a real turbine's.")
    if not np.any(values[0] > 0):
        raise InputError(f"{table.source}: no row has every input and a load above zero.")
    if not np.any(values[1] > 0):
        raise InputError(
            f"{table.source}: the sensor gives no scatter, without which its damage is too low. "
            "Train it with --kind bayesian."
        )
    return _PredictedRows(values, _times(table), notes)


def _times(table: Table) -> np.ndarray | None:
    time = table.time
    if time is None or not time.is_calendar:
        return None
    return (time.values - np.datetime64(0, "s")) / np.timedelta64(1, "s")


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


def _load(path: Path, mpa_per_unit: float | None) -> Sensor:
    sensor = load_sensor(path)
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
    m: float,
    neq: float,
    mpa_per_unit: float | None,
    years: float | None,
) -> Histogram:
    """One equivalent range for the whole record, from SCADA and a sensor, or from predictions.

    `years` is what all rows cover; without it the time step says. Gaps count as ordinary rows.
    """
    sensor = None if sensor_path is None else _load(sensor_path, mpa_per_unit)
    parts, source = [_predicted(p, options, sensor) for p in paths], ", ".join(map(str, paths))
    step = _row_seconds(parts, source)
    values = np.concatenate([part.values for part in parts], axis=1)
    total, notes = values.shape[1], [note for part in parts for note in part.notes]
    mean, noise, epistemic_std, outside = values[:, np.isfinite(values).all(0)]
    load = long_term_load(mean, noise, epistemic_std, m=m)

    damage = (np.maximum(mean, 0) / mean.max()) ** m
    share = float(damage[outside > 0].sum() / damage.sum())
    foreign = (
        f"{source}: {share:.0%} of the damage comes from rows unlike the sensor's training data"
    )
    if share > _UNUSABLE:
        raise InputError(f"{foreign}. Check the units, or train a sensor in these conditions.")
    if share > OUT_OF_DOMAIN_LIMIT:
        notes.append(f"{foreign}, where its error may be larger than it says.")
    if load.rows < total:
        notes.append(
            f"{source}: {total - load.rows:,} of {total:,} rows lack an input, and are taken to be "
            "like the others."
        )
    if mpa_per_unit is None and (sensor is None or sensor.target not in dict(sensor.units)):
        what = source if sensor is None else f"The sensor of '{sensor.target}'"
        notes.append(f"{what} names no unit for the load, so it is taken as MPa.")

    rows = load.rows if years is None else total
    if years is None and step is not None:
        years = rows * step / SECONDS_A_YEAR
    stress, shared = (
        (load.value * (mpa_per_unit or 1.0),),
        np.hypot(load.epistemic_cov, load.aleatory_cov),
    )
    return Histogram(stress, stress, (rows * neq,), True, years, float(shared), m, tuple(notes))

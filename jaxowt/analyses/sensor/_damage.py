"""Each turbine's accumulated damage and life left, from a sensor and its SCADA."""

import math
from typing import NamedTuple

import numpy as np

from jaxowt._errors import InputError
from jaxowt.analyses.sensor._sensor import turbine_labels
from jaxowt.fatigue._sn import SNCurve, miner_damage
from jaxowt.sensors._comparisons import OUT_OF_DOMAIN_LIMIT
from jaxowt.sensors._histogram import AnySensor, HistogramSensor, predict_rows
from jaxowt.sensors._spectrum import from_histograms, from_loads
from jaxowt.tables._table import Table
from jaxowt.tables.quantities._sensor_columns import sensor_columns
from jaxowt.tables.quantities._units import SECONDS_A_YEAR, STRESS

_SCORES = np.array([0.0, -1.6449, 1.6449])
Interval = tuple[float, float, float]


class TurbineDamage(NamedTuple):
    """One turbine's Miner sum. Each figure is the estimate, then the ends of its 90% interval.

    The interval holds the sensor's own error, and neither the gauge's nor that of the S-N curve.

    Attributes:
        name: The turbine's label, as text.
        years: From its first row to its last. Rows that are missing count as ordinary ones.
        damage: Over its `age`, or else over those years.
        life_left: The years until the damage reaches 1, at the same rate.
        out_of_domain: The share of the damage from rows that are unlike the training rows.
    """

    name: str
    years: float
    damage: Interval
    life_left: Interval
    out_of_domain: float


class SensorDamage(NamedTuple):
    """What `sensor_damage` returns.

    Attributes:
        turbines: The most damaged first.
        warnings: Why the figures may mislead.
    """

    turbines: tuple[TurbineDamage, ...]
    warnings: tuple[str, ...]


def _line(curve: SNCurve, m: float, warnings: list[str]) -> SNCurve:
    """The curve's line of slope `m`."""
    for slope, log_a in ((curve.m1, curve.log_a1), (curve.m2, curve.log_a2)):
        if slope is not None and log_a is not None and np.isclose(slope, m):
            if curve.m2 is not None:
                warnings.append(
                    f"Equivalent loads hold for one slope, so only the curve's line of slope {m:g} "
                    "is used. That overstates the damage; a histogram sensor does not."
                )
            return SNCurve(slope, log_a)
    raise InputError(f"The sensor's loads are for m = {m:g}. Give an S-N curve with that slope.")


def sensor_damage(
    sensor: AnySensor,
    table: Table,
    curve: SNCurve,
    *,
    turbine: str | None = None,
    age: float | None = None,
    m: float | None = None,
    neq: float | None = None,
    mpa_per_unit: float | None = None,
) -> SensorDamage:
    """Sum a sensor's predictions into damage, as `jaxowt sensor predict --sn-curve` does.

    Args:
        sensor: Of equivalent ranges or of histograms.
        table: Dated SCADA with the sensor's inputs.
        curve: The S-N curve, with its corrections.
        turbine: The column that names each row's turbine, if there are several.
        age: The years in service, if the record's loading is to stand for all of them.
        m, neq: The slope of the sensor's equivalent ranges, and their cycles in a row. A sensor
            that was trained on the windows of `jaxowt loads` knows both.
        mpa_per_unit: The stress at the hotspot in MPa for one unit of the target.

    Returns:
        Each turbine's damage and life left, with warnings.

    Raises:
        InputError: If the table has no dates or no complete row, or `m`, `neq` or the unit is
            unknown.
    """
    m, neq, warnings = m or sensor.m, neq or sensor.neq, []
    if m is None or neq is None:
        raise InputError("Give --m and --neq: the slope of the sensor's loads, and a row's cycles.")
    if not all(0 < x < math.inf for x in (m, neq, mpa_per_unit, age) if x is not None):
        raise InputError("Give --m, --neq, --mpa-per-unit and --age as numbers above zero.")
    if table.time is None or not table.time.is_calendar:
        raise InputError(f"{table.source} has no dates, which a life needs. Add them.")
    unit = dict(sensor.units).get(sensor.target)
    if (factor := mpa_per_unit or STRESS.factor(unit or "MPa")) is None:
        raise InputError(f"The sensor predicts {unit}. Give the stress for one as --mpa-per-unit.")
    warnings += ["The sensor names no unit, so it is taken as MPa."] * (not (mpa_per_unit or unit))
    prediction, counts = predict_rows(sensor, sensor_columns(sensor, table)[0])
    if counts is None:
        if sensor.kind != "bayesian":
            raise InputError("Damage needs the loads' scatter. Train with --kind bayesian.")
        curve = _line(curve, m, warnings)
    values = np.array(
        [prediction.mean, np.nan_to_num(prediction.aleatory_std), prediction.epistemic_std], float
    )
    labels = (
        np.full(table.rows, table.source, object)
        if turbine is None
        else turbine_labels(table, turbine)
    )
    seconds, found = table.time.seconds(), []
    for label in np.unique(labels):
        times, rows = (
            np.sort(seconds[(labels == label) & ~np.isnan(seconds)]),
            (labels == label) & (values[0] > 0),
        )
        if not rows.any() or len(times) < 2:
            warnings.append(f"{label} has too few complete rows, and is left out.")
            continue
        if not (step := np.median(np.diff(times))) > 0:
            raise InputError(f"{table.source}: its times repeat. Name the turbines with --turbine.")
        if isinstance(sensor, HistogramSensor) and counts is not None:
            ranges = from_histograms(
                values[:, rows], counts[rows], np.asarray(sensor.edges), sensor.m
            )
        else:
            ranges = from_loads(values[:, rows], m, neq)
        sizes = factor * (ranges.low + ranges.high) / 2 * np.exp(ranges.cov * _SCORES)[:, None]
        yearly = np.array([miner_damage(curve, x, ranges.cycles) for x in sizes], float)
        yearly *= SECONDS_A_YEAR / (sensor.row_seconds or step)
        years, weights = (times[-1] - times[0] + step) / SECONDS_A_YEAR, values[0, rows] ** m
        outside = float(np.average(np.asarray(prediction.out_of_domain)[rows], weights=weights))
        damage, left = yearly * (age or years), (1 / yearly - (age or years))[[0, 2, 1]]
        found.append(
            TurbineDamage(
                str(label), float(years), tuple(damage.tolist()), tuple(left.tolist()), outside
            )
        )
    if not found:
        raise InputError(f"{table.source}: no row has every input and a load above zero.")
    if min(each.years for each in found) < 0.9:
        warnings.append("A record under a year is too short to tell a life: it lacks some seasons.")
    if age is None:
        warnings.append("The damage is that of the record alone. Give --age for the years before.")
    if foreign := [each.name for each in found if each.out_of_domain > OUT_OF_DOMAIN_LIMIT]:
        warnings.append(
            f"At {', '.join(foreign[:8])}{' and more' * (len(foreign) > 8)}, over 5% of the damage "
            "is from rows unlike the training data. Do not rely on those intervals."
        )
    return SensorDamage(tuple(sorted(found, key=lambda each: -each.damage[0])), tuple(warnings))

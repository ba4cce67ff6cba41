"""Virtual sensors with default settings on public tables, against Gaussian processes."""

import time

import jax
import numpy as np

from experiments import Row, end_of_set_up, shared
from jaxowt import files, sensors

_TOWER = "Ch 17 Tower base moment Mx[kNm] SeqM3"
_WEATHER = ("U[m/s]", "SigmaU[m/s]", "Alpha", "Hs[m]", "Tp[s]", "Density[kg/m3]", "Yaw[deg]")
_GP = "reference: a Gaussian process"


def take(columns: dict[str, np.ndarray], rows: np.ndarray | slice) -> dict[str, np.ndarray]:
    return {name: values[rows] for name, values in columns.items()}


def hiperwind() -> tuple[dict[str, np.ndarray], np.ndarray]:
    table = files.read_table(shared("data/hiperwind-del/phd_school_input_output_data_clean.csv"))
    return {name: table.numbers(name) for name in _WEATHER}, table.numbers(_TOWER)


def simulated_loads(seed: int = 0) -> list[Row]:
    """The first 4,000 aeroelastic runs train; the other 994 test."""
    (inputs, y), train, test = hiperwind(), slice(4000), slice(4000, None)
    end_of_set_up()
    start = time.perf_counter()
    sensor = sensors.train_sensor(jax.random.key(seed), take(inputs, train), y[train]).sensor
    seconds = time.perf_counter() - start
    scores = sensors.score_sensor(sensor, take(inputs, test), y[test])
    return [
        Row("HIPERWIND R²", scores.r2, 0.913, "", note=_GP),
        Row("HIPERWIND NLL of ln y", scores.nll - np.log(y[test]).mean(), -1.095, "", note=_GP),
        Row("HIPERWIND inside the 90% interval", scores.coverage_90, 0.9, ""),
        Row("HIPERWIND training, compilation included", seconds, None, "s"),
    ]


def measured_loads(seed: int = 0) -> list[Row]:
    """331 measured rows, cross-validated over five contiguous blocks."""
    tables = {
        kind: files.read_table(shared(f"data/mhkit-measured/data_loads_{kind}.csv"))
        for kind in ("means", "std")
    }
    inputs = {
        f"{name} {kind}": table.numbers(name)
        for kind, table in tables.items()
        for name in ("uWind_80m", "ActivePower")
    }
    y, predictions = tables["std"].numbers("TB_ForeAft"), []
    for test in np.array_split(np.arange(len(y)), 5):
        train = np.setdiff1d(np.arange(len(y)), test)
        sensor = sensors.train_sensor(jax.random.key(seed), take(inputs, train), y[train]).sensor
        predictions.append(sensor.predict(take(inputs, test))[:3])
    mean, low, high = np.concatenate(predictions, axis=1)
    return [
        Row("MHKiT R²", 1 - np.mean((y - mean) ** 2) / y.var(), 0.891, "", note=_GP),
        Row("MHKiT inside the 90% interval", np.mean((low <= y) & (y <= high)), 0.86, "", note=_GP),
    ]


def thin_region(seed: int = 0) -> list[Row]:
    """Power from speed and direction: 1,200 rows train, and 300 test.

    Above 4 m/s the east has few training rows. The test rows hold a stop that no input shows.
    """
    table = files.read_table(
        shared("data/scada-exports/turkey-t1-scada.csv"), files.TableOptions(date_order="day-first")
    )
    inputs = {name: table.numbers(name) for name in ("Wind Speed", "Wind Direction")}
    power, train, test = table.numbers("LV ActivePower"), slice(1200), slice(1200, None)
    sensor = sensors.train_sensor(jax.random.key(seed), take(inputs, train), power[train]).sensor
    rows, y = sensor.predict(take(inputs, test)), power[test]
    running = (y > 0) | (inputs["Wind Speed"][test] < 5)
    speed, direction = inputs.values()
    sector = (direction >= 60) & (direction < 120) & (speed > 4)
    thin, note = sector[test], f"{sector[train].sum()} training and {sector[test].sum()} test rows"
    r2 = 1 - np.mean((y - rows.mean)[running] ** 2) / y[running].var()
    inside = (rows.q05 <= y) & (y <= rows.q95)
    return [
        Row(
            f"Turkish R², without {np.sum(~running)} rows of a stop",
            r2,
            0.90,
            "",
            note="reference: a binned median",
        ),
        Row("Turkish thin sector: flagged", rows.out_of_domain[thin].mean(), None, "", note=note),
        Row("Turkish thin sector: inside the 90% interval", inside[thin].mean(), 0.9, ""),
    ]


def run(quick: bool) -> list[Row]:
    return simulated_loads() + ([] if quick else measured_loads() + thin_region())

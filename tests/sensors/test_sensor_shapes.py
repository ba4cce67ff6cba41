"""An array of the wrong shape is refused, and not cut or broadcast to fit."""

import inspect

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxowt import InputError, count_loads, files, sensors
from jaxowt.sensors._frames import select


@pytest.fixture(scope="module")
def histogram_sensor(sensor):
    parts = sensor.encoding, sensor.ensemble, sensor.domain
    return sensors.HistogramSensor(*parts, jnp.arange(3.0), jnp.ones(2))


@pytest.mark.parametrize("width", [1, 6, 8])
@pytest.mark.parametrize("run", [lambda f, x: f(x), jax.eval_shape], ids=["eager", "traced"])
def test_a_matrix_of_another_width_is_refused(sensor, histogram_sensor, width, run):
    for each in (sensor, histogram_sensor):
        with pytest.raises(InputError, match=r"\(rows, 7\)\. Its columns are: wind_speed, "):
            run(each.__call__, jnp.ones((3, width)))


def test_the_parts_of_a_sensor_check_their_width(sensor):
    for part in (sensor.ensemble, sensor.domain):
        with pytest.raises(InputError, match=r"shape \(3, 1\).*\(rows, 8\)"):
            inspect.unwrap(type(part).__call__)(part, jnp.ones((3, 1)))


@pytest.mark.parametrize(
    ("function", "shapes", "options", "message"),
    [
        (sensors.long_term_load, [3, 2, 3], {"m": 3}, r"aleatory_std has the shape \(2,\)"),
        (sensors.long_term_load, [(3, 2)] * 3, {"m": 3}, r"mean has the shape \(3, 2\)"),
        (sensors.long_term_load, [3] * 3, {"m": [3, 5]}, "m has the shape"),
        (sensors.synthetic_histograms, [1, (4, 1), 5], {}, "stress has the shape"),
        (sensors.compare_periods, [1, 1, 1, 1, (2, 2)], {}, "periods has the shape"),
        (select, [(3, 7)], {"names": ["power"]}, "Give them by name"),
    ],
)
def test_other_entries_name_the_wrong_argument(function, shapes, options, message):
    with pytest.raises(InputError, match=message):
        inspect.unwrap(function)(*map(np.ones, shapes), **options)


def test_files_and_counts_refuse_a_matrix(tmp_path):
    with pytest.raises(InputError, match="one axis"):
        files.write_csv(tmp_path / "a.csv", {"a": np.ones((2, 2))})
    with pytest.raises(InputError, match="m has the shape"):
        count_loads(tmp_path / "a.csv", "a", [[3, 5]])

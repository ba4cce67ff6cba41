import jax
import pytest

from jaxowt import files, sensors


@pytest.fixture(scope="session")
def fleet():
    return sensors.synthetic_fleet(jax.random.key(0), days=30)


@pytest.fixture(scope="session")
def part(fleet):
    """`part(rows)` is the SCADA and the stress of those rows."""
    return lambda rows: ({name: v[rows] for name, v in fleet.scada.items()}, fleet.stress[rows])


@pytest.fixture(scope="session")
def small():
    """Settings that the tests share, and with them the compiled code."""
    return sensors.TrainingSettings(hidden=(24, 24), folds=4, rounds=12, batch_size=64)


@pytest.fixture(scope="session")
def sensor(fleet, part, small):
    rows = fleet.turbine == "T01"
    options = {"time": fleet.time[rows], "log": True, "name": "stress", "settings": small}
    return sensors.train_sensor(jax.random.key(1), *part(rows), **options).sensor


@pytest.fixture(scope="session")
def stored(sensor, tmp_path_factory):
    path = tmp_path_factory.mktemp("sensor") / "leader.sensor"
    files.save_sensor(path, sensor)
    return path


@pytest.fixture
def scada(fleet, part, tmp_path):
    """`scada(rows, **changes)` writes those rows as a CSV file. A change of None drops a column."""

    def write(rows=slice(4320, 4620), name="scada.csv", **changes):
        inputs, stress = part(rows)
        columns = {"time": fleet.time[rows], "turbine": fleet.turbine[rows], **inputs}
        columns = {**columns, "stress": stress, **changes}
        files.write_csv(tmp_path / name, {k: v for k, v in columns.items() if v is not None})
        return tmp_path / name

    return write

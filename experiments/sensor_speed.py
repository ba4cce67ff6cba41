"""`jaxowt sensor predict` on a year of 100 synthetic turbines: time and memory, file to file."""

import tempfile
from pathlib import Path

import jax
import numpy as np

from experiments import Row, clock, end_of_set_up
from experiments._processes import run_command
from jaxowt import files, sensors
from jaxowt.sensors._ensemble import in_chunks
from jaxowt.sensors._network import part_sizes


def _numpy_networks(sensor: sensors.Sensor, x: np.ndarray) -> np.ndarray:
    """The same networks in float32 NumPy, on blocks too small for BLAS to spin idle threads."""
    blocks = x.reshape(-1, 64, x.shape[1])
    ensemble, outputs = jax.device_get(sensor.ensemble), []
    for pair, local, selective in zip(
        ensemble.weights, ensemble.local, ensemble.selective, strict=True
    ):
        for weights in pair:
            gains, *parts = np.split(weights, np.cumsum(part_sizes(ensemble.widths))[:-1])
            h = blocks * (3 * gains) if selective else blocks
            for layer, (kernel, bias) in enumerate(zip(parts[::2], parts[1::2], strict=True)):
                if layer:
                    gate = 0.5 + 0.5 * np.tanh(0.5 * h)  # NumPy vectorises tanh; expit is slow.
                    h = 8 * gate * (1 - gate) - 1 if local and layer == 1 else h * gate
                h = h @ (kernel.reshape(h.shape[-1], -1) * (2 / h.shape[-1]) ** 0.5) + bias
            outputs.append(h.reshape(len(x), -1).T)
    return np.reshape(outputs, (-1, 2, 2, len(x)))


def _against_numpy(sensor: sensors.Sensor) -> Row:
    shape = (8, 2048, sensor.ensemble.widths[0])
    x = np.random.default_rng(0).standard_normal(shape, np.float32)
    in_chunks(sensor.ensemble, list(x[0].T))  # Compiles.
    start = clock()
    ours = in_chunks(sensor.ensemble, list(np.concatenate(x).T))
    middle = clock()
    theirs = np.concatenate([_numpy_networks(sensor, part) for part in x], axis=-1)
    ratio = (clock() - middle) / (middle - start)
    np.testing.assert_allclose(ours, theirs, atol=1e-3)
    return Row("The networks in NumPy, over ours", ratio, None, "CPU time")


def run(quick: bool) -> list[Row]:
    turbines = 4 if quick else 100
    leader = sensors.synthetic_fleet(jax.random.key(0), turbines=1, days=30)
    settings = sensors.TrainingSettings(rounds=3)  # The time to predict depends on the size alone.
    end_of_set_up()
    training = sensors.train_sensor(
        jax.random.key(0), leader.scada, leader.stress, settings=settings
    )
    with tempfile.TemporaryDirectory() as name:
        stored, table, out = (Path(name) / each for each in ("a.sensor", "in.csv", "out.csv"))
        files.save_sensor(stored, training.sensor)
        run_command("sensor", "example", "--out", table, "--turbines", turbines, "--days", 365)
        wall, cpu, peak, _ = run_command("sensor", "predict", stored, table, "--out", out)
        with out.open("rb") as written:
            rows = sum(1 for _ in written) - 1
    return [
        Row("Rows written", rows, turbines * 365 * 144, "", note="synthetic fleet"),
        Row("Wall time", wall, None, "s"),
        Row("CPU time", cpu, None, "s"),
        Row("Peak memory", peak / 1024, None, "GiB"),
        _against_numpy(training.sensor),
    ]

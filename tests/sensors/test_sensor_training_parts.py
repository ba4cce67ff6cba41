"""Training with a user's own table, network, prior, guide and optimiser."""

import dataclasses

import jax
import numpy as np
import numpyro.distributions as dist
import optax
import polars as pl
import pytest
from flax import nnx
from numpyro.infer.autoguide import AutoLowRankMultivariateNormal

from jaxowt import files, sensors

pytestmark = pytest.mark.slow

KEY = jax.random.key(0)
BRIEF = sensors.TrainingSettings(hidden=(12,), folds=3, rounds=6, batch_size=64)


def table(seed, gain=1.0):
    random = np.random.default_rng(seed)
    x = random.uniform(-1, 1, (300, 2))
    load = gain * (5 + 2 * x[:, 0] + x[:, 1]) + random.normal(0, 0.2, 300)
    return pl.DataFrame({"a": x[:, 0], "b": x[:, 1], "load": load})


def line(features, outputs, rngs):
    return nnx.Linear(features, outputs, rngs=rngs)


@pytest.mark.parametrize(
    "parts",
    [
        {"network": line, "prior": dist.Laplace(0.0, 1.0), "optimiser": optax.adamw(0.02)},
        {"guide": AutoLowRankMultivariateNormal},
        {"network": line, "nuts_draws": 40, "learning_rate": 0.02},
    ],
    ids=["network", "guide", "nuts"],
)
def test_own_parts_learn_a_line_and_are_stored(parts, tmp_path):
    settings = dataclasses.replace(BRIEF, **parts)
    sensor = sensors.train_sensor(KEY, table(0), "load", log=False, settings=settings).sensor
    scores = sensors.score_sensor(sensor, table(1), "load")
    assert scores.r2 > 0.95 and 0.8 < scores.coverage_90 < 0.98
    files.save_sensor(tmp_path / "own", sensor)
    stored = files.load_sensor(tmp_path / "own", network=settings.network)
    np.testing.assert_array_equal(stored.predict(table(1)).mean, sensor.predict(table(1)).mean)


def test_several_targets_further_tuning_and_one_row():
    frame = table(0).with_columns(other=-pl.col("load"))
    trained = sensors.train_sensor(KEY, frame, ["load", "other"], log=False, settings=BRIEF)
    sensor = trained["load"].sensor
    assert sensor.inputs == trained["other"].sensor.inputs == ("a", "b")
    tuned = sensors.train_sensor(KEY, table(2, 1.3), "load", start=sensor, settings=BRIEF).sensor
    before, after = (
        sensors.score_sensor(each, table(3, 1.3), "load").r2 for each in (sensor, tuned)
    )
    assert before < 0.5 and after > 0.95
    gradient = jax.jit(jax.grad(lambda row, own: own(row).mean))(np.zeros(2, np.float32), sensor)
    np.testing.assert_allclose(gradient, [2, 1], atol=0.3)

import inspect

import jax
import numpy as np
import pytest

from jaxowt import InputError, fatigue, loads
from jaxowt.probability import normal

CURVE, TWO, THREE, COLUMN = fatigue.SNCurve(3.0, 12.0), np.ones(2), np.ones(3), np.ones((3, 1))
LOAD = {"stress_scale": 6.0, "stress_shape": 0.8, "cycles_per_year": 1e7}


def model():
    ln_c = normal(mean=-28.0, std=0.4)
    return fatigue.paris_model(initial_depth=0.1, critical_depth=20.0, ln_c=ln_c, m=3.0, **LOAD)


def bare(function):
    """Without the tests' own type checks, as a user has it."""
    return inspect.unwrap(function)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("u", lambda: model()(jax.numpy.zeros(3), 5)),
        ("beta", lambda: bare(fatigue.calibrate)(jax.random.key(0), model(), THREE, COLUMN)),
        ("ages", lambda: bare(fatigue.sn_reliability)(CURVE, COLUMN, miner_limit=1.0, **LOAD)),
        ("cycles", lambda: bare(fatigue.design_scale)(CURVE, 0.8, TWO)),
        ("counts", lambda: fatigue.miner_damage(CURVE, THREE, TWO)),
        ("scale", lambda: fatigue.weibull_damage(CURVE, THREE, TWO, 1.0)),
        ("aspect_ratio", lambda: fatigue.newman_raju(THREE, TWO)),
        ("bins", lambda: fatigue.wind_damage(CURVE, loads.WindBins(*[THREE] * 4), 9.0, 2.0)),
        ("counts", lambda: loads.equivalent_load(THREE, TWO, 3.0)),
        ("counts", lambda: bare(loads.fit_weibull)(THREE, COLUMN)),
        ("edges", lambda: bare(loads.range_histogram)(THREE, THREE, COLUMN)),
        ("high", lambda: bare(loads.likelihood_scale)(THREE, TWO, THREE, shape=1.0)),
        ("ranges", lambda: bare(loads.fit_wind_bins)(TWO, TWO, COLUMN, COLUMN)),
        (
            "scale",
            lambda: loads.update_scale(normal(mean=6.0, std=1.0), [loads.StressReading(TWO)]),
        ),
    ],
)
def test_a_wrong_shape_is_refused_by_name(name, call):
    with pytest.raises(InputError, match=f"{name} has the shape"):
        call()

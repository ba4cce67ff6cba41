import jax.numpy as jnp
import numpy as np
import pytest

from jaxowt.belief import Cells
from jaxowt.planning import Costs, Problem, Reading, monitored_policies

YEARS, DISCOUNT, FAILURE, INSPECTION, REPAIR = 4, 0.9, 100.0, 1.5, 8.0
CLASSES = np.repeat(np.eye(2), 3, 1)
START = np.array([0.62, 0.06, 0.02, 0.12, 0.1, 0.08])
LIFE = np.array([12.0, 4.0, 3.0, 6.0, 3.0, 2.0])  # The age at failure.
AGES = np.arange(YEARS + 1)[:, None]
RISK, FOUND = 1.0 * (AGES[1:] == LIFE), np.minimum(0.02 + 1.5 * (AGES / LIFE) ** 1.5, 0.95)


def exact(reading, step=0, age=0, mass=START):
    """The optimal cost by trying every action after every result, in the standard timing."""
    if step == YEARS:
        return 0.0
    if reading is not None and reading.year == step:
        return sum(exact(None, step, age, mass * band) for band in reading.likelihood @ CLASSES)

    def passing(age, mass):
        waiting = exact(reading, step + 1, age + 1, mass)
        results = (mass * FOUND[age + 1], mass * (1 - FOUND[age + 1]))
        looking = sum(exact(reading, step + 1, age + 1, each) for each in results)
        closing = DISCOUNT ** (step + 1)
        looking += closing * INSPECTION * mass.sum()
        return closing * FAILURE * mass @ RISK[age] + min(waiting, looking)

    renewed = START * ((CLASSES @ mass / (CLASSES @ START)) @ CLASSES)
    return min(passing(age, mass), DISCOUNT**step * REPAIR * mass.sum() + passing(0, renewed))


def problem(keeps_load=True):
    likelihood = np.stack([1 - FOUND, FOUND], 1)[:, None]
    tables = START, RISK, None, likelihood, None, CLASSES, AGES / LIFE
    cells = Cells(*(None if x is None else jnp.asarray(x) for x in tables))
    return Problem(
        cells,
        cells,
        Costs(FAILURE, np.array([INSPECTION]), np.array([REPAIR]), DISCOUNT),
        False,
        (keeps_load,),
    )


def test_monitored_policies_cost_what_trying_everything_finds():
    readings = [
        Reading(year, np.array([[right, 1 - right], [1 - right, right]], np.float32))
        for year in range(YEARS)
        for right in (1.0, 0.85, 0.5)
    ]
    blind, plans = monitored_policies(problem(), readings)
    expected = [exact(reading) for reading in readings]
    assert blind.cost == pytest.approx(exact(None), rel=1e-5)
    excess = np.array([plan.cost for plan in plans]) / expected - 1
    np.testing.assert_allclose(np.delete(excess, 10), 0, atol=2e-5)
    # A repaired crack is planned for a few beliefs in its load. Here one falls between two of them.
    assert -2e-5 < excess[10] < 0.01
    assert len(np.unique(np.round(expected, 3))) > 5  # The readings do matter.


def test_a_reading_needs_a_load_that_outlasts_repairs():
    with pytest.raises(ValueError, match="keeps_load"):
        monitored_policies(problem(keeps_load=False), [])

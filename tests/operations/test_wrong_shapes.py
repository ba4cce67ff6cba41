"""Wrong shapes are refused, by operations, costs and agents alike."""

import inspect
from types import SimpleNamespace

import jax
import numpy as np
import pytest

from jaxowt import InputError, costs, operations
from jaxowt.planning import agents

TWO, THREE = np.full(2, 0.5), np.full(3, 2.0)
CAMPAIGN = costs.Campaign("ctv", 1, {("em_inspection", "above_water"): 1})


def call(function, *arguments, **keywords):
    """Past the tests' own check of annotations, which users do not have."""
    return inspect.unwrap(function)(*arguments, **keywords)


def crews():
    return operations.CrewProblem(np.ones((2, 3), bool), 1, 1)


def forecast(wind, waves):
    return tuple.__new__(operations.WeatherForecast, (np.ones(wind), np.ones(waves)))


def environment(detection=TWO):
    growth = np.tile(np.eye(2), (3, 1, 1, 1))
    weld = tuple.__new__(agents.Component, (np.eye(2, 1), growth, detection, np.arange(2.0)))
    return agents.make_environment([agents.Level(weld, 2, 1, 1, 9)], failure_cost=99, discount=0.9)


def step():
    env = environment()
    return agents.step(
        jax.random.key(0), env, jax.eval_shape(agents.reset, env), jax.numpy.zeros(3, int)
    )


WRONG = [
    ("detection", lambda: operations.blade_chain(THREE, TWO, THREE, THREE)),
    ("interval", lambda: call(operations.exact_blade_rates, None, operations.BladeRule(TWO), 9)),
    (
        "prices",
        lambda: call(operations.simulate_blade_cost, None, None, operations.BladeRule(), TWO),
    ),
    (
        "others",
        lambda: call(
            operations.optimal_blade_policy, None, None, None, operations.BladeRule(), 0.0
        ),
    ),
    (
        "detection",
        lambda: call(
            operations.WarningTable.__check_init__,
            SimpleNamespace(failure=TWO, detection=np.eye(3)),
        ),
    ),
    (
        "wind",
        lambda: call(
            operations.WeatherRecord.__check_init__,
            SimpleNamespace(wind=np.eye(2), waves=np.eye(2)),
        ),
    ),
    ("crews", lambda: operations.CrewProblem(np.ones((2, 3), bool), 1, [1, 1])),
    ("costs", lambda: crews().solve(np.ones((2, 3)))),
    ("other", lambda: crews().holds_until(np.arange(2), np.ones((2, 4)), np.ones(4))),
    ("annual_rates", lambda: call(operations.fit_defects, TWO)),
    ("transition", lambda: operations.defect_chain(np.eye(3))),
    ("repair_days", lambda: call(operations.simulate_defects, None, None, TWO, turbines=1)),
    ("probabilities", lambda: call(operations.prospect_cost, THREE, TWO, 1.0)),
    ("waves", lambda: operations.permitted_days(forecast((2, 3), (2, 4)), 1.0, 1.0)),
    ("forecast", lambda: operations.permitted_days(forecast(3, 3), 1.0, 1.0)),
    ("correlation", lambda: costs.CostModel({}, ("a", "b"), jax.numpy.eye(3))),
    ("amounts", lambda: call(costs.learn, None, None, [CAMPAIGN], TWO)),
    (
        "values",
        lambda: call(
            costs.campaign_cost,
            dict.fromkeys(CAMPAIGN.keys, TWO) | {CAMPAIGN.keys[0]: THREE},
            CAMPAIGN,
        ),
    ),
    ("detection", lambda: environment(detection=THREE)),
    ("failed", lambda: environment().system_failure(0, jax.numpy.ones(3))),
    ("actions", step),
]


@pytest.mark.parametrize(("name", "wrong"), WRONG)
def test_a_wrong_shape_is_refused(name, wrong):
    with pytest.raises(InputError, match=f"{name} (has|have) the shape"):
        wrong()


def test_one_number_still_stands_for_all():
    assert operations.CrewProblem(np.ones((2, 3), bool), [1], 2).crews.tolist() == [2, 2, 2]
    days = operations.permitted_days(forecast((1, 3), (2, 3)), 1.0, 1.0)
    assert days.tolist() == [True] * 3

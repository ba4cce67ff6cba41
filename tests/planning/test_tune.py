"""A part fails at a normal time. Replacing it before that costs 1, a failure 4; both a year."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

from jaxowt import InputError
from jaxowt.planning import Scored, decide, gradient, hard_cost, soft_step, tune
from jaxowt.planning._tune import successive_halving


def margin(x, key):
    return x["age"] - 5 - jax.random.normal(key)


def relaxed(x, key, softness):
    return 3 * soft_step(margin(x, key), softness) - x["age"] / 2 + 4


def scored(x, key, softness):
    life, choice = jax.random.split(key)
    failed, log_probability = decide(choice, margin(x, life), softness)
    return Scored(3 * failed - x["age"] / 2 + 4, log_probability)


def hard(x, key, softness):
    return 3 * (margin(x, key) > 0) - x["age"] / 2 + 4


def exact(age, spread=0.0):
    return 3 * stats.norm.cdf(age, 5, np.hypot(1, spread)) - age / 2 + 4


def softened(age):
    return 3 * stats.logistic.expect(lambda x: stats.norm.cdf(age + 0.4 * x, 5)) - age / 2 + 4


WAYS = [(relaxed, None), (scored, None), (hard, 0.5)]


@pytest.mark.parametrize(("cost", "spread"), WAYS)
def test_gradient_matches_finite_differences(cost, spread):
    mean = softened if spread is None else lambda age: exact(age, 0.4 * spread)
    slope, error = gradient(
        jax.random.key(0), cost, {"age": 4.5}, softness=0.4, spread=spread, lives=16384
    )
    assert error["age"] < 0.04
    assert abs(slope["age"] - (mean(4.51) - mean(4.49)) / 0.02) < 3 * error["age"]


@pytest.mark.parametrize(("cost", "spread"), WAYS)
def test_tuning_finds_the_optimum_and_judges_the_hard_rule(cost, spread):
    best = optimize.minimize_scalar(exact, bounds=(0, 5))
    result = tune(
        jax.random.key(1), cost, {"age": 2.0}, spread=spread, steps=60, final_softness=0.1
    )
    age = float(result.parameters["age"])
    assert exact(age) < 1.01 * best.fun
    assert abs(result.cost.value - exact(age)) < 3 * result.cost.error
    assert result.lives == 60 * 256


def test_one_key_gives_every_rule_the_same_lives():
    first, second = (hard_cost(jax.random.key(2), hard, {"age": x}) for x in (4.0, 4.001))
    assert abs(first.value - second.value) < first.error / 5


def test_successive_halving_picks_the_cheapest():
    field = [{"age": age} for age in (1.0, 2.0, 3.7, 5.0, 5.5)]
    assert successive_halving(jax.random.key(3), hard, field, lives=6000) == {"age": 3.7}


def test_a_cost_that_is_no_number_is_reported():
    with pytest.raises(ValueError, match="not finite"):
        tune(jax.random.key(0), lambda x, key, softness: jnp.log(x), -1.0, steps=2)


@pytest.mark.parametrize(("age", "spread"), [(2.0, None), (-50.0, 0.5)])
def test_a_zero_gradient_is_reported(age, spread):
    def step(x, key, softness):
        return 3.0 * (margin(x, key) > 0)

    with pytest.warns(RuntimeWarning, match=r"start\['age'\] was zero in every step"):
        result = tune(jax.random.key(0), step, {"age": age}, spread=spread, steps=3, fresh=0)
    assert result.parameters["age"] == age


@pytest.mark.filterwarnings("error")
def test_a_parameter_that_is_held_fixed_is_not_reported():
    start, spread = {"age": 4.0, "held": 1.0}, {"age": 0.5, "held": 0.0}
    tuned = tune(jax.random.key(0), hard, start, spread=spread, steps=3, fresh=0).parameters
    assert tuned["held"] == 1 and tuned["age"] != 4


def test_a_cost_of_several_numbers_is_refused():
    with pytest.raises(InputError, match="cost has the shape"):
        hard_cost(jax.random.key(0), lambda x, key, softness: x, jnp.ones(3))

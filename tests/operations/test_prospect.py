import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads

from jaxowt.operations import decision_weights, prelec, prospect_cost, prospect_value

RANDOM = np.random.default_rng(0)
CHANCES = RANDOM.dirichlet(np.full(5, 0.3), 200) * (RANDOM.random((200, 5)) < 0.7)
CHANCES[:, 2] += 1 - CHANCES.sum(1)
COSTS = RANDOM.lognormal(8, 2, (200, 5))


def w(p, gamma):
    return np.exp(-((-np.log(p)) ** gamma))


def test_neutral_weights_give_the_expected_cost():
    ours = jax.jit(jax.vmap(prospect_cost, (0, 0, None)))(COSTS, CHANCES, 1.0)
    error = np.abs(ours - np.sum(COSTS * CHANCES, 1))
    assert np.all(error < 1e-6 * COSTS.max(1))


@pytest.mark.parametrize("gamma", [0.01, 0.7, 1.0])
def test_weights_sum_to_one_and_spare_the_impossible(gamma):
    weights = np.asarray(jax.jit(jax.vmap(decision_weights, (0, None)))(np.abs(CHANCES), gamma))
    np.testing.assert_allclose(weights.sum(1), 1, atol=3e-7)
    assert weights.min() > -2e-7
    np.testing.assert_allclose(weights[CHANCES == 0], 0, atol=2e-7)


def test_a_chance_below_rounding_keeps_its_weight():
    weights = jax.jit(decision_weights)(np.array([1 - 1e-9, 1e-9]), 0.1)
    np.testing.assert_allclose(weights[1], 1 - w(1 - 1e-9, 0.1), rtol=1e-5)


@pytest.mark.parametrize("gamma", [0.01, 0.7, 1.0])
def test_ends_have_finite_gradients(gamma):
    points = np.array([0, 1e-30, 1 / np.e, 1])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(prelec, (0, 1)), (0, None)))(points, gamma)
    np.testing.assert_allclose(values, [0, w(1e-30, gamma), 1 / np.e, 1], rtol=1e-4)
    assert np.isfinite(slopes).all()
    assert slopes[0][0] == slopes[0][-1] == 1

    def value(outcomes, chances, gamma, power):
        return prospect_value(outcomes, chances, gamma, gain_power=power, loss_power=power)

    gradient = jax.jit(jax.vmap(jax.grad(value, (0, 1, 2, 3)), (None, 0, None, None)))
    slopes = gradient(np.array([-2.0, 0, 3]), np.eye(3), gamma, 0.88)
    assert all(np.isfinite(each).all() for each in slopes)


def test_gains_and_losses_by_hand():
    keywords = {"reference": 10.0, "gain_power": 0.8, "loss_power": 0.9, "loss_aversion": 2.25}
    outcomes, chances = np.array([15.0, 2, 30, 9]), np.array([0.4, 0.1, 0.2, 0.3])
    gains = w(0.2, 0.6) * 20**0.8 + (w(0.6, 0.6) - w(0.2, 0.6)) * 5**0.8
    losses = w(0.1, 0.6) * 8**0.9 + (w(0.4, 0.6) - w(0.1, 0.6))
    value = jax.jit(lambda x, p, gamma: prospect_value(x, p / jnp.sum(p), gamma, **keywords))
    with jax.enable_x64(True):
        np.testing.assert_allclose(value(outcomes, chances, 0.6), gains - 2.25 * losses)
        check_grads(value, (outcomes, chances, 0.6), order=1, modes=["rev"], eps=1e-6)

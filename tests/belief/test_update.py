import inspect

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy.stats import lognorm, norm

from jaxowt import InputError, belief

DEPTHS = np.array([0.0, 0.5, 2.0, 60.0])
PRIOR = np.array([0.4, 0.3, 0.2, 0.1])
SAFE = np.maximum(DEPTHS, 1e-300)
MODELS = {  # Each with its probability of a miss, in float64.
    "signal": (
        lambda x: belief.SignalResponsePoD(1.0, 2.0, 1.2, x),
        norm.cdf((1.5 - 1 - 2 * np.log(SAFE)) / 1.2),
    ),
    "logistic": (lambda x: belief.LogLogisticPoD(x, 6.0), 1.5**6 / (DEPTHS**6 + 1.5**6)),
    "exponential": (belief.ExponentialPoD, np.exp(-DEPTHS / 1.5)),
}


def posterior(name, parameter, detected):
    log_likelihood = MODELS[name][0](parameter).log_likelihood(jnp.asarray(DEPTHS), detected)
    return jnp.exp(belief.update(jnp.log(PRIOR), log_likelihood)[0])


@pytest.mark.parametrize("name", MODELS)
def test_update_matches_brute_force_when_compiled_and_batched(name):
    chex.clear_trace_counter()
    counted = chex.assert_max_traces(lambda x, detected: posterior(name, x, detected), n=1)
    compiled = jax.jit(jax.vmap(counted, (None, 0)))
    compiled(jnp.asarray(2.5), jnp.array([True, False]))
    missed = MODELS[name][1]
    joint = PRIOR * np.stack([missed, 1 - missed])
    found = compiled(jnp.asarray(1.5), jnp.array([False, True]))
    np.testing.assert_allclose(found, joint / joint.sum(1, keepdims=True), rtol=1e-4, atol=1e-17)


@pytest.mark.parametrize("name", MODELS)
def test_a_miss_of_a_deep_crack_does_not_round_to_zero(name):
    missed, _ = MODELS[name][0](1.5).probabilities(jnp.asarray(DEPTHS))
    np.testing.assert_allclose(missed, MODELS[name][1], rtol=1e-4)


@pytest.mark.parametrize("name", MODELS)
def test_gradient_matches_finite_differences(name):
    with jax.enable_x64(True):
        both = jax.jit(jax.vmap(lambda x, seen: posterior(name, x, seen), (None, 0)))
        check_grads(lambda x: both(x, jnp.array([False, True])), (1.5,), order=1, modes=["rev"])


def test_an_impossible_outcome_keeps_the_prior_and_says_so():
    log_weights, info = belief.update(jnp.log(PRIOR), jnp.full(4, -jnp.inf))
    assert not info.possible and info.log_evidence == -np.inf
    assert belief.predict(log_weights, jnp.asarray(DEPTHS)) == pytest.approx(PRIOR @ DEPTHS)


@pytest.mark.parametrize("relative", [False, True])
def test_sizing_bands_match_sampled_readings(relative):
    edges, noise = [0.5, 2.0, 3.0], np.random.default_rng(0).standard_normal(400_000)
    sizing = belief.Sizing(0.4, jnp.array(edges), relative)
    ours = belief.Inspection(belief.ExponentialPoD(1.5), sizing).probabilities(jnp.asarray(2.0))
    readings = 2 * np.exp(np.sqrt(np.log(1.16)) * noise) if relative else 2 + 0.4 * noise
    shares = np.bincount(np.digitize(readings, edges), minlength=4) / len(noise)
    missed = np.exp(-2 / 1.5)
    np.testing.assert_allclose(ours, [missed, *(1 - missed) * shares], atol=3e-3)


@pytest.mark.parametrize("relative", [False, True])
def test_a_sized_record_has_a_normalised_likelihood(relative):
    sizing = belief.Sizing(0.5, [1.0], relative)
    inspection = belief.Inspection(belief.LogLogisticPoD(1.0, 2.0), sizing)
    readings = np.linspace(0.01, 9, 50)
    exact = lognorm(np.sqrt(np.log(1.25)), scale=3.0) if relative else norm(3.0, 0.5)
    found = inspection.log_likelihood(jnp.asarray(3.0), True, jnp.asarray(readings))
    np.testing.assert_allclose(found, np.log(0.9) + exact.logpdf(readings), rtol=1e-4, atol=1e-5)


def test_the_likeliest_sizing_noise_is_the_true_one():
    random = np.random.default_rng(0)
    depths = random.uniform(3, 9, 2000)
    readings = jnp.asarray(random.normal(depths, 0.5))

    def total(noise):
        inspection = belief.Inspection(belief.ExponentialPoD(1.0), belief.Sizing(noise, [1.0]))
        return inspection.log_likelihood(jnp.asarray(depths), True, readings).sum()

    noises = jnp.geomspace(0.1, 10, 400)
    assert noises[jax.vmap(total)(noises).argmax()] == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize("function", [belief.update, belief.predict])
def test_a_belief_and_values_of_other_lives_are_refused(function):
    with pytest.raises(InputError, match="lives = 4"):
        inspect.unwrap(function)(jnp.zeros(4), jnp.zeros(1))

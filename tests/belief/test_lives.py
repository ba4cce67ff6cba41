import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import norm

from jaxowt import InputError, belief, fatigue, probability

KEY = jax.random.key(0)
METHODS = belief.Methods(
    (belief.Inspection(belief.ExponentialPoD(2.0), belief.Sizing(0.5, jnp.array([2.0]))),)
)


def linear_growth(inputs, years):
    """A user's own law: the depth grows by load × speed a year, and fails at 10 mm."""
    rate, ages = inputs["stress_scale"] * inputs["speed"], jnp.arange(years + 1.0)
    margin = jnp.log(10 / rate / jnp.maximum(ages, 1e-6))
    return fatigue.Crack(jnp.minimum(rate * ages, 10.0), margin)


def model(log_speed):
    load = probability.lognormal(median=1.0, cov=np.sqrt(np.expm1(0.4**2)))
    speed = probability.lognormal(median=jnp.exp(log_speed), cov=np.sqrt(np.expm1(0.3**2)))
    return fatigue.CrackModel({"stress_scale": load, "speed": speed}, linear_growth)


def exact(log_speed, years):
    return norm.cdf((log_speed - np.log(10 / np.asarray(years))) / 0.5)


@pytest.mark.parametrize("lifetime", [0.5, 1e-2, 1e-6])
def test_failure_probability_matches_the_closed_form(lifetime):
    log_speed = 0.5 * norm.ppf(lifetime)
    sampler = belief.make_sampler(KEY, model(log_speed), METHODS, years=10)
    merged = belief.merge_lives(KEY, sampler, chunks=8)
    known, (value, error) = exact(log_speed, np.arange(1, 11)), merged.failure_probability
    np.testing.assert_allclose(value[2:], known[2:], rtol=0.03)
    assert np.all(np.abs(value - known)[2:] < 5 * error[2:])
    np.testing.assert_allclose(
        np.cumsum(merged.cells.risk @ merged.cells.start), value, 1e-2, 1e-18
    )


def test_failure_has_the_derivative_of_its_probability():
    def at_the_end(log_speed):
        sampler = belief.make_sampler(KEY, model(log_speed), METHODS, years=10)
        return sampler.draw(KEY, 2**15).failure_probability()[-1]

    slope = jax.jit(jax.grad(at_the_end))(-1.0)
    assert slope == pytest.approx(norm.pdf(-2.0) / 0.5, rel=0.03)


def test_records_of_an_earlier_crack_inform_the_load_as_brute_force_does():
    earlier = belief.History(4, [belief.Record(4, 1, positive=True, reading=3.0)])
    today = belief.History(3, [belief.Record(2, 1)])
    histories = earlier, today
    sampler = belief.make_sampler(
        KEY, model(-1.0), METHODS, years=7, histories=histories, oldest=10
    )
    ours = sampler.draw(KEY, 2**15).failure_probability()

    load, old, new = np.exp(np.random.default_rng(0).normal(0, [0.4, 0.3, 0.3], (2_000_000, 3))).T
    old, new = load * old / np.e, load * new / np.e
    weights = -np.expm1(-4 * old / 2) * norm.pdf(3.0, 4 * old, 0.5) * np.exp(-2 * new / 2)
    weights *= (4 * old < 10) & (3 * new < 10)
    brute = [np.average(new * age >= 10, weights=weights) for age in (8, 9, 10)]
    np.testing.assert_allclose(ours[-3:], brute, rtol=0.04)


def test_a_counted_chain_keeps_the_failure_probability():
    sampler = belief.make_sampler(KEY, model(-1.0), METHODS, years=10)
    chain = belief.MarkovChain.from_lives(KEY, sampler, np.geomspace(0.1, 10, 15), chunks=4)
    end = np.linalg.multi_dot([np.asarray(chain.start), *np.asarray(chain.transition)])
    assert end[-1] == pytest.approx(exact(-1.0, 10), rel=0.02)


def test_a_chain_given_its_history_matches_a_filter_by_hand():
    matrix, depths = np.array([[0.8, 0.2, 0], [0, 0.7, 0.3], [0, 0, 1]]), np.array([0.1, 3, 10])
    start = np.array([1.0, 0, 0])
    chain = belief.MarkovChain.from_depths(start, matrix, depths, METHODS, years=6)
    history = belief.History(3, [belief.Record(2, 1, positive=True)])
    later, chances = chain.given(history, METHODS, years=3)
    alive = ((start @ matrix @ matrix) * -np.expm1(-depths / 2)) @ matrix * [1, 1, 0]
    np.testing.assert_allclose(later.start, alive / alive.sum(), rtol=1e-5)
    assert chances[0] * chances[1] == pytest.approx(alive.sum(), rel=1e-5)


def test_rows_that_do_not_sum_to_one_are_refused():
    with pytest.raises(InputError, match=r"transition\.1: the row sums to 0\.999"):
        belief.MarkovChain.from_matrices(
            np.array([1.0, 0]), np.array([[0.5, 0.5], [0, 0.999]]), np.ones((1, 2, 1)), years=2
        )


def test_a_long_history_does_not_underflow():
    start, depths = np.array([0.5, 0.5, 0]), np.array([1.0, 1.0, 10])
    chain = belief.MarkovChain.from_depths(start, np.eye(3), depths, METHODS, years=21)
    records = [belief.Record(age, 1, positive=True, reading=3.0) for age in range(1, 21)]
    later, chances = chain.given(belief.History(20, records), METHODS, years=1)
    np.testing.assert_allclose(later.start, start)
    density = np.exp(-8) / (0.5 * np.sqrt(2 * np.pi))  # Four errors of 0.5 mm off.
    np.testing.assert_allclose(chances[1:], -np.expm1(-0.5) * density, rtol=1e-3)

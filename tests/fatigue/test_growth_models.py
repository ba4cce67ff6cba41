"""Two-stage growth and changed periods, against the differential equation."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import gamma, gammaincc

from jaxowt import InputError, belief, fatigue, probability

SHAPE, CYCLES, WALL = 0.8, 1e7, 60.0
AIR = {"first": (np.log(4.8e-18), 5.1), "second": (np.log(5.86e-13), 2.88), "threshold": 140.0}
MARINE = {"first": (np.log(5.37e-14), 3.42), "second": (np.log(5.67e-7), 1.11), "threshold": 0.0}
NONE = jnp.zeros(0)


def paris(ln_c, m, scale, initial=0.3):
    return fatigue.paris_model(
        initial_depth=initial,
        critical_depth=WALL,
        ln_c=ln_c,
        m=m,
        stress_scale=scale,
        stress_shape=SHAPE,
        cycles_per_year=CYCLES,
    )


def two_stage(law, scale, initial=0.3):
    (ln_c, m), model = law["first"], paris(*law["second"], scale, initial)
    return fatigue.with_two_stages(model, ln_c=ln_c, m=m, threshold=law["threshold"])


def rate(law, scale, depth):
    (c1, m1), (c2, m2), k = law["first"], law["second"], scale * np.sqrt(np.pi * depth)
    knee = max(np.exp((c2 - c1) / (m1 - m2)), law["threshold"])

    def tail(m, edge):
        return k**m * gamma(1 + m / SHAPE) * gammaincc(1 + m / SHAPE, (edge / k) ** SHAPE)

    first = np.exp(c1) * (tail(m1, law["threshold"]) - tail(m1, knee))
    return CYCLES * (first + np.exp(c2) * tail(m2, knee))


def solved(growth, initial):
    def through(_, y):
        return y[0] - np.log(WALL)

    through.terminal = True
    return solve_ivp(
        lambda t, y: growth(t, np.exp(min(y[0], 6))) / np.exp(min(y[0], 6)),
        (0, 1e7),
        [np.log(initial)],
        events=through,
        dense_output=True,
        rtol=1e-9,
        atol=1e-9,
    )


def with_periods(model, changes, stress, speed):
    changes, stress, speed = map(jnp.asarray, (changes, stress, speed))
    return fatigue.with_periods(model, changes, stress=stress, speed=speed)


@jax.jit
def crack_at(model, ages, born=0.0):
    return model.at(NONE, ages, born=born)


@pytest.mark.parametrize("law", [AIR, MARINE], ids=["air", "marine"])
def test_two_stages_follow_the_differential_equation_life_by_life(law):
    random = np.random.default_rng(0)
    for _ in range(20):
        own = {
            name: (law[name][0] + spread * random.normal(), law[name][1])
            for name, spread in (("first", 1.1), ("second", 0.5))
        } | {"threshold": law["threshold"] * random.lognormal(0, 0.4)}
        scale, initial = random.uniform(7, 20), random.lognormal(np.log(0.15), 0.6)
        path = solved(lambda _, a, own=own, scale=scale: rate(own, scale, a), initial)
        ages = path.t_events[0][0] * np.array([0.3, 0.6, 0.8, 0.995, 1.005])
        crack = crack_at(two_stage(own, scale, initial), ages)
        np.testing.assert_allclose(crack.depth[:3], np.exp(path.sol(ages[:3])[0]), rtol=0.01)
        assert crack.margin[3] > 0 > crack.margin[4]


def test_equal_stages_with_no_threshold_are_the_paris_law():
    plain, ages = paris(-28.0, 3.0, 8.0), jnp.array([0.0, 3.0, 7.0, 11.0, 40.0])
    same = crack_at(fatigue.with_two_stages(plain, ln_c=-28.0, m=3.0), ages)
    np.testing.assert_allclose(same.depth, crack_at(plain, ages).depth, rtol=1e-3)
    np.testing.assert_allclose(same.margin[1:], crack_at(plain, ages).margin[1:], atol=1e-3)


def test_a_surface_crack_takes_stages_and_periods_too():
    plain = fatigue.surface_model(
        fatigue.SurfaceGeometry(25.0, attachment_ratio=2.0),
        initial_depth=0.3,
        ln_c=-28.0,
        m=3.0,
        stress_scale=8.0,
        stress_shape=SHAPE,
        cycles_per_year=CYCLES,
    )
    plain, ages = fatigue.with_critical_length(plain, 400.0), jnp.array([1.0, 2.0, 4.0])
    staged = fatigue.with_two_stages(plain, ln_c=-28.0, m=3.0)
    doubled = with_periods(staged, [0.5], stress=[1.0, 2 ** (1 / 3)], speed=[1.0, 1.0])
    expected = crack_at(plain, 2 * ages - 0.5)
    np.testing.assert_allclose(crack_at(doubled, ages).depth, expected.depth, rtol=0.01)


@pytest.mark.parametrize("staged", [False, True])
def test_periods_go_by_the_year_of_service_and_not_by_the_age(staged):
    law = AIR if staged else {"first": (-28.0, 3.0001), "second": (-28.0, 3.0), "threshold": 0.0}
    changes, stress, speed, born = [6.0, 8.5], [1.0, 0.7, 1.2], [1.0, 1.0, 2.0], 4.0

    def growth(age, depth):
        period = np.searchsorted(changes, born + age)
        return speed[period] * rate(law, 9.0 * stress[period], depth)

    path = solved(growth, 0.3)
    ages = path.t_events[0][0] * np.array([0.2, 0.5, 0.8, 0.995, 1.005])
    model = two_stage(law, 9.0) if staged else paris(-28.0, 3.0, 9.0)
    crack = crack_at(with_periods(model, changes, stress=stress, speed=speed), ages, born)
    assert born + ages[2] > changes[1]
    np.testing.assert_allclose(crack.depth[:3], np.exp(path.sol(ages[:3])[0]), rtol=0.01)
    assert crack.margin[3] > 0 > crack.margin[4]


def test_the_gradient_through_two_stages_matches_finite_differences():
    def log_depth(x):
        model = two_stage(AIR | {"threshold": x[1]}, x[0])
        model = with_periods(model, [5.0], stress=jnp.array([1.0, x[2]]), speed=[1.0, 1.0])
        return jnp.log(model.at(NONE, jnp.array([9.0])).depth[0])

    x = np.array([12.0, 140.0, 1.1], np.float32)
    gradient = jax.jit(jax.grad(log_depth))(x) * x
    value = jax.jit(log_depth)
    steps = [(value(x * (1 + h)) - value(x * (1 - h))) / 0.01 for h in 0.005 * np.eye(3)]
    np.testing.assert_allclose(gradient, steps, rtol=0.03, atol=2e-3)


def test_a_crack_far_below_the_threshold_stays_and_keeps_its_numbers():
    crack = crack_at(two_stage(AIR, 0.3, 0.01), jnp.array([0.0, 3.0, 7.0, 11.0, 100.0]))
    np.testing.assert_allclose(crack.depth, 0.01, rtol=1e-3)
    assert np.isfinite(crack.margin).all() and (crack.margin > 0).all()


def test_wrong_arguments_are_named():
    model = paris(-28.0, 3.0, probability.lognormal(mean=8.0, cov=0.2))
    with pytest.raises(InputError, match="both"):
        fatigue.with_two_stages(model, ln_c=-40.0)
    with pytest.raises(InputError, match="stress"):
        with_periods(model, [5.0], stress=[1.0], speed=[1.0])


def test_detection_by_length_and_by_flooding():
    visual = belief.LengthPoD(belief.LogLogisticPoD(40.0, 1.0), [1.0, 10.0], [4.0, 80.0])
    np.testing.assert_allclose(
        visual(jnp.array([0.5, 10.0, 20.0])), [2 / 42, 2 / 3, 0.8], rtol=1e-5
    )
    flooding = belief.FloodedMemberPoD(0.9, 20.0)
    np.testing.assert_allclose(flooding(jnp.array([19.0, 20.0])), [0.0, 0.9], atol=1e-6)

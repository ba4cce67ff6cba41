import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special

from experiments import thesis_reliability as thesis
from experiments._surface_ode import LifeByLife
from jaxowt import fatigue
from jaxowt.fatigue import SurfaceGeometry, newman_raju, weld_magnification

LOAD = {"stress_scale": 6.4839, "stress_shape": 0.8, "cycles_per_year": 3.5e7, "geometry": 1.0}
MEAN_RANGE = 6.4839 * math.gamma(2.25)
history = eqx.filter_jit(lambda model: model.grow.history(model.variables, jnp.arange(21.0)))


def joint(
    initial_depth, ln_c=-27.6302, m=3.0, aspect_ratio=0.2, bending=0.81, switch=0.0, low=True
):
    crack = SurfaceGeometry(16.0, aspect_ratio, bending, 1.17, switch, low)
    inputs = {"initial_depth": initial_depth, "ln_c": ln_c, "m": m, **LOAD}
    return fatigue.surface_model(crack, **inputs, stress_range="mean")


def test_geometry_factors_match_the_authors():
    depth, half_length = np.array([0.16, 4, 12]), np.array([0.8, 16, 60])
    expected = [
        [1.9347, 1.9552, 4.8245, 4.8241, 1.0590, 1.0459, 0.5210, 0.5191],
        [0.9485, 0.8741, 1.8154, 1.8423, 1.1150, 0.7831, 0.6255, 0.5680],
        [0.8956, 0.7063, 1.3916, 1.4065, 1.7775, 0.3971, 1.0309, 0.7510],
    ]
    both = jax.jit(lambda x, r: weld_magnification(x, r, 1.17, below_one=True) + newman_raju(x, r))
    np.testing.assert_allclose(
        np.array(both(depth / 16, depth / half_length)).T, expected, atol=1e-4
    )


def test_a_weld_toe_never_shields_a_crack():
    x, r, length = np.meshgrid(np.linspace(0, 1, 21), np.linspace(0.1, 1, 5), [0.5, 1.17, 2.75])
    fitted = np.array(weld_magnification(x, r, length, below_one=True))
    assert fitted.min() < 0.5 and fitted.max() > 2
    np.testing.assert_array_equal(weld_magnification(x, r, length), np.maximum(fitted, 1))


def test_newman_raju_at_its_limits():
    x, r = np.array([0.0, 0.5, 0.5, 0.0]), np.array([1e-6, 1.0, 1.0001, 2.0])
    y = np.array(jax.jit(newman_raju)(x, r))
    assert y[0, 0] == pytest.approx(1.1215, rel=0.01)  # An edge crack in a half plane.
    np.testing.assert_allclose(y[:, 1], y[:, 2], rtol=5e-3)  # The two branches meet.
    # Irwin's embedded ellipse, at the end of its long axis, and a little for the free surface.
    assert y[0, 3] == pytest.approx(1.02 * 0.5 / special.ellipe(0.75), rel=0.01)


@pytest.mark.parametrize(
    ("initial", "depth", "half_length"),
    [(0.1603, 2.0068, 6.3997), (0.125, 1.8312, 5.8313), (0.1249, 0.2408, 0.6492)],
)
def test_the_thesis_cracks_at_year_20(initial, depth, half_length):
    crack = history(joint(initial, switch=0.125))
    assert crack.depth[20] == pytest.approx(depth, rel=2e-3)
    assert crack.half_length[20] == pytest.approx(half_length, rel=2e-3)


@pytest.mark.parametrize(
    ("m", "aspect_ratio", "bending"), [(3.0, 0.2, 0.81), (2.0, 1.0, 0.0), (4.0, 0.5, 1.0)]
)
def test_growth_matches_solve_ivp(m, aspect_ratio, bending):
    solve = LifeByLife(SurfaceGeometry(16.0, aspect_ratio, bending, 1.17), m)
    for initial in np.random.default_rng(0).lognormal(-1.5, 1.2, 4):
        speed = 0.6 / 2.2**m  # Fast enough to break through.
        ln_c = math.log(speed / 3.5e7 / MEAN_RANGE**m)
        *_, life = solve(initial, speed, 1000, 1e-7)
        crack = history(
            joint(initial, ln_c + math.log(life / 17.5), m, aspect_ratio, bending, low=False)
        )
        depth, half_length, _ = solve(initial, speed * life / 17.5, 20, 1e-7)
        assert np.exp(crack.log_breakthrough) == pytest.approx(17.5, rel=5e-4)
        np.testing.assert_allclose(crack.depth[:18], depth, rtol=5e-3)
        np.testing.assert_allclose(crack.half_length[:18], half_length, rtol=5e-3)
        np.testing.assert_array_equal(crack.depth[18:], 16.0)


def test_a_through_crack_lengthens_by_paris_law():
    model = joint(10.0, ln_c=-28.0)
    crack = history(model)
    first = int(np.argmax(crack.depth == 16))
    assert 0 < first < 18
    # For m = 3, c^(-1/2) falls at a constant rate.
    rate = math.exp(-28) * 3.5e7 * (MEAN_RANGE * math.sqrt(math.pi)) ** 3 / 2
    np.testing.assert_allclose(np.diff(crack.half_length[first : first + 3] ** -0.5), -rate, 1e-3)
    longer = fatigue.with_critical_length(model, 2 * crack.half_length[first + 1])
    margin = eqx.filter_jit(lambda m: m.grow(m.variables, 20).margin)(longer)
    assert np.exp(margin[1]) == pytest.approx(first + 1, rel=1e-3)


@pytest.mark.parametrize(
    ("depth", "half_length", "ln_c", "expected"),
    [(12.0, 65.0, -60.0, 0.008), (15.9, 101.0, -60.0, 0.06)],
)
def test_the_thesis_fad_matches_the_authors_formulas(depth, half_length, ln_c, expected):
    model = thesis.assessed(joint(depth, ln_c, aspect_ratio=depth / half_length))
    value, _ = fatigue.failure_curve(jax.random.key(0), model, 1, lives=2**16)
    assert value[0] == pytest.approx(expected, rel=0.1)


def fractured(model, **changes):
    material = {"yield_strength": 355.0, "residual_stress": 200.0, "toughness": 150.0}
    return fatigue.with_fad(model, **(material | {"resistance": 1.7, "width": 900.0} | changes))


def test_a_through_crack_is_assessed_as_by_hand():
    model = joint(10.0, ln_c=-28.0)
    half_length = np.array(history(model).half_length, float)
    margin = eqx.filter_jit(lambda m: m.grow(m.variables, 20).margin)(fractured(model))
    age = int(np.argmax(history(model).depth == 16))
    stress, c = 6.4839 * math.log(3.5e7) ** 1.25 / 2, half_length[age]
    load_ratio = stress * (0.81 + math.hypot(0.81, 3 * 0.19)) / (3 * (1 - 2 * c / 900) * 355)
    zeta = 200 * load_ratio / stress
    rho = 0.1 * zeta**0.714 - 0.007 * zeta**2 + 3e-5 * zeta**5
    fracture_ratio = (stress + 200) * math.sqrt(math.pi * c / 1000) / 150 + rho
    expected = math.log(1.7 / math.hypot(fracture_ratio, load_ratio))
    assert expected > 0  # The joint outlives the breakthrough.
    assert margin[age] == pytest.approx(expected, abs=1e-4)
    assert margin[-1] < 0


def test_fad_margin_is_continuous_and_its_gradients_are_right_and_finite():
    model = thesis.assessed(thesis.two_dimensional(0.0), ())

    def total(numbers, u):
        crack = eqx.combine(numbers, model)(u, 20)
        return jnp.sum(jnp.tanh(crack.margin) + crack.depth / 16), crack

    numbers = eqx.filter(model, eqx.is_inexact_array)
    both = jax.jit(jax.vmap(jax.value_and_grad(total, 1, has_aux=True), (None, 0)))
    size, random = (2048, model.dimensions), np.random.default_rng(1)

    corners = random.choice([-8.0, -3.0, 0.0, 3.0, 8.0], size)
    (_, crack), gradient = both(numbers, corners)
    assert all(np.isfinite(x).all() for x in (*crack, gradient))
    assert np.all(np.diff(crack.margin) <= 0) and np.all(np.diff(crack.depth) >= -1e-6)
    assert np.all(crack.depth[crack.margin <= 0] == 16)

    # Along a line on which breakthrough and fracture both sweep through the years.
    line = np.linspace(0, 1.2, size[0])[:, None] * np.array([1.0, 2, 0, 0, 2, 1, 0])
    (value, crack), gradient = both(numbers, line)
    assert crack.margin[0, -1] > 0 > crack.margin[-1, 10]
    assert np.abs(np.diff(np.tanh(crack.margin), axis=0)).max() < 0.1
    predicted = (gradient[1:] + gradient[:-1]) @ line[1] / 2
    assert np.median(np.abs(np.diff(value) / predicted - 1)) < 0.01


@pytest.mark.slow
def test_gradients_through_the_paths_match_finite_differences():
    def total(numbers):
        crack = SurfaceGeometry(*numbers[:4])
        inputs = {"initial_depth": 0.3, "ln_c": -29.5, **LOAD}
        depth, margin = (m := fatigue.surface_model(crack, m=numbers[4], **inputs)).grow(
            m.variables, 8
        )
        return jnp.log(depth[-1]) - margin[-1]

    both = jax.jit(jax.value_and_grad(total))
    numbers = np.array([16.0, 0.2, 0.81, 1.17, 3.0])
    gradient = both(numbers)[1]
    for step in np.diag(numbers * [0.01, 0.01, 0.01, 0.01, 0.001]):
        change = (both(numbers + step)[0] - both(numbers - step)[0]) / 2
        assert gradient @ step == pytest.approx(float(change), rel=0.02)


def test_misuse_is_refused():
    with pytest.raises(ValueError, match="surface_model"):
        fractured(thesis.one_dimensional())
    with pytest.raises(ValueError, match="Did you mean 'mean_amplitude'"):
        fractured(joint(0.1), simplifications=["mean_amplitudes"])

import jax
import numpy as np
import pytest
from scipy import optimize, special

from jaxowt import fatigue
from jaxowt.probability import exponential, lognormal, normal

CURVE = fatigue.dnv_curve("D")


def test_design_scale_and_its_implicit_derivative():
    def damage(scale, shape, cycles):
        knee, a1, a2 = (CURVE.knee / scale) ** shape, 1 + 3 / shape, 1 + 5 / shape
        upper = scale**3 / 10**12.164 * special.gamma(a1) * special.gammaincc(a1, knee)
        return cycles * (
            upper + scale**5 / 10**15.606 * special.gamma(a2) * special.gammainc(a2, knee)
        )

    def exact(shape, cycles):
        return optimize.brentq(
            lambda scale: damage(scale, shape, cycles) - 1, 1e-3, 1e4, xtol=1e-13
        )

    solve = jax.jit(
        jax.value_and_grad(lambda h, n: fatigue.design_scale(CURVE, h, n), has_aux=True)
    )
    random = np.random.default_rng(0)
    for shape, cycles in zip(
        random.uniform(0.4, 2.5, 20), 10 ** random.uniform(4, 12, 20), strict=True
    ):
        (scale, converged), slope = solve(shape, cycles)
        assert converged and scale == pytest.approx(exact(shape, cycles), rel=2e-5)
        difference = (exact(shape + 1e-5, cycles) - exact(shape - 1e-5, cycles)) / 2e-5
        assert slope == pytest.approx(difference, rel=1e-3)
    assert not solve(0.8, 0.0)[0][1]


def test_one_slope_reliability_is_lognormal():
    ages = np.array([1.0, 20.0, 1e3, 1e4])  # Indices from about 5.7 to -5.7.
    index = jax.jit(fatigue.sn_reliability)(
        fatigue.SNCurve(3.0, 12.0),
        ages,
        stress_scale=lognormal(median=6.0, cov=0.2),
        stress_shape=1.0,
        cycles_per_year=2e7,
        miner_limit=lognormal(median=1.0, cov=0.3),
    ).beta
    spread = np.sqrt(9 * np.log(1.04) + np.log(1.09) + (0.2 * np.log(10)) ** 2)
    expected = np.log(10**12.4 / (ages * 2e7 * 6 * 6.0**3)) / spread
    np.testing.assert_allclose(index, expected, atol=2e-3)


def test_calibration_finds_the_ln_c_of_a_lognormal_life():
    inputs = {"critical_depth": 16.0, "m": 3.0, "stress_shape": 1.0, "cycles_per_year": 1e7}
    model = fatigue.paris_model(
        initial_depth=0.25,
        ln_c=normal(mean=-26.0, std=0.45),
        stress_scale=lognormal(median=8.0, cov=0.1),
        **inputs,
    )
    ages = np.arange(5.0, 21)
    median = 2 * (2 - 0.25) / (np.exp(-29.0) * 1e7 * 6 * (8 * np.sqrt(np.pi)) ** 3)
    beta = np.log(median / ages) / np.sqrt(0.6**2 + 9 * np.log(1.01))
    key, free = jax.random.key(0), ("ln_c_mean", "ln_c_std")
    fit = jax.jit(lambda beta: fatigue.calibrate(key, model, ages, beta, fit=free))(beta)
    assert fit.converged and fit.misfit < 5e-3
    assert fit.model.variables["ln_c"].loc == pytest.approx(-29.0, abs=5e-3)
    assert fit.model.variables["ln_c"].scale == pytest.approx(0.6, abs=5e-3)

    with pytest.raises(ValueError, match="exponential"):
        fatigue.calibrate(key, model, ages, beta)
    fixed = fatigue.paris_model(
        initial_depth=exponential(mean=0.1), ln_c=-28.0, stress_scale=8.0, **inputs
    )
    with pytest.raises(ValueError, match="normal"):
        fatigue.calibrate(key, fixed, ages, beta)

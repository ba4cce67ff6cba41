"""Compiling is what costs here, so the tests share a few limit states and vary their numbers."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import optimize, stats

from experiments._reliability_problems import benchmarks
from jaxowt.probability import Status, design_points, form, lognormal, normal, sorm

SHAPES = {
    "four branches": benchmarks()["Four-branch"].margin,
    "parabola": benchmarks()["RP22"].margin,
    "corner": benchmarks()["RP25"].margin,
    "no gradient at the origin": benchmarks()["RP75"].margin,
    "a far point first": benchmarks()["RP89"].margin,
    "origin fails": lambda a, b: -2 - a + 0.1 * b**2,
    "huge": lambda a, b: 1e22 * jnp.expm1(4 - a),
    "jump": lambda a, b: jnp.where(a > 2, -1.0, 5 - b),
    "nan": lambda a, b: jnp.sqrt(a + 1) + 3 - b,
    "bounded": lambda a, b: 2 + jax.scipy.special.ndtr(a) - jax.scipy.special.ndtr(b),
}


def solve(method, shape):
    def limit_state(x):
        return jax.lax.switch(x["shape"].astype(int), list(SHAPES.values()), x["a"], x["b"])

    unit = dist.Normal(0, 1)
    return method(limit_state, {"a": unit, "b": unit, "shape": list(SHAPES).index(shape)})


def rp25_corner():
    a = 64 - np.sqrt(64**2 - 272)  # Where a²/8 + 2 = 16·a − 32.
    return np.hypot(a, 16 * a - 32)


@pytest.mark.parametrize(
    ("shape", "beta"),
    [
        ("four branches", 3.0),
        ("parabola", 2.5),
        ("corner", rp25_corner()),
        ("no gradient at the origin", np.sqrt(6)),
        ("a far point first", np.sqrt(7.75)),
        ("origin fails", -2.0),
        ("huge", 4.0),
    ],
)
def test_form_finds_the_nearest_point(shape, beta):
    result = solve(form, shape)
    assert result.converged
    np.testing.assert_allclose(result.beta, beta, atol=2e-4)
    np.testing.assert_allclose(result.probability, stats.norm.sf(beta), rtol=1e-3)
    point = result.design_point
    np.testing.assert_allclose(np.hypot(point["a"], point["b"]), abs(beta), atol=2e-4)


@pytest.mark.parametrize(
    ("shape", "status", "words"),
    [
        ("bounded", Status.NO_FAILURE, "No failure"),  # U(2, 3) − U(0, 1)
        ("nan", Status.NOT_A_NUMBER, "NaN"),
        ("jump", Status.NO_DESIGN_POINT, "failure_probability"),
    ],
)
def test_form_gives_the_cause_and_no_number(shape, status, words):
    result = solve(form, shape)
    assert not result.converged and result.status == status and words in result.message
    assert np.isnan([result.beta, result.probability, result.design_point["a"]]).all()


def test_design_points_lists_each_once():
    result = solve(design_points, "four branches")
    np.testing.assert_allclose(result.beta[result.converged], [3, 3, 3.5, 3.5], atol=1e-4)


def test_sorm_against_quadrature_and_at_a_corner():
    result = solve(sorm, "parabola")
    np.testing.assert_allclose(result.curvatures, [0.4], atol=1e-3)
    np.testing.assert_allclose(result.probability, 4.2073e-3, rtol=0.015)
    np.testing.assert_allclose(solve(sorm, "four branches").probability, 2.2228e-3, rtol=0.015)
    corner = solve(sorm, "corner")
    assert corner.status == Status.NOT_PARABOLIC and np.isnan(corner.probability)


def test_a_batch_with_negative_means_and_idle_inputs():
    def solve_one(mean, cov):
        idle = {f"idle{index}": dist.Normal(index, 1) for index in range(6)}
        variables = {"s": normal(mean=mean, cov=cov), **idle, "r": dist.Normal(4, 1)}
        return form(lambda x: x["r"] - x["s"], variables)

    means, covs = np.random.default_rng(0).uniform([-5, 0.05], [6, 0.5], (50, 2)).T
    result = jax.jit(jax.vmap(solve_one))(means, covs)
    variance = 1 + (means * covs) ** 2
    np.testing.assert_allclose(result.beta, (4 - means) / np.sqrt(variance), atol=2e-5)
    np.testing.assert_allclose(result.importance["r"], 1 / variance, atol=1e-4)
    np.testing.assert_allclose(result.importance["idle3"], 0, atol=1e-8)


def test_correlated_lognormals_and_their_derivatives_in_float64():
    def ours(p):
        variables = {"r": lognormal(mean=p[0], cov=0.3), "s": lognormal(mean=2.0, cov=0.8)}
        result = form(lambda x: x["r"] - p[1] * x["s"], variables, correlation={("r", "s"): p[2]})
        figures = jnp.stack([result.beta, result.design_point["r"]])
        return figures, figures

    def exact(p):
        r, s, both = np.log1p([0.3**2, 0.8**2, p[2] * 0.3 * 0.8])  # Covariances of the logarithms.
        margin, variance = np.log(p[0] / 2 / p[1]) - r / 2 + s / 2, r + s - 2 * both
        point = p[0] * np.exp(-r / 2 - (r - both) * margin / variance)
        return np.array([margin / np.sqrt(variance), point])

    p = np.array([12.0, 1.1, -0.4])
    with jax.enable_x64(True):
        jacobian, figures = jax.jit(jax.jacrev(ours, has_aux=True))(p)
    np.testing.assert_allclose(figures, exact(p), rtol=1e-7)
    np.testing.assert_allclose(jacobian, optimize.approx_fprime(p, exact), rtol=1e-5)


def test_derivative_at_a_corner():
    def beta(limit):
        variables = {"a": dist.Normal(0, 1), "b": dist.Normal(0, 1)}
        return form(lambda x: jnp.maximum(limit - x["a"], 2 - x["b"]), variables).beta

    np.testing.assert_allclose(jax.jit(jax.grad(beta))(3.0), 3 / np.sqrt(13), rtol=1e-4)

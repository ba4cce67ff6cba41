"""Compiling is what costs here, so one limit state switches between all the problems."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from jax.scipy.special import ndtr
from scipy import stats

from experiments._reliability_problems import benchmarks, rp25_by_quadrature
from jaxowt.probability import (
    SamplingMethod,
    Status,
    failure_probability,
    importance_sampling,
    subset_simulation,
)
from jaxowt.probability._hashed_key import hashed_key, standard_normal

TAIL = stats.norm.sf
PUBLISHED = {name: benchmarks()[name] for name in ("Four-branch", "RP89", "RP110", "RP111")}
SOLVED = {
    **{name: (problem.margin, problem.checked) for name, problem in PUBLISHED.items()},
    "RP25": (benchmarks()["RP25"].margin, rp25_by_quadrature()),
    "mixed units": (lambda a, b: jnp.minimum(1e6 * (5 - a), 5.2 - b), TAIL(5) + TAIL(5.2)),
    "sign only": (lambda a, b: jnp.where(a > 5, -1.0, 1.0), TAIL(5)),
    "far tail": (lambda a, b: 10 - a, TAIL(10)),
    "common": (lambda a, b: 0.3 - a, TAIL(0.3)),
    "nan far out": (lambda a, b: 3 - a + 0 * jnp.log(b + 8), TAIL(3)),
}
SHAPES = {
    **{name: margin for name, (margin, _) in SOLVED.items()},
    "always": lambda a, b: -1 - a**2,
    "never": lambda a, b: 2 + ndtr(a) - ndtr(b),
    "nan": lambda a, b: 3 - a + 0 * jnp.log(b + 3),
    "thin": lambda a, b: abs(a - 1) - 1e-4,
}


def solve(method, shape, seed=0, **options):
    def limit_state(x):
        return jax.lax.switch(x["shape"].astype(int), list(SHAPES.values()), x["a"], x["b"])

    index = list(SHAPES).index(shape) if isinstance(shape, str) else shape
    variables = {"a": dist.Normal(0, 1), "b": dist.Normal(0, 1), "shape": index}
    return method(jax.random.key(seed), limit_state, variables, **options)


@pytest.mark.parametrize("shape", SOLVED)
def test_the_mean_of_nine_seeds_is_within_three_of_its_errors(shape):
    runs = [solve(failure_probability, shape, seed) for seed in range(9)]
    assert all(run.converged and run.error <= 0.02 * run.value for run in runs)
    value, error = np.array([run[:2] for run in runs], float).mean(axis=0)
    assert abs(value - SOLVED[shape][1]) < 3 * error / np.sqrt(9)
    assert (runs[0].method == SamplingMethod.MONTE_CARLO) == (shape == "common")


@pytest.mark.parametrize(
    ("method", "shape"),
    [(failure_probability, "RP110"), (subset_simulation, "RP111"), (importance_sampling, "RP89")],
)
def test_reported_error_matches_scatter(method, shape):
    value, error = np.array([solve(method, shape, seed)[:2] for seed in range(30)], float).T
    scores = (value - SOLVED[shape][1]) / error
    assert abs(scores.mean()) < 3 / np.sqrt(30)
    assert 0.65 < scores.std(ddof=1) < 1.4  # The 99.7% range of 30 honest runs.


@pytest.mark.parametrize("method", [failure_probability, subset_simulation, importance_sampling])
def test_certain_impossible_and_undefined(method):
    always, never, nan = (solve(method, shape) for shape in ("always", "never", "nan"))
    assert always.converged and always.value == 1 and 0 < always.error < 1e-3
    assert never.status == Status.NO_FAILURE and never.value == 0 and 0 < never.error < 1e-3
    assert not nan.converged and np.isnan([nan.value, nan.error]).all() and "NaN" in nan.message


def test_running_out_of_evaluations_is_reported():
    result = solve(failure_probability, "thin", max_evaluations=400_000)
    assert result.status == Status.IMPRECISE and "max_evaluations" in result.message
    assert result.evaluations < 450_000
    assert abs(result.value - 2e-4 * stats.norm.pdf(1)) < 3 * result.error


@pytest.mark.slow
def test_a_batch_equals_its_single_runs():
    shapes = ["RP111", "common", "never", "nan"]
    indices = jnp.array([list(SHAPES).index(shape) for shape in shapes])
    batch = jax.jit(jax.vmap(lambda index: solve(failure_probability, index)))(indices)
    singles = [solve(failure_probability, shape) for shape in shapes]
    np.testing.assert_array_equal(batch.status, [single.status for single in singles])
    np.testing.assert_allclose(batch.value, [single.value for single in singles], rtol=0.01)


def test_a_derivative_is_refused_rather_than_zero():
    def probability(limit):
        variables = {"a": dist.Normal(0, 1)}
        return subset_simulation(jax.random.key(0), lambda x: limit - x["a"], variables).value

    with pytest.raises(TypeError, match="form"):
        jax.grad(probability)(3.0)


@pytest.mark.parametrize("x64", [False, True])
def test_the_light_generator_gives_independent_normals(x64):
    def streams(key):
        keys = jax.vmap(jax.random.fold_in, (None, 0))(hashed_key(key), jnp.arange(16))
        return jax.vmap(lambda key: standard_normal(key, (2**16,)))(keys)

    with jax.enable_x64(x64):
        draws = np.array(jax.jit(streams)(jax.random.key(0)), float)
    assert stats.kstest(draws.ravel(), "norm").pvalue > 1e-3
    assert np.abs(np.corrcoef(draws) - np.eye(16)).max() < 4.5 / 2**8
    cells = (16 * stats.norm.cdf(draws)).astype(int).reshape(-1, 4) @ 16 ** np.arange(4)
    assert 1e-3 < stats.chisquare(np.bincount(cells, minlength=16**4)).pvalue < 1 - 1e-3

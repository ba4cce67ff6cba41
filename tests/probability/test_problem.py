import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

from jaxowt._errors import InputError
from jaxowt.probability import failure_probability, form
from jaxowt.probability.reliability._design_search import linearisation
from jaxowt.probability.reliability._normal_map import normal_map
from jaxowt.probability.reliability._problem import pose

UNITS = {name: dist.Normal(0, 1) for name in ("load", "wave", "wind")}


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (dist.Gamma(0.3, 1e5), stats.gamma(0.3, scale=1e-5)),
        (dist.StudentT(4.0, 1e4, 2.0), stats.t(4, 1e4, 2)),
        (dist.Poisson(30.0), stats.poisson(30)),
    ],
)
def test_quantiles_from_the_density_hold_in_both_tails(ours, theirs):
    u = np.array([-5, -1.3, 0.01, 3, 7])
    exact = np.where(u < 0, theirs.ppf(stats.norm.cdf(u)), theirs.isf(stats.norm.sf(u)))
    values = jax.jit(lambda d: normal_map(d).apply(jnp.asarray(u)))(ours)
    np.testing.assert_allclose(values, exact, rtol=1e-4)


def test_a_copula_with_a_falling_transform_keeps_its_sign():
    matrix = jnp.array([[1, 0.6], [0.6, 1]])
    falling = dist.TransformedDistribution(
        dist.Normal(0, 1), dist.transforms.AffineTransform(1, -2)
    )
    values = jax.jit(lambda d: normal_map(d).apply(jnp.ones(2)))(
        dist.GaussianCopula(falling, matrix)
    )
    np.testing.assert_allclose(values, [3, 1 + 2 * (0.6 + 0.8)], rtol=1e-6)


def test_new_closures_and_numbers_do_not_compile_again():
    traces = []

    @jax.jit
    def evaluate(problem):
        traces.append(1)
        return problem.limit_state(jnp.ones(()))

    def problem(factor, mean):
        def limit_state(x):
            looped = jax.lax.fori_loop(0, 2, lambda _, total: total + x["a"], 0.0)
            return factor * jax.nn.relu(x["a"]) + jnp.sum(np.full(2, factor)) + looped

        return pose(limit_state, {"a": dist.Normal(mean, 1)}, None)

    assert [evaluate(problem(2.0, 4)), evaluate(problem(3.0, 4.5))] == [8, 11]
    assert len(traces) == 1


def test_different_limit_states_never_share_a_compilation():
    evaluate = jax.jit(lambda problem: problem.limit_state(jnp.asarray(2.0)))

    def variants(number):
        yield lambda x: x["a"] ** number
        yield lambda x: jax.lax.fori_loop(0, 1, lambda _, total: total * number, x["a"])
        yield lambda x: jax.jit(lambda a: jnp.sum(a * np.array([1.0, number])))(x["a"])
        key, counts = jax.random.key(number), np.full(500, number)
        yield lambda x: x["a"] + jax.random.randint(key, (), 0, 1000)
        yield lambda x: jax.jit(lambda a: jnp.sum(a * counts))(x["a"]) + jnp.sum(counts)

    for limit_state in [*variants(2), *variants(3)]:
        problem = pose(limit_state, {"a": dist.Normal(0, 1)}, None)
        assert evaluate(problem) == limit_state({"a": 2.0})


def test_gradients_of_loops_and_callbacks():
    def looped(u):
        return jax.lax.while_loop(lambda total: total < 5, lambda total: total + u[0] ** 2, 0.0)

    def foreign(u):
        shape = jax.ShapeDtypeStruct((), u.dtype)
        return jax.pure_callback(lambda a: 2 * a * a, shape, u[0], vmap_method="sequential")

    for margin in (looped, foreign):
        value, gradient = jax.jit(linearisation(margin, 1))(jnp.array([2.0]))
        np.testing.assert_allclose([value, gradient[0]], [8, 8], rtol=1e-4)


@pytest.mark.parametrize(
    ("limit_state", "variables", "correlation", "words"),
    [
        (lambda x: x["load"] > 3, UNITS, None, "returned bool"),
        (lambda x: x["load"] * jnp.ones(2), UNITS, None, "one number"),
        (lambda x: None, UNITS, None, "NoneType"),
        (lambda x: min(x["load"], x["wave"]), UNITS, None, "jnp.minimum"),
        (lambda x: 1.0, {"load": 2.0}, None, "at least one"),
        (lambda x: 1.0, {**UNITS, "size": stats.norm()}, None, "'size'.*NumPyro"),
        (lambda x: 1.0, {"matrix": dist.LKJCholesky(2)}, None, "'matrix'.*scalar variables"),
        (lambda x: 1.0, UNITS, {("load", "load"): 0.5}, "different names"),
        (lambda x: 1.0, UNITS, {("lod", "wave"): 0.5}, "Did you mean 'load'"),
        (lambda x: 1.0, UNITS, {("load", "wave"): 1.5}, "between -1 and 1"),
        (lambda x: 1.0, UNITS, {("load", "wave"): 0.9, ("wave", "wind"): 0.9}, "contradict"),
    ],
)
def test_bad_input_names_the_fix(limit_state, variables, correlation, words):
    with pytest.raises(InputError, match=words):
        form(limit_state, variables, correlation=correlation)


def test_a_cov_in_percent_is_refused():
    with pytest.raises(InputError, match="cov is 5"):
        failure_probability(jax.random.key(0), lambda x: x["load"], UNITS, cov=5)

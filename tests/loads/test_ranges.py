import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy import stats

from jaxowt.loads import equivalent_load, fit_weibull, range_histogram

RANGES, COUNTS = np.array([0.0, 3.0, 4.0, 9.0, 50.0]), np.array([0.5, 0.5, 1.5, 2.0, 0.0])


def test_equivalent_load_matches_the_hand_sum():
    expected = ((0.5 * 3**4 + 1.5 * 4**4 + 2 * 9**4) / 10) ** 0.25
    assert equivalent_load(RANGES, COUNTS, 4, 10) == pytest.approx(expected, rel=1e-14)
    assert equivalent_load(RANGES[:1], COUNTS[:1], 4) == 0
    assert equivalent_load(RANGES[:0], COUNTS[:0], 4) == 0


def test_a_tower_moment_does_not_overflow_float32():
    loads = jax.jit(jax.vmap(equivalent_load, (None, None, 0)))(
        jnp.asarray(1e8 * RANGES), COUNTS, jnp.array([3.0, 12.0])
    )
    expected = [1e8 * (COUNTS @ RANGES**m) ** (1 / m) for m in (3, 12)]
    np.testing.assert_allclose(loads, expected, rtol=1e-5)


def test_gradients_match_finite_differences():
    def figures(factors, m):
        ranges = jnp.asarray(RANGES) * factors
        return equivalent_load(ranges, COUNTS, m, 7.0), *fit_weibull(ranges, COUNTS)

    with jax.enable_x64(True):
        check_grads(jax.jit(figures), (np.ones(5), 4.0), order=1, modes=["rev"])


@pytest.mark.parametrize("array", [np.asarray, jnp.asarray])
def test_histogram_bins_include_their_upper_edge(array):
    counts = range_histogram(array(RANGES), array(COUNTS + 1), array([0.0, 3.0, 6.0, 9.0]))
    assert counts.tolist() == [3.0, 2.5, 3.0]


@pytest.mark.parametrize("shape", [0.3, 0.8, 2.0, 30.0])
def test_weibull_fit_matches_scipy(shape):
    rng = np.random.default_rng(0)
    ranges, counts = 12 * rng.weibull(shape, 400), rng.integers(1, 4, 400)
    expected, _, scale = stats.weibull_min.fit(ranges.repeat(counts), floc=0)
    np.testing.assert_allclose(fit_weibull(ranges, counts), [expected, scale], rtol=2e-4)
    in_float32 = jax.jit(fit_weibull)(ranges, counts)
    np.testing.assert_allclose(in_float32, [expected, scale], rtol=3e-4)


@pytest.mark.parametrize("counts", [[1e7, 1.0], [1.0, 1e7], [1.0, 1.0]])
def test_weibull_fit_solves_the_likelihood_equation_for_lopsided_counts(counts):
    ranges, counts = np.array([1.0, 100.0]), np.array(counts)
    shape, scale = fit_weibull(ranges, counts)
    logs = np.log(ranges / scale)
    score = counts @ (1 + shape * logs * (1 - np.exp(shape * logs)))
    assert abs(score) < 1e-6 * counts.sum()


@pytest.mark.parametrize("ranges", [[], [0.0], [2.0, 2.0, 0.0]])
def test_one_range_has_no_weibull_fit(ranges):
    assert np.isnan(fit_weibull(np.array(ranges), np.ones(len(ranges)))).all()

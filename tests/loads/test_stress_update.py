import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy import integrate, special, stats

from jaxowt import probability
from jaxowt.loads import StressReading, damage_scale, likelihood_scale, update_scale
from jaxowt.loads._stress_reading import counting_cov
from jaxowt.probability import from_standard_normal

SCORES = np.array([-6.0, -2.0, 0.0, 1.0, 4.0, 6.0])
update = jax.jit(update_scale)


@pytest.mark.parametrize(("seen", "cov"), [(9.0, 0.1), (5.0, 1e-3), (16.0, 0.02), (9.0, 5.0)])
def test_lognormal_prior_matches_the_conjugate_formula(seen, cov):
    prior = probability.lognormal(median=7.0, cov=0.2)
    posterior = update(prior, [StressReading(seen, cov)])
    precisions = 1 / np.log1p(np.array([0.2, cov]) ** 2)
    centre, spread = np.average(np.log([7.0, seen]), weights=precisions), precisions.sum() ** -0.5
    ours = np.log(from_standard_normal(posterior, SCORES))
    np.testing.assert_allclose((ours - centre) / spread, SCORES, atol=3e-3)


def test_the_thesis_example_matches_the_normal_formula():
    noise = np.linalg.norm([0.25, 0.25, 0.5])  # Hlaing, Table 4.2.
    posterior = update(probability.normal(mean=1.9776, cov=0.2), [StressReading(3.611, std=noise)])
    precisions = 1 / np.array([0.2 * 1.9776, noise]) ** 2
    exact = stats.norm(np.average([1.9776, 3.611], weights=precisions), precisions.sum() ** -0.5)
    np.testing.assert_allclose([posterior.mean, posterior.variance], exact.stats(), rtol=5e-4)
    np.testing.assert_allclose(posterior.cdf(3.0), exact.cdf(3.0), rtol=1e-4)
    np.testing.assert_allclose(posterior.log_prob(3.0), exact.logpdf(3.0), atol=5e-3)


def test_a_skewed_prior_and_two_readings_match_quadrature():
    prior = probability.weibull(mean=7.0, cov=0.3)
    posterior = update(prior, [StressReading(9.0, 0.15), StressReading(8.0, std=2.0)])
    law = stats.weibull_min(float(prior.concentration), scale=float(prior.scale))

    def density(x):
        first = stats.lognorm.pdf(9.0, np.log1p(0.15**2) ** 0.5, scale=x)
        return law.pdf(x) * first * stats.norm.pdf(8.0, x, 2.0)

    whole = integrate.quad(density, 1, 30)[0]
    tail = integrate.quad(density, float(from_standard_normal(posterior, 3.0)), 30)[0]
    assert tail / whole == pytest.approx(stats.norm.sf(3.0), rel=3e-3)


def test_gradients_reach_the_prior_and_the_reading():
    @jax.jit
    def quantile(mean, cov, seen, noise):
        posterior = update_scale(
            probability.normal(mean=mean, cov=cov), [StressReading(seen, noise)]
        )
        return from_standard_normal(posterior, 2.3)

    with jax.enable_x64(True):
        check_grads(quantile, (7.0, 0.2, 8.5, 0.1), 1, ["rev"], eps=1e-4, rtol=5e-3, atol=5e-3)


def test_both_fits_recover_the_scale_of_a_binned_weibull():
    edges = np.linspace(0, 240, 65)
    counts = 1e7 * np.diff(stats.weibull_min.cdf(edges, 0.8, scale=6.0))
    centres = (edges[1:] + edges[:-1]) / 2
    assert likelihood_scale(edges[:-1], edges[1:], counts, shape=0.8) == pytest.approx(6, rel=1e-4)
    clean = damage_scale(centres, counts, shape=0.8, m=3.0, cycles=1e7)
    assert clean == pytest.approx(6, rel=3e-3)
    # A gauge's noise adds ten times the cycles, and next to no damage.
    noisy = damage_scale(
        np.append(centres, 0.2), np.append(counts, 1e8), shape=0.8, m=3, cycles=1e7
    )
    assert noisy == pytest.approx(float(clean), rel=1e-4)


def test_exact_ranges_match_scipy_and_their_counting_error_matches_repetition():
    ranges = 6.0 * np.random.default_rng(0).weibull(1.2, (400, 4000))
    ours = likelihood_scale(ranges[0], ranges[0], jnp.ones(4000), shape=1.2)
    assert ours == pytest.approx(stats.weibull_min.fit(ranges[0], f0=1.2, floc=0)[2], rel=1e-4)
    for fit, order in (("likelihood", 1.2), ("damage", 3.0)):
        scales = (np.mean(ranges**order, 1) / special.gamma(1 + order / 1.2)) ** (1 / order)
        cov = counting_cov(fit, shape=1.2, m=3.0, cycles=4000)
        assert cov == pytest.approx(scales.std() / 6.0, rel=0.12)

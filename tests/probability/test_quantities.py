import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy import stats

from jaxowt import probability
from jaxowt.probability import from_standard_normal, to_standard_normal

PEERS = {
    "normal": lambda d: stats.norm(float(d.loc), float(d.scale)),
    "lognormal": lambda d: stats.lognorm(float(d.scale), scale=np.exp(float(d.loc))),
    "weibull": lambda d: stats.weibull_min(float(d.concentration), scale=float(d.scale)),
    "gumbel": lambda d: stats.gumbel_r(float(d.loc), float(d.scale)),
    "uniform": lambda d: stats.uniform(float(d.low), float(d.high - d.low)),
    "exponential": lambda d: stats.expon(scale=1 / float(d.rate)),
}


@pytest.mark.parametrize("family", ["normal", "lognormal", "weibull", "gumbel", "uniform"])
@pytest.mark.parametrize("centre", ["mean", "median"])
@pytest.mark.parametrize("spread", ["std", "cov"])
def test_distribution_has_the_figures_it_was_given(family, centre, spread):
    build = jax.jit(lambda size: getattr(probability, family)(**{centre: 7.0, spread: size}))
    for size in (0.01, 0.3, 1.5):
        peer = PEERS[family](build(size))
        assert getattr(peer, centre)() == pytest.approx(7.0, rel=1e-4)
        assert peer.std() / (peer.mean() if spread == "cov" else 1) == pytest.approx(size, rel=1e-3)


def test_range_gives_its_quantiles():
    peer = PEERS["lognormal"](probability.lognormal_between(2.0, 30.0))
    np.testing.assert_allclose(peer.ppf([0.01, 0.95]), [2, 30], rtol=1e-5)


def test_negative_mean_with_a_cov_has_a_positive_spread():
    assert probability.normal(mean=-20.0, cov=0.1).scale == pytest.approx(2.0)


@pytest.mark.parametrize("family", ["normal", "lognormal", "weibull", "gumbel", "exponential"])
def test_far_tails_are_accurate_in_float32(family):
    spread = {} if family == "exponential" else {"cov": 0.1}
    distribution = getattr(probability, family)(median=3.0, **spread)
    u, peer = np.array([-8.0, -3.0, 0.0, 3.0, 8.0]), PEERS[family](distribution)
    exact = np.where(u < 0, peer.ppf(stats.norm.cdf(u)), peer.isf(stats.norm.sf(u)))
    values = jax.jit(from_standard_normal)(distribution, u)
    np.testing.assert_allclose(values, exact, rtol=1e-4)
    np.testing.assert_allclose(jax.jit(to_standard_normal)(distribution, values), u, atol=1e-3)


def test_weibull_gradient_matches_finite_differences():
    @jax.jit
    def quantile(mean, cov):
        return from_standard_normal(probability.weibull(mean=mean, cov=cov), jnp.array([-2.0, 1.0]))

    with jax.enable_x64(True):
        check_grads(quantile, (3.0, 0.4), order=1, modes=["rev"])

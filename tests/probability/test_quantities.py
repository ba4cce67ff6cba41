import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.test_util import check_grads
from scipy import stats

from jaxowt import InputError, probability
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


@pytest.mark.parametrize(
    ("family", "figures", "words"),
    [
        (
            "lognormal",
            {"mean": -1, "cov": 0.1},
            "lognormal: mean is -1. Give a finite number above",
        ),
        ("lognormal", {"median": 1.0, "cov": -0.1}, "cov is -0.1"),
        ("normal", {"mean": np.nan, "std": 1.0}, "mean is nan"),
        ("normal", {"mean": 1.0, "std": np.array([1.0, 0.0])}, "std is 0"),
        ("normal", {"mean": 1.0}, "one of `std` and `cov`"),
        ("normal", {"mean": np.array("1"), "std": 1.0}, "Give a number"),
        ("uniform", {"mean": 1.0, "std": -1.0}, "std is -1"),
        ("gumbel", {"mean": np.ones(2), "std": np.ones(3)}, "shapes that broadcast"),
        ("weibull", {"median": 0.0, "cov": 0.1}, "median is 0"),
        ("exponential", {"mean": np.inf}, "mean is inf"),
        ("exponential", {}, "one of `mean` and `median`"),
        ("lognormal_between", {"low": 0.0, "high": 1.0}, "low is 0"),
        ("lognormal_between", {"low": 2.0, "high": 1.0}, "low below high"),
    ],
)
def test_impossible_figures_are_refused_even_under_jit(family, figures, words):
    with pytest.raises(InputError, match=words):
        jax.eval_shape(lambda: getattr(probability, family)(**figures))


def test_a_cov_about_zero_is_refused_and_traced_figures_pass():
    with pytest.raises(InputError, match="Give `std` instead"):
        probability.normal(mean=0.0, cov=0.1)
    assert np.isnan(jax.jit(lambda mean: probability.lognormal(mean=mean, cov=0.1).loc)(-1.0))


@pytest.mark.parametrize(
    "call",
    [
        lambda key, x, pair: from_standard_normal(pair, np.ones(3)),
        lambda key, x, pair: to_standard_normal(pair, np.ones(3)),
        lambda key, x, pair: probability.sobol_points(key, 2, 1, start=np.arange(2)),
        lambda key, x, pair: probability.sobol_indices(key, lambda v: v["a"] * np.ones(2), x),
        lambda key, x, pair: probability.subset_simulation(key, lambda v: 1.0, x, cov=np.ones(2)),
        lambda key, x, pair: probability.form(
            lambda v: 1.0, x, correlation={("a", "b"): np.zeros(2)}
        ),
    ],
)
def test_arrays_of_the_wrong_shape_are_refused(call):
    unit, pair = (probability.normal(mean=mean, std=1.0) for mean in (0.0, np.zeros(2)))
    with pytest.raises(InputError, match="has the shape"):
        call(jax.random.key(0), {"a": unit, "b": unit}, pair)
